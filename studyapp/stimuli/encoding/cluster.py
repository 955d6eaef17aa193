"""Doing the work on a Dask cluster whose machines share the study's folder."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import av

from assets.progress import Progress, Warn
from assets.wording import quoted
from studyapp import __version__
from studyapp.cluster import connect
from studyapp.errors import Failure, InputError
from studyapp.stimuli.encoding.jobs import Job, run_job
from studyapp.stimuli.encoding.source import release_frames
from studyapp.stimuli.encoding.threads import TICK_SECONDS, Further, Runner, in_background

_IDLE_TICKS = 25


@contextmanager
def cluster_runner(address: str, progress: Progress, warn: Warn) -> Iterator[Runner]:
    client = in_background(lambda: connect(address), "connecting to the cluster", progress)

    def run(jobs: Sequence[Job], further: Further) -> None:
        waiting: dict[Any, Job] = {}
        idle = 0
        while jobs or waiting:
            for job in jobs:  # the scheduler gives the job of a worker that died to another
                waiting[client.submit(_run_on_worker, job, _versions(), priority=-job.second, pure=False)] = job
            time.sleep(TICK_SECONDS)
            done = [future for future in waiting if future.done()]
            if client.status != "running" or any(future.cancelled() for future in done):
                raise Failure(f"The scheduler at {address} was lost. Start it and build again: finished work is kept.")
            for future in done:
                _raise_failure(future, address)
            jobs = further([waiting.pop(future) for future in done])
            idle = 0 if done else idle + 1
            if idle == _IDLE_TICKS and not client.nthreads():
                command = f"dask worker {quoted(address)}"
                warn(f"The cluster has no workers, and the build waits for one. Start it with: {command}")

    with client:
        yield run
        client.run(release_frames, on_error="ignore")


def _raise_failure(future: Any, address: str) -> None:
    error = future.exception() if future.status == "error" else None
    if isinstance(error, Failure | InputError | OSError | MemoryError):
        raise error
    if error:
        raise Failure(
            f"A job failed on the cluster at {address} ({type(error).__name__}: {error}). Check that every worker "
            "has this version of studyapp and 1 GB of memory a thread, and build again: finished work is kept."
        )


def _versions() -> str:
    return f"studyapp {__version__} with av {av.__version__}"


def _run_on_worker(job: Job, versions: str) -> None:
    if versions != _versions():  # another encoder might write seconds that cannot be joined to the rest
        raise Failure(f"A worker has {_versions()}, and this computer {versions}. Install the same on every machine.")
    run_job(job)
