"""`score`."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli.terminal import JsonFlag, print_json, progress_bar, warn
from studyapp.errors import InputError

commands = typer.Typer()


@commands.command()
def score(
    reference: Annotated[Path, typer.Argument(metavar="REF", help="The reference video.")],
    distorted: Annotated[Path, typer.Argument(metavar="DIST", help="The video to score against it.")],
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="With commas: strred (the default), psnr, ssim, msssim, vmaf, or all."),
    ] = None,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores to use. The default is all.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="CSV", help="The table to write.")] = None,
    size: Annotated[str | None, typer.Option(metavar="WxH", help="The size of raw .yuv video.")] = None,
    distorted_size: Annotated[
        str | None, typer.Option(metavar="WxH", help="The size of a raw DIST, if it is not --size.")
    ] = None,
    fps: Annotated[str | None, typer.Option(metavar="RATE", help="The rate of raw video: 25, 30000/1001.")] = None,
    pixel_format: Annotated[str, typer.Option(metavar="NAME", help="The layout of raw video.")] = "yuv420p",
    as_json: JsonFlag = False,
) -> None:
    """Score a video against its reference, second by second."""
    with _quick_imports():
        from studyapp.media.probe import probe
        from studyapp.scoring.measures import load_compiler
        from studyapp.scoring.metrics import columns_for
        from studyapp.scoring.raw import raw_format
        from studyapp.scoring.score import score_videos
        from studyapp.tables.output import refuse_overwrite
        from studyapp.tables.writer import write_table

        columns = columns_for(name for names in metric or ["strred"] for name in names.split(",") if name.strip())
        load_compiler(columns)
    refuse_overwrite(output, [reference, distorted])
    raw = (
        raw_format(reference, size, fps, pixel_format),
        raw_format(distorted, distorted_size or size, fps, pixel_format),
    )
    if (size or distorted_size or fps) and not any(raw):
        raise InputError(f"{reference} and {distorted} give their own size and rate. Those options are for .yuv files.")
    with progress_bar() as progress:
        scores = score_videos(probe(reference, raw[0]), probe(distorted, raw[1]), columns, jobs, progress, warn)
    header = ["second", *scores]
    rows = [[second, *row] for second, row in enumerate(zip(*scores.values(), strict=True), 1)]
    if output or not as_json:
        write_table(output, header, rows)
    if as_json:
        seconds = [dict(zip(header, row, strict=True)) for row in rows]
        print_json({"reference": reference, "distorted": distorted, "seconds": seconds})


@contextmanager
def _quick_imports() -> Iterator[None]:
    """Modules are never garbage. Searching them, while they load and again at exit, is a fifth of a short run."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or NumPy starts a thread on every core, whatever --jobs says
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
