"""A subject's trials going into the study's record. A lock held by another program is waited out."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from sessions.errors import StorageError
from sessions.hashes import file_sha256
from sessions.plan import Video
from sessions.recorder import Recorder, Showing
from sessions.schedule import Slot
from sessions.store import Store
from studyapp import __version__
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.rating.apparatus import Apparatus
from studyapp.rating.preflight import cadence_text
from studyapp.rating.reel import Part
from studyapp.rating.trial import Presentation

Result = TypeVar("Result")

_NOTICEABLE_SECONDS = 5.0
_LAST_TRIES = 2
"""Once the operator has asked to stop. Each waits as long as SQLite does."""


@dataclass(frozen=True)
class TrialSaver:
    store: Store
    subject: str
    session: str
    plan_text: str
    hashes: Mapping[str, str]
    """Of the videos as they were when the session began, by name."""

    def has_changed(self, video: Video) -> bool:
        folder = self.store.folder
        return not (folder / video.file).is_file() or file_sha256(folder, video.file) != self.hashes[video.name]

    def begin(
        self, apparatus: Apparatus, slot: Slot, parts: Sequence[Part], first: Presentation
    ) -> tuple[Recorder, bool]:
        """Also returns whether a lock kept the subject waiting."""
        for part in parts:
            if self.has_changed(part.video):
                raise changed_error(part.info)
        showing, began = self.showing(apparatus, parts, first), time.monotonic()
        start = partial(Recorder, self.store, self.subject, self.session, slot, showing, self.plan_text, apparatus.plan)
        return retry_while_locked(apparatus, start), time.monotonic() - began > _NOTICEABLE_SECONDS

    def showing(
        self, apparatus: Apparatus, parts: Sequence[Part], shown: Presentation, earlier: Showing | None = None
    ) -> Showing:
        """The audit as `shown` is about to play. If a reference has played, `earlier` is the audit from before that."""
        video, reference = parts[-1], parts[0].video.name if parts[1:] else None
        whose = "Its reference" if reference and not earlier else "It"
        notes = (*shown.video.adjustments, *(apparatus.speaker.notes if apparatus.speaker else ()))
        sentences = [*(f"{whose} {note}." for note in dict.fromkeys(notes)), earlier.adjustments if earlier else None]
        return Showing(
            video_sha256=self.hashes[video.video.name],
            frames=video.info.frames,
            fps=video.info.fps,
            app_version=__version__,
            refresh_hz=round(shown.refresh.hz, 3),
            pacing=shown.pacer.mode,
            cadence=cadence_text(shown.pacer.cadence, shown.refresh),
            tier=apparatus.tier.name,
            renderer=apparatus.stage.window.graphics.renderer,
            monitor=apparatus.monitor,
            scale=shown.layout.scale,
            control=apparatus.plan.control,
            sound_device=apparatus.speaker.device.name if apparatus.speaker else None,
            adjustments=" ".join(filter(None, sentences)) or None,
            reference=reference,
            reference_sha256=self.hashes[reference] if reference else None,
        )


def changed_error(video: VideoInfo) -> InputError:
    return InputError(f"{video.path} changed during the session. Put it back, and run the same command again.")


def retry_while_locked(apparatus: Apparatus, write: Callable[[], Result]) -> Result:
    """Try `write` again for as long as the record is only locked: giving up would lose what the subject rated."""
    tries = 0
    while True:
        try:
            return write()
        except StorageError as error:
            tries += 1
            if not error.locked or (apparatus.operator.stop.is_set() and tries >= _LAST_TRIES):
                raise
            if tries == 1:
                apparatus.operator.alert(str(error) + " The session waits for it.")
            apparatus.stage.window.pump()
            apparatus.stage.show(apparatus.stage.screens.saving)
