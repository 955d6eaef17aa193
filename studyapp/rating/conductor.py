"""The course of a session: the instructions, each video in its turn, rests, and the farewell."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import zip_longest

from assets.roles import Role
from sessions.plan import Session
from sessions.schedule import Slot
from studyapp.media.info import VideoInfo
from studyapp.rating.apparatus import Apparatus
from studyapp.rating.attempt import Attempt
from studyapp.rating.events import Event
from studyapp.rating.methods import method_of, shown_first
from studyapp.rating.pages import Page
from studyapp.rating.reel import Reel
from studyapp.rating.saving import TrialSaver, retry_while_locked
from studyapp.rating.stage import Stopped
from studyapp.rating.trial import Unplugged

_PATIENCE_SECONDS = 3.0
"""How long a subject is kept at a plain grey screen for a video that is still loading. Then they may look away."""

SaveAnswer = Callable[[float, float], None]
"""Takes the score, and the seconds that it took."""


class Conductor:
    """Without a `saver` it is a preview."""

    def __init__(
        self,
        apparatus: Apparatus,
        session: Session,
        videos: Mapping[str, VideoInfo],
        total: int,
        saver: TrialSaver | None,
    ) -> None:
        self._apparatus, self._videos, self._total, self._saver = apparatus, videos, total, saver
        self._stage, self._plan, self._operator = apparatus.stage, apparatus.plan, apparatus.operator
        self._screens = apparatus.stage.screens
        self._method, self._shown_first = method_of(self._plan), shown_first(self._plan, session)
        self._answer = self._method.answer(self._stage, self._plan)
        self._rested_at: float | None = None
        self._next_reel: Reel | None = None
        self._last: Attempt | None = None
        self._running_on = False
        """Whether the subject has just answered, and expects the next video without asking for it."""
        self.finished = 0
        """How many videos have been rated to their end."""
        self.question_open = False
        """Whether an overall question still waits for its answer."""

    def conduct(self, slots: Sequence[Slot], save_open_question: SaveAnswer | None = None) -> None:
        """An overall question that the subject left open last time comes before all else."""
        try:
            with suppress(Stopped):
                if save_open_question:
                    self._ask_overall(self._screens.overall_resumed, save_open_question)
                for slot, following in zip_longest(slots, slots[1:]):
                    while not self._rate(slot, following):
                        self._running_on = False
                        self._wait_for_devices()
                self._wait(self._screens.end)
        finally:
            if self._next_reel:
                self._next_reel.close()
            complete = self.finished == len(slots) and not self.question_open
            self._operator.listener({"event": "end", "complete": complete})

    def _rate(self, slot: Slot, following: Slot | None) -> bool:
        """Returns False if the trial is to begin again."""
        reel, self._next_reel = self._next_reel or self._reel(slot), None
        with closing(reel):
            self._get_ready(slot, reel)
        after, voted = self._last if self._running_on else None, False
        self._last = attempt = Attempt(self._apparatus, self._answer, slot, reel, self._saver, after)
        save: SaveAnswer = attempt.recorder.set_overall_score if attempt.recorder else lambda score, seconds: None
        video = reel.parts[-1].info
        self._tell("trial", slot, video=slot.video.name, frames=video.frames, fps=float(video.fps))
        try:
            with suppress(Unplugged):
                attempt.play(partial(self._wait_to_start, slot))
            if attempt.whole and not self._answer.rates_frames:
                self._take_vote(slot, following, save)
                voted = True
        finally:
            complete = attempt.whole and (voted or self._answer.rates_frames)  # even if stopped at the very last frame
            self.finished += complete
            self.question_open = complete and self._answer.asks_after and not voted
            self._tell_ending(slot, attempt, complete)
        if self.question_open:
            self._ask_overall(self._screens.overall, save)
        return complete

    def _reel(self, slot: Slot) -> Reel:
        first = self._shown_first.get(slot.video.name)
        return Reel(self._apparatus, [first, slot.video] if first else [slot.video], self._videos)

    def _get_ready(self, slot: Slot, reel: Reel) -> None:
        reel.report = lambda share: self._tell("loading", slot, share=share)
        if self._running_on:
            self._stage.pause(time.monotonic() + _PATIENCE_SECONDS, loader=reel, done=lambda: reel.done)
            self._running_on = reel.done
        if self._rested_at is None:
            self._wait(self._screens.instructions, reel)
            self._rested_at = time.monotonic()
        elif not self._running_on and self._is_rest_due():
            self._stage.wait_for_space(self._screens.rest, reel, lambda: self._operator.listener({"event": "rest"}))
            self._rested_at = time.monotonic()
        self._stage.wait_until(self._screens.loading(slot, self._total), lambda: reel.done, reel)
        if self._wait_for_devices() or not self._running_on:
            self._wait_to_start(slot)

    def _is_rest_due(self) -> bool:
        return self._rested_at is not None and time.monotonic() - self._rested_at >= 60 * self._plan.rest_minutes

    def _take_vote(self, slot: Slot, following: Slot | None, save: SaveAnswer) -> None:
        self._next_reel = self._reel(following) if following and self._method.runs_on else None
        with self._stage.loading(self._next_reel):
            self._stage.pause(time.monotonic() + self._method.grey_seconds[1], loader=self._next_reel)
            score, seconds = self._ask(self._screens.vote(slot, self._total), save, {"for": "vote"})
        self._tell("vote", slot, video=slot.video.name, score=score, seconds=seconds)
        # Practice is announced each time, and so is the first video that counts.
        self._running_on = self._method.runs_on and slot.video.role != Role.TRAINING and not self._is_rest_due()

    def _ask_overall(self, page: Page, save: SaveAnswer) -> None:
        self.question_open = True
        self._ask(page, save, {})
        self.question_open = False

    def _ask(self, page: Page, save: SaveAnswer, about: Event) -> tuple[float, float]:
        """The screen moves on only once the answer is saved."""
        asked_at = 0.0

        def announce() -> None:
            nonlocal asked_at
            asked_at = time.monotonic()
            self._operator.listener({"event": "waiting", **about})

        while (score := self._answer.ask(page, announce)) is None:
            self._operator.alert("The joystick is unplugged. The session waits for it.")
            self._stage.wait_until(self._screens.unplugged, self._stage.control.connected)
        seconds = round(time.monotonic() - asked_at, 3)
        retry_while_locked(self._apparatus, partial(save, score, seconds))
        return score, seconds

    def _tell_ending(self, slot: Slot, attempt: Attempt, complete: bool) -> None:
        troubles = attempt.troubles
        judged = {"warnings": troubles.warnings, "notes": troubles.notes}
        self._operator.listener({"event": "trial_end", "complete": complete, "late": attempt.late, **judged})
        if troubles.all:
            tell = self._operator.alert if troubles.warnings else self._operator.note
            tell(f"Video {slot.position} of {self._total} ({slot.video.name}): {', '.join(troubles.all)}.")

    def _wait_for_devices(self) -> bool:
        """Returns whether one had to be waited for."""
        waited = self._stage.wait_until(self._screens.unplugged, self._stage.control.connected)
        if (speaker := self._apparatus.speaker) and not speaker.connected():
            self._operator.alert("The sound device is lost. The session waits for it.")
        if speaker:
            waited |= self._stage.wait_until(self._screens.sound_lost, lambda: speaker.ready() and speaker.connected())
        return waited

    def _wait_to_start(self, slot: Slot) -> None:
        self._wait(self._screens.start(slot, self._total))
        self._answer.prepare()

    def _wait(self, page: Page, reel: Reel | None = None) -> None:
        self._stage.wait_for_space(page, reel, lambda: self._operator.listener({"event": "waiting"}))

    def _tell(self, event: str, slot: Slot, **more: object) -> None:
        self._operator.listener({"event": event, "position": slot.position, "total": self._total, **more})
