"""What must hold on every screen, with a study whose names are as awkward as can be."""

import re
from collections import Counter

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QPalette, QTextDocumentFragment
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QDoubleSpinBox,
    QLabel,
    QPushButton,
    QTabWidget,
    QTreeWidget,
)

from sessions import subjects
from sessions.checks import add_check
from studyapp.console.pages.design.page import DesignPage
from studyapp.console.widgets import theme
from tests.support.records import make_study, rate

MARKUP = "<b>Zoë & =1+1</b>"
LONG = "x" * 150
PLAN = f"""name = "{MARKUP}{LONG}"
labels = ["{MARKUP}", "{LONG[:100]}"]
[[session]]
name = "{MARKUP}{LONG}"
tests = ["{LONG}.mp4"]
[[session]]
name = "built"
clips = ["{LONG}.y4m"]
[[rung]]
name = "{MARKUP}{LONG}"
kbps = 800000
[[condition]]
name = "{LONG[:100]}"
events = [["{MARKUP}{LONG}", 200], ["stall", 2], ["gone", 5]]
[[question]]
name = "{MARKUP}"
text = "{MARKUP} {LONG}"
choices = ["{LONG}"]
"""


def screens(operator, tmp_path):
    """Show each screen and form in turn."""
    yield "start"
    make_study(tmp_path / "empty", 'name = "empty"')
    store = make_study(tmp_path / "full", PLAN)
    rate(store, MARKUP, LONG, session=MARKUP + LONG)
    rate(store, MARKUP, LONG, frames=9000, late=range(50), session=MARKUP + LONG)
    subjects.exclude(store, MARKUP, MARKUP + LONG)
    finding = {"topic": "videos", "level": "problem", "text": MARKUP + LONG, "remedy": MARKUP}
    add_check(store, "not ready", {"findings": [finding]}, MARKUP)
    for folder in ("empty", "full"):
        operator.open(tmp_path / folder, "Design")
        for tab in range(operator.shown(QTabWidget)[0].count()):
            operator.shown(QTabWidget)[0].setCurrentIndex(tab)
            operator.settle()
            yield f"{folder} design {tab}"
        for step in ("Station check", "Review", "Subjects"):
            operator.menu(step)
            yield f"{folder} {step}"
    for entry in ("Details and answers", "Change the ID", "Merge another", "New study", "Erase"):
        operator.menu(entry)
        yield entry
        operator.press("Cancel")


def test_it_fits_a_small_screen_and_shows_text_as_text(operator, tmp_path):
    for name in screens(operator, tmp_path):
        shown = operator.window.workspace or operator.window.start
        smallest = (shown if operator.front is operator.window else operator.front).minimumSizeHint()
        assert smallest.width() <= 1350, name
        assert smallest.height() <= 640, name
        if "design" in name:  # beside the steps, at scale 1.5 on 1366 x 768
            design = operator.shown(DesignPage)[0].minimumSizeHint()
            assert design.width() <= 694 and design.height() <= 400, (name, design)
        for field in operator.shown(QDoubleSpinBox):
            assert not re.fullmatch(r" \w{3,}s", field.suffix()), name  # as in "1 minutes"
        for label in operator.shown(QLabel):
            assert "<b>" not in label.text() or label.textFormat() == Qt.TextFormat.PlainText, name
            assert "Zoë" not in label.text() or (MARKUP in label.text() and label.buddy() is None), name
    cell = operator.field("Subjects by sessions").item(0, 0)
    assert QTextDocumentFragment.fromHtml(cell.toolTip()).toPlainText() == MARKUP


def test_design_has_room_for_wider_letters(operator, tmp_path, qapp):
    usual = qapp.font()
    (wider := QFont(usual)).setLetterSpacing(QFont.SpacingType.PercentageSpacing, 108)
    qapp.setFont(wider)
    try:
        for name in screens(operator, tmp_path):
            if "design" in name:
                assert operator.shown(DesignPage)[0].minimumSizeHint().width() <= 694, name
    finally:
        qapp.setFont(usual)


@pytest.mark.parametrize("size", [(1366, 715), (910, 470)], ids=["1366 x 768", "at scale 1.5"])
def test_no_heading_button_or_result_is_clipped(operator, tmp_path, size):
    operator.window.resize(*size)
    for name in screens(operator, tmp_path):
        operator.settle()
        for button in operator.shown(QPushButton):
            assert button.width() >= button.sizeHint().width(), (name, button.text())
        for view in operator.shown(QTreeWidget):
            for column in range(view.columnCount()):
                wanted = view.header().sectionSizeHint(column) * (not view.isColumnHidden(column))
                assert view.columnWidth(column) >= wanted, (name, view.headerItem().text(column))
        if name == "full Subjects":
            operator.select("Subjects by sessions", 0, 1)
            trials = operator.field("Trials")
            cell = trials.visualRect(index := trials.model().index(1, 2))
            words = trials.fontMetrics().boundingRect(cell, Qt.TextFlag.TextWordWrap, index.data())
            assert "stopped after" in index.data() and cell.contains(words)
            assert cell.right() < trials.viewport().width()


def test_tab_reaches_every_control_and_no_shortcut_letter_is_used_twice(operator, tmp_path):
    for name in screens(operator, tmp_path):
        front = operator.front
        front.activateWindow()
        operator.wait(front.isActiveWindow)
        operator.settle()
        controls = [*operator.shown(QAbstractButton), *operator.shown(QComboBox), *operator.shown(QAbstractItemView)]
        wanted = {each for each in controls if each.isEnabled() and each.focusPolicy() != Qt.FocusPolicy.NoFocus}
        for _ in range(30):
            QTest.keyClick(QApplication.focusWidget() or front, Qt.Key.Key_Tab)
            wanted.discard(QApplication.focusWidget())
        assert not wanted, name
        texts = [each.text() for each in operator.shown(QAbstractButton)]
        texts += [label.text() for label in operator.shown(QLabel) if label.buddy()]
        texts += [action.text() for action in front.menuBar().actions()] if front is operator.window else []
        letters = Counter(letter.lower() for text in texts for letter in re.findall(r"&(\w)", text))
        assert max(letters.values(), default=1) == 1, (name, letters)


def contrast(first, second):
    """As WCAG 2 defines it."""

    def luminance(colour):
        linear = [v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4 for v in colour.getRgbF()[:3]]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    darker, lighter = sorted(map(luminance, (first, second)))
    return (lighter + 0.05) / (darker + 0.05)


@pytest.mark.parametrize("appearance", ["Light", "Dark"])
def test_every_tone_can_be_read(operator, appearance):
    operator.menu(f"{appearance} colours")
    background = QColor(operator.window.grab().toImage().pixel(20, 200))
    assert (background.lightness() < 128) == (appearance == "Dark")
    for name in ("muted", "accent", *theme.MARKS):
        grounds = [background, QApplication.palette().color(QPalette.ColorRole.Base), theme.tint(name)]
        assert min(contrast(theme.tone(name), ground) for ground in grounds) >= 4.5, name
    for label in operator.shown(QLabel):
        assert contrast(label.palette().color(label.foregroundRole()), background) >= 4.5, label.text()
