"""The report's folder. A list of the files that a run wrote lets the next replace those, and only those."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from sessions.retry import discard, move
from studyapp.errors import InputError
from studyapp.system.files import refuse_held, replacing, set_aside, writing_to

LIST_NAME = ".studyapp-report.json"
DRAFT_PREFIX = ".studyapp-draft-"
PAGE_NAME = "index.html"
MODEL_NAMES = ("model.json", "model.mat")
SUBFOLDERS = ("tables", "figures")

# Whatever an edited list says, nothing else is ever deleted.
_OWN_NAME = re.compile(r"index\.html|model\.(json|mat|py|mjs|h|m)|tables/[a-z0-9-]+\.csv|figures/[a-z0-9-]+\.(pdf|png)")


def check_folder(folder: Path, sources: Sequence[Path]) -> None:
    """Refuse, before any long work, a folder in which the report would replace what is not a report's."""
    for path in (folder, *(folder / name for name in _owned(folder))):
        refuse_held(path)
    for path in (folder, *(folder / name for name in SUBFOLDERS)):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file, where the report needs a folder. Name another folder with -o.")
    earlier = [folder / name for name in _owned(folder) if (folder / name).is_file()]
    for source in sources:
        if source.exists() and any(map(source.samefile, earlier)):
            raise InputError(f"{source} is part of the report in {folder}, and would be replaced. Name another folder.")
    _refuse_foreign(folder, (PAGE_NAME, *MODEL_NAMES))


@contextmanager
def publishing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder to write a report in. If the block succeeds, that report replaces the one in `folder`."""
    made = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    _remove_abandoned_drafts(folder)
    draft = folder / f"{DRAFT_PREFIX}{os.getpid()}"
    draft.mkdir()
    try:
        with writing_to(folder):
            yield draft
            _publish(draft, folder)
    finally:
        discard(draft)
        if made:
            with suppress(OSError):  # it goes only if nothing was published
                folder.rmdir()


def _remove_abandoned_drafts(folder: Path) -> None:
    for draft in folder.glob(f"{DRAFT_PREFIX}*"):
        owner = draft.name.removeprefix(DRAFT_PREFIX)
        if re.fullmatch("[0-9]{1,9}", owner) and (int(owner) == os.getpid() or not psutil.pid_exists(int(owner))):
            discard(draft)


def _publish(draft: Path, folder: Path) -> None:
    names = {path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file()}
    _refuse_foreign(folder, sorted(names))
    earlier = _owned(folder)
    _write_list(folder, earlier | names)  # first, so that a kill leaves no file unlisted
    # The page goes first and comes last, so that it never stands beside another run's tables.
    with set_aside(folder / name for name in sorted(earlier, key=lambda name: name != PAGE_NAME)):
        for name in sorted(names, key=lambda name: name == PAGE_NAME):
            (folder / name).parent.mkdir(exist_ok=True)
            move(draft / name, folder / name)
    _write_list(folder, names)


def _refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    for name in foreign(folder, names):
        raise InputError(
            f"{folder / name} is not from an earlier report, so it is kept. Move it, or name another folder."
        )


def foreign(folder: Path, names: Iterable[str]) -> list[str]:
    """Those that are there, and that no report wrote."""
    owned = _owned(folder)
    return [name for name in names if name not in owned and (folder / name).exists()]


def _owned(folder: Path) -> set[str]:
    try:
        return {name for name in json.loads((folder / LIST_NAME).read_bytes())["files"] if _OWN_NAME.fullmatch(name)}
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()


def _write_list(folder: Path, names: set[str]) -> None:
    with replacing(folder / LIST_NAME, keep=False) as partial:
        partial.write_text(json.dumps({"files": sorted(names)}, indent=1), encoding="utf-8")
