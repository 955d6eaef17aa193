"""Describing a video, and refusing one that could not be shown or scored faithfully."""

import struct
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import av

from assets.wording import plural
from studyapp.errors import InputError
from studyapp.media.combing import has_combing
from studyapp.media.container import BARE_STREAMS, choice_notes, damaged, opened
from studyapp.media.info import Matrix, rate_text
from studyapp.media.info import VideoInfo as VideoInfo
from studyapp.media.raw import completed, is_raw
from studyapp.media.timeline import FrameTimes, read_timeline
from studyapp.media.tracks import choose_tracks

if TYPE_CHECKING:
    from sessions.settings import RawFormat

MAX_SIDE = 8192
MAX_FPS = 240

# The code points of ITU-T H.273.
_MATRICES: dict[int, Matrix] = {1: "bt709", 5: "bt601", 6: "bt601", 9: "bt2020"}
_UNSAID = (0, 2, 3)
_HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
_WIDE_GAMUTS = {9: "BT.2020", 11: "DCI-P3", 12: "Display P3"}
_LIMITED, _FULL = 1, 2

COMBED = "is interlaced, and its two fields are taken as one frame, so motion has combing. Deinterlace it to avoid that"
_FLAGGED = "is flagged as interlaced but shows no combing, and is taken as progressive"


def probe(path: Path, raw: "RawFormat | None" = None, *, to_show: bool = True) -> VideoInfo:
    """Read through `path` without decoding it all. `raw` is for a `.yuv` file, and ignored for others.

    HDR is refused unless the video is only to be scored.
    """
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "is missing"
        raise InputError(f"{path} {cause}. Name a video file on this computer, or put the file back.")
    stat = path.stat()
    if not stat.st_size:
        raise InputError(f"{path} is empty. Copy or encode it again.")
    if is_raw(path):
        raw, notes = completed(path, raw)
        info = _describe(path, raw)
        info = replace(info, notes=(*notes, *info.notes))
    else:
        info = _remembered(path, (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    return _as_shown(info) if to_show else info


def _as_shown(info: VideoInfo) -> VideoInfo:
    """With what is lost only in colour, which no metric looks at."""
    if info.hdr:
        raise InputError(f"{info.path} is HDR ({info.hdr}), which cannot be shown. Convert it to SDR.")
    notes = list(info.notes)
    if info.rgb:
        notes.append("is RGB, and is converted to YUV in limited range, which has slightly fewer levels")
    if info.gamut:
        notes.append(f"has {info.gamut} primaries, which are not converted, so it looks pale on an ordinary display")
    return replace(info, notes=tuple(notes))


def beside(reference: VideoInfo, test: VideoInfo, *, scaled: bool = False) -> VideoInfo:
    """`test`, with what it leaves unsaid taken from its reference. If `scaled`, it is given the reference's size."""
    if test.rate_guessed and not reference.rate_guessed:
        test = at_rate(test, reference.fps, "its reference's")
    if test.colour_guessed and test.matrix != reference.matrix:
        note = f"has no colour tag, and takes its reference's BT.{reference.matrix[2:]}"
        test = replace(test, matrix=reference.matrix, colour_guessed=False, notes=(*test.notes, note))
    if scaled or test.changes_size:
        test = replace(test, width=reference.width, height=reference.height, stored_size=reference.stored_size)
        test = replace(test, changes_size=not scaled)
    return test


def at_rate(video: VideoInfo, fps: Fraction, source: str) -> VideoInfo:
    """For a video that states no rate."""
    note = f"states no frame rate, and takes {source} {rate_text(fps)}"
    return replace(video, fps=fps, rate_guessed=False, notes=(*video.notes, note))


@lru_cache(maxsize=512)
def _remembered(path: Path, identity: tuple[int, ...]) -> VideoInfo:
    """`identity` changes with the file, so that a stale answer is never given."""
    return _describe(path, None)


def _describe(path: Path, raw: "RawFormat | None") -> VideoInfo:
    with opened(path, raw) as (container, stream):
        _refuse_large(path, stream.width, stream.height)
        if (
            raw
            and path.stat().st_size < raw.size[0] * raw.size[1] * av.VideoFormat(raw.pixel_format).bits_per_pixel / 8
        ):
            raise InputError(f"{path} is smaller than one frame. Correct its size and pixel format.")
        stream.thread_count = 1
        first = next(container.decode(stream), None)
        if first is None:
            raise damaged(path, "it has no frame that can be decoded")
        if first.colorspace not in (*_MATRICES, *_UNSAID):
            raise InputError(f"{path} has a rare colour matrix (number {first.colorspace}). Convert it to BT.709.")
        hdr = _HDR_TRANSFERS.get(stream.codec_context.color_trc)
        rate_guessed = container.format.name in BARE_STREAMS and not stream.codec_context.framerate
        shape = stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or Fraction(1)
        codec, has_sound = stream.codec_context.codec.canonical_name, bool(container.streams.audio)
        tracks, notes = choose_tracks(container, stream), choice_notes(container, stream)
        gamut = _WIDE_GAMUTS.get(stream.codec_context.color_primaries)
    with opened(path, raw) as (container, stream):
        timeline = read_timeline(path, container, stream, first)
    if not 1 <= timeline.fps <= MAX_FPS:
        raise InputError(f"{path} has {float(timeline.fps):.5g} frames a second. Convert it to 1 to {MAX_FPS}.")
    turns = _quarter_turns(path, first)
    sizes = timeline.sizes | {(first.width, first.height)}
    stored = max(sizes, key=lambda size: (size[0] * size[1], size))
    width, height = max(1, round(first.width * shape * stored[1] / first.height)), stored[1]
    if len(sizes) > 1 and abs(width / stored[0] - 1) < 0.01:  # small rungs only come near the shape
        width = stored[0]
    if turns % 2:
        width, height = height, width
    _refuse_large(path, width, height)
    rgb = first.format.is_rgb or first.format.has_palette
    tagged = None if rgb else _MATRICES.get(first.colorspace)
    grey = not rgb and len(first.format.components) < 3
    if any(component.is_alpha for component in first.format.components):
        notes.append("has an alpha channel, which is ignored")
    info = VideoInfo(
        path=path,
        width=width,
        height=height,
        stored_size=(stored[1], stored[0]) if turns % 2 else stored,
        fps=timeline.fps,
        frames=timeline.frames,
        matrix=tagged or ("bt709" if stored[0] >= 1280 or stored[1] > 576 else "bt601"),
        full_range=not rgb and (first.color_range == _FULL or (grey and first.color_range != _LIMITED)),
        colour_guessed=not (tagged or rgb or grey),
        has_sound=has_sound,
        codec=codec,
        layout="yuv420p" if grey else _layout(first.format, turns),
        quarter_turns=turns,
        first_pts=timeline.first_pts,
        raw=raw,
        retiming=timeline.retiming,
        headers=timeline.headers,
        seams=timeline.seams,
        tracks=tracks,
        bits=max(timeline.bits, *(component.bits for component in first.format.components)),
        changes_size=len(sizes) > 1,
        changes_range=timeline.changes_range and not (rgb or grey),
        rgb=rgb,
        rate_guessed=rate_guessed,
        hdr=hdr,
        gamut=gamut,
        notes=(*notes, *_retiming_notes(timeline)),
    )
    if not first.interlaced_frame:
        return info
    combed = has_combing(info)
    return replace(info, combed=combed, notes=(*info.notes, COMBED if combed else _FLAGGED))


def _retiming_notes(timeline: FrameTimes) -> list[str]:
    if timeline.retiming is None:
        return []
    repeated, lost = plural(timeline.retiming.repeated, "frame"), timeline.retiming.lost
    return [
        f"has uneven timestamps, and is laid on a steady {rate_text(timeline.fps)}: {repeated} repeated, {lost} lost"
    ]


def _refuse_large(path: Path, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise InputError(f"{path} is {width}x{height}, and the limit is {MAX_SIDE} pixels a side. Scale it down.")


def _quarter_turns(path: Path, frame: av.VideoFrame) -> int:
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return 0
    a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))
    if a * d < b * c or frame.rotation % 90:
        raise InputError(f"{path} is tagged to be mirrored or tilted. Encode it again, the way it should be seen.")
    return frame.rotation // 90 % 4


def _layout(stored: av.VideoFormat, quarter_turns: int) -> str:
    """The smallest layout that keeps all of the chroma."""
    halved = (stored.chroma_height(16) < 16, stored.chroma_width(16) < 16)
    if all(halved):
        return "yuv420p"
    return "yuv422p" if halved[1] and quarter_turns % 2 == 0 else "yuv444p"
