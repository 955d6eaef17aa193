"""The luma of matched frames, read side by side, at the reference's size and in its range."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

from analysis.metrics import Luma
from studyapp.media.decode import luma
from studyapp.media.info import VideoInfo
from studyapp.media.pixels import in_range
from studyapp.media.thumbnails import Thumbnails, thumbnail
from studyapp.scoring.likeness import Numbers

Pair = tuple[Luma, Luma]
"""A frame of the reference, and the frame of the test that shows it."""


@dataclass(frozen=True)
class Pairs:
    reference: VideoInfo
    test: VideoInfo
    reference_frames: Numbers
    test_frames: Numbers
    """With `reference_frames`: the two frames of each pair. Neither runs backwards."""
    thumbnails: tuple[Thumbnails, Thumbnails] | None = None
    """Filled in as the frames go by, so that the pairs can be checked afterwards without decoding again."""
    bits: int = 8

    def __len__(self) -> int:
        return len(self.test_frames)

    def read(self, start: int, stop: int, count: Callable[[int], None]) -> Generator[Pair, None, None]:
        originals, copies = self.thumbnails or (None, None)
        size, convert = self.reference.stored_size, self.test.full_range != self.reference.full_range
        with (
            closing(
                _picked(self.reference, self.reference_frames[start:stop], size, self.bits, originals)
            ) as references,
            closing(_picked(self.test, self.test_frames[start:stop], size, self.bits, copies)) as tests,
        ):
            for done, (reference, test) in enumerate(zip(references, tests, strict=True), 1):
                count(done)
                yield reference, in_range(test, full=self.reference.full_range, bits=self.bits) if convert else test


def _picked(
    video: VideoInfo, numbers: Numbers, size: tuple[int, int], bits: int, thumbnails: Thumbnails | None
) -> Generator[Luma, None, None]:
    if not len(numbers):
        return
    with closing(luma(video, int(numbers[0]), int(numbers[-1]) + 1, size, threads=1, bits=bits)) as frames:
        numbered: Iterator[tuple[int, Luma]] = enumerate(frames, int(numbers[0]))
        number, frame = next(numbered)
        for wanted in numbers:
            while number < wanted:
                number, frame = next(numbered)
            if thumbnails is not None:
                thumbnails[number] = thumbnail(frame, bits)
            yield frame
