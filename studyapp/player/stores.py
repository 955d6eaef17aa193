"""The three tiers behind one interface. A store serves a whole session, so its memory is only claimed once."""

import os
import tempfile
from abc import ABC, abstractmethod
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from studyapp.errors import Failure
from studyapp.media.info import VideoInfo
from studyapp.player.textures import FrameTextures, Planes
from studyapp.player.tiers import Tier

RING = 4
"""Textures kept ahead of the playhead, so that an upload never touches one that is being drawn."""
READ_AHEAD_BYTES = 200_000_000
_FLUSH_BYTES = 100_000_000


class FrameStore(ABC):
    """Holds one video at a time: `begin`, `put` each frame, `seal`, wait until `ready`, then play it once."""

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
            raise Failure(
                f"The graphics card ran out of memory for {self._video.path}. Run again with --tier ram."
            ) from None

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
    def __init__(self, size: int) -> None:
        super().__init__()
        self._memory = np.empty(size, np.uint8)  # one block, for which NumPy asks for huge pages

    def put(self, frame: int, planes: Planes) -> None:
        self._pack(planes, self._fetch(frame))

    def _fetch(self, frame: int) -> NDArray[np.uint8]:
        size = self._video.frame_bytes
        return self._memory[frame * size : (frame + 1) * size]


class FileStore(_RingStore):
    """Its file has no name, so the system takes the space back however the process ends."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._file = tempfile.TemporaryFile(dir=folder, prefix="frames")  # noqa: SIM115
        self._disk = ThreadPoolExecutor(1, "frame-cache")
        self._flushing = self._flush()
        self._reads: deque[Future[NDArray[np.uint8]]] = deque()
        self._lent: NDArray[np.uint8] | None = None

    def begin(self, video: VideoInfo) -> None:
        for read in self._reads:  # left by a trial that was cut short
            read.exception()
        self._reads.clear()
        super().begin(video)
        self._file.seek(0)
        self._packed = np.empty(video.frame_bytes, np.uint8)
        self._unflushed = self._asked = 0
        self._lent = None

    def put(self, frame: int, planes: Planes) -> None:
        self._pack(planes, self._packed)
        try:
            self._file.write(self._packed.data)
            self._unflushed += self._packed.size
            if self._unflushed > _FLUSH_BYTES and self._flushing.done():
                self._flushing.result()
                self._flushing, self._unflushed = self._flush(), 0
        except OSError as error:
            raise self._failed(error) from error

    def seal(self) -> None:
        # Unwritten frames would compete for the disk with the trial's samples, which must be safe within 2 s.
        self._flushing = self._flush()
        ahead = min(self._video.frames, max(RING, READ_AHEAD_BYTES // self._video.frame_bytes))
        for buffer in np.empty((ahead, self._video.frame_bytes), np.uint8):
            self._read_next(buffer)

    def ready(self) -> bool:
        if self._flushing.done() and isinstance(error := self._flushing.exception(), OSError):
            raise self._failed(error) from error
        return self._reads[-1].done()

    def close(self) -> None:
        self._disk.shutdown(cancel_futures=True)
        self._file.close()
        super().close()

    def _fetch(self, frame: int) -> NDArray[np.uint8]:
        if self._lent is not None and self._asked < self._video.frames:
            self._read_next(self._lent)
        try:
            self._lent = self._reads.popleft().result()
        except OSError as error:
            raise self._failed(error) from error
        return self._lent

    def _read_next(self, buffer: NDArray[np.uint8]) -> None:
        self._reads.append(self._disk.submit(self._read, self._asked, buffer))
        self._asked += 1

    def _read(self, frame: int, buffer: NDArray[np.uint8]) -> NDArray[np.uint8]:
        self._file.seek(frame * buffer.size)
        if self._file.readinto(buffer.data) != buffer.size:
            raise OSError(0, "the file was cut short")
        return buffer

    def _flush(self) -> Future[None]:
        return self._disk.submit(os.fsync, self._file.fileno())

    def _failed(self, error: OSError) -> Failure:
        return Failure(
            f"The cache of decoded frames in {self._folder} failed ({error.strerror}). "
            "Free some disk space and run the same command again. Finished videos are saved."
        )


def open_store(tier: Tier) -> FrameStore:
    if tier.folder:
        return FileStore(tier.folder)
    return GpuStore() if tier.name == "gpu" else RamStore(tier.bytes)
