"""Running a few tasks at once, with one progress report, and stopping all of them when one fails."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import TypeVar

from assets.progress import Cancelled

Result = TypeVar("Result")
Count = Callable[[int], None]


def side_by_side(tasks: Sequence[Callable[[Count], Result]], report: Count) -> list[Result]:
    """Each task tells how much it has done, and `report` gets the sum. The caller runs the first, and all reports."""
    done, abandoned = [0] * len(tasks), threading.Event()

    def count(task: int, amount: int) -> None:
        done[task] = amount
        if abandoned.is_set():
            raise Cancelled
        if task == 0:
            watch()

    def watch() -> None:
        for other in others:
            if other.done():
                other.result()  # raises what stopped it
        report(sum(done))

    with ThreadPoolExecutor(len(tasks), "score") as pool:
        try:
            others = [pool.submit(task, partial(count, number)) for number, task in enumerate(tasks) if number]
            first = tasks[0](partial(count, 0))
            while wait(others, timeout=0.2).not_done:
                watch()
            watch()
            return [first, *(other.result() for other in others)]
        finally:
            abandoned.set()
