"""Opening `study.sqlite` safely: creating, checking, backing up and migrating it, and its transactions."""

import platform
import shutil
import sqlite3
import tempfile
import uuid
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from sessions import migrations
from sessions.errors import StorageError, StudyError
from sessions.locks import exclusive
from sessions.retry import move, retry

RECORD_NAME = "study.sqlite"
BACKUPS_NAME = "backups"
BUSY_SECONDS = 15.0

_verified: set[tuple[Path, int]] = set()


def new_uid() -> str:
    return uuid.uuid4().hex


def station() -> str:
    return platform.node()


class Database:
    """One SQLite file. Each transaction has its own connection, so any thread may use it and nothing needs closing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._stand_in: Path | None = None
        """A copy that is read in place of the file, and never written."""
        self._why_unwritten = f"{path} {_READ_ONLY}."
        self._engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)

    def reading(self) -> AbstractContextManager[Connection]:
        """A consistent view. Keep it short: it holds up a session's writes."""
        return self._transaction("BEGIN")

    def writing(self) -> AbstractContextManager[Connection]:
        """All of the block's changes are saved, or none."""
        if self._stand_in:
            raise StorageError(self._why_unwritten)
        return self._transaction("BEGIN IMMEDIATE")

    def upgrade(self) -> None:
        # Alembic alters a table by copying and dropping it, and the drop must not cascade.
        with self._transaction("PRAGMA foreign_keys = OFF") as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            migrations.upgrade(connection)

    def compact(self) -> None:
        with self._explained(), closing(self._connect()) as connection:
            connection.execute("VACUUM")

    def _connect(self) -> sqlite3.Connection:
        # The default rollback journal stays: WAL fails on network drives, and would spread the record over two files.
        connection = sqlite3.connect(self._stand_in or self.path, timeout=BUSY_SECONDS, isolation_level=None)
        try:
            for pragma in ("foreign_keys", "secure_delete", "fullfsync"):
                connection.execute(f"PRAGMA {pragma} = ON")
            connection.execute("PRAGMA synchronous = EXTRA")  # with FULL, a power cut can undo the last commit
            connection.execute("PRAGMA trusted_schema = OFF")
            connection.execute(f"PRAGMA query_only = {bool(self._stand_in)}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        with self._explained(), self._engine.begin() as connection:
            connection.exec_driver_sql(begin)  # sqlite3 would begin late, and not at all for DDL
            yield connection

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (DBAPIError, sqlite3.Error) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise self._damaged(str(cause)) from error
            if code in _TROUBLES:
                message = f"{self.path} {_TROUBLES[code]}. What was saved before is safe."
                raise StorageError(message, locked=_TROUBLES[code] == _LOCKED) from error
            raise

    def _damaged(self, cause: str) -> StudyError:
        return StudyError(
            f"{self.path} is damaged or is not a study's record ({cause}), and was left untouched. Keep a copy of it, "
            f"then put a good one in its place: from the {BACKUPS_NAME} folder, another station or your own backup."
        )


_LOCKED = "is locked by another program. Close whatever has it open, such as a database browser, and try again"
_READ_ONLY = "cannot be written. Check that its drive is connected and that you may write to the file and its folder"
_TROUBLES = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_LOCKED: _LOCKED,
    sqlite3.SQLITE_FULL: "cannot grow, as the disk is full. Free some space and try again",
    sqlite3.SQLITE_IOERR: "met a disk error. Check that its disk is connected and not full, and try again",
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CANTOPEN: _READ_ONLY,
    sqlite3.SQLITE_PERM: _READ_ONLY,
}


class Store(Database):
    """The record of the study in `folder`. Opening creates it, or checks it and brings it to the current format.

    Where that cannot be written, as in an archive or on a full disk, or is to be left `untouched`, a copy is read.
    """

    def __init__(self, folder: Path, *, untouched: bool = False) -> None:
        if not folder.is_dir():
            raise StudyError(f"{folder} is not a folder. Name a study's folder.")
        super().__init__(folder.absolute() / RECORD_NAME)
        self.folder = folder
        if exists := self.path.exists():
            revision = self._revision()
            self._verify()
            if revision == migrations.revisions()[-1]:
                return
        if not untouched:
            try:
                return self._migrate() if exists else self._create()
            except StorageError as error:
                if error.locked:
                    raise
                self._why_unwritten = str(error)
        self._read_a_copy()

    def back_up(self, occasion: str) -> Path:
        """Copy the record into the backups folder."""
        folder = self.folder / BACKUPS_NAME
        target = folder / f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}-before-{occasion}.sqlite"
        try:
            folder.mkdir(exist_ok=True)
            partial = _cleared(folder / "partial")
            try:
                self.copy_to(partial)
                return move(partial, target)
            finally:
                _cleared(partial)
        except OSError as error:
            raise StorageError(
                f"{folder} cannot be written ({error.strerror or error}), and the {occasion} needs a backup there "
                "first. Check that you may write to it, and that its disk is not full."
            ) from error

    def copy_to(self, path: Path) -> None:
        """Write a consistent copy, even while a session is saving."""
        with self.reading() as connection:
            connection.exec_driver_sql("SELECT 1 FROM subjects")  # takes the lock here, where waiting times out
            source = connection.connection.driver_connection
            if source is not None:
                with Database(path)._explained(), closing(sqlite3.connect(path)) as copy:
                    source.backup(copy)

    def backups(self) -> list[Database]:
        return backups_in(self.folder / BACKUPS_NAME)

    def _create(self) -> None:
        # Made aside and renamed, so that an empty or half-made record can only mean damage.
        with exclusive(self.folder, "format", "is being set up by another process", wait=BUSY_SECONDS):
            if not self.path.exists():
                partial = _cleared(self.path.with_name(f".{RECORD_NAME}.partial"))
                with Database(partial).writing() as connection:
                    migrations.upgrade(connection)
                partial.replace(self.path)

    def _revision(self) -> str:
        with self.reading() as connection:
            versioned = connection.exec_driver_sql("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").all()
            revision = versioned and connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if not revision:
            raise self._damaged("it has no format number")
        if revision not in migrations.revisions():
            raise StudyError(
                f"{self.path} has format {revision}, from a newer studyapp, and was left untouched. "
                "Update studyapp to open it."
            )
        return str(revision)

    def _verify(self) -> None:
        """Read every page, once in a process, before anything can be written on top of damage."""
        identity = (self.path, self.path.stat().st_ino)
        if identity not in _verified:
            with self.reading() as connection:
                verdict = str(connection.exec_driver_sql("PRAGMA quick_check(1)").scalar())
            if verdict != "ok":
                raise self._damaged(verdict.splitlines()[-1])
            _verified.add(identity)

    def _migrate(self) -> None:
        with exclusive(self.folder, "format", "is being upgraded by another process", wait=BUSY_SECONDS):
            if self._revision() != migrations.revisions()[-1]:
                with self.writing() as connection:  # or each opening of a read-only file would leave a backup
                    connection.exec_driver_sql("UPDATE alembic_version SET version_num = version_num")
                self.back_up("migration")
                self.upgrade()

    def _read_a_copy(self) -> None:
        folder = Path(tempfile.mkdtemp(prefix="studyapp-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        copy = folder / RECORD_NAME
        if self.path.exists():
            self.copy_to(copy)
        Database(copy).upgrade()
        self._stand_in = copy


def backups_in(folder: Path) -> list[Database]:
    """The copies from before each migration, merge and import. One that a kill cut short is deleted."""
    if (folder / "partial").exists():
        _cleared(folder / "partial")
    return [Database(path) for path in sorted(folder.glob("*-before-*.sqlite"))]


def _cleared(database: Path) -> Path:
    retry(lambda: database.unlink(missing_ok=True))
    retry(lambda: database.with_name(f"{database.name}-journal").unlink(missing_ok=True))
    return database
