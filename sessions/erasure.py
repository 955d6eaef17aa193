"""Erasing a subject who withdrew, from the record and from its backups."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from sessions import schema
from sessions.errors import StorageError, StudyError
from sessions.locks import run_lock
from sessions.store import Database, Store, now
from sessions.subjects import erasure_mark, known_subject

Erasures = Sequence[Mapping[Any, Any]]


def erase(store: Store, typed: str) -> None:
    """Delete all that is stored about a subject, for good. A mark stays, so that no merge brings them back."""
    with run_lock(store.folder):
        subject = known_subject(store, typed).id
        with store.reading() as connection:
            marks = erasures_of(connection, subject)
        erase_from_backups(store, marks)  # first, so that after a kill the subject is still there to be erased again
        _erase_from(store, marks)


def erasures_of(connection: Connection, subject: str) -> Erasures:
    """The rows of `erasures` that would stand for `subject`."""
    uids = connection.scalars(select(schema.registrations.c.uid).where(schema.registrations.c.subject == subject))
    return [{"uid": uid, "subject_sha256": erasure_mark(uid, subject), "erased_at": now()} for uid in uids]


def apply_erasures(connection: Connection, marks: Erasures) -> list[str]:
    """Keep `marks`, delete the subjects that they stand for, and return those subjects."""
    uids = [mark["uid"] for mark in marks]
    registered = select(schema.registrations.c.subject).where(schema.registrations.c.uid.in_(uids)).distinct()
    subjects = list(connection.scalars(registered))
    for mark in [*marks, *(mark for subject in subjects for mark in erasures_of(connection, subject))]:
        connection.execute(insert(schema.erasures).prefix_with("OR IGNORE").values(dict(mark)))
    connection.execute(delete(schema.subjects).where(schema.subjects.c.subject.in_(subjects)))
    return subjects


def erase_from_backups(store: Store, marks: Erasures) -> None:
    for backup in store.backups() if marks else ():
        try:
            _erase_from(backup, marks)
        except StudyError as error:
            raise StudyError(f"{backup.path} is damaged, so nobody can be erased from it. Delete it.") from error


def _erase_from(database: Database, marks: Erasures) -> None:
    with database.writing() as connection:
        erased = apply_erasures(connection, marks)
    if erased:
        with suppress(StorageError):  # deleted rows are already overwritten; this also drops the space they held
            database.compact()
