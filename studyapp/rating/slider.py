"""Answering by the slider: on every frame, and afterwards too if the plan asks for an overall score."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from sessions.plan import Plan
from sessions.troubles import SLIDER_NEVER_MOVED
from studyapp.player.screen.drawing import Sprite
from studyapp.player.screen.layout import Box, Layout
from studyapp.rating import pages
from studyapp.rating.controls import CONFIRMING_KEYS, MIDDLE, TREMOR
from studyapp.rating.pages import Page
from studyapp.rating.stage import Stage


class Slider:
    rates_frames = True

    def __init__(self, stage: Stage, plan: Plan) -> None:
        self._stage, self._control, self._screens = stage, stage.control, stage.screens
        self._bar, self._bar_image, self._marker = Box(0, 0, 0, 0), Sprite(), Sprite()
        self.read: Callable[[Sequence[int]], float] = stage.control.read
        self.asks_after, self._is_vote = plan.overall_score, plan.by_vote

    def prepare(self) -> None:
        """Where the system does not let the pointer be moved, have the subject bring it to the middle."""
        if self._control.stranded() is not None:
            self._set_page_bar(self._screens.words.labels)
        while (score := self._control.stranded()) is not None:
            self._stage.show_asking(self._screens.to_the_middle, partial(self.draw, score), score)

    def place(self, layout: Layout) -> None:
        self._set_bar(layout.bar, self._screens.words.labels, over_picture=layout.overlaps)

    def reset(self) -> float:
        self._stage.check_cancelled(self._stage.window.pump())
        self._control.centre()
        return MIDDLE

    def draw(self, score: float) -> None:
        canvas = self._stage.canvas
        canvas.sprite(self._bar_image, self._bar.width // 2 - self._bar_image.size[0] // 2, self._bar.top)
        x, y = pages.marker_centre(self._bar, score)
        canvas.sprite(self._marker, x - self._marker.size[0] // 2, y - self._marker.size[1] // 2)

    def troubles(self, scores: Sequence[float]) -> list[str]:
        return [SLIDER_NEVER_MOVED] if max(scores) - min(scores) < TREMOR else []

    def ask(self, page: Page, announce: Callable[[], None]) -> float | None:
        """Space, Enter or a click confirms, but only once the marker has moved, or a hasty one would pass for a 50."""
        self.prepare()
        self._set_page_bar(self._screens.question_labels)
        score, moved = self.reset(), False
        announce()
        with self._control.clicks() as clicked:
            while self._control.connected():
                keys = self._stage.show_asking(page, partial(self.draw, score), score)
                score = self.read(keys)
                moved |= abs(score - MIDDLE) >= TREMOR
                if clicked() or any(key in CONFIRMING_KEYS for key in keys):
                    if moved:
                        return score
                    page = replace(page, footer=self._screens.unanswered)
        return None

    def _set_page_bar(self, labels: Sequence[str]) -> None:
        self._set_bar(pages.page_bar(self._stage.window.pixels, tall=self._is_vote), labels, over_picture=False)

    def _set_bar(self, bar: Box, labels: Sequence[str], *, over_picture: bool) -> None:
        self._bar = bar
        self._bar_image.set(pages.paint_bar(labels, bar, self._screens.fonts, over_picture=over_picture))
        self._marker.set(pages.paint_marker(bar))
