"""Counting a video's frames and finding its rate from the packets, since headers leave both out or get them wrong."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from studyapp.errors import InputError
from studyapp.media.container import BARE_STREAMS, damaged

MAX_FRAMES = 1_000_000
_KEYFRAMES_TRIED = 12
_JITTER = 0.4
"""How far, in frame periods, a timestamp may be from its place at a constant rate."""


@dataclass(frozen=True)
class Timeline:
    frames: int
    fps: Fraction
    first_pts: int | None


def read_timeline(path: Path, container: InputContainer, stream: av.VideoStream, first: av.VideoFrame) -> Timeline:
    """`container` is freshly opened, and `first` is the video's first frame."""
    if container.format.name in ("rawvideo", "yuv4mpegpipe"):
        return Timeline(_count_uncompressed(path, container, stream), _stated_rates(path, stream)[0], 0)
    stamps, packets, end = _scan(path, container, stream, first)
    rates = _stated_rates(path, stream)
    known = [stamp for stamp in stamps if stamp is not None]
    if first.pts is None or len(known) < len(stamps) or container.format.name in ("avi", *BARE_STREAMS):
        timeline = Timeline(len(stamps), rates[0], None)
    else:
        # A recording that starts between keyframes has packets before the first frame that can be decoded.
        shown = sorted(stamp - first.pts for stamp in known if stamp >= first.pts) or [0]
        _refuse_truncated(path, container, stream, packets, len(shown) / rates[0], end)
        return Timeline(len(shown), _constant_rate(path, shown, tick_of(stream), rates), first.pts)
    _refuse_truncated(path, container, stream, packets, timeline.frames / timeline.fps, end)
    return timeline


def tick_of(stream: av.VideoStream) -> Fraction:
    """The seconds in one unit of its timestamps. From version 19, PyAV has a rational type of its own."""
    return Fraction(stream.time_base.numerator, stream.time_base.denominator) if stream.time_base else Fraction(1)


def refuse_long(path: Path, frames: int) -> None:
    if frames > MAX_FRAMES:
        raise InputError(f"{path} has over {MAX_FRAMES:,} frames, which is the limit. Cut it into shorter videos.")


def refuse_resized(path: Path, frame: av.VideoFrame, size: tuple[int, int]) -> None:
    if (frame.width, frame.height) != size:
        raise InputError(
            f"{path} changes size midway, from {size[0]}x{size[1]} to {frame.width}x{frame.height}. "
            "Scale it to one size and encode it losslessly."
        )


def _count_uncompressed(path: Path, container: InputContainer, stream: av.VideoStream) -> int:
    """From the file's size, as such a file may take minutes to read."""
    packets = container.demux(stream)
    first, second = next(packets), next(packets)
    if container.format.name == "rawvideo":
        start, step = 0, first.size
    else:
        with path.open("rb") as file:
            start = len(file.readline(4096))
            step = len(file.readline(4096)) + first.size
    frames, rest = divmod(path.stat().st_size - start, step)
    if rest and container.format.name == "rawvideo":
        raise InputError(
            f"{path} is not a whole number of {stream.width}x{stream.height} {stream.pix_fmt} frames. "
            "Correct its size and pixel format, or copy it again if it is cut short."
        )
    if rest or (frames > 1 and not second.size):
        raise damaged(path, f"it ends within frame {frames}")
    refuse_long(path, frames)
    return frames


def _scan(
    path: Path, container: InputContainer, stream: av.VideoStream, first: av.VideoFrame
) -> tuple[list[int | None], int, float]:
    """The timestamps of the frames to show, the number of video packets, and when the last stream ends."""
    stamps: list[int | None] = []
    packets, start, end, tried, tried_at = 0, 0.0, 0.0, 0, 0
    stride = path.stat().st_size // _KEYFRAMES_TRIED
    for packet in container.demux():
        if not packet.size:
            continue
        if packet.pts is not None and packet.time_base:
            start = min(start, float(packet.pts * packet.time_base))  # sound may begin before 0, and that counts
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        if packet.stream_index != stream.index:
            continue
        if packet.is_corrupt:
            raise damaged(path, f"frame {packets} is incomplete")
        packets += 1
        refuse_long(path, packets)
        if not packet.is_discard:
            stamps.append(packet.pts)
        # A new size starts at a keyframe. Decoding them all would take too long, so `decode` checks the rest.
        if packet.is_keyframe and packets > 1 and (tried < _KEYFRAMES_TRIED or (packet.pos or 0) - tried_at > stride):
            tried, tried_at = tried + 1, packet.pos or 0
            for frame in [*stream.decode(packet), *stream.decode(None)]:
                refuse_resized(path, frame, (first.width, first.height))
            stream.codec_context.flush_buffers()
    return stamps, packets, end - start


def _refuse_truncated(
    path: Path, container: InputContainer, stream: av.VideoStream, packets: int, seconds: Fraction, end: float
) -> None:
    kind = container.format.name.split(",")[0]
    if packets < stream.frames:
        # A trimmed MP4 lists frames that it never shows, so its length must fall short too.
        stated = (stream.duration or 0) * tick_of(stream)
        if kind == "avi" or (kind == "mov" and seconds * (1 + Fraction(1, 2 * packets or 1)) < stated):
            raise damaged(path, f"it has {packets} of its {stream.frames} frames")
    stated_end = (container.duration or 0) / av.time_base
    if kind == "matroska" and end < stated_end - max(0.1, 1.5 * seconds / max(packets, 1)):
        raise damaged(path, f"it ends after {end:.1f} of its {stated_end:.1f} seconds")
    if kind == "mpegts" and all(path.stat().st_size % size for size in (188, 192, 204)):
        raise damaged(path, "it ends within a packet")


def _stated_rates(path: Path, stream: av.VideoStream) -> list[Fraction]:
    stated = (stream.guessed_rate, stream.average_rate, stream.base_rate)
    rates = [_exact(Fraction(rate.numerator, rate.denominator)) for rate in stated if rate]
    if not rates:
        raise InputError(f"{path} does not give its frame rate. Put it in an MP4 file at a constant rate.")
    return rates


def _exact(rate: Fraction) -> Fraction:
    """Containers round 30000/1001 and its kin in several ways."""
    nearby = (Fraction(round(rate)), Fraction(round(rate * Fraction(1001, 1000)) * 1000, 1001))
    return next((usual for usual in nearby if abs(usual - rate) < rate / 20_000), rate)


def _constant_rate(path: Path, stamps: list[int], tick: Fraction, rates: list[Fraction]) -> Fraction:
    times = np.array(stamps) * float(tick)

    def error(rate: Fraction) -> float:
        return float(np.abs(times * float(rate) - np.arange(len(times))).max())

    if stamps[-1]:
        rates = [*rates, _exact(((len(stamps) - 1) / (stamps[-1] * tick)).limit_denominator(1001))]
    for rate in rates:
        if error(rate) <= _JITTER:
            return rate
    gaps = np.diff(times) * 1000
    raise InputError(
        f"{path} has a variable frame rate, or has lost frames: they are {gaps.min():.0f} to {gaps.max():.0f} ms "
        "apart. Convert it to a constant rate."
    )
