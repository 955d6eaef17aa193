"""One or more files, or a folder of them, as one collection of ratings, TVSQ, inputs and overall scores."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.ordering import natural_order
from feedback.progress import Progress, Warn, no_progress
from feedback.wording import listed, plural
from studyapp.errors import InputError
from studyapp.tables.contents import Contents
from studyapp.tables.matlab import is_mat, read_mat
from studyapp.tables.overall import table_overall
from studyapp.tables.reader import Table, read_table
from studyapp.tables.reading import Reading
from studyapp.tables.series import table_inputs, table_series
from studyapp.tables.timelines import name_key

Source = Path | Sequence[Path]

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".mat")


def paths_of(source: Source) -> list[Path]:
    paths = [source] if isinstance(source, Path) else list(source)
    if not paths:
        raise InputError("No file is named. Name a table, or a folder of tables.")
    return paths


def source_name(source: Source) -> str:
    """To begin a message."""
    first, *others = paths_of(source)
    return f"{first} and {plural(len(others), 'more file')}" if others else str(first)


def is_study(source: Source) -> bool:
    first, *others = paths_of(source)
    return not others and first.is_dir() and (first / "study.toml").exists()


def files_of(source: Source) -> list[Path]:
    """Each file once. A folder stands for the tables in it, and a study's for none."""
    if is_study(source):
        return []
    files: dict[Path, Path] = {}
    for path in paths_of(source):
        if path.name in ("study.toml", "study.sqlite"):
            raise InputError(f"{path} is one part of a study. Name its folder: {path.parent}")
        for file in _tables_in(path) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def read_files(
    files: Sequence[Path],
    wanted: Sequence[str],
    reading: Reading,
    progress: Progress,
    warn: Warn,
    measured: bool = True,
) -> Contents:
    """Without `measured`, only the inputs are of use, and the ratings may be absent or faulty."""
    whole, several = Contents(), len(files) > 1
    notes: dict[str, list[Path]] = {}
    homes: dict[tuple[str, ...], Path] = {}
    for done, path in enumerate(files):
        if several:
            progress("Reading the files", done, len(files))

        def note(message: str, path: Path = path) -> None:
            notes.setdefault(message.replace(str(path), "\0"), []).append(path)

        found = _read(path, wanted, reading, no_progress if several else progress, note, several, measured)
        for key in found.identities():
            if (home := homes.setdefault(tuple(map(name_key, key)), path)) != path:
                what = ", ".join(map(repr, filter(None, dict.fromkeys(key[1:]))))
                raise InputError(
                    f"{home} and {path} both have the {key[0]} of {what}. Name only one, or rename a video."
                )
        whole.add(found)
    for message, paths in notes.items():  # a folder's files are alike, and so are their notes
        warn(message.replace("\0", source_name(list(dict.fromkeys(paths)))))
    if unseen := [theirs for theirs in reading.ours if theirs not in whole.headers]:
        found_names = listed([repr(name[:30]) for name in whole.headers])
        raise InputError(f"{source_name(files)} has no column {unseen[0]!r}, only {found_names}. Correct --column.")
    if whole.ratings and whole.series:
        first = {key[0]: path for key, path in reversed(homes.items())}
        raise InputError(
            f"{first['ratings']} has subjects' ratings, and {first['tvsq']} a TVSQ. Name files of one kind."
        )
    return whole


def _tables_in(folder: Path) -> list[Path]:
    if (folder / "study.toml").exists():
        raise InputError(f"{folder} is a study, which is analysed alone. Add other ratings to it with `import`.")
    # Hidden files and Excel's locks lie beside the tables, and have their suffixes.
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$"))]
    tables = [path for path in files if path.suffix.lower() in _SUFFIXES]
    if not tables or (folder / "study.sqlite").exists():
        nor = "" if tables else ", and no .csv, .tsv, .xlsx or .mat file"
        raise InputError(f"{folder} has no study.toml, so it is not a study{nor}. Name a study's folder, or tables.")
    return sorted(tables, key=lambda path: natural_order(path.name))


def _read(
    path: Path, wanted: Sequence[str], reading: Reading, progress: Progress, warn: Warn, several: bool, measured: bool
) -> Contents:
    if is_mat(path):
        found = read_mat(path, wanted, reading, warn, several)
    else:
        choices = (["video", "overall"], ["second"])
        table = read_table(path, ["video", "second"], progress, reading, warn, wanted, choices)
        found = _contents(table, path, wanted, warn, several, measured)
        found.headers = dict.fromkeys(table.given)
    if measured:
        return found
    inputs = {("" if one.group == one.video else one.group, one.video): dict(one.inputs) for one in found.series}
    return replace(found, ratings=[], series=[], overall={}, inputs=found.inputs | inputs)


def _contents(table: Table, path: Path, wanted: Sequence[str], warn: Warn, several: bool, measured: bool) -> Contents:
    if "second" not in table.columns:
        return table_overall(table, warn)
    if "tvsq" not in table.columns and (measured or "subject" in table.columns):
        from studyapp.tables.ratings import holds_ratings, table_contents  # which loads the database's library

        if holds_ratings(table, wanted):
            rater = path.stem if several and "video" in table.columns and "subject" not in table.columns else None
            return table_contents(table, wanted, warn, path.stem, rater)
    if not measured or (several and "tvsq" not in table.columns):
        return Contents(inputs=table_inputs(table, wanted, warn, path.stem))
    return table_series(table, wanted, warn, path.stem)
