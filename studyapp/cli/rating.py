"""`run`, `preview` and `check`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli.study import Folder, SubjectId
from studyapp.cli.terminal import JsonFlag, print_json, progress_bar, tell, warn

commands = typer.Typer()


class Tier(StrEnum):
    auto = "auto"
    gpu = "gpu"
    ram = "ram"
    stream = "stream"
    file = "file"


SessionName = Annotated[str | None, typer.Option(metavar="NAME", help="Which session. By default, the next one.")]
Monitor = Annotated[str | None, typer.Option(metavar="M", help="The subject's monitor: a number from 1, or a name.")]


@commands.command()
def run(
    folder: Folder,
    subject: SubjectId,
    session: SessionName = None,
    repeat: Annotated[
        str | None, typer.Option(metavar="VIDEO", help="Show one video again. The earlier attempt is kept.")
    ] = None,
    tier: Annotated[Tier | None, typer.Option(case_sensitive=False, help="Where decoded frames wait.")] = None,
    monitor: Monitor = None,
    events: Annotated[
        bool, typer.Option("--events", help="Print what happens as lines of JSON, and end at the input line 'stop'.")
    ] = False,
) -> None:
    """Run a subject's next session, or resume it. A new ID is registered."""
    import threading
    from contextlib import nullcontext

    from studyapp.player.screen.display import load_qt
    from studyapp.rating.events import event_stream, no_listener

    load_qt()
    from studyapp.rating.run import run_session

    stop = threading.Event()
    with event_stream(stop) if events else nullcontext(no_listener) as listener:
        outcome = run_session(
            folder,
            subject,
            session,
            repeat=repeat,
            tier=tier.value if tier else None,
            monitor=monitor,
            warn=warn,
            listener=listener,
            stop=stop,
            tell=lambda text: tell(f"Note: {text}"),
        )
    (tell if events else print)(outcome.describe())


@commands.command()
def preview(folder: Folder, session: SessionName = None, monitor: Monitor = None) -> None:
    """See a session as a subject would. Nothing is recorded."""
    from studyapp.player.screen.display import load_qt

    load_qt()
    from studyapp.rating.run import preview_session

    preview_session(folder, session, monitor=monitor, warn=warn)


@commands.command()
def check(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A study to check as well.")] = None,
    monitor: Monitor = None,
    notes: Annotated[str, typer.Option(metavar="TEXT", help="On the display and the room, kept with the study.")] = "",
    seconds: Annotated[float, typer.Option(min=1, max=3600, metavar="N", help="How long to play.")] = 3,
    swaps: Annotated[Path | None, typer.Option(metavar="CSV", help="Save the time of every swap there.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check that this station, and a study, are fit to run."""
    from studyapp.player.screen.display import load_qt

    load_qt()
    from studyapp.station.check import Proof, check_station
    from studyapp.tables.overwriting import refuse_overwrite

    refuse_overwrite(swaps, [])
    with progress_bar() as progress:
        report = check_station(folder, monitor, notes, progress, Proof(seconds, swaps))
    if as_json:
        print_json(report.as_json())
    else:
        print(report.describe())
    raise typer.Exit(report.status)
