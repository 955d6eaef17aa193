"""Connecting to a Dask cluster, and running jobs on it."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from analysis.jobs import Job, Runner, T
from assets.progress import Progress, Warn, no_progress
from assets.wording import quoted
from studyapp.errors import Failure, InputError
from studyapp.system.installation import install_command

_CONNECT_SECONDS = 10
_TICK_SECONDS, _IDLE_TICKS = 0.2, 25


def connect(address: str) -> Any:
    if not address.strip():
        raise InputError("The scheduler's address is empty. Write it as tcp://HOST:8786.")
    try:
        import distributed
    except ImportError:
        raise Failure(f"--scheduler needs Dask. Install it with: {install_command('distributed')}") from None
    client: Any = distributed.Client
    try:
        return client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(f"{address!r} is not a scheduler's address. Write it as tcp://HOST:8786.") from None
    except OSError:
        raise Failure(f"No scheduler answers at {address}. Start one with: dask scheduler") from None


@contextmanager
def cluster_jobs(address: str, warn: Warn) -> Iterator[Runner]:
    """For jobs that need no shared folder. The scheduler gives the job of a worker that died to another."""

    def run(jobs: Sequence[Job[T]], stage: str, progress: Progress) -> list[T]:
        futures, ticks = [client.submit(job, no_progress, pure=False) for job in jobs], 0
        while (done := sum(future.done() for future in futures)) < len(futures) and client.status == "running":
            progress(stage, done, len(futures))
            time.sleep(_TICK_SECONDS)
            if (ticks := ticks + 1) == _IDLE_TICKS and not client.nthreads():
                warn(f"The cluster has no workers, and the work waits. Start one with: dask worker {quoted(address)}")
        if client.status != "running" or any(future.cancelled() for future in futures):
            raise Failure(f"The scheduler at {address} was lost. Start it, and try again.")
        if error := next((future.exception() for future in futures if future.status == "error"), None):
            raise Failure(
                f"A job failed on the cluster at {address} ({type(error).__name__}: {error}). Check that every worker "
                "has this version of studyapp."
            )
        return list(client.gather(futures))

    with connect(address) as client:
        yield run
