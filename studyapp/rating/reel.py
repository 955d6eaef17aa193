"""A trial's videos on their way into the frame stores. All are loaded before the first plays."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from sessions.hashes import file_stamp
from sessions.plan import Video
from studyapp.media.info import VideoInfo
from studyapp.player.frames.loading import Loader
from studyapp.player.frames.stores import FrameStore
from studyapp.rating.apparatus import Apparatus


@dataclass(frozen=True)
class Part:
    video: Video
    info: VideoInfo
    store: FrameStore
    stamp: object
    """Its file's, from before the loading."""

    @property
    def rewritten(self) -> bool:
        return file_stamp(self.info.path) != self.stamp


class Reel:
    """Until it is given a `report`, it loads behind a vote. An error then waits, so that it cannot cost that vote."""

    def __init__(self, apparatus: Apparatus, videos: Sequence[Video], infos: Mapping[str, VideoInfo]) -> None:
        self.parts = [
            Part(video, infos[video.name], store, file_stamp(infos[video.name].path))
            for video, store in zip(videos, apparatus.stores, strict=True)
        ]
        self.report: Callable[[float], None] | None = None
        self._speaker = apparatus.speaker
        self._loaders: list[Loader] = []
        self._error: Exception | None = None

    @property
    def done(self) -> bool:
        return bool(self._loaders) and all(loader.done for loader in self._loaders)

    @property
    def share(self) -> float:
        return sum(loader.share for loader in self._loaders) / len(self.parts)

    def advance(self, seconds: float) -> None:
        if self._error is None:
            try:
                self._loaders = self._loaders or self._begin()
                next(loader for loader in self._loaders if not loader.done).advance(seconds)
            except Exception as error:
                self._error = error
        if self._error and self.report:
            raise self._error
        if self._error:
            time.sleep(seconds)

    def close(self) -> None:
        for loader in self._loaders:
            loader.close()

    def _begin(self) -> list[Loader]:
        speaker = self._speaker
        if speaker:
            speaker.load(self.parts[0].info)
        ready = speaker.ready if speaker else lambda: True
        return [Loader(part.info, part.store, self._tell, ready) for part in self.parts]

    def _tell(self, share: float) -> None:
        if self.report:
            self.report(round(self.share, 3))
