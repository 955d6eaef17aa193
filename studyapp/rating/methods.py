"""The rating methods, by name. What a trial shows is apart from how it is answered."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from assets.messages import Message, plan_key
from assets.roles import Role
from assets.wording import listed
from sessions.plan import PLAN_NAME, Plan, Session, Video
from sessions.words import Words
from studyapp.errors import InputError
from studyapp.player.screen.layout import Layout
from studyapp.rating.pages import Page
from studyapp.rating.slider import Slider
from studyapp.rating.stage import Stage
from studyapp.rating.vote import Vote


class Answer(Protocol):
    """How the subject answers: while a video plays, after it, or both."""

    read: Callable[[Sequence[int]], float]
    """From the keys pressed to the score now. It and `draw` run for every frame."""
    rates_frames: bool
    """Otherwise the picture is alone, and a trial counts only once `ask` is answered."""
    asks_after: bool

    def prepare(self) -> None:
        """Once the subject has asked for the video."""

    def place(self, layout: Layout) -> None: ...

    def reset(self) -> float:
        """Return the score that a video starts with."""

    def draw(self, score: float) -> None: ...

    def troubles(self, scores: Sequence[float]) -> list[str]:
        """Of a complete showing."""

    def ask(self, page: Page, announce: Callable[[], None]) -> float | None:
        """After the video. `announce` is called once an answer counts. None if the control is lost."""


@dataclass(frozen=True)
class Method:
    answer: Callable[[Stage, Plan], Answer]
    shown_first: Callable[[Plan, Session], Mapping[str, Video]] | None = None
    """What is played before each video of a session, by that video's name."""
    announcements: Callable[[Words], Sequence[str]] = lambda words: ()
    """One for each video of a trial, or none."""
    grey_seconds: tuple[float, float] = (0.0, 0.0)
    """Before each video, its announcement included, and after the last."""
    runs_on: bool = False
    """Whether an answer starts the next trial, which loads while it is given."""

    @property
    def videos_at_once(self) -> int:
        return 2 if self.shown_first else 1


def _references(plan: Plan, session: Session) -> dict[str, Video]:
    """A hidden reference follows itself, and so does a training video that has no reference."""
    files = {video.file: video for video in plan.files(session)}
    found = {name: file for role in Role for name, file in plan.references(session, role).items()}
    if without := [test.name for test in plan.tests(session) if not found[test.name]]:
        cause = f"{PLAN_NAME} asks for DCR, which shows each test after its reference, but session {session.name!r} "
        if session.videos:
            remedy = Message(f"Give each source a row with the role reference in {session.videos}.")
        else:
            remedy = plan_key("session.reference", "Name its reference, or each test's own under references.")
        remedy += " Or " + plan_key("method", 'set method = "acr"', "acr") + "."
        raise InputError(Message(f"{cause}has none for {listed(without)}.", remedy))
    chosen = {video.name: found[video.name] or video.file for video in plan.videos(session)}
    # One that is no video of the session goes by its path, since a test may well have the same name.
    return {name: files.get(file) or Video(file, Role.REFERENCE, file) for name, file in chosen.items()}


METHODS = {
    "sscqe": Method(Slider),
    "acr": Method(Vote, grey_seconds=(0.8, 0.5), runs_on=True),
    "dcr": Method(
        Vote,
        shown_first=_references,
        announcements=lambda words: (words.reference_heading, words.test_heading),
        grey_seconds=(2.0, 0.5),
        runs_on=True,
    ),
}


def method_of(plan: Plan) -> Method:
    return METHODS[plan.method]


def shown_first(plan: Plan, session: Session) -> Mapping[str, Video]:
    find = method_of(plan).shown_first
    return find(plan, session) if find else {}


def played_videos(plan: Plan, session: Session) -> list[Video]:
    """The session's videos, and any others that come before them."""
    return list(dict.fromkeys([*plan.videos(session), *shown_first(plan, session).values()]))
