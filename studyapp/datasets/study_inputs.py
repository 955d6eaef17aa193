"""Joins a study's TVSQ with its inputs: the manifest's, the plan's table's, and those computed from its videos."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from analysis.metrics import METRICS
from assets.progress import Progress, Warn
from assets.roles import Role
from assets.wording import listed
from sessions.hashes import video_hashes
from sessions.measurements import Measurement
from sessions.names import name_key
from sessions.plan import Plan
from sessions.store import Store
from sessions.trials import Trial
from studyapp.datasets.measured import keep, kept_measurements, measured_inputs
from studyapp.errors import InputError
from studyapp.stimuli.output.manifest import MANIFEST, load_record
from studyapp.tables.contents import Inputs
from studyapp.tables.inputs import read_inputs_table
from studyapp.tables.layouts.series import table_inputs
from studyapp.tables.parsing.reader import read_table

_BUILT = ("stsq", "kbps", "stall", "media_second")

_Key = tuple[str, str]
"""A session and a video, by `name_key`."""


def find_inputs(
    store: Store,
    plan: Plan,
    trials: Sequence[Trial],
    videos: Sequence[tuple[str, str]],
    wanted: Sequence[str],
    progress: Progress,
    warn: Warn,
    for_fitting: bool = False,
) -> dict[tuple[str, str], Inputs]:
    """The inputs of `videos`, by session and name. The plan's table wins over the manifest, and what is `wanted` but in
    neither is computed. Where one video has a stall, all get `stall`. One that is out of step has `media_second` too.

    A video that has changed since it was rated gets none, and is refused if any are `wanted`.
    """
    changed = _changed_videos(store.folder, plan, trials, progress)
    built = _built_inputs(store, trials, warn)
    # A source's video is built once, whichever sessions show it.
    by_name = {video: inputs for (_, video), inputs in built.items()}
    ready_made = {name_key(session.name) for session in plan.sessions if not session.is_built}
    places = ((name_key(session), name_key(video)) for session, video in videos)
    built |= {key: by_name[key[1]] for key in places if key[0] not in ready_made and key[1] in by_name}
    given = _plan_inputs(store.folder, plan, [video for _, video in videos], wanted, warn)
    complete = partial(_completed, store, plan, changed=changed, built=built, progress=progress)
    found: dict[_Key, Inputs] = {}
    keys = {(session, video): (name_key(session), name_key(video)) for session, video in videos}
    for key in keys.values():
        if key[1] not in changed:
            found[key] = built.get(key, {}) | given.get(key, given.get(("", key[1]), {}))
        elif wanted:
            raise _changed_error(changed[key[1]])
        else:
            found[key] = {}
            warn(f"{changed[key[1]]} has changed since it was rated. Its TVSQ is the old video's, and gets no inputs.")
    if for_fitting and not wanted and _needs_stsq(found):
        try:
            if unusable := [changed[video] for _, video in found if video in changed]:
                raise _changed_error(unusable[0])
            found, wanted = complete(found, ["stsq"], warn), ["stsq"]
        except InputError as error:
            found = complete(found, (), warn)
            warn("STSQ could not be computed. " + str(error))
    else:
        found = complete(found, wanted, warn)
    if any(np.nansum(inputs.get("stall", 0)) for inputs in found.values()) or "stall" in wanted:
        found = {key: _with_stall(inputs) for key, inputs in found.items()}
    else:
        found = {key: {name: x for name, x in inputs.items() if name != "stall"} for key, inputs in found.items()}
    for name in wanted:
        if without := [video for (_, video), key in keys.items() if name not in found[key]]:
            warn(f"There is no {name} for {listed(without)}. It can come from a table that the plan names as `inputs`.")
    return {video: found[key] for video, key in keys.items()}


def _with_stall(inputs: Inputs) -> Inputs:
    """A table of metrics that has no such column is of a video that never stalls."""
    return inputs if "stall" in inputs or not inputs else inputs | {"stall": np.zeros(max(map(len, inputs.values())))}


def _needs_stsq(found: dict[_Key, Inputs]) -> bool:
    """Whether some videos lack it, in a study that does not go by other inputs alone."""
    names = {name for inputs in found.values() for name in inputs} - {"stall", "media_second"}
    return any("stsq" not in inputs for inputs in found.values()) and (not names or "stsq" in names)


def _completed(
    store: Store,
    plan: Plan,
    found: dict[_Key, Inputs],
    wanted: Sequence[str],
    warn: Warn,
    changed: dict[str, Path],
    built: Collection[_Key],
    progress: Progress,
) -> dict[_Key, Inputs]:
    """`found`, with the `wanted` metrics that it lacks and any stalls, from the videos themselves."""
    found = dict(found)
    for session in plan.sessions:
        keys = {test: (name_key(session.name), name_key(test.name)) for test in plan.tests(session)}
        own = {test: found[key] for test, key in keys.items() if key in found and key[1] not in changed}
        computable = [name for name in wanted if name in METRICS or (name == "stall" and not session.is_built)]
        lacking = [name for name in computable if any(name not in inputs for inputs in own.values())]
        references = (store.folder / file for file in plan.references(session).values() if file)
        if lacking and (replaced := next((path for path in references if path in changed.values()), None)):
            raise _changed_error(replaced)
        # The builder knows its own stalls, and names them only where there are any.
        if tests := [test for test in own if lacking or ("stall" not in own[test] and keys[test] not in built)]:
            measured = measured_inputs(store, plan, session, tests, lacking, changed.values(), progress, warn)
            found |= {keys[test]: measured[test.name] | own[test] for test in tests if test.name in measured}
    return found


def _changed_videos(folder: Path, plan: Plan, trials: Sequence[Trial], progress: Progress) -> dict[str, Path]:
    """The files that are not the ones that were rated, by `name_key`. An analyst may have no videos, which is fine."""
    rated = defaultdict(set)
    for trial in trials:
        if trial.counts and trial.video_sha256 and trial.role != Role.TRAINING:
            rated[name_key(trial.video)].add(trial.video_sha256)
    files = {name_key(video.name): video.file for session in plan.sessions for video in plan.videos(session)}
    hashes = video_hashes(folder, {name: files[name] for name in rated if name in files}, progress)
    return {name: folder / files[name] for name, sha256 in hashes.items() if rated[name] != {sha256}}


def _changed_error(path: Path) -> InputError:
    return InputError(
        f"{path} has changed since it was rated, so the ratings and the inputs would be of different videos. "
        "Put the old file back, or give the new file a new name."
    )


def _built_inputs(store: Store, trials: Sequence[Trial], warn: Warn) -> dict[_Key, Inputs]:
    """The manifest's, which the record keeps in case that file is lost."""
    folder = store.folder
    kept = {
        (name_key(one.session), name_key(one.video)): {**one.inputs} for one in kept_measurements(store, built=True)
    }
    if not (folder / MANIFEST).is_file():
        return kept
    table = read_table(folder / MANIFEST, ["session", "video", "second", "stsq"])
    built = {name: video.sha256 for name, video in load_record(folder).videos.items()}
    replaced = {
        t.video for t in trials if t.counts and t.video_sha256 and built.get(t.video) not in (None, t.video_sha256)
    }
    if replaced:
        warn(f"What was rated as {listed(sorted(replaced))} is not what was built. The manifest does not apply.")
    # The target is what the builder aimed at, not something that was shown.
    found = {
        (session, video): {name: inputs[name] for name in _BUILT if name in inputs}
        for (session, video), inputs in table_inputs(table, ["stsq"], warn).items()
        if video not in replaced
    }
    keep(store, [Measurement(*key, True, built[key[1]], inputs) for key, inputs in found.items() if key[1] in built])
    return kept | {(name_key(session), name_key(video)): inputs for (session, video), inputs in found.items()}


def _plan_inputs(
    folder: Path, plan: Plan, rated: Sequence[str], wanted: Sequence[str], warn: Warn
) -> dict[_Key, Inputs]:
    """A table without sessions has an empty one in its keys. So has one whose groups are not the plan's sessions."""
    if plan.inputs is None:
        return {}
    if not (folder / plan.inputs).is_file():
        raise InputError(f"{folder / plan.inputs} is missing. Put it back, or correct `inputs` in the plan.")
    table = read_inputs_table(folder / plan.inputs, wanted, warn)
    sessions = {name_key(session.name) for session in plan.sessions}
    planned = [video for session in plan.sessions for video in plan.videos(session)]
    known = {name_key(file): video.name for video in planned for file in (video.file, PurePosixPath(video.file).name)}
    known |= {name_key(video): video for video in (*(video.name for video in planned), *rated)}
    if unknown := dict.fromkeys(video for _, video in table if name_key(video) not in known):
        warn(f"{folder / plan.inputs} has rows of videos that the study lacks. Not used: {listed([*unknown])}.")
    table = {(group, known[name_key(video)]): x for (group, video), x in table.items() if video not in unknown}
    groups = defaultdict(list)
    for group, video in table:
        groups[video].append(group)
    found = {(name_key(group), name_key(video)): inputs for (group, video), inputs in table.items()}
    for video, (group, *others) in groups.items():
        if not others and name_key(group) not in sessions:
            found["", name_key(video)] = table[group, video]
    return found
