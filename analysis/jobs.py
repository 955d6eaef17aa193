"""Pieces of work that do not depend on each other, so that the application may spread them over its cores."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from assets.progress import Progress

T = TypeVar("T")
Job = Callable[[Progress], T]
"""It must be possible to pickle it and its result, so it is a `partial` of a module's function."""


class Runner(Protocol):
    def __call__(self, jobs: Sequence[Job[T]], stage: str, progress: Progress) -> list[T]:
        """The results, in the order of `jobs`."""


def in_turn(jobs: Sequence[Job[T]], stage: str, progress: Progress) -> list[T]:
    results: list[T] = []
    for job in jobs:
        results.append(job(lambda _, done, total: progress(stage, len(results) + done / total, len(jobs))))
    return results
