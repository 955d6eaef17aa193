"""Quality per second. Frames stream through, two at a time, so memory does not grow with length."""

import math
import os
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import islice, pairwise

import numpy as np

from analysis.data import Floats
from analysis.metrics import Luma
from studyapp.errors import Failure, InputError
from studyapp.media.decode import luma
from studyapp.media.probe import VideoInfo, refuse_mismatch
from studyapp.progress import Progress, Warn, no_progress, no_warning
from studyapp.scoring import vmaf
from studyapp.scoring.measures import Measures, measure, pool_second
from studyapp.scoring.metrics import columns_for, obstacle

Pair = tuple[Luma, Luma]
"""A frame of the reference, and the same frame of the distorted video."""

_MAX_DECODER_THREADS = 16


def score_videos(
    reference: VideoInfo,
    distorted: VideoInfo,
    metrics: Iterable[str] = ("strred",),
    jobs: int | None = None,
    progress: Progress = no_progress,
    warn: Warn = no_warning,
) -> dict[str, Floats]:
    """Each column that `metrics` bring, with a value for every whole second.

    A column that cannot be computed for these videos is NaN, and `warn` is told why.
    """
    columns = columns_for(metrics)
    refuse_mismatch(reference, distorted)
    lengths = _frames_in_seconds(reference)
    if columns == ["vmaf"] and not vmaf.available():
        raise Failure(f"VMAF cannot be computed: {vmaf.MISSING}. Install one that has it, or choose another metric.")
    _warn_of_differences(reference, distorted, warn)
    possible = _possible(columns, reference, warn)
    jobs = min(jobs or _cores(), _cores())
    scores = {column: np.full(len(lengths), np.nan) for column in columns}

    def read(stage: str, count: int) -> "closing[Generator[Pair, None, None]]":
        report = partial(progress, f"{stage} {distorted.path.name}")
        return closing(_pairs(reference, distorted, count, jobs, report))

    if own := possible - {"vmaf"}:
        with read("Scoring", sum(lengths)) as pairs, closing(_measured(_twos(pairs, lengths), own, jobs)) as measured:
            for second, length in enumerate(lengths):
                for column, value in pool_second(list(islice(measured, math.ceil(length / 2)))).items():
                    scores[column][second] = value
    if "vmaf" in possible:  # in a pass of its own, as libvmaf runs its own threads
        with read("VMAF of", min(sum(lengths) + 1, reference.frames)) as pairs:
            scores["vmaf"][:] = list(vmaf.per_second(pairs, lengths, jobs))
    return scores


def _frames_in_seconds(video: VideoInfo) -> list[int]:
    """How many frames each whole second has. Frame n is in second floor(n / fps) + 1, in exact fractions."""
    starts = [math.ceil(second * video.fps) for second in range(video.frames // video.fps + 1)]
    if len(starts) < 2:
        raise InputError(
            f"{video.path} lasts {video.seconds:.2f} s, and only whole seconds are scored. Use a longer video."
        )
    return [stop - start for start, stop in pairwise(starts)]


def _warn_of_differences(reference: VideoInfo, distorted: VideoInfo, warn: Warn) -> None:
    if distorted.stored_size != reference.stored_size:
        (width, height), (wanted_width, wanted_height) = distorted.stored_size, reference.stored_size
        message = f"{distorted.path} is scaled from {width}x{height} to the reference's {wanted_width}x{wanted_height}."
        if width * height > wanted_width * wanted_height:
            message += " It is the larger of the two: check that the reference is named first."
        if not math.isclose(distorted.width / distorted.height, reference.width / reference.height, rel_tol=0.02):
            message += " That changes its shape: check that it is not cropped or padded."
        warn(message)
    if distorted.full_range != reference.full_range:
        warn(
            f"Only one of {reference.path} and {distorted.path} is in full range. Luma is compared as stored, "
            "so a difference in range counts as distortion."
        )


def _possible(columns: Sequence[str], reference: VideoInfo, warn: Warn) -> set[str]:
    obstacles = {column: obstacle(column, reference) for column in columns}
    for reason in filter(None, dict.fromkeys(obstacles.values())):
        empty = [column for column in columns if obstacles[column] == reason]
        warn(f"{' and '.join(empty)} {'are' if len(empty) > 1 else 'is'} left empty: {reason}.")
    return {column for column in columns if not obstacles[column]}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pairs(
    reference: VideoInfo, distorted: VideoInfo, count: int, jobs: int, report: Callable[[float, float], None]
) -> Generator[Pair, None, None]:
    read = partial(luma, stop=count, size=reference.stored_size, threads=min(jobs, _MAX_DECODER_THREADS))
    with closing(read(reference)) as originals, closing(read(distorted)) as copies:
        for done, pair in enumerate(zip(originals, copies, strict=True), 1):
            report(done, count)
            yield pair


def _twos(pairs: Iterator[Pair], lengths: Iterable[int]) -> Iterator[list[Pair]]:
    """The frames of each second two at a time, as ST-RRED takes them. An odd one comes alone."""
    for length in lengths:
        for start in range(0, length, 2):
            yield list(islice(pairs, min(2, length - start)))


def _measured(twos: Iterable[list[Pair]], columns: Collection[str], jobs: int) -> Generator[Measures, None, None]:
    """In order, whichever thread did the work, so that sums come out the same for any number of jobs."""
    if jobs == 1:
        yield from (measure(two, columns) for two in twos)
        return
    with ThreadPoolExecutor(jobs, "score") as pool:
        pending: deque[Future[Measures]] = deque()
        for two in twos:
            pending.append(pool.submit(measure, two, columns))
            if len(pending) > 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
