"""A file of decoded frames, written behind the decoder and read ahead of the playhead by a thread of its own."""

import errno
import os
import sys
import tempfile
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from studyapp.errors import Failure

BUFFER_BYTES = 250_000_000
"""Six seconds of 720p30, to ride out a disk that pauses."""
_MOST_BUFFERS = 240
_BLOCK = 4096


class FrameCache:
    """The file has no name, so the system takes the space back however the process ends."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._file = tempfile.TemporaryFile(buffering=0, dir=folder, prefix="frames")  # noqa: SIM115
        _bypass_page_cache(self._file.fileno())
        self._disk = ThreadPoolExecutor(1, "frame-cache")
        self._jobs: deque[Future[None]] = deque()
        self._buffers: NDArray[np.uint8] = np.empty((0, 0), np.uint8)
        self._frames = 0

    def begin(self, frames: int, frame_bytes: int) -> None:
        wait(self._jobs)  # left by a trial that was cut short
        self._jobs.clear()
        self._frames = frames
        size = -(-frame_bytes // _BLOCK) * _BLOCK
        count = min(max(BUFFER_BYTES // size, 3), _MOST_BUFFERS)
        if self._buffers.shape != (count, size):
            memory = np.empty(count * size + _BLOCK, np.uint8)
            self._buffers = memory[-memory.ctypes.data % _BLOCK :][: count * size].reshape(count, size)

    @contextmanager
    def writing(self, frame: int) -> Iterator[NDArray[np.uint8]]:
        """Yield the buffer to fill with the next frame."""
        if len(self._jobs) == len(self._buffers):
            self._finish_job()
        yield self._buffer(frame)
        self._jobs.append(self._disk.submit(self._write, frame))

    def rewind(self) -> None:
        """Start reading. Unwritten frames would compete for the disk with the trial's samples, so flush them first."""
        self._jobs.append(self._disk.submit(os.fsync, self._file.fileno()))
        for frame in range(self._ahead):
            self._jobs.append(self._disk.submit(self._read, frame))

    def idle(self) -> bool:
        """Whether the writing is over and the first frames are back."""
        while len(self._jobs) > self._ahead and self._jobs[0].done():
            self._finish_job()
        return len(self._jobs) == self._ahead and self._jobs[-1].done()

    def read(self, frame: int) -> NDArray[np.uint8]:
        """The next frame, which is good until the one after it is asked for."""
        self._finish_job()
        if frame + self._ahead < self._frames:
            self._jobs.append(self._disk.submit(self._read, frame + self._ahead))
        return self._buffer(frame)

    def close(self) -> None:
        self._disk.shutdown(cancel_futures=True)
        self._file.close()

    @property
    def _ahead(self) -> int:
        return min(self._frames, len(self._buffers) - 1)

    def _buffer(self, frame: int) -> NDArray[np.uint8]:
        buffer: NDArray[np.uint8] = self._buffers[frame % len(self._buffers)]
        return buffer

    def _write(self, frame: int) -> None:
        buffer = self._buffer(frame)
        self._file.seek(frame * buffer.size)
        if self._file.write(buffer.data) != buffer.size:
            raise OSError(errno.ENOSPC, "the disk is full")

    def _read(self, frame: int) -> None:
        buffer = self._buffer(frame)
        self._file.seek(frame * buffer.size)
        if self._file.readinto(buffer.data) != buffer.size:
            raise OSError(errno.EIO, "the file was cut short")

    def _finish_job(self) -> None:
        try:
            self._jobs.popleft().result()
        except OSError as error:
            raise Failure(
                f"The cache of decoded frames in {self._folder} failed ({error.strerror}). Finished videos are saved. "
                "Free some disk space and run the same command again."
            ) from error


def _bypass_page_cache(descriptor: int) -> None:
    """Each frame is read once, so caching gigabytes of them would only cost a copy and push other programs out."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # not every file system can
            if sys.platform == "darwin":
                fcntl.fcntl(descriptor, fcntl.F_NOCACHE, 1)
            else:
                fcntl.fcntl(descriptor, fcntl.F_SETFL, os.O_DIRECT)
