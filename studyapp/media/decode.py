"""A probed video's frames: every one once, in order, from any frame on."""

from collections.abc import Generator
from contextlib import closing
from itertools import islice

import av

from studyapp.media.container import damaged, opened
from studyapp.media.info import VideoInfo
from studyapp.media.pixels import Plane, conformed, resized, to_rgb, upright_planes
from studyapp.media.pixels import planes as planes
from studyapp.media.timeline import refuse_resized, tick_of


def frames(
    info: VideoInfo, start: int = 0, stop: int | None = None, threads: int = 0
) -> Generator[av.VideoFrame, None, None]:
    """Frames as they are shown, with `info.plane_shapes`. Take their colours from `info`, not from their tags.

    With `threads` at 0 the decoder uses every core.
    """
    with closing(_stored_frames(info, start, stop, threads)) as stored:
        for frame in stored:
            yield conformed(frame, info)


def luma(
    info: VideoInfo, start: int = 0, stop: int | None = None, size: tuple[int, int] | None = None, threads: int = 1
) -> Generator[Plane, None, None]:
    """Luma as it is scored: at `info.stored_size` or scaled to `size`, with no change of range."""
    with closing(_stored_frames(info, start, stop, threads)) as stored:
        for frame in stored:
            yield resized(upright_planes(frame, info, 1)[0], size or info.stored_size)


def picture(info: VideoInfo, time_s: float, width: int | None = None) -> Plane:
    """The frame at `time_s` as RGB, of shape (rows, columns, 3)."""
    number = min(max(int(time_s * info.fps), 0), info.frames - 1)
    (frame,) = frames(info, number, number + 1)
    width = width or info.width
    return to_rgb(planes(frame), info, (width, max(1, round(info.height * width / info.width))))


def _stored_frames(info: VideoInfo, start: int, stop: int | None, threads: int) -> Generator[av.VideoFrame, None, None]:
    stop = info.frames if stop is None else min(stop, info.frames)
    width, height = info.stored_size
    size = (height, width) if info.quarter_turns % 2 else (width, height)
    number = start
    with closing(_from_frame(info, start, threads)) as decoded:
        for frame in islice(decoded, max(stop - start, 0)):
            refuse_resized(info.path, frame, size)
            number += 1
            yield frame
    if number < stop:
        raise damaged(info.path, f"only {number} of its {info.frames} frames can be decoded")


def _from_frame(info: VideoInfo, start: int, threads: int) -> Generator[av.VideoFrame, None, None]:
    # Some containers seek to after the place that was asked for. Then aim earlier, and at last read from the top.
    aims = [start - round(seconds * info.fps) for seconds in (0, 2, 12)] if info.first_pts is not None else []
    for aim in [*(aim for aim in aims if aim > 0), 0]:
        with opened(info.path, info.raw) as (container, stream):
            stream.thread_type, stream.thread_count = "AUTO", threads
            ticks = 1 / (info.fps * tick_of(stream))  # in a frame
            if aim:
                try:
                    container.seek((info.first_pts or 0) + round(aim * ticks), stream=stream)
                except av.FFmpegError:
                    continue
            decoded = container.decode(stream)
            first = next(decoded, None)
            if first is None or (aim and first.pts is None):
                continue
            number = round(((first.pts or 0) - (info.first_pts or 0)) / ticks) if aim else 0
            if number > start or (aim and not first.key_frame):
                continue
            if number == start:
                yield first
            yield from islice(decoded, max(start - number - 1, 0), None)
            return
