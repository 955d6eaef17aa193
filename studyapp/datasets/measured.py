"""A session's inputs as measured from its videos, or as the record has kept them for videos that are absent."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from assets.progress import Progress, Warn
from assets.wording import listed
from sessions.errors import StorageError
from sessions.hashes import file_sha256
from sessions.measurements import Measurement, keep_measurements, read_measurements
from sessions.plan import Plan, Session, Video
from sessions.store import Store
from sessions.trials import rated_videos
from studyapp.errors import InputError
from studyapp.tables.contents import Inputs


def measured_inputs(
    store: Store,
    plan: Plan,
    session: Session,
    tests: Sequence[Video],
    names: Sequence[str],
    changed: Collection[Path],
    progress: Progress,
    warn: Warn,
) -> dict[str, Inputs]:
    """By video: the inputs `names`, and any stalls. A file that has `changed` since it was rated counts as absent."""
    references = plan.references(session)
    if set(names) != {"stall"}:
        tests = [test for test in tests if references[test.name]]
        if names and not any(references.values()):
            warn(f"{listed(names)} cannot be computed for session {session.name}, as it has no reference.")
    kept = {one.video: one for one in kept_measurements(store, built=False) if one.session == session.name}
    found: dict[str, Inputs] = {}
    missing, unsearched = dict[str, None](), []
    for test in tests:
        files = {file: store.folder / file for file in (references[test.name], test.file) if file}
        absent = [file for file, path in files.items() if not path.is_file() or path in changed]
        one = kept.get(test.name) if absent else _measure(store, plan, session, test, names, progress, warn)
        if one and one.reference == _name_of(references[test.name]):
            found[test.name] = _asked_of(one, names)
            for note in one.notes:
                warn(note)
        elif absent:
            unsearched.append(test.name)
        if test.name not in found or set(names) - set(found[test.name]):
            missing |= dict.fromkeys(absent)
    cause = f"videos are missing or have changed ({listed(list(missing))})"
    if missing and names:
        warn(f"{listed(names)} cannot be computed for session {session.name}, as {cause}.")
    if unsearched:
        warn(
            f"It is not known whether there are stalls in {listed(unsearched)}, as {cause}. If there are, the results "
            "are wrong. Put the videos back, or give `stall` in a table that the plan names as `inputs`."
        )
    return found


def kept_measurements(store: Store, *, built: bool) -> list[Measurement]:
    """Those that are of the very files that were rated."""
    rated = rated_videos(store)
    return [
        one
        for one in read_measurements(store)
        if one.built == built
        and rated.get(one.video) in (None, one.video_sha256)
        and rated.get(one.reference or "") in (None, one.reference_sha256)
    ]


def keep(store: Store, measurements: Collection[Measurement]) -> None:
    with suppress(StorageError):  # a read-only study can still be analysed
        keep_measurements(store, measurements)


def measurement_of(
    folder: Path, plan: Plan, session: Session, test: Video, inputs: Inputs, notes: Sequence[str]
) -> Measurement:
    """Of a test whose file and reference are there."""
    reference = plan.references(session)[test.name]
    against = (_name_of(reference), reference and file_sha256(folder, reference))
    return Measurement(session.name, test.name, False, file_sha256(folder, test.file), inputs, *against, notes)


def _measure(
    store: Store, plan: Plan, session: Session, test: Video, names: Sequence[str], progress: Progress, warn: Warn
) -> Measurement | None:
    from studyapp.scoring.study_scores import computed_inputs

    notes: list[str] = []
    try:
        inputs = computed_inputs(store.folder, plan, session, [*names, "stall"], progress, notes.append, test.name)
    except InputError as error:
        if names:
            raise
        warn(f"{test.name} could not be searched for stalls, and is taken to have none. " + str(error))
        return None
    keep(store, [measurement := measurement_of(store.folder, plan, session, test, inputs[test.name], notes)])
    return measurement


def _asked_of(one: Measurement, names: Sequence[str]) -> Inputs:
    """`stsq` and `strred` come together, and a video that stalls or is out of step says so unasked."""
    wanted = {*names, "media_second", *["stall"] * bool(one.inputs["stall"].any())}
    wanted |= {"strred", "stsq"} if wanted & {"strred", "stsq"} else set()
    return {name: values for name, values in one.inputs.items() if name in wanted}


def _name_of(file: str | None) -> str | None:
    return file and PurePosixPath(file).stem
