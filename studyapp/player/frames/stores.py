"""The tiers behind one interface. A store serves a whole session, so its memory is only claimed once."""

import mmap
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from assets.messages import Message, plan_key
from studyapp.errors import Failure
from studyapp.media.info import VideoInfo
from studyapp.player.frames.cache import FrameCache
from studyapp.player.frames.stream import FrameStream
from studyapp.player.frames.textures import FrameTextures, Planes
from studyapp.player.frames.tiers import Tier

RING = 4
"""Textures kept ahead of the playhead, so that an upload never touches one that is being drawn."""
_CLAIM_BYTES = 2**24


class FrameStore(ABC):
    """Holds one video at a time: `begin`, `put` each frame, `seal`, wait until `ready`, then play it once."""

    preloads = True
    """Otherwise it decodes for itself, and nothing is `put`."""
    _video: VideoInfo

    def __init__(self) -> None:
        self._textures = FrameTextures()

    def begin(self, video: VideoInfo) -> None:
        self._video = video

    @abstractmethod
    def put(self, frame: int, planes: Planes) -> None: ...

    def seal(self) -> None:  # noqa: B027
        """Say that the last frame is in."""

    def ready(self) -> bool:
        return True

    @abstractmethod
    def textures(self, frame: int) -> list[int]:
        """A frame's Y, U and V textures. Frames are asked for in order, each as often as needed."""

    def close(self) -> None:
        self._textures.release()


class GpuStore(FrameStore):
    def put(self, frame: int, planes: Planes) -> None:
        try:
            self._textures.fill(frame, planes)
        except MemoryError:
            remedy = plan_key("display.tier", "Run again with --tier ram", "ram") + "."
            raise Failure(Message(f"The graphics card ran out of memory for {self._video.path}.", remedy)) from None

    def textures(self, frame: int) -> list[int]:
        return self._textures[frame]


class _RingStore(FrameStore):
    def begin(self, video: VideoInfo) -> None:
        super().begin(video)
        self._uploaded = 0

    def textures(self, frame: int) -> list[int]:
        while self._uploaded < min(frame + RING - 1, self._video.frames):
            self._textures.fill(self._uploaded % RING, self._split(self._fetch(self._uploaded)))
            self._uploaded += 1
        return self._textures[frame % RING]

    @abstractmethod
    def _fetch(self, frame: int) -> NDArray[np.uint8]:
        """The frame's bytes, good until the next is fetched."""

    def _split(self, packed: NDArray[np.uint8]) -> Planes:
        planes, start = [], 0
        for rows, columns in self._video.plane_shapes:
            planes.append(packed[start : start + rows * columns].reshape(rows, columns))
            start += rows * columns
        return planes

    def _pack(self, planes: Planes, packed: NDArray[np.uint8]) -> None:
        for target, plane in zip(self._split(packed), planes, strict=True):
            target[:] = plane


class RamStore(_RingStore):
    """A page's first use costs more than copying a frame into it, so a thread claims them ahead of the decoder."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._memory = np.empty(size, np.uint8)  # one block, for which NumPy asks for huge pages
        self._claimer = ThreadPoolExecutor(1, "frame-memory")
        self._claims: list[Future[None]] = []

    def begin(self, video: VideoInfo) -> None:
        super().begin(video)
        for start in range(len(self._claims) * _CLAIM_BYTES, video.frames * video.frame_bytes, _CLAIM_BYTES):
            pages = self._memory[start : start + _CLAIM_BYTES : mmap.PAGESIZE]
            self._claims.append(self._claimer.submit(np.copyto, pages, 0))

    def put(self, frame: int, planes: Planes) -> None:
        self._claims[((frame + 1) * self._video.frame_bytes - 1) // _CLAIM_BYTES].result()
        self._pack(planes, self._fetch(frame))

    def close(self) -> None:
        self._claimer.shutdown(cancel_futures=True)
        super().close()

    def _fetch(self, frame: int) -> NDArray[np.uint8]:
        size = self._video.frame_bytes
        return self._memory[frame * size : (frame + 1) * size]


class FileStore(_RingStore):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._cache = FrameCache(folder)

    def begin(self, video: VideoInfo) -> None:
        super().begin(video)
        self._cache.begin(video.frames, video.frame_bytes)

    def put(self, frame: int, planes: Planes) -> None:
        with self._cache.writing(frame) as packed:
            self._pack(planes, packed)

    def seal(self) -> None:
        self._cache.rewind()

    def ready(self) -> bool:
        return self._cache.idle()

    def close(self) -> None:
        self._cache.close()
        super().close()

    def _fetch(self, frame: int) -> NDArray[np.uint8]:
        return self._cache.read(frame)


class StreamStore(FrameStore):
    preloads = False

    def __init__(self) -> None:
        super().__init__()
        self._stream: FrameStream | None = None
        self._uploaded = 0

    def begin(self, video: VideoInfo) -> None:
        super().begin(video)
        if self._stream:
            self._stream.close()
        self._stream, self._uploaded = FrameStream(video), 0

    def put(self, frame: int, planes: Planes) -> None:
        raise TypeError("a stream decodes its own frames")

    def ready(self) -> bool:
        return self._stream is not None and self._stream.primed

    def textures(self, frame: int) -> list[int]:
        assert self._stream
        while self._uploaded <= frame or (self._uploaded < frame + RING - 1 and self._stream.has_next):
            self._textures.fill(self._uploaded % RING, self._stream.next())
            self._uploaded += 1
        return self._textures[frame % RING]

    def close(self) -> None:
        if self._stream:
            self._stream.close()
        super().close()


def open_store(tier: Tier) -> FrameStore:
    if tier.name == "stream":
        return StreamStore()
    if tier.folder:
        return FileStore(tier.folder)
    return GpuStore() if tier.name == "gpu" else RamStore(tier.bytes)
