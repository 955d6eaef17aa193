"""`build`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli.terminal import JsonFlag, print_json, progress_bar, tell, warn

commands = typer.Typer()


@commands.command()
def build(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.")],
    session: Annotated[str | None, typer.Option(metavar="NAME", help="Build only this session.")] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=1024, help="Cores to use. All of them by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Encode on this Dask cluster, which shares the folder.")
    ] = None,
    only_estimate: Annotated[
        bool, typer.Option("--estimate", help="Say what time and disk it would take, and build nothing.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Build the stimuli from the plan's clips. Run it again to resume, or after changing the plan."""
    from studyapp.stimuli.build import build_study
    from studyapp.stimuli.estimate import estimate
    from studyapp.system.allocator import keep_freed_memory

    keep_freed_memory()
    with progress_bar() as progress:
        cost = estimate(folder, jobs, progress, session)
        if only_estimate:
            for warning in cost.warnings:
                warn(warning)
        else:
            tell(cost.describe())
        result = cost if only_estimate else build_study(folder, progress, warn, jobs, scheduler, session)
    if as_json:
        print_json(asdict(result))
    else:
        print(result.describe())
