"""What commands print: results on standard output, progress and warnings on standard error."""

import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from assets.messages import AS_JSON, to_json
from assets.progress import Progress

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def tell(message: str) -> None:
    # In one write, so that an event of another thread cannot land in the line where both streams share a log.
    print(message + "\n", end="", file=sys.stderr, flush=True)


def warn(message: str, kind: str = "Warning") -> None:
    tell(f"{kind}: {json.dumps(to_json('text', message)) if os.environ.get(AS_JSON) else message}")


def print_json(result: object) -> None:
    """Print strict JSON: a figure that is not finite becomes null."""
    print(json.dumps(_finite(result), indent=2, default=str))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show progress as a bar in a terminal, and as a line for every quarter of a stage in a log."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)

        def report(stage: str, done: float, total: float) -> None:
            if stage != bar.tasks[0].description:
                bar.reset(task, description=stage)
            bar.update(task, completed=done, total=total or None)

        yield report


def _progress_lines() -> Progress:
    last: tuple[str, int] | None = None

    def report(stage: str, done: float, total: float) -> None:
        nonlocal last
        share = done / total if total else 0.0
        if (stage, int(4 * share)) != last:
            last = (stage, int(4 * share))
            tell(f"{stage}: {share:.0%}")

    return report


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
