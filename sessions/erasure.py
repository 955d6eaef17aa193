"""Erasing a subject who withdrew, from the record and from its backups, and saying exactly how far that reached."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, delete, insert, inspect, select

from assets.wording import plural
from sessions import schema
from sessions.clock import now
from sessions.errors import StorageError, StudyError
from sessions.locks import run_lock
from sessions.store import BACKUPS_NAME, RECORD_NAME, Database, Store, backups_in, station
from sessions.subjects import erasure_mark, find_subject, known_subject, was_erased

Erasures = Sequence[Mapping[Any, Any]]

_WHAT = "ID, details, answers and ratings"
_BEYOND_REACH = (
    "exports, reports, files that were imported, studyapp.log, what a sync service or a system backup keeps, and any "
    "other copy of the study's folder. Nor is a backup that this record does not know of: one that was moved, that an "
    "older studyapp made elsewhere, or that is newer than a backup from which the study was restored. Delete those, "
    "or make them again. Another station erases the subject when it merges this copy."
)
_MARK = "The study keeps the time of the erasure and a salted hash of the ID, so that no merge brings the subject back."


@dataclass
class Reach:
    """What became of a study's backups."""

    cleared: list[str] = field(default_factory=list)
    """Those from which somebody was erased just now."""
    unreached: list[str] = field(default_factory=list)
    """Each with the reason."""

    def describe(self) -> list[str]:
        """A paragraph for each list that is not empty."""
        cleared = f"Erased from {plural(len(self.cleared), 'backup')}:"
        unreached = (
            f"NOT erased from {plural(len(self.unreached), 'backup')} that could not be reached or changed. Delete "
            "each, or make it reachable and back the study up again, which finishes the erasure:"
        )
        lists = ((unreached, self.unreached), (cleared, self.cleared))
        return ["\n  ".join([heading, *places]) for heading, places in lists if places]


def erasure_question(subject: str) -> str:
    """What to confirm first, in every face."""
    return (
        f"Erase {subject} for good? This cannot be undone.\n\n"
        f"Their {_WHAT} will be erased from this study, and from each backup of it that studyapp made and can reach "
        "now. First connect any drive that holds a backup. You will be told which could not be reached.\n\n"
        f"These will not be erased: {_BEYOND_REACH}"
    )


def erasure_report(subject: str, reach: Reach) -> str:
    done = f"The {_WHAT} of {subject} are erased from this study. {_MARK}"
    return "\n\n".join([done, *reach.describe(), f"These are not erased: {_BEYOND_REACH}"])


def erase(store: Store, typed: str) -> Reach:
    """Delete all that is stored about a subject, for good. For one who is erased, it tries the backups again."""
    with run_lock(store.folder):
        if is_erased(store, typed):
            return erase_from_backups(store)
        subject = known_subject(store, typed).id
        with store.writing() as connection:  # so that a record which cannot be written is found out first
            marks = erasures_of(connection, subject)
        reach = erase_from_backups(store, marks)  # first, so that after a kill the subject is still there to be erased
        _erase_from(store, marks)
    return reach


def is_erased(store: Store, typed: str) -> bool:
    if find_subject(store, typed):
        return False
    with store.reading() as connection:
        return was_erased(connection, typed)


def count_erasures(store: Store) -> int:
    """Of registrations, so somebody who was registered at two stations counts twice."""
    with store.reading() as connection:
        return len(connection.scalars(select(schema.erasures.c.uid)).all())


def erasures_of(connection: Connection, subject: str) -> Erasures:
    """The rows of `erasures` that would stand for `subject`."""
    uids = connection.scalars(select(schema.registrations.c.uid).where(schema.registrations.c.subject == subject))
    return [{"uid": uid, "subject_sha256": erasure_mark(uid, subject), "erased_at": now()} for uid in uids]


def apply_erasures(connection: Connection, marks: Erasures) -> list[str]:
    """Keep `marks`, delete the subjects that they stand for, and return those subjects."""
    subjects = _marked(connection, marks)
    for mark in [*marks, *(mark for subject in subjects for mark in erasures_of(connection, subject))]:
        connection.execute(insert(schema.erasures).prefix_with("OR IGNORE").values(dict(mark)))
    connection.execute(delete(schema.subjects).where(schema.subjects.c.subject.in_(subjects)))
    return subjects


def erase_from_backups(store: Store, new: Erasures = ()) -> Reach:
    """Carry the study's erasures, and the `new` ones, into every backup that can be found."""
    with store.reading() as connection:
        marks = [*connection.execute(select(schema.erasures)).mappings(), *new]
        waiting = _backups_of(connection)
    reach, own = Reach(), [backup.path.resolve() for backup in store.backups()]
    waiting |= dict.fromkeys([*own, *_records_in(store.folder, "*/**")], "")
    seen = {store.path.resolve()}
    while marks and (path := next((path for path in waiting if path not in seen), None)):
        seen.add(path)
        place = str(path.parent if path.name == RECORD_NAME else path)
        try:
            if not path.is_file():
                elsewhere = waiting[path] not in ("", station())
                reach.unreached.append(f"{place} ({f'made on {waiting[path]}' if elsewhere else 'not found'})")
                continue
            with Database(path).reading() as connection:
                # What holds none of these people may be another study's, and is left alone.
                holds, further = bool(_marked(connection, marks)), _backups_of(connection)
            if (holds or path in own) and _erase_from(Database(path), marks):
                reach.cleared.append(place)
            if path.name == RECORD_NAME:  # a backup that has been opened as a study has backups of its own
                waiting |= {backup.path: "" for backup in backups_in(path.parent / BACKUPS_NAME)}
            if holds or waiting[path]:
                waiting = further | waiting
        except StudyError:
            reach.unreached.append(f"{place} (damaged)")
        except (StorageError, OSError):
            reach.unreached.append(f"{place} (locked, read-only or full)")
    return reach


def _backups_of(connection: Connection) -> dict[Path, str]:
    """The records that one remembers, each with the station that made it, and those that lie beside them."""
    rows = connection.execute(select(schema.backups)).all() if inspect(connection).has_table("backups") else []
    beside = {
        path: ""
        for folder in {Path(row.path).parent for row in rows}
        for path in _records_in(folder, "*-backup-[0-9]*")
    }
    return beside | {Path(row.path, RECORD_NAME): row.station for row in rows}


def _records_in(folder: Path, pattern: str) -> Iterator[Path]:
    with suppress(OSError):
        yield from (path.resolve() for path in folder.glob(f"{pattern}/{RECORD_NAME}"))


def _marked(connection: Connection, marks: Erasures) -> list[str]:
    if not inspect(connection).has_table("registrations"):
        return []
    uids = schema.registrations.c.uid.in_([mark["uid"] for mark in marks])
    return list(connection.scalars(select(schema.registrations.c.subject).where(uids).distinct()))


def _erase_from(database: Database, marks: Erasures) -> bool:
    with database.writing() as connection:
        erased = apply_erasures(connection, marks)
    if erased:
        with suppress(StorageError):  # deleted rows are already overwritten; this also drops the space they held
            database.compact()
    return bool(erased)
