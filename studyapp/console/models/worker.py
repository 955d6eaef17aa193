"""A process that does heavy work for the console, so that neither its imports nor the GIL hold up the window."""

import multiprocessing
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from assets.progress import Cancelled, Progress, Warn, no_progress, no_warning
from studyapp.error_messages import explain
from studyapp.errors import Failure
from studyapp.system.pipes import poll

T = TypeVar("T")
Task = Callable[[Progress, Warn], T]
"""A module's function, or a `partial` of one: it is pickled, and so is its result."""

GRACE_SECONDS = 2.0
"""How long cancelled work may take to tidy up. Files are written aside and renamed, so a kill harms none."""
_REPORT_SECONDS = 0.1


class Worker:
    """Runs one task at a time. The process starts with the first task, and again after it has died."""

    def __init__(self) -> None:
        self._process: multiprocessing.process.BaseProcess | None = None
        self._pipe: Any = None
        self._cancelled_at: float | None = None

    def run(
        self, task: Task[T], study: Path | None = None, progress: Progress = no_progress, warn: Warn = no_warning
    ) -> T:
        """Wait for the task's result. Any error comes back as a `Failure`, already in the user's words."""
        if self._cancelled_at is not None:
            raise Cancelled
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs,), name="studyapp worker")
            self._process.start()
            theirs.close()
        try:
            self._pipe.send((task, study))
            result: T = self._follow(progress, warn)
        except (EOFError, OSError):
            self.close()
            raise Failure(
                "The work stopped without a result, as happens when memory runs out or a file is badly damaged. "
                "What was finished is kept. Close other programs and try again."
            ) from None
        return result

    def cancel(self) -> None:
        """Make `run` raise `Cancelled`, now and from now on. Any thread may call it."""
        self._cancelled_at = self._cancelled_at or time.monotonic()

    def close(self) -> None:
        """End the process, and all that it started."""
        process, self._process = self._process, None
        if process is None:
            return
        import psutil

        children = []
        with suppress(psutil.Error):
            children = psutil.Process(process.pid).children(recursive=True)
        self._pipe.close()
        process.join(0.5)
        for straggler in [process, *children]:
            with suppress(psutil.Error):
                straggler.kill()
        process.join()

    def _follow(self, progress: Progress, warn: Warn) -> Any:
        told = False
        while True:
            if self._cancelled_at is not None:
                if time.monotonic() - self._cancelled_at > GRACE_SECONDS:
                    self.close()
                    raise Cancelled
                if not told:
                    self._pipe.send(None)
                    told = True
            if not self._pipe.poll(_REPORT_SECONDS):
                continue
            match self._pipe.recv():
                case ("progress", stage, done, total):
                    progress(stage, done, total)
                case ("warning", message):
                    warn(message)
                case ("result", result):
                    return result
                case ("failed", message):
                    raise Failure(message)
                case _:
                    raise Cancelled


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the console's to handle
    with suppress(EOFError, OSError):  # the console has gone
        while request := pipe.recv():
            task, study = request
            try:
                pipe.send(("result", task(_reporter(pipe), lambda message: pipe.send(("warning", message)))))
            except Cancelled:
                pipe.send(("cancelled",))
            except Exception as error:
                pipe.send(("failed", explain(error, study).message))


def _reporter(pipe: Connection) -> Progress:
    last_stage, last_time = "", 0.0

    def report(stage: str, done: float, total: float) -> None:
        nonlocal last_stage, last_time
        if poll(pipe):  # during a task the console sends nothing but a cancellation, or its own end
            raise Cancelled
        if stage != last_stage or time.monotonic() - last_time >= _REPORT_SECONDS:
            last_stage, last_time = stage, time.monotonic()
            pipe.send(("progress", stage, done, total))

    return report
