"""What the screens of an open study have in common."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QWidget

from studyapp.console.current import CurrentStudy
from studyapp.console.widgets.controls import Part, column, label, row


class Page(QWidget):
    """Shows the study's snapshot. A page that is hidden does nothing until it is shown again."""

    def __init__(self, study: CurrentStudy) -> None:
        super().__init__()
        self.study = study
        study.changed.connect(self._fill_if_shown)

    def fill(self) -> None:
        """Show the study as it is now."""

    def showEvent(self, event: QShowEvent) -> None:
        self.fill()

    def lay_out(self, title: str, advice: str, actions: list[Part], body: QWidget | QLayout) -> None:
        words = column(label(title, "title"), label(advice, "muted"), spacing=2)
        self.setLayout(layout := column(row(words, *actions, grow=words), body, grow=body))
        layout.setContentsMargins(20, 14, 20, 14)

    def lay_out_tab(self, layout: QLayout) -> None:
        self.setLayout(layout)
        layout.setContentsMargins(0, 12, 0, 0)

    def _fill_if_shown(self) -> None:
        if self.isVisible():
            self.fill()
