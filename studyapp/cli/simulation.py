"""`simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli.terminal import JsonFlag, print_json, print_table, progress_bar, tell, warn

commands = typer.Typer()

_PICTURES = (".png", ".pdf")


@commands.command()
def simulate(
    ladder: Annotated[
        Path,
        typer.Argument(metavar="LADDER", help="Columns segment, rung, bytes and a metric; or a build's rungs.csv."),
    ],
    traces: Annotated[list[Path], typer.Argument(metavar="TRACE...", help="Network traces, or folders of them.")],
    player: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="buffer, throughput, bola, mpc or tvsq.  [default: all five]"),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="MODEL.json", help="From `fit`, or a default model's name. Without it, the ladder decides."
        ),
    ] = None,
    thrift: Annotated[
        float, typer.Option(metavar="X", help="The share of the model's span that 1 Mbit/s must buy, for tvsq.")
    ] = 0.0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="LOG.csv", help="Write a playback log.")
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw the results beside the log, or in a .png or .pdf that is named too.")
    ] = False,
    segment_seconds: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=3600, help="The length of a segment.  [default: the ladder's, or 4]"),
    ] = None,
    buffer_seconds: Annotated[float, typer.Option(metavar="S", help="What the buffer holds.")] = 30.0,
    startup_seconds: Annotated[
        float | None, typer.Option(metavar="S", help="What it must hold to start playing.  [default: one segment]")
    ] = None,
    latency_ms: Annotated[float, typer.Option(metavar="MS", help="From each request to its first bit.")] = 80.0,
    session: Annotated[str | None, typer.Option(metavar="NAME", help="Which session of a rungs.csv.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Play on this Dask cluster.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Play network traces with five rules of rate adaptation, one of which optimises a model, and compare them."""
    from studyapp.modelfile import load_model, model_file
    from studyapp.modelling.fitting import split_names
    from studyapp.simulation.simulating import OWN_JUDGE, SimulateRequest, simulate_traces, trace_files
    from studyapp.tables.overwriting import refuse_overwrite

    pictures = [path for path in traces if plot and path.suffix.lower() in _PICTURES]
    picture = next(iter(pictures), (output or Path("simulation")).with_suffix(".png")) if plot else None
    files = [
        file
        for file in trace_files([path for path in traces if path not in pictures])
        if file != output or file in traces
    ]
    for target in (output, picture):
        refuse_overwrite(target, [ladder, *files, *([model_file(model)] if model else [])])
    request = SimulateRequest(
        [name.lower() for name in split_names(player)] if player else SimulateRequest.players,
        load_model(model_file(model)) if model else None,
        *(thrift, segment_seconds, buffer_seconds, startup_seconds, latency_ms, session, scheduler),
    )
    with progress_bar() as progress:
        simulation = simulate_traces(ladder, files, request, progress, warn)
        if output:
            progress("Writing the log", 0, 1)
            simulation.write_log(output)
        if picture:
            from studyapp.simulation.plots import write_plots

            write_plots(simulation, picture, progress)
    if as_json:
        print_json(simulation.as_dict())
    else:
        print(simulation.describe(), end="\n\n")
        print_table(*simulation.table())
        print(f"\n{OWN_JUDGE}" * ("tvsq" in simulation.played), end="\n" * ("tvsq" in simulation.played))
    if credit := simulation.model.fitted_on.credit:
        tell(f"The model: {credit}")
    for path in filter(None, (output, picture)):
        tell(f"Wrote {path}.")
