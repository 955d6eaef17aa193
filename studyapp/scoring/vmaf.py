"""VMAF, from FFmpeg's `libvmaf` filter with its default model."""

import gc
import json
import os
import platform
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from statistics import fmean

import av
import av.filter

from analysis.metrics import Luma
from studyapp.errors import Failure
from studyapp.media.decode import planes

MISSING = "the installed av package was built without libvmaf"


def available() -> bool:
    return "libvmaf" in av.filter.filters_available


def caveat(size: tuple[int, int]) -> str | None:
    """What to say unless the picture fills a 1080p screen one way. It names no file, so that a study says it once."""
    longer, shorter = max(size), min(size)
    if (longer == 1920 and shorter <= 1088) or (shorter == 1080 and longer <= 1920):
        return None
    return (
        f"VMAF uses its model for 1080p, and the videos are compared at {size[0]}x{size[1]}. Its values rank videos of "
        "that size, but are not on the scale of those at 1080p."
    )


def per_second(pairs: Iterator[tuple[Luma, Luma]], lengths: Iterable[int], jobs: int, bits: int = 8) -> Iterator[float]:
    """The mean over each run of `lengths` (reference, distorted) frames, as one pass over the whole video gives it.

    libvmaf keeps every frame's features until it is closed, so each second has a filter of its own. Its motion
    feature looks one frame back and one ahead, and those two go in as well, unscored.
    """
    latest: deque[tuple[Luma, Luma]] = deque(maxlen=2)

    def take(count: int) -> Iterator[tuple[Luma, Luma]]:
        for pair in islice(pairs, count):
            latest.append(pair)
            yield pair

    for length in lengths:
        before = 1 if latest else 0
        frames = chain(list(latest), take(before + length + 1 - len(latest)))
        yield fmean(_per_frame(frames, jobs, bits)[before : before + length])


def _per_frame(pairs: Iterable[tuple[Luma, Luma]], jobs: int, bits: int) -> list[float]:
    with tempfile.TemporaryDirectory(prefix="studyapp-", dir=_folder_for_log()) as folder:
        log = Path(folder) / "vmaf.json"
        try:
            _filter(pairs, log, jobs, bits)
        except av.FFmpegError as error:
            raise Failure(f"libvmaf failed ({error.strerror}). Update the av package, or leave vmaf out.") from None
        gc.collect()  # the log is written when the filter graph is freed, and av holds that in a reference cycle
        try:
            frames = json.loads(log.read_bytes())["frames"]
        except (OSError, ValueError):
            raise Failure(f"libvmaf could not write to {log.parent.parent}. Check that there is room.") from None
    return [frame["metrics"]["vmaf"] for frame in frames]


def _folder_for_log() -> str:
    """On Windows libvmaf cannot open a path with an accent, and the usual folder has the user's name in it."""
    usual = tempfile.gettempdir()
    if platform.system() != "Windows":
        return usual
    shared = [os.environ.get(name, "") for name in ("PUBLIC", "PROGRAMDATA")]
    return next((folder for folder in (usual, *shared) if folder.isascii() and os.access(folder, os.W_OK)), usual)


def _filter(pairs: Iterable[tuple[Luma, Luma]], log: Path, jobs: int, bits: int) -> None:
    graph = av.filter.Graph()
    graph.threads = 1
    meter = graph.add("libvmaf", log_path=str(log), log_fmt="json", n_threads=str(jobs if jobs > 1 else 0))
    meter.link_to(graph.add("buffersink"))
    sources, layout = [], "yuv420p" if bits == 8 else f"yuv420p{bits}le"
    for number, (reference, distorted) in enumerate(pairs):
        if not number:
            rows, columns = reference.shape
            for pad in range(2):
                sources.append(graph.add("buffer", video_size=f"{columns}x{rows}", pix_fmt=layout, time_base="1"))
                sources[pad].link_to(meter, 0, pad)
            graph.configure()
        for source, luma in zip(sources, (distorted, reference), strict=True):
            source.push(_frame(luma, number, layout, bits))
        _drain(graph)
    graph.push(None)
    _drain(graph)


def _frame(luma: Luma, number: int, layout: str, bits: int) -> av.VideoFrame:
    frame = av.VideoFrame(luma.shape[1], luma.shape[0], layout)
    y, u, v = planes(frame, bits)
    y[:], u[:], v[:], frame.pts = luma, 2 ** (bits - 1), 2 ** (bits - 1), number
    return frame


def _drain(graph: av.filter.Graph) -> None:
    with suppress(BlockingIOError, EOFError):
        while True:
            graph.vpull()
