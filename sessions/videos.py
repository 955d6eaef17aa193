"""A video of a study, and the table in which a session lists ready-made ones."""

import csv
import difflib
import io
import posixpath
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from assets.roles import Role
from sessions.encoding import UnknownEncoding, decode_text
from sessions.errors import StudyError
from sessions.names import name_key

COLUMNS = ("file", "source", "condition", "role")
MAX_ROWS = 2000
_MAX_BYTES = 1_000_000
_OTHER_NAMES = {"filename": "file", "file name": "file", "path": "file", "src": "source", "hrc": "condition"}
_ROLES = {role.value: role for role in Role} | {"ref": Role.REFERENCE, "hidden reference": Role.REFERENCE}


@dataclass(frozen=True)
class Video:
    name: str
    role: Role
    file: str
    """Relative to the study's folder, with forward slashes."""
    source: str | None = None
    """What it shows. A session of `clips` is the source of its own videos."""
    condition: str | None = None
    """What was done to its source. Of built videos, only a condition's test has one."""


def video_of(file: str, role: str, source: str | None = None, condition: str | None = None) -> Video:
    return Video(PurePosixPath(file).stem, Role(role), file, source, condition)


def read_videos(path: Path, spellings: dict[tuple[str, str], str]) -> tuple[Video, ...]:
    """Training, references, then tests. `spellings` gathers each source's and condition's first, over all tables."""
    videos: dict[str, tuple[int, Video]] = {}
    references: dict[str | None, Video] = {}
    for line, row in _rows(path):
        place = f"{path}, line {line}"
        video = _video(row, place, spellings)
        earlier, first = videos.setdefault(posixpath.normpath(video.file), (line, video))
        if first.source != video.source:
            raise StudyError(f"{place}: {two_sources(first, video)}, here and in line {earlier}. Give it one.")
        if earlier != line:
            raise StudyError(
                f"{place}: {video.file} is in line {earlier} too. To show it twice, copy it under another name."
            )
        if video.role == Role.REFERENCE and (other := references.setdefault(video.source, video)) is not video:
            whose = f"the source {video.source!r} has" if video.source else "there are"
            raise StudyError(
                f"{place}: {whose} two references, {other.file} and {video.file}. Give each a source of its own."
            )
    if all(video.role != Role.TEST for _, video in videos.values()):
        raise StudyError(f"{path} lists no test video. Add a row for each, under {', '.join(COLUMNS)}.")
    rated = [(line, video) for line, video in videos.values() if video.role != Role.TRAINING]
    if any(video.source for _, video in rated) and (bare := [(n, video) for n, video in rated if not video.source]):
        raise StudyError(f"{path}, line {bare[0][0]}: {bare[0][1].file} has no source, and others have. Fill it in.")
    return tuple(sorted((video for _, video in videos.values()), key=lambda video: list(Role).index(video.role)))


def two_sources(one: Video, other: Video) -> str:
    return f"the video {one.name!r} has two sources, {one.source or 'none'!r} and {other.source or 'none'!r}"


def _video(row: dict[str, str], place: str, spellings: dict[tuple[str, str], str]) -> Video:
    file, role = row["file"].replace("\\", "/"), row.get("role", "")
    if odd := [row[name] for name in COLUMNS if any(letter < " " for letter in row.get(name, ""))]:
        raise StudyError(f"{place}: {odd[0][:60]!r} holds a line end or a control character. Type it again.")
    if not file or "://" in file:
        raise StudyError(f"{place}: {file!r} is not the name of a file. Give its path from the study's folder.")
    source, condition = (
        spellings.setdefault((column, name_key(name)), name) if (name := row.get(column)) else None
        for column in ("source", "condition")
    )
    if role and name_key(role) not in _ROLES:
        raise StudyError(f"{place}: {role!r} is not a role. Write test, reference or training.")
    return video_of(file, _ROLES.get(name_key(role or condition or ""), Role.TEST), source, condition)


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    text = _text(path)
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        rows = [(line, row) for line, row in rows if any(row) and not (row[0].startswith("#") and not any(row[1:]))]
        for above, (_, row) in enumerate(rows[:5], 1):  # a title, or Excel's sep=, may come first
            header = [name_key(cell).removesuffix("s") for cell in row]
            header = [name if _OTHER_NAMES.get(name) in header else _OTHER_NAMES.get(name, name) for name in header]
            if "file" in header:
                return _named(path, header, rows[above:])
    raise StudyError(f"{path} has no column named file. Begin it with the line: {','.join(COLUMNS)}")


def _named(path: Path, header: list[str], rows: list[tuple[int, list[str]]]) -> Iterator[tuple[int, dict[str, str]]]:
    if twice := [name for name in COLUMNS if header.count(name) > 1]:
        raise StudyError(f"{path} has two columns named {twice[0]}. Remove one.")
    for name in (name for name in header if name not in COLUMNS):
        if meant := difflib.get_close_matches(name, [column for column in COLUMNS if column not in header], 1, 0.75):
            raise StudyError(f"{path} has the column {name!r}, but none named {meant[0]}. Rename it.")
    if len(rows) > MAX_ROWS:
        raise StudyError(f"{path} lists {len(rows):,} videos, and the limit is {MAX_ROWS:,}. Make it several sessions.")
    for line, row in rows:
        if any(row[len(header) :]):
            raise StudyError(f"{path}, line {line}: there are more cells than columns. Put such a name in quotes.")
        yield line, dict(zip(header, row + [""] * len(header), strict=False))


def _text(path: Path) -> str:
    if not path.is_file():
        raise StudyError(f"{path} is missing, and the plan names it as a table of videos. Put it there.")
    with path.open("rb") as stream:
        data = stream.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES or data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise StudyError(f"{path} is not a table of videos in plain text. Save that as CSV, and name it in the plan.")
    try:
        return decode_text(data)
    except UnknownEncoding as error:
        raise StudyError(f"{path}, {error}") from None
    except UnicodeDecodeError:
        raise StudyError(f"{path} is damaged: its text breaks off. Save it again, as UTF-8.") from None
