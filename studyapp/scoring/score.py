"""Quality per second. Frames stream through, two at a time, and only their thumbnails are kept."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import numpy as np

from analysis.metrics import METRICS
from analysis.series import Floats
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.wording import listed
from studyapp.errors import Failure
from studyapp.media.info import VideoInfo
from studyapp.media.probe import at_rate, beside
from studyapp.media.survey import thumbnails_of
from studyapp.media.thumbnails import Thumbnails, empty_thumbnails
from studyapp.scoring import vmaf
from studyapp.scoring.alignment import Alignment, align, frame_for_frame, second_starts, share_by_second
from studyapp.scoring.freezes import frozen
from studyapp.scoring.levels import with_like_levels
from studyapp.scoring.matching import runs
from studyapp.scoring.measures import measure, pool_second
from studyapp.scoring.metrics import columns_for, obstacle
from studyapp.scoring.pairs import Pair, Pairs
from studyapp.scoring.repeats import lopsided_seconds
from studyapp.scoring.threads import side_by_side
from studyapp.system.cores import usable_cores

Scores = dict[str, Floats]

_DEPTHS = (8, 10, 12, 16)
"""The bits that libvmaf takes."""


def score_videos(
    reference: VideoInfo,
    distorted: VideoInfo,
    metrics: Iterable[str] = ("strred",),
    jobs: int | None = None,
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    *,
    realign: bool = True,
    as_shown: bool = False,
) -> Scores:
    """Each column that `metrics` bring, with a value for every whole second of the viewer's.

    A column that cannot be computed for these videos is NaN, and `warn` is told why. A test that stalls has `stall`
    as well, and one that stalls or is out of step has `media_second`. Videos of more than 8 bits are compared at
    the depth of the deeper one, or `as_shown`, which is at 8.
    """
    columns = columns_for(metrics)
    if columns == ["vmaf"] and not vmaf.available():
        raise Failure(f"VMAF cannot be computed: {vmaf.MISSING}. Install one that has it, or choose another metric.")
    reference, test = _made_comparable(reference, distorted, as_shown, warn)
    alignment = frame_for_frame(reference, test)
    alignment.seconds(min(reference, test, key=lambda video: video.seconds))  # refuses before any work
    measured = _possible([column for column in columns if column != "stall"], reference, warn)
    jobs = min(jobs or usable_cores(), usable_cores())
    bits = 8 if as_shown else _depth(reference, test, measured, warn)
    score = partial(_scores, reference, test, measured, bits, jobs, progress)

    found = None
    plain = alignment
    thumbnails = empty_thumbnails(reference.frames), empty_thumbnails(test.frames)
    if not realign:
        found = score(alignment, thumbnails)
    elif measured and reference.frames == test.frames and np.array_equal(alignment.test_frames, range(test.frames)):
        # Such a pair is nearly always in step, so it is scored at once and checked afterwards.
        found = score(alignment, thumbnails)
        alignment = align(reference, test, *thumbnails, progress)
    else:
        thumbnails = _thumbnails(reference, test, jobs, progress)
        alignment = align(reference, test, *thumbnails, progress)
    for note in alignment.notes:
        warn(f"{test.path} {note}.")
    if found is None or not alignment.is_frame_for_frame or alignment.fps != plain.fps:
        found = score(alignment, None)
    if "strred" in measured:
        _warn_of_repeats(reference, test, alignment, thumbnails, warn)
    if "vmaf" in measured and (caveat := vmaf.caveat(reference.stored_size)):
        warn(caveat)

    starts = alignment.seconds(test)
    scores = {column: found.get(column, np.full(len(starts) - 1, np.nan)) for column in columns}
    scores |= alignment.inputs(starts)
    if "stall" not in columns and not scores["stall"].any():
        del scores["stall"]
    return scores


def stalls_alone(video: VideoInfo, progress: Progress, warn: Warn) -> Scores:
    """`stall`, for a video that has no reference."""
    starts = second_starts(video, video.frames, video.fps)
    for warning in video.warnings:
        warn(warning)
    warn(f"{video.path} has no reference, so any frozen stretch counts as a stall. A still scene can look like one.")
    thumbnails = thumbnails_of(video, progress)
    return {"stall": share_by_second(frozen(thumbnails, float(video.fps)), starts)}


def _made_comparable(
    reference: VideoInfo, distorted: VideoInfo, as_shown: bool, warn: Warn
) -> tuple[VideoInfo, VideoInfo]:
    if reference.rate_guessed and not distorted.rate_guessed:
        reference = at_rate(reference, distorted.fps, "the test's")
    test = beside(reference, replace(distorted, colour_guessed=False))  # stored luma needs no matrix
    for video in (reference, test):
        for warning in (video if as_shown else replace(video, bits=8)).warnings:  # or else `_depth` speaks of the bits
            warn(warning)
        if video.hdr:
            warn(f"{video.path} is HDR ({video.hdr}). Its levels are scored as stored, by metrics made for SDR.")
    _warn_of_size(reference, test, warn)
    reference, test = with_like_levels(reference, replace(test, colour_guessed=distorted.colour_guessed), warn)
    return reference, replace(test, stored_size=reference.stored_size)


def _depth(reference: VideoInfo, test: VideoInfo, columns: Collection[str], warn: Warn) -> int:
    """The bits at which neither video loses anything."""
    shallow, deep = sorted((reference, test), key=lambda video: video.bits)
    bits = next((depth for depth in _DEPTHS if depth >= deep.bits), _DEPTHS[-1])
    at_8 = [column for column in METRICS if column in columns and not METRICS[column].any_depth]
    if bits > 8 and at_8:
        warn(f"{deep.path} has {deep.bits} bits a sample, which are rounded to 8 bits for {' and '.join(at_8)}.")
    if bits > 8 and shallow.bits < bits and len(at_8) < len(columns):
        warn(f"{shallow.path} has {shallow.bits} bits a sample, and is scaled up to be compared at {bits} bits.")
    return bits


def _warn_of_size(reference: VideoInfo, distorted: VideoInfo, warn: Warn) -> None:
    if distorted.stored_size != reference.stored_size:
        (width, height), (wanted_width, wanted_height) = distorted.stored_size, reference.stored_size
        message = f"{distorted.path} is scaled from {width}x{height} to the reference's {wanted_width}x{wanted_height}."
        if width * height > wanted_width * wanted_height:
            message += " It is the larger of the two: check that the reference is named first."
        if not math.isclose(distorted.width / distorted.height, reference.width / reference.height, rel_tol=0.02):
            message += " That changes its shape: check that it is not cropped or padded."
        warn(message)


def _warn_of_repeats(
    reference: VideoInfo, test: VideoInfo, alignment: Alignment, thumbnails: tuple[Thumbnails, Thumbnails], warn: Warn
) -> None:
    numbers, starts = (alignment.reference_frames, alignment.test_frames), alignment.scored_starts(test)
    for video, pictures, frames in zip((reference, test), thumbnails, numbers, strict=True):
        lopsided = lopsided_seconds(pictures, frames[alignment.advanced], starts)
        fewest = min(2, len(lopsided))  # a single second can be so by chance
        if spans := [f"{start} to {stop} s" for start, stop in runs(lopsided) if stop - start >= fewest]:
            warn(
                f"{video.path} repeats its pictures in twos from {listed(spans)}, as it is scored. ST-RRED takes "
                "frames in pairs, so strred and stsq depend on whether the repeats fall within the pairs, and can "
                "swing from second to second. Use another metric there."
            )
            return


def _possible(columns: Sequence[str], reference: VideoInfo, warn: Warn) -> set[str]:
    obstacles = {column: obstacle(column, reference) for column in columns}
    for reason in filter(None, dict.fromkeys(obstacles.values())):
        empty = [column for column in columns if obstacles[column] == reason]
        warn(f"{' and '.join(empty)} {'are' if len(empty) > 1 else 'is'} left empty: {reason}.")
    return {column for column in columns if not obstacles[column]}


def _thumbnails(reference: VideoInfo, test: VideoInfo, jobs: int, progress: Progress) -> tuple[Thumbnails, Thumbnails]:
    def read(video: VideoInfo, count: Callable[[int], None]) -> Thumbnails:
        return thumbnails_of(video, lambda _, done, __: count(int(done)))

    def report(done: int) -> None:
        progress(f"Reading {test.path.name}", done, reference.frames + test.frames)

    if jobs == 1:
        return read(reference, report), read(test, lambda done: report(reference.frames + done))
    originals, copies = side_by_side([partial(read, reference), partial(read, test)], report)
    return originals, copies


def _scores(
    reference: VideoInfo,
    test: VideoInfo,
    columns: Collection[str],
    bits: int,
    jobs: int,
    progress: Progress,
    alignment: Alignment,
    thumbnails: tuple[Thumbnails, Thumbnails] | None,
) -> Scores:
    scored = alignment.advanced
    pairs = Pairs(reference, test, alignment.reference_frames[scored], alignment.test_frames[scored], thumbnails)
    starts = alignment.scored_starts(test)
    lengths = np.diff(starts)
    scores = {column: np.full(len(lengths), np.nan) for column in columns}
    depths = {column: bits if METRICS[column].any_depth else 8 for column in columns if column != "vmaf"}
    for depth in sorted(set(depths.values())):
        own = {column for column in depths if depths[column] == depth}
        report = partial(progress, f"Scoring {test.path.name}" + f" at {depth} bits" * (bits > 8))
        for second, found in enumerate(_in_parts(replace(pairs, bits=depth), starts, own, jobs, report)):
            for column, value in found.items():
                scores[column][second] = value
    if "vmaf" in columns:  # in a pass of its own, as libvmaf runs its own threads
        report = partial(progress, f"VMAF of {test.path.name}")
        with closing(replace(pairs, bits=bits).read(0, len(pairs), lambda done: report(done, len(pairs)))) as frames:
            scores["vmaf"][lengths > 0] = list(vmaf.per_second(frames, lengths[lengths > 0].tolist(), jobs, bits))
            deque(frames, maxlen=0)
    return scores


def _in_parts(
    pairs: Pairs, starts: Sequence[int], columns: Collection[str], jobs: int, report: Callable[[float, float], None]
) -> list[dict[str, float]]:
    """Each job decodes and scores its own run of seconds, so no frame passes between cores."""
    seconds = len(starts) - 1
    cuts = sorted({0, seconds, *np.searchsorted(starts, np.arange(1, jobs) * starts[-1] / jobs).tolist()})
    total = len(pairs) if pairs.thumbnails else starts[-1]  # the frames after the last whole second are checked too

    def work(first: int, last: int, count: Callable[[int], None]) -> list[dict[str, float]]:
        with closing(pairs.read(starts[first], total if last == seconds else starts[last], count)) as frames:
            found = [
                _second(frames, stop - start, columns, pairs.bits) for start, stop in pairwise(starts[first : last + 1])
            ]
            deque(frames, maxlen=0)
        return found

    parts = side_by_side([partial(work, *run) for run in pairwise(cuts)], lambda done: report(done, total))
    return [second for part in parts for second in part]


def _second(pairs: Iterator[Pair], length: int, columns: Collection[str], bits: int) -> dict[str, float]:
    """Frames go two at a time, as ST-RRED takes them. An odd one comes alone."""
    frames = islice(pairs, length)
    parts = [measure(list(islice(frames, 2)), columns, bits) for _ in range(0, length, 2)]
    return pool_second(parts) if length else {}
