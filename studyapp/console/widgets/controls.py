"""Labels, buttons, rows and lists, made alike everywhere. Text is always plain: `<b>` in a name stays `<b>`."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QStackedWidget,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

Part = QWidget | QLayout | None
"""None is stretchable space."""
Box = TypeVar("Box", bound=QBoxLayout)

ROW_HEIGHT = 28


def label(text: str = "", kind: str = "", *, wrap: bool = True) -> QLabel:
    """`kind` is `title`, `heading`, `muted` or a level."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("kind", kind)
    made.setMinimumWidth(40 if wrap else 0)  # or one long path would widen the window
    return made


def caption(text: str, field: QWidget) -> QLabel:
    """A label of our own words, whose &letter goes to `field`."""
    made = label(text, wrap=False)
    made.setBuddy(field)
    field.setAccessibleName(text.replace("&", ""))
    return made


def tooltip(text: str) -> str:
    """Qt has no plain tooltips: it guesses whether the text is HTML."""
    return f'<p style="white-space: pre-wrap">{html.escape(text)}</p>' if text else ""


def restyle(widget: QWidget, name: str, value: str) -> None:
    """Set a property that the style sheet looks at."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def button(text: str, action: Callable[[], object], *, primary: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setProperty("primary", primary)
    made.setAutoDefault(True)  # Enter presses the focused button, as Space does
    made.clicked.connect(lambda: action())
    return made


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
    made = QPushButton(text)
    made.setProperty("menu", True)
    menu = QMenu(made)
    for name, action in actions.items():
        menu.addAction(name).triggered.connect(lambda _=False, action=action: action())
    made.setMenu(menu)
    return made


def choice(options: Sequence[str] = ()) -> QComboBox:
    """A drop-down list that long names do not widen."""
    made = QComboBox()
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(18)
    made.addItems(list(options))
    return made


def row(*parts: Part, grow: Part = None, shares: Sequence[int] = (), spacing: int = 10) -> QHBoxLayout:
    """Spare room goes to the part that is to `grow`, or to each by its share."""
    return _filled(QHBoxLayout(), parts, grow, shares, spacing)


def column(*parts: Part, grow: Part = None, shares: Sequence[int] = (), spacing: int = 10) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, grow, shares, spacing)


def stack(*pages: QWidget) -> QStackedWidget:
    made = QStackedWidget()
    for page in pages:
        made.addWidget(page)
    return made


def panel(layout: QLayout, margin: int = 0, name: str = "") -> QFrame:
    """A widget around `layout`. The name `card` gives it a border."""
    made = QFrame()
    made.setObjectName(name)
    layout.setContentsMargins(margin, margin, margin, margin)
    made.setLayout(layout)
    return made


def empty_state(heading: str, advice: str, *buttons: QPushButton) -> QFrame:
    """What stands in place of a list that has nothing in it yet."""
    words = [label(heading, "heading"), label(advice, "muted")]
    for line in words:
        line.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return panel(column(None, *words, row(None, *buttons, None), None), 40, "card")


def listing(name: str, headers: Sequence[str], widest: int = 0) -> QTreeWidget:
    """A flat list with columns, of which `widest` takes the room that the others leave."""
    made = QTreeWidget()
    made.setAccessibleName(name)
    made.setHeaderLabels(list(headers))
    made.setRootIsDecorated(False)
    made.setUniformRowHeights(True)
    made.setAllColumnsShowFocus(True)
    made.header().setStretchLastSection(False)
    made.header().setSectionsMovable(False)
    made.header().setMaximumSectionSize(2000)
    made.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    made.header().setSectionResizeMode(widest, QHeaderView.ResizeMode.Stretch)
    return made


def wrapping(name: str, headers: Sequence[str]) -> QTreeWidget:
    """A `listing` of names, whose last column has words that must be read whole, on as many lines as they need."""
    made = listing(name, headers, len(headers) - 1)
    made.setUniformRowHeights(False)
    made.setWordWrap(True)
    made.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    made.setItemDelegate(sizes := _WrappedSizes(made))
    made.header().sectionResized.connect(lambda: sizes.sizeHintChanged.emit(QModelIndex()))
    return made


class _WrappedSizes(QStyledItemDelegate):
    def __init__(self, view: QTreeWidget) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        view, text = self._view, str(index.data() or "")
        if index.column() < view.columnCount() - 1:
            most = view.width() // view.columnCount() + 20
            return QSize(min(view.fontMetrics().horizontalAdvance(text) + 10, most), ROW_HEIGHT)
        width = view.columnWidth(index.column()) - 10
        lines = view.fontMetrics().boundingRect(0, 0, width, 0, Qt.TextFlag.TextWordWrap, text)
        return QSize(width, max(lines.height() + 8, ROW_HEIGHT))


def add_row(view: QTreeWidget, cells: Sequence[str]) -> QTreeWidgetItem:
    item = QTreeWidgetItem(view)
    for index, text in enumerate(cells):
        set_cell(item, index, text)
    width = view.fontMetrics().horizontalAdvance(cells[0]) + 24
    item.setSizeHint(0, QSize(min(width, 240), ROW_HEIGHT))
    return item


def set_cell(item: QTreeWidgetItem, index: int, text: str) -> None:
    item.setText(index, f"{text}  " if text else "")  # columns that fit their contents have no gap otherwise
    item.setToolTip(index, tooltip(text))


def selected_row(view: QTreeWidget) -> int | None:
    return view.currentIndex().row() if view.selectedItems() else None


def select_row(view: QTreeWidget, index: int | None) -> None:
    """Select that row, or the nearest that there is."""
    if item := view.topLevelItem(min(index or 0, view.topLevelItemCount() - 1)):
        view.setCurrentItem(item)


def clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


def _filled(layout: Box, parts: Sequence[Part], grow: Part, shares: Sequence[int], spacing: int) -> Box:
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))
    for index, share in enumerate(shares):
        layout.setStretch(index, share)
    return layout
