"""The state of a running session, followed through the events of `studyapp run --events`."""

import json
from dataclasses import dataclass, field
from typing import Any

from assets.messages import from_json
from assets.wording import plural
from sessions.troubles import FEW_LATE
from studyapp.console.models.wording import in_console

STILL_SECONDS = 30
"""A slider that has not moved for this long is worth a look: the subject may have drifted off."""
_TREMOR = 0.5  # a fader at rest wobbles by less than this


@dataclass
class Live:
    activity: str = "Starting the subject's window"
    position: int = 0
    total: int = 0
    video: str = ""
    frames: int = 0
    fps: float = 30.0
    scores: list[float] = field(default_factory=list)
    """Of the current or the last trial, one a frame."""
    votes: list[tuple[str, float]] = field(default_factory=list)
    """Each video that was voted on just now, and its vote."""
    shown: int = 0
    """How many frames of the playing video have been shown."""
    share: float = 0.0
    """How far the loading or the video has come."""
    playing: bool = False
    late: int = 0
    late_before: int = 0
    """Late frames of the trials before this one."""
    finished_trials: int = 0
    complete: bool = False
    warnings: list[str] = field(default_factory=list)
    _moved_at: int = 0

    @property
    def seconds(self) -> float:
        return self.shown / self.fps

    @property
    def still_seconds(self) -> float:
        return (len(self.scores) - self._moved_at) / self.fps if self.playing else 0.0

    @property
    def many_late(self) -> bool:
        """Whether this trial's late frames are more than a note."""
        return self.late > FEW_LATE * self.frames

    def take(self, line: str) -> None:
        """Apply one line of the session's output. Anything but an event, such as a driver's chatter, is passed over."""
        try:
            event = json.loads(line)
        except ValueError:
            return
        if isinstance(event, dict):
            self._apply(event)

    def summary(self, subject: str) -> str:
        videos = plural(self.finished_trials, "video")
        late = self.late_before + self.late
        timing = plural(late, "late frame") if late else "no late frames"
        if self.complete:
            return f"{subject} has finished: {videos} rated, with {timing}."
        return f"{subject} stopped early: {videos} rated, with {timing}. They can resume from the last saved video."

    def _apply(self, event: dict[str, Any]) -> None:
        match event.get("event"):
            case "loading":
                self.position, self.total, self.share = event["position"], event["total"], event["share"]
                self.activity = f"Loading video {self.position} of {self.total}"
            case "waiting" if event.get("for") == "vote":
                self.playing, self.activity = False, f"Waiting for the vote on video {self.position} of {self.total}"
            case "vote":
                self.votes.append((event["video"], event["score"]))
            case "playing":
                self.shown, self.frames, self.late = event["shown"], event["frames"], event["late"]
                self.share = self.shown / max(self.frames, 1)
                what = "the reference of video" if event["part"] == "reference" else "video"
                self.activity = f"Showing {what} {self.position} of {self.total}"
            case "waiting":
                self.activity = "Waiting for the subject to go on"
            case "rest":
                self.activity = "The subject has been offered a rest"
            case "trial":
                self.position, self.total, self.video = event["position"], event["total"], event["video"]
                self.frames, self.fps = event["frames"], float(event["fps"])
                self.late_before, self.shown = self.late_before + self.late, 0
                self.scores, self.share, self.late, self._moved_at, self.playing = [], 0.0, 0, 0, True
                self.activity = f"Rating video {self.position} of {self.total}"
            case "samples":
                self._add(event["scores"])
                self.late = event["late"]
            case "trial_end":
                self.playing, self.late = False, event["late"]
                self.finished_trials += bool(event["complete"])
                self.activity = f"Video {self.position} of {self.total} has ended"
            case "warning":
                self.warnings.append(in_console(from_json("text", event)))
            case "end":
                self.playing, self.complete = False, event["complete"]
                self.activity = "The session has ended"

    def _add(self, scores: list[float]) -> None:
        for score in scores:
            if not self.scores or not abs(score - self.scores[self._moved_at]) < _TREMOR:
                self._moved_at = len(self.scores)
            self.scores.append(score)
        self.shown = len(self.scores)
        self.share = self.shown / max(self.frames, 1)
