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
    first: Annotated[Path, typer.Argument(metavar="REF", help="The reference; or alone, a video with stalls.")],
    second: Annotated[Path | None, typer.Argument(metavar="[DIST]", help="The video to score against it.")] = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="With commas: strred (the default), psnr, ssim, msssim, vmaf, all, stall."),
    ] = None,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores to use. The default is all.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="CSV", help="The table to write.")] = None,
    size: Annotated[str | None, typer.Option(metavar="WxH", help="The size of raw .yuv video.")] = None,
    distorted_size: Annotated[
        str | None, typer.Option(metavar="WxH", help="The size of a raw DIST, if it is not --size.")
    ] = None,
    fps: Annotated[
        str | None, typer.Option(metavar="RATE", help="The rate of video that states none: 25, 30000/1001.")
    ] = None,
    pixel_format: Annotated[
        str | None, typer.Option(metavar="NAME", help="The layout of raw video: as its name says, or yuv420p.")
    ] = None,
    distorted_pixel_format: Annotated[
        str | None, typer.Option(metavar="NAME", help="The layout of a raw DIST, if it is not --pixel-format.")
    ] = None,
    frame_for_frame: Annotated[
        bool, typer.Option("--frame-for-frame", help="Do not look for stalls, lost frames or a delay.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Score a video against its reference, second by second, and find its stalls."""
    with _quick_imports():
        from studyapp.media.raw import Stated
        from studyapp.scoring.measures import load_compiler
        from studyapp.scoring.metrics import columns_for
        from studyapp.scoring.request import ScoreRequest, score_files, unused_options
        from studyapp.system.allocator import keep_freed_memory
        from studyapp.tables.overwriting import refuse_overwrite
        from studyapp.tables.writer import write_table

        columns = columns_for(name for names in metric or ["strred"] for name in names.split(",") if name.strip())
        load_compiler(columns)
    reference, distorted = (first, second) if second else (None, first)
    refuse_overwrite(output, [first, distorted])
    both, of_test = Stated(size, fps, pixel_format), Stated(distorted_size, None, distorted_pixel_format)
    request = ScoreRequest(reference, distorted, columns, both, of_test, jobs, realign=not frame_for_frame)
    if unused_options(request):
        raise InputError(f"{distorted} gives its own size and rate. Those options are for .yuv files and bare streams.")
    keep_freed_memory()
    with progress_bar() as progress:
        scores = score_files(request, progress, warn)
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
