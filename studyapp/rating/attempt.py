"""One attempt at a trial: its videos played in turn and recorded, with all that disturbed them."""

import time
from collections.abc import Callable
from functools import partial

from assets.roles import Role
from sessions.errors import StorageError
from sessions.recorder import Recorder
from sessions.schedule import Slot
from sessions.troubles import LATE_IN_THE_REFERENCE, LONG_GREY, VIDEO_REWRITTEN, Troubles, judge_troubles
from studyapp.player.timing.refresh import Refresh
from studyapp.rating.apparatus import Apparatus
from studyapp.rating.events import Event
from studyapp.rating.methods import Answer, method_of
from studyapp.rating.pages import Page
from studyapp.rating.reel import Part, Reel
from studyapp.rating.saving import TrialSaver, changed_error, retry_while_locked
from studyapp.rating.stage import Stopped
from studyapp.rating.trial import Presentation, Unplugged

_ANNOUNCING = 0.6
"""The share of the grey before a video for which its announcement is up."""
_LONG_GREY_SECONDS = 0.5
"""Beyond what the method asks for between two videos."""


class Attempt:
    """Making one measures the display and opens the trial's record. Without a `saver` nothing is recorded.

    If it follows straight on one that played well, it takes that one's measurement, to keep the grey short.
    """

    def __init__(
        self,
        apparatus: Apparatus,
        answer: Answer,
        slot: Slot,
        reel: Reel,
        saver: TrialSaver | None,
        after: "Attempt | None",
    ) -> None:
        self._apparatus, self._answer, self._parts, self._saver = apparatus, answer, reel.parts, saver
        self._stage, self._method = apparatus.stage, method_of(apparatus.plan)
        self._grey_from = time.monotonic()
        self._display: tuple[str, float] = (
            self._stage.window.screen().name(),
            self._stage.window.screen().refreshRate(),
        )
        known = (
            after._shown[0].refresh if after and after._display == self._display and not after.troubles.all else None
        )
        self._shown: list[Presentation] = [first := self._present(reel.parts[0], known)]
        apparatus.check_display([part.info for part in reel.parts], first.refresh)  # it may have changed meanwhile
        self.recorder: Recorder | None = None
        self._waited = False
        if saver:
            self.recorder, self._waited = saver.begin(apparatus, slot, reel.parts, first)
        # What was loaded whole is safe from then on. A stream is read until the last frame, and a later sound later.
        heard_later = reel.parts[1:] if apparatus.speaker else []
        self._at_risk = [p for p in reel.parts if not p.store.preloads or p.rewritten or p in heard_later]
        self.whole = False
        """Whether every frame was shown, and that is saved."""

    def play(self, wait_to_start: Callable[[], None]) -> None:
        reason = None
        try:
            if self._waited:  # the subject has been told to call the operator, and is not ready
                wait_to_start()
                self._shown[0].lead_in()
                self._grey_from = time.monotonic()
            for number in range(len(self._parts)):
                self._play(number)
        except Exception as error:
            reason = _stop_reason(error)
            raise
        finally:
            self._finish(reason)

    @property
    def late(self) -> int:
        return sum(shown.tally.late for shown in self._shown)

    @property
    def troubles(self) -> Troubles:
        tallies = [shown.tally for shown in self._shown]
        events = [trouble for tally in tallies for trouble in tally.troubles]
        frames, worst_s = sum(len(t.scores) for t in tallies), max(tally.worst_interval_s for tally in tallies)
        return judge_troubles(events, self.late, frames, 1000 * worst_s, self._parts[-1].info.fps)

    def _present(self, part: Part, refresh: Refresh | None = None) -> Presentation:
        fit, speaker = self._apparatus.plan.display.fit, self._apparatus.speaker
        return Presentation(self._stage, self._answer, part.info, part.store, fit=fit, speaker=speaker, refresh=refresh)

    def _play(self, number: int) -> None:
        if number:
            self._leave_reference(self._parts[number])
        shown, grey_s, speaker = self._shown[-1], self._method.grey_seconds[0], self._apparatus.speaker
        if announcements := self._method.announcements(self._stage.screens.words):
            self._grey_from = self._grey_from if number else time.monotonic()
            self._stage.pause(self._grey_from + _ANNOUNCING * grey_s, Page(announcements[number]))
            shown.lead_in(0)
        if number and speaker:
            self._stage.pause(None, done=speaker.ready)
        if number and self._saver and self.recorder:
            self.recorder.end_reference(self._saver.showing(self._apparatus, self._parts, shown, self.recorder.showing))
        shown.wait_until(self._grey_from + grey_s)
        part = Role.TEST if number == len(self._parts) - 1 else Role.REFERENCE
        shown.play(self.recorder, partial(self._tell, part, self.late))
        if number and (waited_s := shown.began_at - self._grey_from) > grey_s + _LONG_GREY_SECONDS:
            shown.note(LONG_GREY, self.recorder, f"{waited_s:.1f} s")

    def _leave_reference(self, following: Part) -> None:
        reference = self._shown[-1]
        self._grey_from = reference.ended_at
        if reference.is_too_late:  # or the test's frames might thin these out to a mere note
            reference.note(LATE_IN_THE_REFERENCE, self.recorder)
        if self._apparatus.speaker:
            self._apparatus.speaker.load(following.info)
        self._shown.append(self._present(following, reference.refresh))

    def _tell(self, part: Role, late_before: int, event: Event) -> None:
        if event["event"] == "playing":
            event |= {"part": part, "late": late_before + self._shown[-1].tally.late}
        self._apparatus.operator.listener(event)

    def _finish(self, reason: str | None) -> None:
        last, recorder, changed = self._shown[-1], self.recorder, None
        whole = len(self._shown) == len(self._parts) and last.complete
        for trouble in self._answer.troubles(last.tally.scores) if whole else []:
            last.note(trouble, recorder)
        for part in (part for part in self._at_risk if part.rewritten):
            last.note(VIDEO_REWRITTEN, recorder)
            if self._saver and self._saver.has_changed(part.video):
                changed, reason = part, "the video's file changed"
        if recorder:
            heard = [shown.heard for shown in self._shown if shown.heard]
            offset = max((one.offset_ms for one in heard if one.offset_ms is not None), key=abs, default=None)
            wobble = max((one.wobble_percent for one in heard if one.wobble_percent is not None), default=None)
            sound = (offset, sum(one.breaks for one in heard), wobble) if heard else None
            finish = partial(recorder.finish, reason, last.pacer.mode, sound, void=bool(changed))
            retry_while_locked(self._apparatus, finish)
        if changed:
            raise changed_error(changed.info)
        self.whole = whole


def _stop_reason(error: Exception) -> str:
    if isinstance(error, Stopped | Unplugged):
        return str(error)
    return "the record could not be written" if isinstance(error, StorageError) else "an error"
