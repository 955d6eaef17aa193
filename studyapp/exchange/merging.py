"""Joining the copies of one study that several stations have used."""

from collections.abc import Collection, Sequence
from pathlib import Path

from assets.progress import Progress, no_progress
from sessions.hashes import video_hashes
from sessions.merge import Merged, merge
from sessions.plan import load_plan
from sessions.store import RECORD_NAME, Store
from sessions.trials import method_text
from studyapp.datasets.origins import planned_origins
from studyapp.errors import InputError
from studyapp.study import REHEARSAL_MARK, open_study
from studyapp.tables.layouts.origins import add_origins


def merge_studies(
    folder: Path, others: Sequence[Path], same_person: Collection[str] = (), progress: Progress = no_progress
) -> Merged:
    """Add to the study in `folder` all that was recorded in `others`, or nothing."""
    plan, store = open_study(folder)
    for other in others:
        if (name := (theirs := load_plan(other)).name) != plan.name:
            raise InputError(f"{other} is the study {name!r}, not {plan.name!r}. Merge only copies of one study.")
        if other.samefile(folder):
            raise InputError(f"{other} is the study that is being merged into. Name the other stations' folders.")
        if not (other / RECORD_NAME).exists():
            raise InputError(f"{other} has no {RECORD_NAME}, so no ratings. Copy that station's whole folder.")
        for one, real in ((other, folder), (folder, other)):
            if (one / REHEARSAL_MARK).exists() and not (real / REHEARSAL_MARK).exists():
                raise InputError(
                    f"{one} is a rehearsal, whose subjects are simulated, so nothing was merged. Name the stations' "
                    "own copies of the study."
                )
        add_origins(
            planned_origins(plan), planned_origins(theirs), f"{folder} and {other} differ, so nothing was merged"
        )
    # Videos that nobody has rated here yet count too: this station's next subject would see them.
    files = {video.name: video.file for session in plan.sessions for video in plan.videos(session)}
    hashes = video_hashes(folder, files, progress)
    stores = [Store(other, untouched=True) for other in others]
    return merge(store, stores, hashes, same_person, progress, method_text(plan.method, plan.vote_scale))


def describe(merged: Merged) -> str:
    if not merged.changed:
        return "Nothing was new."
    sentences = [f"Merged. New subjects: {len(merged.subjects)}. New trials: {merged.trials}."]
    if merged.erased:
        sentences.append(f"Erased here too, as they withdrew: {', '.join(merged.erased)}.")
    if merged.withdrawn:
        sentences.append(f"Left out, as they withdrew: {', '.join(merged.withdrawn)}.")
    if merged.disputed:
        states = ", ".join(f"{name} is {'excluded' if out else 'included'}" for name, out in merged.disputed.items())
        sentences.append(
            f"The stations differed on who is excluded. By the decision that their clocks put last, {states}. If that "
            "is wrong, exclude or restore them again."
        )
    return "\n\n".join([" ".join(sentences), *merged.backups.describe()])
