"""Quality per second. Frames stream through, two at a time, so memory does not grow with length."""

import math
import threading
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from itertools import accumulate, islice, pairwise

import numpy as np

from analysis.metrics import Luma
from analysis.series import Floats
from feedback.progress import Cancelled, Progress, Warn, no_progress, no_warning
from studyapp.errors import Failure, InputError
from studyapp.media.decode import luma
from studyapp.media.probe import VideoInfo, refuse_mismatch
from studyapp.scoring import vmaf
from studyapp.scoring.measures import measure, pool_second
from studyapp.scoring.metrics import columns_for, obstacle
from studyapp.system.cores import usable_cores

Pair = tuple[Luma, Luma]
"""A frame of the reference, and the same frame of the distorted video."""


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
    jobs = min(jobs or usable_cores(), usable_cores())
    scores = {column: np.full(len(lengths), np.nan) for column in columns}

    if own := possible - {"vmaf"}:
        report = partial(progress, f"Scoring {distorted.path.name}")
        for second, found in enumerate(_in_parts(reference, distorted, lengths, own, jobs, report)):
            for column, value in found.items():
                scores[column][second] = value
    if "vmaf" in possible:  # in a pass of its own, as libvmaf runs its own threads
        frames = range(min(sum(lengths) + 1, reference.frames))
        report = partial(progress, f"VMAF of {distorted.path.name}")
        with closing(_pairs(reference, distorted, frames, lambda done: report(done, len(frames)))) as pairs:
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


def _in_parts(
    reference: VideoInfo,
    distorted: VideoInfo,
    lengths: Sequence[int],
    columns: Collection[str],
    jobs: int,
    report: Callable[[float, float], None],
) -> list[dict[str, float]]:
    """Each job decodes and scores its own run of seconds, so no frame passes between cores. The caller is the first."""
    jobs = min(jobs, len(lengths))
    cuts = [math.ceil(len(lengths) * part / jobs) for part in range(jobs + 1)]
    starts, done, abandoned = [0, *accumulate(lengths)], [0] * jobs, threading.Event()

    def work(part: int) -> list[dict[str, float]]:
        def count(frames: int) -> None:
            done[part] = frames
            if abandoned.is_set():
                raise Cancelled
            if part == 0:
                watch()

        first, last = cuts[part : part + 2]
        with closing(_pairs(reference, distorted, range(starts[first], starts[last]), count)) as pairs:
            return [_second(pairs, length, columns) for length in lengths[first:last]]

    def watch() -> None:
        for other in others:
            if other.done():
                other.result()  # raises what stopped it
        report(sum(done), starts[-1])

    with ThreadPoolExecutor(jobs, "score") as pool:
        try:
            others = [pool.submit(work, part) for part in range(1, jobs)]
            seconds = work(0)
            while wait(others, timeout=0.2).not_done:
                watch()
            watch()
            return seconds + [second for other in others for second in other.result()]
        finally:
            abandoned.set()


def _pairs(
    reference: VideoInfo, distorted: VideoInfo, frames: range, count: Callable[[int], None]
) -> Generator[Pair, None, None]:
    read = partial(luma, start=frames.start, stop=frames.stop, size=reference.stored_size, threads=1)
    with closing(read(reference)) as originals, closing(read(distorted)) as copies:
        for done, pair in enumerate(zip(originals, copies, strict=True), 1):
            count(done)
            yield pair


def _second(pairs: Iterator[Pair], length: int, columns: Collection[str]) -> dict[str, float]:
    """Frames go two at a time, as ST-RRED takes them. An odd one comes alone."""
    frames = islice(pairs, length)
    return pool_second([measure(list(islice(frames, 2)), columns) for _ in range(0, length, 2)])
