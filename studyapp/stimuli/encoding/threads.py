"""Doing the work on this computer, while the caller's thread stays free to report progress and to cancel."""

import heapq
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import count
from typing import TypeVar

import psutil
from threadpoolctl import threadpool_limits

from assets.progress import Progress
from sessions.settings import Build
from studyapp.stimuli.encoding.jobs import Job, run_job
from studyapp.stimuli.encoding.pieces import STRETCH_BYTES
from studyapp.stimuli.encoding.source import release_frames
from studyapp.system.cores import usable_cores

TICK_SECONDS = 0.2
_ENCODER_BYTES_A_PIXEL = 200

Further = Callable[[Sequence[Job]], Sequence[Job]]
"""Is told at least every tick which jobs have just finished, and gives those that follow from them."""
Runner = Callable[[Sequence[Job], Further], None]
"""Runs jobs by their second, and within a second in about their order."""

Result = TypeVar("Result")


def default_jobs(settings: Build) -> int:
    """One for each core, unless that could take over half of the free memory."""
    each = STRETCH_BYTES + _ENCODER_BYTES_A_PIXEL * settings.size[0] * settings.size[1]
    return max(1, min(usable_cores(), int(psutil.virtual_memory().available / 2 / each)))


def thread_runner(threads: int) -> Runner:
    """The encoder, the decoder and the metric all release the GIL, and threads can share the decoded reference."""

    def run(jobs: Sequence[Job], further: Further) -> None:
        stop, pool, arrivals = threading.Event(), ThreadPoolExecutor(threads), count()
        queue: list[tuple[int, int, Job]] = []
        running: dict[Future[None], Job] = {}
        with threadpool_limits(1):
            try:
                while jobs or queue or running:
                    for job in jobs:
                        heapq.heappush(queue, (job.second, next(arrivals), job))
                    while queue and len(running) <= threads:  # one in reserve, so that no thread waits for this one
                        job = heapq.heappop(queue)[-1]
                        running[pool.submit(run_job, job, stop)] = job
                    done = wait(running, TICK_SECONDS, FIRST_COMPLETED).done
                    for future in done:
                        future.result()
                    jobs = further([running.pop(future) for future in done])
            finally:
                stop.set()
                pool.shutdown(cancel_futures=True)
                release_frames()

    return run


def in_background(read: Callable[[], Result], stage: str, progress: Progress) -> Result:
    """Call something that cannot report progress, such as hashing a large clip. A cancel leaves it to run out."""
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(read())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while wait([future], TICK_SECONDS).not_done:
        progress(stage, 0, 0)
    return future.result()
