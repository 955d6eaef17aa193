"""The course of a session: the instructions, each video in its turn, rests, and the farewell."""

import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from functools import partial

from assets import asset
from sessions.errors import StorageError
from sessions.recorder import Recorder
from sessions.schedule import Slot
from sessions.trials import name_troubles
from studyapp.media.info import VideoInfo
from studyapp.player.loading import Loader
from studyapp.rating.apparatus import Apparatus
from studyapp.rating.pages import Page
from studyapp.rating.saving import TrialSaver, retry_while_locked
from studyapp.rating.stage import Stopped
from studyapp.rating.trial import Trial, Unplugged

_GO_ON = "Press Space to go on"
_REST = Page("Time for a rest", "Look away from the screen for a few minutes.\nTake as long as you like.", _GO_ON)
_OVERALL = Page("Overall", "How good was the picture in that video as a whole?", "Move the marker, then press Space")
_UNPLUGGED = Page("The lever is unplugged", "Please call the operator.")
_NO_SOUND = Page("The sound has stopped", "Please call the operator.")
_FAREWELL = Page("Thank you", "That was the last video. Please tell the operator.", "Press Space to finish")


class Conductor:
    """Without a `saver` it is a preview."""

    def __init__(
        self, apparatus: Apparatus, videos: Mapping[str, VideoInfo], total: int, saver: TrialSaver | None
    ) -> None:
        self._apparatus, self._videos, self._total, self._saver = apparatus, videos, total, saver
        self._stage, self._plan, self._operator = apparatus.stage, apparatus.plan, apparatus.operator
        self._rested_at: float | None = None
        self.finished = 0
        """How many videos have been rated to their end."""

    def conduct(self, slots: Sequence[Slot]) -> None:
        try:
            with suppress(Stopped):
                for slot in slots:
                    while not self._present(slot):
                        self._wait_for_devices()
                self._wait(_FAREWELL)
        finally:
            self._operator.listener({"event": "end", "complete": self.finished == len(slots)})

    def _present(self, slot: Slot) -> bool:
        """Returns False if the video is to be shown again."""
        video, heading = self._videos[slot.video.name], f"{slot.position} of {self._total}"
        speaker = self._apparatus.speaker
        if speaker:
            speaker.load(video)
        report, sound_ready = partial(self._tell_loading, slot), speaker.ready if speaker else lambda: True
        with closing(Loader(video, self._apparatus.store, report, sound_ready)) as loader:
            if self._rested_at is None:
                self._wait(Page("Instructions", self._instructions(), _GO_ON), loader)
                self._rested_at = time.monotonic()
            elif time.monotonic() - self._rested_at >= 60 * self._plan.rest_minutes:
                self._stage.wait_for_space(_REST, loader, lambda: self._operator.listener({"event": "rest"}))
                self._rested_at = time.monotonic()
            self._stage.wait_until(Page(heading, footer="Getting the video ready"), lambda: loader.done, loader)
        self._wait_for_devices()
        self._wait_to_start(slot)
        trial = Trial(self._stage, video, self._apparatus.store, fit=self._plan.display.fit, speaker=speaker)
        self._apparatus.check_display([video], trial.refresh)  # it may have changed since the last video
        recorder, waited = self._saver.begin(self._apparatus, slot, video, trial) if self._saver else (None, False)
        with suppress(Unplugged):
            self._play(slot, trial, recorder, ask_again=waited)
        if not trial.complete:
            return False
        if self._plan.overall_score:
            while (score := self._stage.ask_score(_OVERALL, self._tell_waiting)) is None:
                self._operator.alert("The joystick is unplugged. The session waits for it.")
                self._stage.wait_until(_UNPLUGGED, self._stage.control.connected)
            if recorder:
                retry_while_locked(self._apparatus, lambda: recorder.set_overall_score(score))
        return True

    def _play(self, slot: Slot, trial: Trial, recorder: Recorder | None, *, ask_again: bool) -> None:
        video = self._videos[slot.video.name]
        place = {"position": slot.position, "total": self._total}
        self._operator.listener(
            {"event": "trial", **place, "video": slot.video.name, "frames": video.frames, "fps": float(video.fps)}
        )
        reason = None
        try:
            if ask_again:  # the subject has been told to call the operator, and is not ready
                self._wait_to_start(slot)
                trial.lead_in()
            trial.play(recorder, self._operator.listener)
        except Exception as error:
            reason = _stop_reason(error)
            raise
        finally:
            if recorder:
                sound = (trial.heard.offset_ms, trial.heard.breaks) if trial.heard else None
                retry_while_locked(self._apparatus, lambda: recorder.finish(reason, trial.pacer.mode, sound))
            self.finished += trial.complete
            self._operator.listener({"event": "trial_end", "complete": trial.complete, "late": trial.tally.late})
            if troubles := ", ".join(name_troubles(trial.tally.late, trial.tally.troubles)):
                self._operator.alert(f"Video {slot.position} of {self._total} ({slot.video.name}): {troubles}.")

    def _wait_for_devices(self) -> None:
        self._stage.wait_until(_UNPLUGGED, self._stage.control.connected)
        if (speaker := self._apparatus.speaker) and not speaker.connected():
            self._operator.alert("The sound device is lost. The session waits for it.")
        if speaker:
            self._stage.wait_until(_NO_SOUND, lambda: speaker.ready() and speaker.connected())

    def _wait_to_start(self, slot: Slot) -> None:
        self._wait(Page(f"{slot.position} of {self._total}", footer="Press Space to start the video"))
        self._stage.fetch_control()

    def _wait(self, page: Page, loader: Loader | None = None) -> None:
        self._stage.wait_for_space(page, loader, self._tell_waiting)

    def _tell_waiting(self) -> None:
        self._operator.listener({"event": "waiting"})

    def _tell_loading(self, slot: Slot, share: float) -> None:
        self._operator.listener({"event": "loading", "position": slot.position, "total": self._total, "share": share})

    def _instructions(self) -> str:
        if self._plan.instructions is not None:
            return self._plan.instructions.strip()
        usual = (
            asset("instructions-sound.txt" if self._plan.sound else "instructions.txt")
            .read_text(encoding="utf-8")
            .strip()
        )
        return usual.format(worst=self._plan.labels[0], best=self._plan.labels[-1], how=self._stage.control.how)


def _stop_reason(error: Exception) -> str:
    if isinstance(error, Stopped | Unplugged):
        return str(error)
    return "the record could not be written" if isinstance(error, StorageError) else "an error"
