"""Answering by one vote after the video, which is shown alone."""

from collections.abc import Callable, Sequence

from sessions.plan import CATEGORIES, Plan
from studyapp.player.screen.layout import Layout
from studyapp.rating.categories import Categories
from studyapp.rating.controls import MIDDLE
from studyapp.rating.pages import Page
from studyapp.rating.slider import Slider
from studyapp.rating.stage import Stage


class Vote:
    rates_frames, asks_after = False, True

    def __init__(self, stage: Stage, plan: Plan) -> None:
        self._stage = stage
        self._scale = Categories(stage) if plan.vote_scale == CATEGORIES else Slider(stage, plan)
        self.read: Callable[[Sequence[int]], float] = stage.control.read  # it keeps the pointer on this monitor

    def prepare(self) -> None:
        pass

    def place(self, layout: Layout) -> None:
        pass

    def reset(self) -> float:
        self._stage.check_cancelled(self._stage.window.pump())
        return MIDDLE

    def draw(self, score: float) -> None:
        pass

    def troubles(self, scores: Sequence[float]) -> list[str]:
        return []

    def ask(self, page: Page, announce: Callable[[], None]) -> float | None:
        return self._scale.ask(page, announce)
