"""The rating methods, by name. What a trial shows is apart from how it is answered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from sessions.plan import Plan, Video
from studyapp.player.screen.layout import Layout
from studyapp.rating.slider import Slider
from studyapp.rating.stage import Stage


class Answer(Protocol):
    """How the subject answers: while a video plays, after it, or both."""

    read: Callable[[Sequence[int]], float]
    """From the keys pressed to the score now. It and `draw` run for every frame."""
    asks_after: bool

    def prepare(self) -> None:
        """Once the subject has asked for the video."""

    def place(self, layout: Layout) -> None: ...

    def reset(self) -> float:
        """Return the score that a video starts with."""

    def draw(self, score: float) -> None: ...

    def troubles(self, scores: Sequence[float]) -> list[str]:
        """Of a complete showing."""

    def ask(self, announce: Callable[[], None], *, resumed: bool) -> float | None:
        """After the video, or `resumed` at a later sitting. None if the control is lost."""


@dataclass(frozen=True)
class Method:
    shown: Callable[[Plan, Video], Sequence[Video]]
    """What is played, in order, to have a video rated. Only that video's showing is recorded."""
    answer: Callable[[Stage, Plan], Answer]


METHODS = {"sscqe": Method(shown=lambda plan, video: [video], answer=Slider)}


def method_of(plan: Plan) -> Method:
    return METHODS["sscqe"]
