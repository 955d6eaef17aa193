"""A copy of all that cannot be made again, in a folder of the user's choice."""

import filecmp
import os
import re
import shutil
import tempfile
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from sqlalchemy import delete, insert

from assets.progress import Warn, no_warning
from sessions import schema
from sessions.erasure import erase_from_backups
from sessions.errors import StorageError, StudyError
from sessions.plan import PLAN_NAME, load_plan, parse_plan, plan_text
from sessions.retry import discard, move
from sessions.store import RECORD_NAME, Store, new_uid, station


def back_up_study(folder: Path, destination: Path, warn: Warn = no_warning) -> Path:
    """Copy the record, the plan and the study's tables, but no video, into a new dated folder in `destination`.

    That folder is returned. It appears whole or not at all, replaces nothing, and opens as a study. A session may be
    running meanwhile. The study remembers it, and any erasure that an earlier backup missed is made up for.
    """
    if not (folder / RECORD_NAME).is_file():
        load_plan(folder)  # a folder that is no study gets no record
    if destination.exists() and not destination.is_dir():
        raise StudyError(f"{destination} is a file. Choose a folder for the backup.")
    store, uid, target = Store(folder), new_uid(), dated_folder(destination, folder, "backup")
    partial = destination / f".{target.name}.{uid[:8]}.partial"  # an erasure finds it by that name, after a kill
    _remember(store, uid, target, warn)  # first, so that the backup knows of itself once it is restored
    try:
        with tempfile.TemporaryDirectory(prefix="studyapp-", ignore_cleanup_errors=True) as scratch:
            # By way of a local disk, since a session cannot save for as long as the record is being read.
            store.copy_to(record := Path(scratch, RECORD_NAME))
            for name, source in {RECORD_NAME: record, **{name: folder / name for name in small_files(folder)}}.items():
                _copy(source, partial / name)
        move(partial, target)
    except OSError as error:
        raise StorageError(
            f"No backup could be written in {destination} ({error.strerror or error}). "
            "Check that its drive is connected and has room, or choose another folder."
        ) from error
    finally:
        discard(partial)
        if not os.path.isdir(target):  # noqa: PTH112, since Path.is_dir raises where it may not look
            with suppress(StorageError), store.writing() as connection:
                connection.execute(delete(schema.backups).filter_by(uid=uid))
    for paragraph in erase_from_backups(store).describe():
        warn(f"Earlier backups were searched for subjects who withdrew. {paragraph}")
    return target


def dated_folder(destination: Path, study: Path, kind: str) -> Path:
    """A name in `destination` that nothing has yet, such as `pilot-backup-2026-03-01-141500`."""
    name = re.sub(r"[^\w.-]+", "-", study.resolve().name).strip(".-") or "study"
    stem = f"{name}-{kind}-{datetime.now():%Y-%m-%d-%H%M%S}"
    targets = (destination / (f"{stem}-{number}" if number > 1 else stem) for number in count(1))
    return next(target for target in targets if not target.exists())


def _remember(store: Store, uid: str, target: Path, warn: Warn) -> None:
    if target.resolve().is_relative_to(store.folder.resolve()):
        return  # it is found there, wherever the study moves
    try:
        with store.writing() as connection:
            connection.execute(insert(schema.backups).values(uid=uid, station=station(), path=str(target.resolve())))
    except StorageError as error:
        warn("The study cannot remember this backup, so erasing a subject will not reach it. " + str(error))


def small_files(folder: Path) -> list[str]:
    """The plan and its tables. A plan with a mistake in it is no reason to leave the ratings without a backup."""
    names: list[str | None] = [PLAN_NAME]
    names += [f"stimuli/{path.name}" for kind in ("json", "csv") for path in folder.glob(f"stimuli/[!.]*.{kind}")]
    with suppress(StudyError):
        plan = parse_plan(plan_text(folder))  # a mistake in one table is no reason to leave out the others
        names += [plan.inputs, *(one.targets for one in plan.sources)]
        names += [name for session in plan.sessions for name in (session.targets, session.videos)]
        names += [name for one in plan.conditions for name in (one.trace, one.p1203, one.model)]
    inside = (name for name in names if name and not Path(name).anchor and ".." not in Path(name).parts)
    return [name for name in inside if (folder / name).is_file()]


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with source.open("rb") as original, target.open("wb") as copy:
        shutil.copyfileobj(original, copy)
        copy.flush()
        os.fsync(copy.fileno())  # a stick may be pulled as soon as this is said to be done
    if not filecmp.cmp(source, target, shallow=False):
        raise OSError(f"the copy of {source.name} differs from it")
