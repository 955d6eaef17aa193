"""The course of a session: the instructions, each video in its turn, rests, and the farewell."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from sessions.errors import StorageError
from sessions.hashes import file_stamp
from sessions.recorder import Recorder
from sessions.schedule import Slot
from sessions.troubles import VIDEO_REWRITTEN
from studyapp.media.info import VideoInfo
from studyapp.player.frames.loading import Loader
from studyapp.rating.apparatus import Apparatus
from studyapp.rating.methods import method_of
from studyapp.rating.pages import Page
from studyapp.rating.saving import TrialSaver, changed_error, retry_while_locked
from studyapp.rating.stage import Stopped
from studyapp.rating.trial import Presentation, Unplugged


class Conductor:
    """Without a `saver` it is a preview."""

    def __init__(
        self, apparatus: Apparatus, videos: Mapping[str, VideoInfo], total: int, saver: TrialSaver | None
    ) -> None:
        self._apparatus, self._videos, self._total, self._saver = apparatus, videos, total, saver
        self._stage, self._plan, self._operator = apparatus.stage, apparatus.plan, apparatus.operator
        self._screens = apparatus.stage.screens
        self._method = method_of(self._plan)
        self._answer = self._method.answer(self._stage, self._plan)
        self._rested_at: float | None = None
        self.finished = 0
        """How many videos have been rated to their end."""
        self.question_open = False
        """Whether an overall question still waits for its answer."""

    def conduct(self, slots: Sequence[Slot], save_open_question: Callable[[float], None] | None = None) -> None:
        """An overall question that the subject left open last time comes before all else."""
        try:
            with suppress(Stopped):
                if save_open_question:
                    self._ask(save_open_question, resumed=True)
                for slot in slots:
                    shown = [replace(slot, video=video) for video in self._method.shown(self._plan, slot.video)]
                    while not all(self._present(one, rated=one == slot) for one in shown):
                        self._wait_for_devices()
                self._wait(self._screens.end)
        finally:
            complete = self.finished == len(slots) and not self.question_open
            self._operator.listener({"event": "end", "complete": complete})

    def _present(self, slot: Slot, *, rated: bool) -> bool:
        """Returns False if the trial is to begin again."""
        video = self._videos[slot.video.name]
        speaker, stamp = self._apparatus.speaker, file_stamp(video.path)
        if speaker:
            speaker.load(video)
        report, sound_ready = partial(self._tell_loading, slot), speaker.ready if speaker else lambda: True
        with closing(Loader(video, self._apparatus.store, report, sound_ready)) as loader:
            if self._rested_at is None:
                self._wait(self._screens.instructions, loader)
                self._rested_at = time.monotonic()
            elif time.monotonic() - self._rested_at >= 60 * self._plan.rest_minutes:
                self._stage.wait_for_space(
                    self._screens.rest, loader, lambda: self._operator.listener({"event": "rest"})
                )
                self._rested_at = time.monotonic()
            self._stage.wait_until(self._screens.loading(slot, self._total), lambda: loader.done, loader)
        self._wait_for_devices()
        self._wait_to_start(slot)
        store, saver = self._apparatus.store, self._saver if rated else None
        trial = Presentation(self._stage, self._answer, video, store, fit=self._plan.display.fit, speaker=speaker)
        self._apparatus.check_display([video], trial.refresh)  # it may have changed since the last video
        recorder, waited = saver.begin(self._apparatus, slot, video, trial) if saver else (None, False)
        # What was loaded whole is safe from then on. A stream is read until the last frame.
        in_memory = store.preloads and file_stamp(video.path) == stamp
        with suppress(Unplugged):
            self._play(slot, trial, recorder, lambda: not in_memory and file_stamp(video.path) != stamp, waited, rated)
        if self.question_open:
            self._ask(recorder.set_overall_score if recorder else lambda score: None, resumed=False)
        return trial.complete

    def _ask(self, save: Callable[[float], None], *, resumed: bool) -> None:
        self.question_open = True
        while (score := self._answer.ask(self._tell_waiting, resumed=resumed)) is None:
            self._operator.alert("The joystick is unplugged. The session waits for it.")
            self._stage.wait_until(self._screens.unplugged, self._stage.control.connected)
        retry_while_locked(self._apparatus, partial(save, score))
        self.question_open = False

    def _play(
        self,
        slot: Slot,
        trial: Presentation,
        recorder: Recorder | None,
        rewritten: Callable[[], bool],
        ask_again: bool,
        rated: bool,
    ) -> None:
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
            for trouble in self._answer.troubles(trial.tally.scores) if trial.complete else []:
                trial.note(trouble, recorder)
            if rewritten():
                trial.note(VIDEO_REWRITTEN, recorder)
                if self._saver and self._saver.has_changed(slot):
                    trial.void, reason = True, "the video's file changed"
            if recorder:
                sound = (trial.heard.offset_ms, trial.heard.breaks) if trial.heard else None
                finish = partial(recorder.finish, reason, trial.pacer.mode, sound, void=trial.void)
                retry_while_locked(self._apparatus, finish)
            if rated and trial.complete:  # even if stopped at the very last frame
                self.finished, self.question_open = self.finished + 1, self._answer.asks_after
            self._tell_ending(slot, trial)
            if trial.void:
                raise changed_error(video)

    def _tell_ending(self, slot: Slot, trial: Presentation) -> None:
        troubles = trial.troubles
        judged = {"warnings": troubles.warnings, "notes": troubles.notes}
        self._operator.listener({"event": "trial_end", "complete": trial.complete, "late": trial.tally.late, **judged})
        if troubles.all:
            tell = self._operator.alert if troubles.warnings else self._operator.note
            tell(f"Video {slot.position} of {self._total} ({slot.video.name}): {', '.join(troubles.all)}.")

    def _wait_for_devices(self) -> None:
        self._stage.wait_until(self._screens.unplugged, self._stage.control.connected)
        if (speaker := self._apparatus.speaker) and not speaker.connected():
            self._operator.alert("The sound device is lost. The session waits for it.")
        if speaker:
            self._stage.wait_until(self._screens.sound_lost, lambda: speaker.ready() and speaker.connected())

    def _wait_to_start(self, slot: Slot) -> None:
        self._wait(self._screens.start(slot, self._total))
        self._answer.prepare()

    def _wait(self, page: Page, loader: Loader | None = None) -> None:
        self._stage.wait_for_space(page, loader, self._tell_waiting)

    def _tell_waiting(self) -> None:
        self._operator.listener({"event": "waiting"})

    def _tell_loading(self, slot: Slot, share: float) -> None:
        self._operator.listener({"event": "loading", "position": slot.position, "total": self._total, "share": share})


def _stop_reason(error: Exception) -> str:
    if isinstance(error, Stopped | Unplugged):
        return str(error)
    return "the record could not be written" if isinstance(error, StorageError) else "an error"
