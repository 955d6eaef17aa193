"""Bringing clips to the size, rate and colours of the reference, and saying what that changes."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from fractions import Fraction
from itertools import chain, cycle, islice

import av
from av.filter import Graph

from studyapp.media.decode import frames, stored_frames
from studyapp.media.info import Matrix, VideoInfo
from studyapp.media.probe import COMBED
from studyapp.stimuli.encoding.format import Format

_SAME_RATE = Fraction(1, 500)  # 29.97 against 30 is played frame for frame: nobody sees 0.1%, but a repeat shows


def common_matrix(clips: Sequence[VideoInfo]) -> Matrix:
    """The clips' own if they agree, so that no colour is converted without need."""
    return clips[0].matrix if len({clip.matrix for clip in clips}) == 1 else "bt709"


def joined(clips: Sequence[VideoInfo], format: Format, count: int) -> Generator[av.VideoFrame, None, None]:
    """`count` frames: the clips in their order, and again from the first as often as it takes."""
    for clip in cycle(clips):
        if count <= 0:
            return
        taken = min(count, converted_length(clip, format))
        yield from converted(clip, format, 0, taken)
        count -= taken


def converted_length(clip: VideoInfo, format: Format) -> int:
    return math.ceil(clip.frames / _step(clip, format))


def converted(clip: VideoInfo, format: Format, start: int, stop: int) -> Generator[av.VideoFrame, None, None]:
    """Frames `start` to `stop` of the clip at the new rate. Each is the one that is showing at its time."""
    step = _step(clip, format)
    number, graph = start, None
    first = math.floor(start * step)
    read = stored_frames if format.bits > 8 and keeps_its_bits(clip) else _deinterlaced if clip.combed else frames
    with closing(read(clip, first, math.floor((stop - 1) * step) + 1, 1)) as source:
        for position, frame in enumerate(source, first):
            # Untagged, so that the scaler goes by what `probe` found or guessed.
            frame.colorspace, frame.color_range, frame.color_primaries, frame.color_trc = 2, 0, 2, 2
            while number < stop and math.floor(number * step) == position:
                graph = graph or _graph(clip, format, frame)
                frame.pts = number
                graph.vpush(frame)
                yield graph.vpull()
                number += 1


def keeps_its_bits(clip: VideoInfo) -> bool:
    """Whether it has more than 8, and needs none of the steps that work only at 8."""
    return clip.bits > 8 and not any((clip.combed, clip.quarter_turns, clip.changes_size, clip.changes_range, clip.rgb))


def conversion_warnings(clips: Sequence[VideoInfo], format: Format, seconds: int) -> list[str]:
    warnings, filled, wanted = [], 0, format.frames_in(seconds)
    for clip in clips:
        if filled >= wanted:
            warnings.append(f"{clip.path.name} is not used, as the clips before it fill the {seconds} s.")
        else:
            warnings += [f"{clip.path.name} {note}." for note in clip.adjustments if note != COMBED]
            if changes := _changes(clip, format):
                warnings.append(f"{clip.path.name} is {'; '.join(changes)}.")
        filled += converted_length(clip, format)
    if filled < wanted:
        warnings.append(f"the clips last {float(filled / format.fps):.4g} s, and are looped to fill {seconds} s.")
    return list(dict.fromkeys(warnings))


def _changes(clip: VideoInfo, format: Format) -> list[str]:
    width, height = _fitted_size(clip, format)
    changes = ["deinterlaced"] if clip.combed else []
    if width > clip.width + 1 or height > clip.height + 1:
        changes.append(f"enlarged from {clip.width}x{clip.height} to {width}x{height}")
    if (width, height) != (format.width, format.height):
        changes.append(f"given black bars to keep its shape in {format.width}x{format.height}")
    if clip.fps != format.fps:
        step = _step(clip, format)
        how = "frame for frame" if step == 1 else f"by {'dropping' if step > 1 else 'repeating'} frames"
        changes.append(f"changed in rate from {float(clip.fps):.5g} to {float(format.fps):.5g} fps, {how}")
        if abs(step * 2 * max(1, round(1 / step / 2)) - 1) < 0.05:
            changes[-1] += " in twos, which hides its motion from ST-RRED, so that its STSQ is too high or uneven"
    if clip.matrix != format.matrix:
        guessed = " (a guess, as it is untagged)" * clip.colour_guessed
        gamut = ", with no change of primaries" * (clip.matrix == "bt2020")
        changes.append(f"converted from BT.{clip.matrix[2:]}{guessed} to BT.{format.matrix[2:]}{gamut}")
    if clip.layout != "yuv420p":
        changes.append(f"reduced in colour detail from {':'.join(clip.layout[3:6])} to 4:2:0")
    if clip.full_range:
        changes.append("converted from full to limited range")
    return changes


def _deinterlaced(clip: VideoInfo, start: int, stop: int, threads: int) -> Generator[av.VideoFrame, None, None]:
    """The filter looks a frame each way, so those go in too, and a frame is the same wherever a piece begins."""
    before = min(start, 1)

    def filtered(source: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        graph = Graph()
        for number, frame in enumerate(chain(source, [None])):
            if frame and not number:
                buffer = graph.add_buffer(None, frame.width, frame.height, frame.format, time_base=1 / clip.fps)
                graph.link_nodes(buffer, graph.add("bwdif", "mode=send_frame"), graph.add("buffersink")).configure()
            if frame:
                frame.pts = number
            graph.vpush(frame)
            with suppress(BlockingIOError, EOFError):
                while True:
                    yield graph.vpull()

    with closing(frames(clip, start - before, stop + 1, threads)) as source:
        yield from islice(filtered(source), before, before + stop - start)


def _step(clip: VideoInfo, format: Format) -> Fraction:
    """Frames of the clip for one of the reference."""
    step = clip.fps / format.fps
    return Fraction(1) if abs(step - 1) < _SAME_RATE else step


def _fitted_size(clip: VideoInfo, format: Format) -> tuple[int, int]:
    scale = min(format.width / clip.width, format.height / clip.height)
    width, height = (max(2, 2 * round(side * scale / 2)) for side in (clip.width, clip.height))
    # 854x480 is meant to be 16:9. A stretch of 1% cannot be seen, and a sliver of black can.
    fills = min(width / format.width, height / format.height) >= 0.99
    return (format.width, format.height) if fills else (width, height)


def _graph(clip: VideoInfo, format: Format, first: av.VideoFrame) -> Graph:
    width, height = _fitted_size(clip, format)
    left, top = (format.width - width) // 4 * 2, (format.height - height) // 4 * 2
    colours = f"in_color_matrix={clip.matrix}:out_color_matrix={format.matrix}"
    ranges = f"in_range={'full' if clip.full_range else 'limited'}:out_range=limited"
    flags = "flags=lanczos+accurate_rnd+full_chroma_int+bitexact"
    graph = Graph()
    graph.link_nodes(
        graph.add_buffer(width=first.width, height=first.height, format=first.format, time_base=1 / format.fps),
        graph.add("scale", f"{width}:{height}:{colours}:{ranges}:{flags}"),
        graph.add("format", format.pixel_format),
        graph.add("pad", f"{format.width}:{format.height}:{left}:{top}"),
        graph.add("setsar", "1"),
        graph.add("buffersink"),
    ).configure()
    return graph
