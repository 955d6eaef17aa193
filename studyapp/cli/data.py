"""`preprocess`, `mos`, `import` and `export`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli import fit_options
from studyapp.cli.study import Folder
from studyapp.cli.terminal import JsonFlag, print_json, progress_bar, tell, warn
from studyapp.errors import InputError

commands = typer.Typer()

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Where to write, if not to standard output. May be .xlsx."),
]


@commands.command()
def export(
    folder: Folder,
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="samples, ratings, votes, votes-wide, trials, subjects, overall, sureal, sureal-overall or "
            "everything.",
        ),
    ],
    output: Output = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Ratings a second, if not 1. BT.500 uses 2.")] = None,
) -> None:
    """Write a study's record as a table, or as a SUREAL dataset. `everything` needs a folder as -o."""
    from studyapp.exchange import export as exporting

    with progress_bar() as progress:
        if kind.lower() != "everything":
            exporting.export(folder, kind.lower(), output, rate, progress, warn)
        elif output is None or rate is not None:
            raise InputError("Exporting everything takes a folder, as -o FOLDER, and no --rate.")
        else:
            from studyapp.report.everything import export_everything

            output = export_everything(folder, output, None, progress, warn)
    if output:
        tell(f"Wrote {output}.")


@commands.command("import")
def import_files(
    folder: Folder,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables of ratings or votes, or CARMA's or SUREAL's files.")
    ],
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose ratings they are, where the files do not say.")
    ] = None,
    session: Annotated[
        str | None, typer.Option(metavar="NAME", help="Their session, where neither the files nor the plan says.")
    ] = None,
    new_subject: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="An ID that resembles a known one, but is a new person's.")
    ] = None,
    columns: fit_options.Columns = None,
    encoding: fit_options.Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Add ratings or votes from other tools to a study."""
    from studyapp.exchange.importing import import_ratings

    reading = fit_options.reading(columns, encoding)
    with progress_bar() as progress:
        imported = import_ratings(folder, files, subject, session, new_subject or (), progress, warn, reading)
    if as_json:
        print_json(asdict(imported))
    else:
        print(imported.describe())


@commands.command()
def preprocess(
    source: fit_options.Source,
    output: Output = None,
    inputs: Annotated[
        str, typer.Option("--input", metavar="NAMES", help="Metrics to compute from a study's videos, as in stsq,ssim.")
    ] = "",
    normalise: fit_options.Normalise = None,
    columns: fit_options.Columns = None,
    encoding: fit_options.Encoding = None,
    group: fit_options.Group = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the counts as JSON. The table then needs -o.")] = False,
) -> None:
    """Turn subjects' ratings into TVSQ, with its 95% interval."""
    from studyapp.datasets.preprocessing import account, describe, preprocess_source
    from studyapp.tables.files import files_of
    from studyapp.tables.layouts.series import write_series
    from studyapp.tables.overwriting import refuse_overwrite

    refuse_overwrite(output, [*source, *files_of(source)])
    names, reading = [name for name in inputs.split(",") if name.strip()], fit_options.reading(columns, encoding, group)
    with progress_bar() as progress:
        dataset = preprocess_source(source, names, progress, warn, fit_options.normalisation(normalise), reading)
    if output or not as_json:
        write_series(output, dataset.series, simulated=dataset.simulated)
    if as_json:
        print_json(account(dataset))
    else:
        tell(describe(dataset))


@commands.command()
def mos(
    source: Annotated[list[Path], typer.Argument(metavar="DIR|TABLE...", help="A study, or tables of votes.")],
    output: Output = None,
    by: Annotated[
        str, typer.Option(metavar="WHAT", help="A row for each video, source, condition, pair or subject.")
    ] = "video",
    screen: Annotated[
        str, typer.Option(metavar="RULE", help="Whom to leave out: none, correlation, kurtosis or agreement.")
    ] = "none",
    scale: Annotated[
        str | None,
        typer.Option(metavar="LOW-HIGH", help="The scale of a table's votes, as in 0-10, if not a usual one."),
    ] = None,
    columns: fit_options.Columns = None,
    encoding: fit_options.Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Give the MOS and DMOS of votes or overall scores, and which conditions differ. A higher DMOS is better."""
    from studyapp.datasets.mos import mos_table
    from studyapp.datasets.votes import load_votes
    from studyapp.tables.files import files_of
    from studyapp.tables.given_votes import parse_scale
    from studyapp.tables.overwriting import refuse_overwrite
    from studyapp.tables.writer import write_table

    refuse_overwrite(output, [*source, *files_of(source)])
    ends, reading = parse_scale(scale) if scale else None, fit_options.reading(columns, encoding)
    with progress_bar() as progress:
        data = load_votes(source, progress, warn, scale=ends, reading=reading)
        table = mos_table(data, by.lower(), screen.lower(), progress, warn)
    if output or not as_json:
        write_table(output, table.columns, table.rows)
    if as_json:
        about = {"by": by.lower(), "screen": screen.lower(), "scale": data.scale, "left_out": table.left_out}
        print_json(about | {"simulated": bool(data.simulated_subjects), "notes": table.notes, "rows": table.records})
    else:
        tell("\n".join([*table.notes, *[f"Wrote {output}."] * bool(output)]))
