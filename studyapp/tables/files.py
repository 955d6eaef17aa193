"""One or more files, or a folder of them, as one collection of ratings, TVSQ, inputs and overall scores."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from analysis.ordering import natural_order
from assets.messages import Message
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.wording import listed, plural
from studyapp.errors import InputError
from studyapp.tables.contents import Contents, Spellings
from studyapp.tables.formats.grid import NoTable
from studyapp.tables.layouts.naming import is_subject_id, subject_and_video
from studyapp.tables.layouts.origins import add_origins, grouped_by_source, table_origins
from studyapp.tables.layouts.overall import table_overall
from studyapp.tables.layouts.playback_log import HEADERS, is_playback_log, log_contents
from studyapp.tables.layouts.public_databases import is_mat, read_mat
from studyapp.tables.layouts.series import table_inputs, table_series
from studyapp.tables.options import COLUMN, ReadOptions
from studyapp.tables.parsing.reader import MissingColumn, Table, read_grids, tables_in

Source = Path | Sequence[Path]
T = TypeVar("T")

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".mat")
_OTHER_SUFFIXES = (".txt", ".log", ".dat", ".xls", ".xlsm", ".ods")
_RATED = {"score", "tvsq", "rating", "overall", "vote"}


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


def files_of(source: Source, warn: Warn = no_warning) -> list[Path]:
    """Each file once. A folder stands for the tables in it, and a study's for none."""
    if is_study(source):
        return []
    files: dict[Path, Path] = {}
    for path in paths_of(source):
        if path.name in ("study.toml", "study.sqlite"):
            raise InputError(f"{path} is one part of a study. Name its folder: {path.parent}")
        for file in _folder_tables(path, warn) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def read_each(
    files: Sequence[Path], read: Callable[[Path, Warn], Iterator[T]], progress: Progress, warn: Warn
) -> Iterator[tuple[Path, T]]:
    """What `read` finds in each file. One that holds nothing is named and left out, unless all are such."""
    notes: dict[str, list[Path]] = {}
    unread: list[NoTable] = []
    for done, path in enumerate(files):
        if len(files) > 1:
            progress("Reading the files", done, len(files))

        def note(message: str, path: Path = path) -> None:
            notes.setdefault(message.replace(str(path), "\0"), []).append(path)

        try:
            yield from [(path, found) for found in read(path, note)]
        except NoTable as error:
            unread.append(error)
            if len(unread) == len(files):
                raise unread[0] from None
            if isinstance(error, MissingColumn) and _RATED & set(error.columns):  # ratings with a fault
                raise
    for refusal in unread:
        warn(f"{refusal.cause}. It is left out.")
    for message, paths in notes.items():  # a folder's files are alike, and so are their notes
        warn(message.replace("\0", source_name(list(dict.fromkeys(paths)))))


def read_files(
    files: Sequence[Path],
    wanted: Sequence[str],
    reading: ReadOptions,
    progress: Progress,
    warn: Warn,
    measured: bool = True,
) -> Contents:
    """Without `measured`, only the inputs are of use, and the ratings may be absent or faulty."""
    whole, several = Contents(), len(files) > 1
    homes: dict[tuple[str, ...], str] = {}
    spellings = Spellings()

    def read(path: Path, note: Warn) -> Iterator[tuple[str, Contents]]:
        return _read(path, wanted, reading, no_progress if several else progress, note, several, measured)

    for _, (source, given) in read_each(files, read, progress, warn):
        found = spellings.applied(given if measured else given.inputs_only())
        for key in found.identities():
            if key in homes:
                what = ", ".join(map(repr, filter(None, dict.fromkeys(key[1:]))))
                if homes[key] == source:
                    raise InputError(f"{source} has the {key[0]} of {what} twice. Remove or rename one.")
                raise InputError(
                    f"{homes[key]} and {source} both have the {key[0]} of {what}. Name only one, or rename a video."
                )
            homes[key] = source
        add_origins(whole.origins, found.origins, source)
        if unlike := whole.add(found):
            warn(f"{source} differs from an earlier file in {listed(unlike)}. The earlier one's values are used.")
    if unlike := whole.settle():
        warn(f"Another file differs from the TVSQ's own table in {listed(unlike)}. That table's values are used.")
    if unseen := [theirs for theirs in reading.ours if theirs not in whole.headers]:
        found_names = listed([repr(name[:30]) for name in whole.headers])
        cause = f"{source_name(files)} has no column {unseen[0]!r}, only {found_names}."
        raise InputError(Message(cause, "Correct " + COLUMN + "."))
    if whole.ratings and whole.series:
        first = {key[0]: path for key, path in reversed(homes.items())}
        raise InputError(
            f"{first['ratings']} has subjects' ratings, and {first['tvsq']} a TVSQ. Name files of one kind."
        )
    return whole


def _folder_tables(folder: Path, warn: Warn) -> list[Path]:
    if (folder / "study.toml").exists():
        raise InputError(f"{folder} is a study, which is analysed alone. Add other ratings to it with `import`.")
    tables = _own_tables(folder)
    # Beside tables, a folder is more likely a report or a backup than ratings, unless it is named after a subject.
    inner = [path for path in _visible(folder) if path.is_dir() and (not tables or is_subject_id(path.name))]
    tables += [table for path in inner if not (path / "study.toml").exists() for table in _own_tables(path)]
    if not tables or (folder / "study.sqlite").exists():
        nor = "" if tables else ", and no .csv, .tsv, .xlsx or .mat file"
        raise InputError(f"{folder} has no study.toml, so it is not a study{nor}. Name a study's folder, or tables.")
    others = [path for path in _visible(folder) if path not in inner]
    if unread := [p.name for p in others if (_own_tables(p) if p.is_dir() else p.suffix.lower() in _OTHER_SUFFIXES)]:
        warn(f"Not read in {folder}: {listed(unread)}. If any is part of the data, name it beside the folder.")
    return tables


def _visible(folder: Path) -> list[Path]:
    """Hidden files and Excel's locks lie beside the tables, and have their suffixes."""
    paths = (path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    return sorted(paths, key=lambda path: natural_order(path.name))


def _own_tables(folder: Path) -> list[Path]:
    return [path for path in _visible(folder) if path.is_file() and path.suffix.lower() in _SUFFIXES]


def _read(
    path: Path,
    wanted: Sequence[str],
    reading: ReadOptions,
    progress: Progress,
    warn: Warn,
    several: bool,
    measured: bool,
) -> Iterator[tuple[str, Contents]]:
    """The file's contents, or each sheet's, with its name for messages."""
    if is_mat(path):
        yield str(path), read_mat(path, wanted, reading, warn, several, measured)
        return
    choices = (*HEADERS, ["video", "overall"], ["second"])
    grids = read_grids(path, reading, warn)
    for table in tables_in(grids, path, ["video", "second"], progress, reading, warn, wanted, choices):
        among_others = several or bool(table.sheet)
        subject, video = subject_and_video(table, path, reading, among_others, warn)
        found = _contents(table, subject, video, wanted, warn, among_others, measured)
        found.origins = table_origins(table, warn, video) if measured else {}
        if "group" not in table.columns:
            found.series = grouped_by_source(found.series, found.origins)
        found.headers = dict.fromkeys(table.given)
        found.as_written &= not table.sheet
        yield table.source, found


def _contents(
    table: Table, subject: str | None, video: str, wanted: Sequence[str], warn: Warn, several: bool, measured: bool
) -> Contents:
    if is_playback_log(table):
        return log_contents(table, wanted, warn, video)
    if "second" not in table.columns:
        return table_overall(table, warn) if measured else Contents()
    if not measured and "subject" in table.columns:
        from studyapp.tables.layouts.ratings import inputs_beside_ratings  # which loads the database's library

        return Contents(inputs=inputs_beside_ratings(table, wanted, warn, video))
    if "tvsq" not in table.columns and measured:
        from studyapp.tables.layouts.ratings import holds_ratings, table_contents

        if holds_ratings(table, wanted):
            return table_contents(table, wanted, warn, video, subject)
    if not measured or (several and "tvsq" not in table.columns):
        return Contents(inputs=table_inputs(table, wanted, warn, video))
    return table_series(table, wanted, warn, video)
