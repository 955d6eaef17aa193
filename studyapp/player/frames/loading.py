"""Decoding a video into a store, a slice at a time, so that the screen stays alive."""

import math
import time
from collections.abc import Callable

from studyapp.media import decode
from studyapp.media.info import VideoInfo
from studyapp.player.frames.stores import FrameStore

_REPORT_SECONDS = 0.25


class Loader:
    """It is done once the store is ready, and `also` is true."""

    def __init__(
        self,
        video: VideoInfo,
        store: FrameStore,
        report: Callable[[float], None],
        also: Callable[[], bool] = lambda: True,
    ) -> None:
        self.done = False
        self._video, self._store, self._also = video, store, also
        self._frames = decode.frames(video, threads=1 if video.decoding_speed is None else 0)
        self._count = 0 if store.preloads else video.frames
        self._report, self._reported_at = report, -math.inf
        store.begin(video)

    @property
    def share(self) -> float:
        return self._count / self._video.frames

    def advance(self, seconds: float) -> None:
        """Work for about this long, or until the video is ready."""
        until = time.monotonic() + seconds
        while not self.done and time.monotonic() < until:
            if self._count < self._video.frames:
                self._load_next()
            elif self._store.ready() and self._also():
                self.done = True
            else:
                time.sleep(0.002)
        if self.done or until - self._reported_at >= _REPORT_SECONDS:
            self._reported_at = until
            self._report(round(self.share, 3))

    def close(self) -> None:
        self._frames.close()

    def _load_next(self) -> None:
        self._store.put(self._count, decode.planes(next(self._frames)))
        self._count += 1
        if self._count == self._video.frames:
            self.close()
            self._store.seal()
