"""The model's inputs for a study's own videos, computed once and kept by content hash."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis.series import Floats
from assets.messages import Message, plan_key
from assets.progress import Progress, Warn, no_progress, no_warning
from sessions.hashes import CACHE_NAME, file_sha256
from sessions.plan import Plan, Session
from studyapp.errors import InputError
from studyapp.media.probe import probe
from studyapp.media.raw import completed, is_raw
from studyapp.scoring.metrics import columns_for, obstacle
from studyapp.scoring.score import score_videos, stalls_alone
from studyapp.system.files import replacing

_DEFINITIONS = 6  # raise it when a metric's values change, so that older scores are not reused


def computed_inputs(
    folder: Path,
    plan: Plan,
    session: Session,
    names: Sequence[str],
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    only: str | None = None,
) -> dict[str, dict[str, Floats]]:
    """For each test video, or `only` one, by name: the inputs `names`, against its reference. `stsq` brings `strred`.

    Whatever is asked, a test that stalls has `stall`, and one that is not in step has `media_second`. One that lacks
    a reference, while others have theirs, is left out.
    """
    columns = columns_for(names) if names else []
    references, needed = plan.references(session), columns != ["stall"]
    if needed and not any(references.values()):
        cause = f"Session {session.name!r} in {folder} has no reference, so {', '.join(columns)} cannot be computed."
        remedy = plan_key("session.reference", "Name a reference in study.toml, or a table of inputs.")
        raise InputError(Message(cause, remedy))
    return {
        test.name: _scores(folder, plan, references[test.name], test.file, columns, progress, warn)
        for test in plan.tests(session)
        if (references[test.name] or not needed) and only in (None, test.name)
    }


def _scores(
    folder: Path, plan: Plan, reference: str | None, test: str, columns: list[str], progress: Progress, warn: Warn
) -> dict[str, Floats]:
    progress(f"Reading {Path(test).name}", 0, 1)
    identity = [_DEFINITIONS, *(file and _identity(folder, plan, file) for file in (reference, test))]
    path = folder / CACHE_NAME / "scores" / f"{hashlib.sha256(json.dumps(identity).encode()).hexdigest()}.json"
    known, warnings = _load(path)
    if missing := [column for column in dict.fromkeys([*columns, "stall"]) if column not in known]:
        copy = probe(folder / test, plan.raw_format(test), to_show=False)
        if reference is None:
            known |= stalls_alone(copy, progress, warnings.append)
        else:
            original = probe(folder / reference, plan.raw_format(reference), to_show=False)
            for column in missing:
                if reason := obstacle(column, original):
                    raise InputError(f"{column} cannot be computed: {reason}. Choose another input.")
            known |= score_videos(original, copy, missing, progress=progress, warn=warnings.append, as_shown=True)
        with suppress(OSError), replacing(path) as partial:  # a read-only study can still be analysed
            scores = {name: values.tolist() for name, values in known.items()}
            partial.write_text(json.dumps({"scores": scores, "warnings": warnings}), encoding="ascii")
    for warning in dict.fromkeys(warnings):
        warn(warning)
    found = ["stall"] * bool(known["stall"].any()) + ["media_second"] * ("media_second" in known)
    return {column: known[column] for column in (*columns, *found)}


def _identity(folder: Path, plan: Plan, file: str) -> str:
    """The same raw bytes are another video at another size or rate."""
    digest = file_sha256(folder, file)
    raw = completed(folder / file, plan.raw_format(file))[0] if is_raw(folder / file) else None
    return digest + (f" {raw.size} {raw.fps} {raw.pixel_format}" if raw else "")


def _load(path: Path) -> tuple[dict[str, Floats], list[str]]:
    """The cached scores, and the warnings of their first run. A damaged file counts as empty, and is written again."""
    try:
        cached = json.loads(path.read_bytes())
        known = {name: np.array([float(value) for value in values]) for name, values in cached["scores"].items()}
        return known, [str(warning) for warning in cached["warnings"]]
    except (OSError, ValueError, TypeError, AttributeError, KeyError):
        return {}, []
