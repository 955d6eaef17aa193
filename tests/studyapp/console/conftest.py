import pytest
from PySide6.QtCore import QEvent

from studyapp.console.widgets.theme import choose_palette
from studyapp.console.window import Window
from tests.studyapp.console.driving import Operator
from tests.support.home import folders_in


@pytest.fixture(autouse=True)
def own_preferences(tmp_path, monkeypatch):
    for name, folder in folders_in(tmp_path).items():
        monkeypatch.setenv(name, folder)


@pytest.fixture
def operator(qtbot, qapp):
    """The console, on no screen. `qtbot` fails the test if a slot raises."""
    window = Window()
    window.resize(1350, 720)
    window.show()
    window.activateWindow()
    yield Operator(window)
    window.jobs.close()
    window.hide()
    window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if window.preferences.appearance != "system":
        choose_palette("system")
