"""Spreads independent jobs over the cores.

`multiprocessing` would run the caller's script again in each worker, which breaks a script without a `__main__` guard.
These workers are plain child processes on a pipe, so they also end when their parent is killed.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from assets.progress import Progress, no_progress
from studyapp.system.cores import usable_cores

T = TypeVar("T")

MAX_WORKERS = 7
WORTH_STARTING_S = 2.0
"""The work that must lie ahead for a worker, which takes about a second to load, to be of use."""


@dataclass
class _Batch:
    jobs: Sequence[Callable[[Progress], Any]]
    waiting: deque[int]
    results: dict[int, Any] = field(default_factory=dict)
    changed: threading.Event = field(default_factory=threading.Event)

    def take(self) -> int | None:
        try:
            return self.waiting.popleft()
        except IndexError:
            return None


class Workers:
    """Runs jobs in this process and, once there prove to be enough of them, in one more for each other core.

    A job that fails in a worker, for whatever reason, is run again here. So its error is raised as if there were none.
    """

    def __init__(self, cores: int | None = None, worth_starting_s: float | None = None) -> None:
        self._worth_starting_s = worth_starting_s or WORTH_STARTING_S
        self._count = min((cores or usable_cores()) - 1, MAX_WORKERS)
        self._workers: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for worker in self._workers:
            worker.stop()

    def __call__(self, jobs: Sequence[Callable[[Progress], T]], stage: str, progress: Progress) -> list[T]:
        batch, began = _Batch(jobs, deque(range(len(jobs)))), time.monotonic()
        for worker in self._workers:
            worker.batches.put(batch)
        shown = 0.0

        def report(_: str = "", done: float = 0.0, total: float = 1.0) -> None:
            nonlocal shown
            shown = max(shown, len(batch.results) + done / total)
            progress(stage, shown, len(jobs))
            if (time.monotonic() - began) / max(shown, 1.0) * len(batch.waiting) >= self._worth_starting_s:
                self._start(batch)

        try:
            while len(batch.results) < len(jobs):
                report()
                if (index := batch.take()) is not None:
                    batch.results[index] = jobs[index](report)
                elif batch.changed.wait(0.1):
                    batch.changed.clear()
        finally:
            batch.waiting.clear()
        return [batch.results[index] for index in range(len(jobs))]

    def _start(self, batch: _Batch) -> None:
        try:
            while len(self._workers) < min(self._count, len(batch.waiting)):
                self._workers.append(_Worker(batch))
        except OSError:  # no more processes are allowed, so the work stays here
            self._count = 0


class _Worker:
    def __init__(self, first: _Batch) -> None:
        paths = os.pathsep.join(path or os.curdir for path in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.batches: SimpleQueue[_Batch | None] = SimpleQueue()
        self.batches.put(first)
        self._thread = threading.Thread(target=self._feed, name="worker", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self.batches.put(None)
        self._process.kill()
        self._thread.join()
        with suppress(OSError):  # what was not yet sent
            self._process.__exit__(None, None, None)
        self._process.wait()

    def _feed(self) -> None:
        with suppress(Exception):
            while batch := self.batches.get():
                if batch.waiting:
                    self._ask(batch.jobs[-1], run=False)  # no job waits while its modules are loaded
                while (index := batch.take()) is not None:
                    try:
                        batch.results[index] = self._ask(batch.jobs[index], run=True)
                    finally:
                        if index not in batch.results:
                            batch.waiting.appendleft(index)
                        batch.changed.set()

    def _ask(self, job: object, run: bool) -> object:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(pickle.dumps((job, run)))
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the parent's to handle
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError):
        while True:
            job, run = pickle.load(sys.stdin.buffer)
            answers.write(pickle.dumps(job(no_progress) if run else None))
            answers.flush()


if __name__ == "__main__":
    _serve()
