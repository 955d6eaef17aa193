"""The console's look. Every colour follows from the palette, so that it reads in a bright office and a dark lab."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

Role = QPalette.ColorRole

# Each pair is for a light and for a dark palette.
_TONES = {
    "accent": ("#1d5fc4", "#7db2ff"),
    "chosen": ("#d9640a", "#ffa352"),
    "ok": ("#17703a", "#6fd394"),
    "warning": ("#8f5400", "#f2bd5a"),
    "problem": ("#b3261e", "#ff9088"),
}
_PALETTES = {
    Role.Window: ("#f4f5f7", "#202226"),
    Role.Base: ("#ffffff", "#17181b"),
    Role.Button: ("#fbfbfc", "#33363c"),
    Role.Text: ("#1b1d21", "#e6e8eb"),
    Role.Highlight: ("#1d5fc4", "#2f66b8"),
}
MARKS = {"ok": "✓", "warning": "⚠", "problem": "✕"}
"""Shown with each level, so that colour is never the only sign."""


def tone(name: str) -> QColor:
    """`text`, `muted`, `line`, `accent`, `chosen`, or a level."""
    palette = QApplication.palette()
    text, window = palette.color(Role.WindowText), palette.color(Role.Window)
    if name in _TONES:
        return QColor(_TONES[name][window.lightness() < 128])
    return _mix(window, text, {"text": 1.0, "muted": 0.68, "line": 0.18}[name])


def tint(name: str) -> QColor:
    """A background on which `tone(name)` and ordinary text can both be read."""
    return _mix(QApplication.palette().color(Role.Base), tone(name), 0.13)


def choose_palette(appearance: str) -> None:
    """`system`, `light` or `dark`."""
    if appearance == "system":
        QApplication.setPalette(QPalette())
        return
    colours = {role: QColor(pair[appearance == "dark"]) for role, pair in _PALETTES.items()}
    palette = QPalette(colours[Role.Button], colours[Role.Window])
    for role, colour in colours.items():
        palette.setColor(role, colour)
    faint = _mix(colours[Role.Window], colours[Role.Text], 0.45)
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        palette.setColor(role, colours[Role.Text])
        palette.setColor(QPalette.ColorGroup.Disabled, role, faint)
    palette.setColor(Role.PlaceholderText, faint)
    palette.setColor(Role.HighlightedText, QColor("white"))
    palette.setColor(Role.Accent, colours[Role.Highlight])
    QApplication.setPalette(palette)


def style_sheet() -> str:
    palette, points = QApplication.palette(), QApplication.font().pointSizeF()
    base, window = palette.color(Role.Base).name(), palette.color(Role.Window).name()
    text, muted, line, accent = (tone(name).name() for name in ("text", "muted", "line", "accent"))
    levels = "".join(
        f'QLabel[kind="{level}"] {{ color: {tone(level).name()}; font-weight: 600; }}'
        f'QFrame[level="{level}"] {{ background: {tint(level).name()}; border-radius: 6px; }}'
        f'QLabel[level="{level}"] {{ color: {tone(level).name()}; background: none; }}'
        for level in MARKS
    )
    return f"""
        QLabel[kind="title"] {{ font-size: {points * 1.7:.1f}pt; font-weight: 600; }}
        QLabel[kind="heading"] {{ font-size: {points * 1.2:.1f}pt; font-weight: 600; }}
        QLabel[kind="muted"] {{ color: {muted}; }}
        QFrame#card {{ background: {base}; border: 1px solid {line}; border-radius: 6px; }}
        QFrame#side {{ background: {base}; border-right: 1px solid {line}; }}
        QListWidget#steps {{ border: none; background: transparent; outline: none; }}
        QListWidget#steps::item {{ padding: 9px 8px; border: 2px solid transparent; border-radius: 6px; }}
        QListWidget#steps::item:selected {{ background: {tint("accent").name()}; color: {accent}; }}
        QListWidget#steps::item:focus {{ border-color: {accent}; }}
        QTabWidget::pane {{ border: none; border-top: 1px solid {line}; top: -1px; }}
        QTabBar {{ outline: none; }}
        QTabBar::tab {{ padding: 7px 14px; color: {muted}; border: none; border-bottom: 2px solid transparent; }}
        QTabBar::tab:selected {{ color: {accent}; border-bottom-color: {accent}; }}
        QTabBar::tab:selected:focus {{ background: {tint("accent").name()}; }}
        QCheckBox::indicator:unchecked {{ width: 12px; height: 12px; border: 1px solid {muted}; background: {base}; }}
        QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
        QTreeView, QTableView {{ selection-background-color: {_mix(QColor(base), QColor(accent), 0.3).name()};
            selection-color: {text}; }}
        QPushButton {{ padding: 6px 14px; border: 1px solid {_mix(QColor(window), QColor(text), 0.3).name()};
            border-radius: 5px; background: {palette.color(Role.Button).name()}; outline: none; }}
        QPushButton:hover, QPushButton:pressed {{ background: {tint("accent").name()}; }}
        QPushButton:focus {{ border: 2px solid {accent}; padding: 5px 13px; }}
        QPushButton[primary="true"] {{ background: {accent}; border-color: {accent}; color: {base}; }}
        QPushButton[primary="true"]:focus {{ border-color: {text}; }}
        QPushButton:disabled {{ background: {window}; border-color: {line};
            color: {_mix(QColor(window), QColor(text), 0.4).name()}; }}
        QPushButton[menu="true"] {{ padding-right: 26px; }}
        QPushButton::menu-indicator {{ subcontrol-position: right center; right: 8px; }}
        {levels}
        QFrame#strip {{ border-top: 1px solid {line}; border-radius: 0; }}
    """


def _mix(first: QColor, second: QColor, share: float) -> QColor:
    def between(start: int, end: int) -> int:
        return round(start + share * (end - start))

    return QColor(
        between(first.red(), second.red()), between(first.green(), second.green()), between(first.blue(), second.blue())
    )
