"""`build`: from a plan's clips to stimuli that are ready to run."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

import av
import numpy as np

from analysis.metrics.strred import stsq
from feedback.progress import Progress, Warn, no_progress, no_warning
from feedback.wording import size_text
from sessions.hashes import file_sha256
from sessions.locks import exclusive
from sessions.plan import Plan, Video, load_plan
from studyapp.errors import Failure
from studyapp.media.probe import probe
from studyapp.stimuli import staging
from studyapp.stimuli.bitrates import choose_bitrates
from studyapp.stimuli.cluster import cluster_runner
from studyapp.stimuli.estimate import estimate_recipes
from studyapp.stimuli.manifest import (
    BuildRecord,
    BuiltSession,
    BuiltVideo,
    Reference,
    load_record,
    plot_file,
    save_record,
    write_tables,
)
from studyapp.stimuli.pieces import Ladder
from studyapp.stimuli.recipes import Recipe, outdated, read_rated, read_recipes
from studyapp.stimuli.reference import write_reference
from studyapp.stimuli.rungs import Rungs
from studyapp.stimuli.splice import splice
from studyapp.stimuli.summary import Summary, reach_warnings, summarise
from studyapp.stimuli.threads import Runner, default_jobs, in_background, thread_runner

_BUSY = "is being built by another process. Wait for it to end, or stop it"


def build_study(
    folder: Path,
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    jobs: int | None = None,
    scheduler: str | None = None,
    session: str | None = None,
) -> Summary:
    """Build whatever the plan asks for and the folder lacks, in every session or in one.

    `scheduler` is the address of a Dask cluster.
    """
    plan = load_plan(folder)
    if "libx264" not in av.codecs_available:
        raise Failure("This copy of the av package has no x264. Install its wheel: pip install --only-binary av av")
    with exclusive(folder, "build", _BUSY):
        staging.clear_partial_files(folder)
        record = load_record(folder)
        recipes = in_background(lambda: read_recipes(folder, plan, session), "Reading the clips", progress)
        cost = in_background(lambda: estimate_recipes(folder, recipes, record, jobs), "Reading the clips", progress)
        if not cost.fits:
            raise Failure(
                f"The build needs about {size_text(cost.disk_bytes)}, and the disk of {folder} has "
                f"{size_text(cost.free_bytes)} free. Free some space, or move the study to a larger disk."
            )
        for warning in cost.warnings:
            warn(warning)
        summaries, encoded = [], 0
        with _runner(plan, jobs, scheduler, progress, warn) as runner:
            for recipe in recipes:
                report = partial(_report, progress, recipe.session)
                videos = in_background(partial(outdated, folder, recipe, record), "checking the videos", report)
                if videos:
                    encoded += _build_session(folder, recipe, videos, record, runner, report)
                write_tables(folder, record, _listed(folder, plan, record))
                if videos or not (folder / plot_file(recipe.session)).is_file():
                    in_background(partial(_plot, folder, recipe, record), "drawing the plot", report)
                summaries.append(summarise(recipe, record, [video.name for video in videos]))
                for warning in reach_warnings(recipe, summaries[-1]):
                    warn(warning)
        if session is None:
            staging.clear_unused(folder, recipes)
    return Summary(summaries, encoded)


def _build_session(
    folder: Path, recipe: Recipe, videos: Sequence[Video], record: BuildRecord, runner: Runner, progress: Progress
) -> int:
    """Build `videos`, put them in place and record them. Return how many seconds had to be encoded."""
    settings = recipe.settings
    path, reference = _reference(folder, recipe, record, progress)
    info = in_background(lambda: probe(path), "checking the reference", progress)
    ladder = Ladder(info, recipe.encoding, settings.seconds, recipe.pieces_folder(folder, reference.sha256))
    rungs = Rungs(ladder, recipe.rungs, runner, progress)
    bitrates = recipe.bitrates or choose_bitrates(rungs.measure, recipe.rungs, settings.level_range, recipe.encoding)
    scores = np.array(list(rungs.measure(bitrates).values()))
    built: dict[Video, BuiltVideo] = {}

    def written(frames: int) -> None:
        progress("writing the videos", len(built) + frames / info.frames, len(videos))

    for video in videos:
        entry = partial(
            BuiltVideo, session=recipe.session, role=video.role, file=video.file, recipe=recipe.digest(video)
        )
        if video.role == "reference":
            built[video] = entry(sha256=reference.sha256, stsq=[stsq(0.0)] * settings.seconds)
            continue
        target = recipe.targets[video.name]
        nearest = np.abs(scores - target).argmin(axis=0)
        kbps, achieved = [bitrates[rung] for rung in nearest], scores[nearest, np.arange(settings.seconds)].tolist()
        staged = staging.staged_path(folder, recipe, video)
        splice(staged, ladder, kbps, written)
        built[video] = entry(sha256=file_sha256(folder, staged), target=target, kbps=kbps, stsq=achieved)
    staging.publish(folder, recipe, {video: made.sha256 for video, made in built.items()}, record)
    record.videos |= {video.name: made for video, made in built.items()}
    record.sessions[recipe.session] = BuiltSession(
        reference=reference, rungs=dict(zip(bitrates, scores.tolist(), strict=True))
    )
    save_record(folder, record)
    return rungs.encoded_seconds


def _reference(folder: Path, recipe: Recipe, record: BuildRecord, progress: Progress) -> tuple[Path, Reference]:
    if found := in_background(
        lambda: staging.find_reference(folder, recipe, record), "checking the reference", progress
    ):
        return found
    path = staging.staged_path(folder, recipe, recipe.reference)
    si, ti = write_reference(path, recipe.clips, recipe.encoding.format, recipe.settings.seconds, progress)
    sha256 = in_background(lambda: file_sha256(folder, path), "checking the reference", progress)
    reference = Reference(recipe=recipe.reference_digest, sha256=sha256, si=si, ti=ti)
    staging.note_reference(folder, recipe, reference)
    return path, reference


def _listed(folder: Path, plan: Plan, record: BuildRecord) -> list[str]:
    """The built videos that the plan names, and those it has dropped whose ratings still need their STSQ."""
    planned = [video for session in plan.sessions for video in plan.videos(session)]
    names = [v.name for v in planned if v.name in record.videos and record.videos[v.name].file == v.file]
    return list(dict.fromkeys([*names, *read_rated(folder)]))


def _runner(
    plan: Plan, jobs: int | None, scheduler: str | None, progress: Progress, warn: Warn
) -> AbstractContextManager[Runner]:
    if scheduler is None:
        return nullcontext(thread_runner(jobs or default_jobs(plan.build)))
    return cluster_runner(scheduler, progress, warn)


def _plot(folder: Path, recipe: Recipe, record: BuildRecord) -> None:
    from studyapp.stimuli.plot import plot_session  # matplotlib is slow to load, and a finished build needs none

    plot_session(folder / plot_file(recipe.session), recipe, record)


def _report(progress: Progress, session: str, stage: str, done: float, total: float) -> None:
    progress(f"Session {session}: {stage}", done, total)
