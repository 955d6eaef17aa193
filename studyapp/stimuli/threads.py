"""Doing the work on this computer, while the caller's thread stays free to report progress and to cancel."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import TypeVar

import psutil
from threadpoolctl import threadpool_limits

from feedback.progress import Progress
from sessions.settings import Build
from studyapp.stimuli.jobs import Job, release_frames, run_job
from studyapp.stimuli.pieces import STRETCH_BYTES
from studyapp.system.cores import usable_cores

TICK_SECONDS = 0.2
_ENCODER_BYTES_A_PIXEL = 200

Runner = Callable[[Sequence[Job], Callable[[int], None]], None]
"""Runs jobs in about their order, and tells the callback every tick how many are done."""

Result = TypeVar("Result")


def default_jobs(settings: Build) -> int:
    """One for each core, unless that could take over half of the free memory."""
    each = STRETCH_BYTES + _ENCODER_BYTES_A_PIXEL * settings.size[0] * settings.size[1]
    return max(1, min(usable_cores(), int(psutil.virtual_memory().available / 2 / each)))


def thread_runner(threads: int) -> Runner:
    """x264, the decoder and the metric all release the GIL, and threads can share the decoded reference."""

    def run(jobs: Sequence[Job], report: Callable[[int], None]) -> None:
        stop, pool = threading.Event(), ThreadPoolExecutor(threads)
        with threadpool_limits(1):
            try:
                waiting = {pool.submit(run_job, job, stop) for job in jobs}
                while waiting:
                    done, waiting = wait(waiting, TICK_SECONDS, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    report(len(jobs) - len(waiting))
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
