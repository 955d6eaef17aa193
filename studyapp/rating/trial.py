"""One showing of one video: a sample for every frame, and a note of whatever disturbed it."""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sessions.recorder import Recorder
from sessions.troubles import Troubles, judge_troubles
from studyapp.media.info import VideoInfo
from studyapp.player.frames.stores import FrameStore
from studyapp.player.screen.layout import lay_out
from studyapp.player.timing.pacing import Onset, Pacer
from studyapp.player.timing.priority import undisturbed
from studyapp.player.timing.refresh import Refresh
from studyapp.rating.events import Listener
from studyapp.rating.methods import Answer
from studyapp.rating.stage import Stage

if TYPE_CHECKING:
    from studyapp.player.sound.process import Heard
    from studyapp.player.sound.speaker import Speaker

LEAD_IN_SECONDS = 0.4
"""How long the bar is up before the picture, for the hand to get from the keyboard to the mouse."""
_TELL_SECONDS = 0.25
_FRESH_SECONDS = 0.003
_WARM_UP_DRAWS = 3


class Unplugged(Exception):
    """The subject's control or the sound device was lost, so the rest could not be rated. The argument says which."""


@dataclass
class Tally:
    """How a trial has gone so far."""

    scores: list[float] = field(default_factory=list)
    onsets: list[Onset] = field(default_factory=list)
    late: int = 0
    shown_s: float = 0.0
    worst_interval_s: float = 0.0
    troubles: list[str] = field(default_factory=list)

    def add(self, score: float, shown_s: float, late: bool) -> None:
        self.scores.append(score)
        self.onsets.append((shown_s, late))
        self.late += late
        self.worst_interval_s, self.shown_s = max(self.worst_interval_s, shown_s - self.shown_s), shown_s


class Presentation:
    """Making one measures the display and warms the drawing up, so that frame 0 costs no more than any other.

    A `refresh` that was measured just before saves the second which that may take.
    """

    def __init__(
        self,
        stage: Stage,
        answer: Answer,
        video: VideoInfo,
        store: FrameStore,
        *,
        fit: bool,
        speaker: "Speaker | None" = None,
        refresh: Refresh | None = None,
    ) -> None:
        self._stage, self.video, self._store, self._speaker = stage, video, store, speaker
        self._answer = answer
        self.heard: Heard | None = None
        self._breaks = 0
        self.tally = Tally()
        self.began_at = self.ended_at = 0.0
        """When the picture came and went, by `time.monotonic`."""
        stage.window.come_forward()
        self.refresh = refresh or stage.window.measure_refresh()
        self.pacer = Pacer(stage.window, video.fps, self.refresh)
        self.layout = lay_out(stage.window.pixels, (video.width, video.height), fit=fit, bar=answer.rates_frames)
        answer.place(self.layout)
        stage.canvas.set_video(video, self.layout.picture)
        self._score = answer.reset()
        for _ in range(_WARM_UP_DRAWS):
            stage.draw_video(store.textures(0), answer.draw, self._score)
        self._read_at = 0.0
        self._told = 0
        self.lead_in()

    def lead_in(self, seconds: float = LEAD_IN_SECONDS) -> None:
        """Put up all but the picture."""
        self._answer.place(self.layout)
        self._score = self._answer.reset()
        self._stage.draw_video(None, self._answer.draw, self._score)
        self._stage.window.swap()
        self._lead_in_ends = time.monotonic() + seconds

    def wait_until(self, moment: float) -> None:
        """Have `play` show no picture before then."""
        self._lead_in_ends = max(self._lead_in_ends, moment)

    @property
    def complete(self) -> bool:
        return len(self.tally.scores) == self.video.frames

    @property
    def troubles(self) -> Troubles:
        return self._judged(self.tally.troubles)

    @property
    def is_too_late(self) -> bool:
        """Whether its late frames are more than a note."""
        return bool(self._judged([]).warnings)

    def _judged(self, events: list[str]) -> Troubles:
        tally = self.tally
        return judge_troubles(events, tally.late, len(tally.scores), 1000 * tally.worst_interval_s, self.video.fps)

    def note(self, trouble: str, recorder: Recorder | None, detail: str = "") -> None:
        self.tally.troubles.append(trouble)
        if recorder:
            recorder.note(trouble, detail)

    def play(self, recorder: Recorder | None, listener: Listener) -> None:
        stage = self._stage
        with undisturbed():
            self.pacer.settle(self._draw)
            notice_s = self._speaker.notice_s if self._speaker else 0.0
            time.sleep(max(0.0, self._lead_in_ends - notice_s - time.monotonic()))
            self._score = self._answer.reset()
            self._read_at = time.perf_counter()
            stage.window.forget_past_troubles()
            told_at = 0.0
            try:
                for shown_s, late in self.pacer.play(self.video.frames, self._draw, self._lead_sound, notice_s):
                    self._lead_sound()
                    self.began_at = self.began_at or time.monotonic()
                    presses = stage.window.pump()
                    self._read(presses)
                    self.tally.add(self._score, shown_s, late)
                    if recorder:
                        recorder.add(self._score, shown_s, late)
                    if shown_s - told_at >= _TELL_SECONDS:
                        told_at = shown_s
                        self._tell(listener)
                        stage.window.come_forward()
                    self._watch(recorder)
                    stage.check_cancelled(presses)
            finally:
                self.ended_at = time.monotonic()
                self._tell(listener)
                self.heard = self._speaker.finish(complete=self.complete) if self._speaker else None

    def _lead_sound(self) -> None:
        if self._speaker:
            self._speaker.follow(self.pacer.origin, self.pacer.speed)

    def _draw(self, frame: int | None) -> None:
        # With vsync a frame is drawn once for each refresh, and the marker may as well keep up.
        if self.tally.scores and time.perf_counter() > self._read_at + _FRESH_SECONDS:
            self._read([])
        textures = None if frame is None else self._store.textures(frame)
        self._stage.draw_video(textures, self._answer.draw, self._score, lit=frame is not None and not frame % 2)

    def _read(self, presses: list[int]) -> None:
        self._score = self._answer.read(presses)
        self._read_at = time.perf_counter()

    def _watch(self, recorder: Recorder | None) -> None:
        window, seen = self._stage.window, self.tally.troubles
        troubles, window.troubles = window.troubles, []
        if self._stage.asking and "asked_to_leave" not in seen:
            troubles.append("asked_to_leave")
        if self.pacer.mode == "vsync, then clock" and "vsync_lost" not in seen:
            troubles.append("vsync_lost")
        if not self._stage.control.connected():
            troubles.append("unplugged")
        if self._speaker and self._speaker.breaks > self._breaks:
            self._breaks = self._speaker.breaks
            troubles.append("sound_break")
        if self._speaker and not self._speaker.connected():
            troubles.append("sound_lost")
        seen += troubles
        if recorder:
            for trouble in troubles:
                recorder.note(trouble)
            if recorder.failure:
                raise recorder.failure
        if "unplugged" in troubles:
            raise Unplugged("the joystick was unplugged")
        if "sound_lost" in troubles:
            raise Unplugged("the sound device was lost")

    def _tell(self, listener: Listener) -> None:
        if scores := self.tally.scores[self._told :]:
            if self._answer.rates_frames:
                listener({"event": "samples", "frame": self._told, "scores": scores, "late": self.tally.late})
            else:
                shown = len(self.tally.scores)
                listener({"event": "playing", "shown": shown, "frames": self.video.frames, "late": self.tally.late})
            self._told += len(scores)
