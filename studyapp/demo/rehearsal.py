"""`rehearse`: a copy of a built study, filled with simulated subjects."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from assets.progress import Progress, no_progress
from assets.roles import Role
from assets.wording import listed
from sessions.backup import small_files
from sessions.order import seed_for
from sessions.plan import PLAN_NAME, Plan, Session, load_plan
from sessions.ratings import Rating, add_ratings
from sessions.retry import discard, move
from sessions.shares import draw_share
from sessions.store import Store
from studyapp.demo.panel import Viewer
from studyapp.errors import InputError
from studyapp.stimuli.output.manifest import BuildRecord, load_record
from studyapp.study import REHEARSAL_MARK
from studyapp.system.files import writing_to
from studyapp.system.windows_names import refuse_impossible_name

MOST_SUBJECTS = 1000
_MARK = "`studyapp rehearse` made this copy of a study. Its subjects are simulated. It is safe to delete.\n"


def rehearse(folder: Path, output: Path, subjects: int = 24, progress: Progress = no_progress) -> int:
    """Make the study `output`, whole or not at all, and return how many trials it has.

    The record of `folder` is never opened, so the copy has none of its subjects.
    """
    if not 1 <= subjects <= MOST_SUBJECTS:
        raise InputError(f"A rehearsal cannot have {subjects} subjects. Give 1 to {MOST_SUBJECTS:,}.")
    refuse_impossible_name(output)
    plan, record, target = load_plan(folder), load_record(folder), output.resolve()
    _refuse_unbuilt(folder, plan, record)
    if target.is_relative_to(folder.resolve()):
        raise InputError(f"{output} is within the study, which a rehearsal leaves as it is. Name a folder outside it.")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{output} is in use, so it was left as it is. Name a new or empty folder.")
    draft = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with writing_to(output):
            _copy(folder, plan, draft, progress)
            hashes = {name: video.sha256 for name, video in record.videos.items()}
            ratings = _ratings(plan, record, subjects, progress)
            trials = add_ratings(Store(draft), ratings, "simulated", hashes, plan if plan.by_vote else None)
            if target.exists():
                target.rmdir()
            move(draft, target)
    finally:
        discard(draft)
    return trials


def _refuse_unbuilt(folder: Path, plan: Plan, record: BuildRecord) -> None:
    if not (videos := [video.name for session in plan.sessions for video in plan.videos(session)]):
        raise InputError(f"{folder / PLAN_NAME} has no videos to rate. Add a session, and build it.")
    if ready_made := [one.name for one in plan.sessions if not one.is_built and plan.videos(one)]:
        raise InputError(
            f"{folder} has ready-made videos in session {listed(ready_made)}, and simulated subjects go by the "
            "quality that a build measures. Rehearse a study that is built from clips."
        )
    if missing := [name for name in dict.fromkeys(videos) if name not in record.videos]:
        raise InputError(f"{folder} has videos that are not built: {listed(missing)}. Build the study first.")


def _copy(folder: Path, plan: Plan, draft: Path, progress: Progress) -> None:
    """Videos are linked where the drive allows, which takes no room. A build replaces a file, and never edits one."""
    videos = {video.file for session in plan.sessions for video in plan.files(session)}
    videos |= {clip for session in plan.sessions for source in plan.footage(session) for clip in source.clips}
    inside = [name for name in sorted(videos) if not Path(name).anchor and ".." not in Path(name).parts]
    names = list(dict.fromkeys([*small_files(folder), *(name for name in inside if (folder / name).is_file())]))
    for done, name in enumerate(names):
        progress("Copying the study", done, len(names))
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        if not (name in videos and _linked(folder / name, draft / name)):
            shutil.copyfile(folder / name, draft / name)
    (draft / REHEARSAL_MARK).write_text(_MARK, encoding="utf-8")


def _linked(original: Path, copy: Path) -> bool:
    try:
        copy.hardlink_to(original.resolve())
    except OSError:
        return False
    return True


def _ratings(plan: Plan, record: BuildRecord, subjects: int, progress: Progress) -> Iterator[Rating]:
    shares: dict[str, list[list[str]]] = {session.name: [] for session in plan.sessions}
    for number in range(1, subjects + 1):
        progress("Simulating the subjects", number - 1, subjects)
        viewer = Viewer(number)
        for session in plan.sessions:
            shares[session.name].append(share := _share(plan, session, viewer.name, shares[session.name]))
            for video in plan.shown_with(session, share):
                built = record.videos[video.name]
                scores = np.empty(0) if plan.by_vote else viewer.trace(built)
                asked = plan.by_vote or (plan.overall_score and video.role != Role.TRAINING)
                vote = viewer.vote(built, plan.vote_scale) if asked else None
                yield Rating(viewer.name, session.name, video.name, video.role, scores, True, vote)


def _share(plan: Plan, session: Session, subject: str, others: list[list[str]]) -> list[str]:
    tests, size = plan.tests(session), plan.share_size(session)
    if size == len(tests):
        return [test.name for test in tests]
    sources = {test.name: test.source for test in tests}
    conditions = {test.name: test.condition for test in tests} if session.mixes_sources else None
    seed = seed_for("share", plan.seed, plan.name, session.name, subject)
    return draw_share(sources, size, others, study_seed=plan.seed, seed=seed, conditions=conditions)
