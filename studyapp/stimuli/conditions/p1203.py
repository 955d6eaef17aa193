"""The input JSON of ITU-T P.1203, by which streaming labs describe what was played."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from statistics import fmean
from typing import Annotated

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, ValidationError

from assets.messages import Message, plan_key
from assets.progress import Warn
from assets.wording import plural
from sessions.encoding import UnknownEncoding, decode_text
from sessions.names import name_key
from sessions.settings import CODEC_TITLES, MAX_EVENTS, Build, Size, codec_name
from studyapp.errors import InputError
from studyapp.stimuli.conditions.ladder import refuse_beyond_codec, step_for
from studyapp.stimuli.conditions.playout import (
    Playout,
    Rendition,
    Run,
    size_name,
    whole_freezes,
    whole_stalls,
)
from studyapp.stimuli.encoding.format import Format
from studyapp.system.files import replacing

_MOST_BYTES = 100_000_000  # a segment may list its frames
_NEAR_BITRATE = 1.25
_MOST_KBPS, _HIGH_KBPS = 200_000, 20_000
_BITS_A_PIXEL = (0.0005, 2)  # beyond these, the unit is probably wrong
_AT_ONCE = 0.002  # seconds that only the rounding in a file can explain
_ROUNDING = 0.05  # seconds that are not worth a word

_Seconds = Annotated[float, Field(ge=0, le=1e10)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Segment(_Part):
    codec: str | None = None
    start: _Seconds | None = None
    duration: _Seconds
    resolution: Size = Field(validation_alias=AliasChoices("resolution", "res"))
    bitrate: Annotated[float, Field(gt=0, le=800_000)]
    fps: float | None = None
    representation: str | float | None = None
    """We write a rung's name. Other tools write numbers, which say nothing of our rungs."""


class _Video(_Part):
    segments: Annotated[list[_Segment], Field(min_length=1)]


class _Stalling(_Part):
    stalling: Annotated[list[tuple[_Seconds, _Seconds]], Field(max_length=MAX_EVENTS + 1)] | None = None
    skipping: Annotated[list[tuple[_Seconds, _Seconds]], Field(max_length=MAX_EVENTS)] = []
    """Our own: the part of `stalling` that is freezes. The segments lack the content that those cover."""


class _Input(_Part):
    I13: _Video
    I23: _Stalling | None = None


def read_p1203(
    path: Path, settings: Build, rungs: Mapping[str, Rendition], warn: Warn, *, own_coding: bool = False
) -> Playout:
    """Switches and stalls move to the nearest whole second. A segment that is none of `rungs` gets its own.

    Without `own_coding`, the segments' codecs and rates are passed over: a plan that names none keeps its bytes.
    """
    described = _parse(path)
    segments = described.I13.segments
    if not own_coding:
        _warn_of_coding(path, segments, settings, warn)
        segments = [segment.model_copy(update={"codec": None, "fps": None}) for segment in segments]
    if all(segment.start is not None for segment in segments):
        segments = sorted(segments, key=lambda segment: segment.start or 0)
    edges = [0.0]
    for number, segment in enumerate(segments, 1):
        start = edges[-1] if segment.start is None else segment.start - (segments[0].start or 0)
        if abs(start - edges[-1]) > 0.5:
            raise InputError(
                f"{path}: segment {number} starts after {start:g} s, but the one before it ends after {edges[-1]:g} s. "
                "Give each start in media time, without the stalls."
            )
        edges.append(start + segment.duration)
    stalling = described.I23 or _Stalling()
    skips = sorted(stalling.skipping)
    edges = [*(_in_content(edge, skips) for edge in edges[:-1]), edges[-1] + sum(length for _, length in skips)]
    if _nearest(edges[-1]) != settings.seconds:
        cause = f"{path}: its segments last {edges[-1]:g} s, but seconds is {settings.seconds}."
        remedy = plan_key("build.seconds", f"Set seconds = {_nearest(edges[-1])} under [build]", _nearest(edges[-1]))
        raise InputError(Message(cause, remedy + ", or change the file."))
    waits = Counter(stalling.stalling or []) - Counter(skips)
    stalls = [(_in_content(position, skips), length) for position, length in waits.elements() if length]
    if late := [position for position, _ in stalls if _nearest(position) > settings.seconds]:
        raise InputError(f"{path}: a stall at {late[0]:g} s is past the end. Give its position in media time.")
    renditions: list[Rendition] = []
    for segment, end in zip(segments, edges[1:], strict=True):
        count = min(_nearest(end), settings.seconds) - len(renditions)
        renditions += [_rendition(segment, settings, rungs)] * count
    for rendition in set(renditions):
        refuse_beyond_codec(rendition, settings.size, f"{path}: a segment")
    switches = [end for end, a, b in zip(edges[1:], segments, segments[1:], strict=False) if _differ(a, b)]
    places = [*switches, *(position for position, _ in stalls)]
    _warn_of_unit(path, segments, float(settings.fps), warn)
    if changes := _changes(segments, places, settings, rungs):
        warn(f"{path.name}: " + Message("; ").join(changes) + ".")
    freezes = [(at + sum(lost for _, lost in skips[:number]), length) for number, (at, length) in enumerate(skips)]
    return Playout(
        tuple(renditions),
        whole_stalls([(_nearest(at), length) for at, length in stalls], settings.fps),
        whole_freezes(freezes, settings.fps, renditions),
    )


def _in_content(played: float, skips: Sequence[tuple[float, float]]) -> float:
    """From the seconds that have played to those of the content. Within a freeze, it is the first whole second."""
    place = played + sum(length for at, length in skips if at < played - _AT_ONCE)
    return math.ceil(place - _AT_ONCE) if any(abs(at - played) <= _AT_ONCE for at, _ in skips) else place


def write_p1203(
    path: Path, playout: Playout, format: Format, kbps: Sequence[float], names: Mapping[Rendition, str]
) -> None:
    """`kbps` is the real bitrate of each second of content. A segment is a run of one rung."""
    shown, segments, skips = format.size, [], _skipping(playout, format)
    for run in (event for event in playout.events() if isinstance(event, Run)):
        start, end = (_played(second, playout, format) for second in (run.seconds.start, run.seconds.stop))
        frames = [format.frames_in(second + 1) - format.frames_in(second) for second in run.seconds]
        segment = {
            "codec": run.rendition.codec,
            "start": start,
            "duration": round(end - start, 4),
            "resolution": size_name(run.rendition.size or shown),
            "bitrate": round(fmean([kbps[second] for second in run.seconds], frames), 2),
            "fps": round(float(format.fps / run.rendition.step), 3),
        }
        if end > start:
            segments.append(segment | ({"representation": names[run.rendition]} if run.rendition in names else {}))
    document = {
        "IGen": {"displaySize": size_name(shown)},
        "I11": {"streamId": 1, "segments": []},  # the sound is lossless, which P.1203 has no codec for
        "I13": {"streamId": 1, "segments": segments},
        "I23": {"streamId": 1, "stalling": _stalling(playout, format)} | ({"skipping": skips} if skips else {}),
    }
    with replacing(path) as partial:
        partial.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def has_stalls_of(path: Path, playout: Playout, format: Format) -> bool:
    """Whether the file is there, and lists the stalls as they are written today."""
    try:
        stalling = _parse(path).I23
    except InputError:
        return False
    return stalling is not None and stalling.stalling == _stalling(playout, format)


def _stalling(playout: Playout, format: Format) -> list[tuple[float, float]]:
    """The reference software takes the first stall for the loading, and shifts them all, unless that is at 0."""
    stalls = [(_played(one.second, playout, format), _length(one.frames, format)) for one in playout.stalls]
    stalls = sorted([*stalls, *_skipping(playout, format)])
    return [(0, 0), *stalls] if stalls and stalls[0][0] else stalls


def _skipping(playout: Playout, format: Format) -> list[tuple[float, float]]:
    """P.1203 knows no freeze. What a viewer meets is a stall, and that much less content."""
    before = accumulate((freeze.frames for freeze in playout.freezes), initial=0)
    return [
        (_length(start - lost, format), _length(frames, format))
        for (start, frames), lost in zip(playout.freezes, before, strict=False)
    ]


def _played(second: int, playout: Playout, format: Format) -> float:
    """The seconds that have played when the content reaches `second`."""
    frame = format.frames_in(second)
    lost = sum(min(max(frame - start, 0), frames) for start, frames in playout.freezes)
    return _length(frame - lost, format) if lost else second


def _length(frames: int, format: Format) -> float:
    return round(float(frames / format.fps), 4)


def _parse(path: Path) -> _Input:
    if not path.is_file():
        raise InputError(f"{path} is missing. Put it there, or correct the path.")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is over {_MOST_BYTES // 10**6} MB. Remove the segments' lists of frames.")
    try:
        return _Input.model_validate(json.loads(decode_text(path.read_bytes())))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON ({error.msg}). Correct it.") from None
    except ValidationError as error:
        first = error.errors()[0]
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"]).lstrip(".")
        cause = (
            "it should be an object" if first["type"] == "model_type" else first["msg"].removeprefix("Value error, ")
        )
        raise InputError(
            f"{path}: {key or 'the file'}: {cause}. P.1203's input has I13.segments, each with a duration, a "
            "resolution and a bitrate in kbit/s, and I23.stalling as [[position, duration], …]."
        ) from None
    except (UnknownEncoding, ValueError, RecursionError):
        raise InputError(f"{path} is not JSON text. Save it again, as UTF-8.") from None


def _warn_of_coding(path: Path, segments: Sequence[_Segment], settings: Build, warn: Warn) -> None:
    codecs = sorted({one.codec for one in segments if one.codec and codec_name(one.codec) != settings.codec})
    changes = [f"{', '.join(codecs)} is encoded as {CODEC_TITLES[settings.codec]}"] * bool(codecs)
    if any(one.fps and step_for(one.fps, settings.fps) != 1 for one in segments):
        changes.append(f"every segment gets the plan's {float(settings.fps):.5g} fps, in place of its own")
    if changes:
        remedy = "To keep the file's codecs and rates, set " + plan_key("build.codec", "codec under [build]") + "."
        warn(Message(f"{path.name}: {'; '.join(changes)}.", remedy))


def _warn_of_unit(path: Path, segments: Sequence[_Segment], fps: float, warn: Warn) -> None:
    for number, segment in enumerate(segments, 1):
        kbps, bits = segment.bitrate, 1000 * segment.bitrate / (math.prod(segment.resolution) * fps)
        high = kbps > _MOST_KBPS or (kbps > _HIGH_KBPS and bits > _BITS_A_PIXEL[1])
        if high or bits < _BITS_A_PIXEL[0]:
            remedy = "in bit/s, divide" if high else "in Mbit/s, multiply"
            warn(
                f"{path.name}: segment {number} is built at {kbps:,g} kbit/s, which is far too "
                f"{'much' if high else 'little'} for {size_name(segment.resolution)}. P.1203's bitrates are in kbit/s. "
                f"If these are {remedy} them by 1,000."
            )
            return


def _rendition(segment: _Segment, settings: Build, rungs: Mapping[str, Rendition]) -> Rendition:
    def distance(rung: Rendition) -> float:
        return abs(math.log(rung.kbps / segment.bitrate))

    width, height = settings.size if _too_large(segment, settings) else segment.resolution
    size = (width // 2 * 2, height // 2 * 2)
    codec = str(name) if (name := codec_name(segment.codec)) in CODEC_TITLES else None
    step = step_for(segment.fps, settings.fps) if segment.fps else None

    def fits(rung: Rendition) -> bool:
        return (rung.size, rung.codec, rung.step) == (size, codec or rung.codec, step or rung.step)

    if (named := _named(segment, rungs)) and fits(named):
        return named
    near = [rung for rung in rungs.values() if rung.kbps and fits(rung) and distance(rung) <= math.log(_NEAR_BITRATE)]
    own = Rendition(max(1, round(segment.bitrate)), size, codec or settings.codec)
    return min(near, key=distance, default=own._replace(step=step or 1, segment_seconds=settings.segment_seconds))


def _named(segment: _Segment, rungs: Mapping[str, Rendition]) -> Rendition | None:
    key = name_key(segment.representation) if isinstance(segment.representation, str) else None
    return next((rung for name, rung in rungs.items() if name_key(name) == key), None)


def _changes(
    segments: Sequence[_Segment], places: Sequence[float], settings: Build, rungs: Mapping[str, Rendition]
) -> list[str]:
    """How the video will differ from what the file describes."""
    changes = []
    if (moved := max((abs(place - _nearest(place)) for place in places), default=0)) > _ROUNDING:
        changes.append(f"switches and stalls are moved to whole seconds of content, by up to {moved:.2g} s")
    if any(_too_large(segment, settings) for segment in segments):
        changes.append(f"segments larger than size are encoded at {size_name(settings.size)}")
    if codecs := sorted({one.codec for one in segments if one.codec and codec_name(one.codec) not in CODEC_TITLES}):
        changes.append(f"{', '.join(codecs)} is encoded as {CODEC_TITLES[settings.codec]}")
    if rates := sorted({one.fps for one in segments if one.fps and not step_for(one.fps, settings.fps)}):
        own, shown = ", ".join(f"{rate:.5g}" for rate in rates[:5]), f"{float(settings.fps):.5g}"
        changes.append(f"segments of {own} fps get the plan's {shown} fps, which is no multiple of that")
    a_rung = plan_key("rung", "[[rung]]")
    taken = [(one, _rendition(one, settings, rungs)) for one in segments if not _named(one, rungs)]
    if near := sum(rung in rungs.values() and abs(rung.kbps - one.bitrate) > 1 for one, rung in taken):
        changes.append("a " + a_rung + f" of nearly the same bitrate stands in for {plural(near, 'segment')}")
    if rungs and (strangers := sum(rung not in rungs.values() for _, rung in taken)):
        far = plural(strangers, "segment")
        changes.append("no " + a_rung + f" is near {far}, so the file's size and bitrate are used")
    return changes


def _differ(one: _Segment, other: _Segment) -> bool:
    return any(getattr(one, key) != getattr(other, key) for key in ("resolution", "bitrate", "codec", "fps"))


def _too_large(segment: _Segment, settings: Build) -> bool:
    return any(own > shown for own, shown in zip(segment.resolution, settings.size, strict=True))


def _nearest(seconds: float) -> int:
    return math.floor(seconds + 0.5)
