"""Asking for one of five categories. Nothing is chosen beforehand, and a choice counts only once it is confirmed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt

from studyapp.player.screen.drawing import Sprite
from studyapp.rating.ballot import Ballot
from studyapp.rating.controls import CONFIRMING_KEYS, DIRECTIONS
from studyapp.rating.pages import Page
from studyapp.rating.stage import Stage


class Categories:
    def __init__(self, stage: Stage) -> None:
        self._stage, self._control, self._screens = stage, stage.control, stage.screens
        self._count = len(stage.screens.question_labels)
        self._image = Sprite()
        self._painted: object = None

    def ask(self, page: Page, announce: Callable[[], None]) -> float | None:
        stage, screens, control = self._stage, self._screens, self._control
        page, chosen, lever = replace(page, above_list=True), None, None
        stage.check_cancelled(stage.window.pump())  # keys pressed during the video are not meant for this
        control.centre()
        with control.pointing(self._ballot().aside), control.clicks() as clicks:
            announce()
            while control.connected():
                ballot = self._ballot()
                keys = stage.show_asking(page, partial(self._draw, ballot, chosen), chosen)
                places, confirmed = clicks(), False
                if (position := control.position()) is not None and lever != self._category_at(position):
                    chosen = lever = self._category_at(position)
                for place in filter(None, places):
                    chosen = ballot.category_at(place) or chosen
                for key in keys:
                    chosen = self._after_key(key, chosen)
                    if confirmed := key in CONFIRMING_KEYS:
                        break
                confirmed |= any(place is None or ballot.button.holds(place) for place in places)
                if confirmed and chosen and control.connected():
                    return chosen
                if confirmed or chosen:
                    page = replace(page, footer=screens.words.vote_hint if chosen else screens.unanswered)
        return None

    def _category_at(self, position: float) -> int:
        return min(self._count, 1 + int(position * self._count / 100))

    def _after_key(self, key: int, chosen: int | None) -> int | None:
        if 0 < (digit := key - Qt.Key.Key_0) <= self._count:
            return digit
        if key in DIRECTIONS:
            return min(max(chosen + DIRECTIONS[key], 1), self._count) if chosen else (self._count + 1) // 2
        return chosen

    def _ballot(self) -> Ballot:
        screens = self._screens
        button = screens.words.confirm if self._control.points else None
        return Ballot(self._stage.window.pixels, screens.question_labels, button, screens.fonts)

    def _draw(self, ballot: Ballot, chosen: int | None) -> None:
        if self._painted != (ballot, chosen):
            self._painted = (ballot, chosen)
            self._image.set(ballot.paint(chosen))
        self._stage.canvas.sprite(self._image, ballot.box.left, ballot.box.top)
