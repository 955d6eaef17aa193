"""A probed video's frames: every one once, in order, from any frame on."""

from collections.abc import Generator, Iterator
from contextlib import closing
from fractions import Fraction
from itertools import chain, dropwhile

import av
import numpy as np
from av.container import InputContainer

from studyapp.errors import InputError
from studyapp.media.container import damaged, opened, tick_of
from studyapp.media.info import VideoInfo
from studyapp.media.pixels import Plane, conformed, resized, to_rgb, upright_planes
from studyapp.media.pixels import planes as planes
from studyapp.media.segments import Decoder

_LONGEST_REORDERING = 16


def frames(
    info: VideoInfo, start: int = 0, stop: int | None = None, threads: int = 1
) -> Generator[av.VideoFrame, None, None]:
    """Frames as they are shown, with `info.plane_shapes`. Take their colours from `info`, not from their tags.

    With `threads` at 0 the decoder uses every core. It then misses some damage, so that is for a surveyed video.
    """
    with closing(stored_frames(info, start, stop, threads)) as stored:
        for frame in stored:
            yield conformed(frame, info)


def luma(
    info: VideoInfo,
    start: int = 0,
    stop: int | None = None,
    size: tuple[int, int] | None = None,
    threads: int = 1,
    bits: int = 8,
) -> Generator[Plane, None, None]:
    """Luma as it is scored: at `info.stored_size` or scaled to `size`, with no change of range."""
    with closing(stored_frames(info, start, stop, threads)) as stored:
        for frame in stored:
            yield resized(upright_planes(frame, info, 1, bits)[0], size or info.stored_size, bits)


def picture(info: VideoInfo, time_s: float, width: int | None = None) -> Plane:
    """The frame at `time_s` as RGB, of shape (rows, columns, 3)."""
    number = min(max(int(time_s * info.fps), 0), info.frames - 1)
    (frame,) = frames(info, number, number + 1)
    width = width or info.width
    return to_rgb(planes(frame), info, (width, max(1, round(info.height * width / info.width))))


def stored_frames(info: VideoInfo, start: int, stop: int | None, threads: int) -> Generator[av.VideoFrame, None, None]:
    """Frames at the steady rate, as the decoder gives them. A repeated frame is the same object."""
    stop = info.frames if stop is None else min(stop, info.frames)
    if start >= stop:
        return
    wanted = info.retiming.shown[start:stop].tolist() if info.retiming else range(start, stop)
    number, frame = -1, None
    with closing(_numbered(info, wanted[0], threads)) as decoded:
        for place, stored in enumerate(wanted, start):
            while number < stored or frame is None:
                number, frame = next(decoded, (number, None))
                if frame is None:
                    raise damaged(info.path, f"only {place} of its {info.frames} frames can be decoded")
                if frame.is_corrupt:
                    raise _corrupt(info, place)
            yield frame


def _corrupt(info: VideoInfo, number: int) -> InputError:
    return InputError(
        f"{info.path} is damaged near {float(number / info.fps):.1f} s: a frame cannot be decoded whole. Copy or "
        "encode it again. If the damage is what you study, decode it once to a lossless file, so that it is always "
        "concealed in the same way."
    )


def _numbered(info: VideoInfo, start: int, threads: int) -> Generator[tuple[int, av.VideoFrame], None, None]:
    """The stored frames with their numbers, from a keyframe that is no later than `start`."""
    # Some containers seek to after the place that was asked for. Then aim earlier, and at last read from the top.
    aims = [start - round(seconds * info.fps) for seconds in (0, 2, 12)] if info.first_pts is not None else []
    for aim in [*(aim for aim in aims if aim > 0), 0]:
        with opened(info.path, info.raw) as (container, stream):
            clock = _Clock(info, tick_of(stream))
            decoder = Decoder(stream, info.headers, threads)
            decoded = _decoded(container, stream, decoder, after_seek=aim > 0)
            try:
                if aim:
                    container.seek(clock.stamp_of(aim), stream=stream)
                first = next(decoded, None)
            except av.FFmpegError:
                if aim:
                    continue
                raise
            if first is None or (aim and (first.pts is None or not first.key_frame or first.is_corrupt)):
                continue
            first_number = clock.number_of(first) if aim else 0
            if not 0 <= first_number <= start:
                continue
            ahead = 0
            for number, frame in enumerate(chain([first], decoded), first_number):
                # A frame that the decoder gave up on leaves all later ones a place early.
                ahead = ahead + 1 if info.first_pts is not None and clock.number_of(frame) > number else 0
                if ahead > _LONGEST_REORDERING:
                    raise _corrupt(info, number - _LONGEST_REORDERING)
                yield number, frame
            return


def _decoded(
    container: InputContainer, stream: av.VideoStream, decoder: Decoder, *, after_seek: bool
) -> Iterator[av.VideoFrame]:
    """A seek may land between keyframes, on packets whose parameters the decoder has not seen."""
    for packet in dropwhile(lambda packet: after_seek and not packet.is_keyframe, container.demux(stream)):
        if packet.size:
            yield from decoder.decode(packet)
    yield from decoder.drain()


class _Clock:
    """Between the numbers of stored frames and their timestamps."""

    def __init__(self, info: VideoInfo, tick: Fraction) -> None:
        self._first, self._period = info.first_pts or 0, float(1 / (info.fps * tick))
        self._stamps = info.retiming.stamps if info.retiming else None

    def stamp_of(self, number: int) -> int:
        return self._first + (round(number * self._period) if self._stamps is None else int(self._stamps[number]))

    def number_of(self, frame: av.VideoFrame) -> int:
        stamp = 0 if frame.pts is None else frame.pts - self._first
        return round(stamp / self._period) if self._stamps is None else int(np.searchsorted(self._stamps, stamp))
