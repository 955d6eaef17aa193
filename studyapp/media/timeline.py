"""Counting a video's frames and finding its rate from the packets, since headers leave both out or get them wrong."""

import struct
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from studyapp.errors import InputError
from studyapp.media.container import BARE_STREAMS, damaged, tick_of
from studyapp.media.info import Seam
from studyapp.media.packets import Packets, refuse_long, scan
from studyapp.media.retiming import Retiming, retimed, steady_rate
from studyapp.media.segments import Header, later_headers

_JITTER = 0.4
"""How far, in frame periods, a timestamp may be from its place at a constant rate."""
_UNKNOWN_LENGTH = 0xFFFFFFFF


@dataclass(frozen=True)
class FrameTimes:
    frames: int
    fps: Fraction
    first_pts: int | None
    retiming: Retiming | None = None
    headers: tuple[Header, ...] = ()
    sizes: set[tuple[int, int]] = field(default_factory=set)
    changes_range: bool = False
    seams: tuple[Seam, ...] = ()
    bits: int = 0


def read_timeline(path: Path, container: InputContainer, stream: av.VideoStream, first: av.VideoFrame) -> FrameTimes:
    """`container` is freshly opened, and `first` is the video's first frame."""
    kind = container.format.name
    if kind in ("rawvideo", "yuv4mpegpipe"):
        return FrameTimes(_count_uncompressed(path, container, stream), _stated_rates(path, stream)[0], 0)
    headers = later_headers(path, container, stream)
    packets = scan(path, container, stream, headers)
    if headers and packets.count == stream.frames:
        raise InputError(f"{path} is several whole MP4 files, end to end. Join them with FFmpeg's concat instead.")
    rates, tick = _stated_rates(path, stream), tick_of(stream)
    stamps = None if kind in BARE_STREAMS else _shown_stamps(packets, first.pts, kind, 1 / (rates[0] * tick))
    frames = len(stamps) if stamps else sum(map(len, packets.runs))
    fps, retiming = _constant_rate(stamps, tick, rates) if stamps else rates[0], None
    if fps is None:
        assert stamps
        refuse_long(path, float(stamps[-1] * tick))
        fps = steady_rate(np.array(stamps) * float(tick), rates)
        refuse_long(path, float(stamps[-1] * tick * fps))
        retiming = retimed(stamps, tick, fps)
        frames = len(retiming.shown)
    _refuse_truncated(path, container, stream, packets, frames / fps)
    seekable = stamps and kind != "avi" and len(packets.runs) == 1 and packets.keyframes_stand_alone and not headers
    first_pts, seams = first.pts if seekable else None, _seams(packets, stamps, tick) if stamps else ()
    changes_range = len(packets.full_ranges) > 1
    return FrameTimes(frames, fps, first_pts, retiming, headers, packets.sizes, changes_range, seams, packets.bits)


def _seams(packets: Packets, stamps: list[int], tick: Fraction) -> tuple[Seam, ...]:
    seams, left = [], sum(map(len, packets.runs[1:]))
    for position, run in zip(packets.restarts, packets.runs[1:], strict=True):
        if run:
            seams.append(Seam(position, float(min(stamp or 0 for stamp in run) * tick), float(stamps[-left] * tick)))
        left -= len(run)
    return tuple(seams)


def _shown_stamps(packets: Packets, first_pts: int | None, kind: str, period: Fraction) -> list[int] | None:
    """In order and from 0, with each run after the one before. None if the file's timestamps say nothing."""
    runs = [sorted(stamp for stamp in run if stamp is not None) for run in packets.runs]
    # Matroska leaves out only the times before 0, which frames have that a trim has cut off from what they refer to.
    unstamped = [at for at, stamp in enumerate(chain(*packets.runs)) if stamp is None]
    cut_off = kind.startswith("matroska") and unstamped == list(range(1, len(unstamped) + 1)) and len(runs[0]) > 1
    if (unstamped and not cut_off) or not runs[0]:
        return None
    if kind == "avi":
        # An AVI cannot start its picture after its sound, so empty frames follow the first one instead.
        if len(runs[0]) > 2 and period < runs[0][1] - runs[0][0] <= 4 * period:
            runs[0][0] = runs[0][1] - round(period)
    elif first_pts is None:
        return None
    else:
        # A recording that starts between keyframes has packets before the first frame that can be decoded.
        runs[0] = [stamp for stamp in runs[0] if stamp >= first_pts] or [first_pts]
    stamps: list[int] = []
    for run in filter(None, runs):
        start = stamps[-1] + round(period) if stamps else 0
        stamps += [start + stamp - run[0] for stamp in run]
    return stamps if len(set(stamps)) > len(stamps) / 2 else None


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


def _refuse_truncated(
    path: Path, container: InputContainer, stream: av.VideoStream, packets: Packets, seconds: Fraction
) -> None:
    kind = container.format.name.split(",")[0]
    if packets.count < stream.frames:
        # A trimmed MP4 lists frames that it never shows, and an AVI empty ones, so something else must fall short too.
        stated = (stream.duration or 0) * tick_of(stream)
        too_brief = seconds * (1 + Fraction(1, 2 * packets.count or 1)) < stated
        if (kind == "mov" and too_brief) or (kind == "avi" and _riff_is_cut(path)):
            raise damaged(path, f"it has {packets.count} of its {stream.frames} frames")
    stated_end = (container.duration or 0) / av.time_base
    if kind == "matroska" and packets.seconds < stated_end - max(0.1, 1.5 * seconds / max(packets.count, 1)):
        raise damaged(path, f"it ends after {packets.seconds:.1f} of its {stated_end:.1f} seconds")
    if kind == "mpegts" and all(path.stat().st_size % size for size in (188, 192, 204)):
        raise damaged(path, "it ends within a packet")


def _riff_is_cut(path: Path) -> bool:
    """Whether an AVI is shorter than its chunks say. One that was written to a pipe does not say."""
    end = 0
    with path.open("rb") as file:
        while (head := file.read(8)).startswith(b"RIFF") and len(head) == 8:
            (length,) = struct.unpack("<I", head[4:])
            if length == _UNKNOWN_LENGTH:
                return False
            end = file.seek(end + 8 + length + length % 2)
    return end > path.stat().st_size + 1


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


def _constant_rate(stamps: list[int], tick: Fraction, rates: list[Fraction]) -> Fraction | None:
    times = np.array(stamps) * float(tick)

    def error(rate: Fraction) -> float:
        return float(np.abs(times * float(rate) - np.arange(len(times))).max())

    if stamps[-1]:
        rates = [*rates, _exact(((len(stamps) - 1) / (stamps[-1] * tick)).limit_denominator(1001))]
    return next((rate for rate in rates if error(rate) <= _JITTER), None)
