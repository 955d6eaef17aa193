"""Sound that waits in a temporary file, so that memory does not grow with its length."""

import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_AT_ONCE = 2**16  # samples


class Spool:
    """Stereo that begins as silence, and is read and written by slices as an array is. The file goes with it."""

    def __init__(self, length: int, dtype: DTypeLike = np.float32, folder: Path | None = None) -> None:
        self._length, self._dtype = length, np.dtype(dtype)
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)
        self._file.truncate(2 * length * self._dtype.itemsize)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> NDArray[Any]:
        samples = np.zeros((self._seek(span), 2), self._dtype)
        self._file.readinto(samples.data)
        return samples

    def __setitem__(self, span: slice, samples: NDArray[Any]) -> None:
        self._file.write(np.ascontiguousarray(samples[: self._seek(span)], self._dtype).data)
        self._file.flush()  # so that a full disk shows now

    def _seek(self, span: slice) -> int:
        """Returns how many samples of the span there are."""
        start, stop, _ = span.indices(self._length)
        self._file.seek(2 * start * self._dtype.itemsize)
        return max(stop - start, 0)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # on a full disk, closing tries to write again
        file.close()


def spans(start: int, stop: int, step: int = _AT_ONCE) -> Iterator[slice]:
    return (slice(at, min(at + step, stop)) for at in range(start, stop, step))


def peak_of(sound: Spool) -> np.float32:
    return max((np.abs(sound[span]).max() for span in spans(0, len(sound))), default=np.float32(0))
