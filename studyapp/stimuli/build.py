"""`build`: from a plan's clips to stimuli that are ready to run."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

from assets.progress import Progress, Warn, no_progress, no_warning
from assets.wording import size_text
from sessions.locks import exclusive
from sessions.plan import Video, load_plan
from studyapp.errors import Failure
from studyapp.stimuli.encoding.cluster import cluster_runner
from studyapp.stimuli.encoding.threads import Runner, in_background, thread_runner
from studyapp.stimuli.estimate import estimate_recipes
from studyapp.stimuli.output import staging
from studyapp.stimuli.output.descriptions import describe_videos
from studyapp.stimuli.output.manifest import MANIFEST, RUNGS, BuildRecord, load_record, plot_file, write_tables
from studyapp.stimuli.output.summary import Summary, bitrate_warnings, reach_warnings, summarise
from studyapp.stimuli.recipes import Recipe, outdated, read_recipes
from studyapp.stimuli.source import build_source
from studyapp.system.files import refuse_held

_BUSY = "is being built by another process. Wait for it to end, or stop it"


def build_study(
    folder: Path,
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    jobs: int | None = None,
    scheduler: str | None = None,
    session: str | None = None,
    plot: bool = True,
) -> Summary:
    """Build whatever the plan asks for and the folder lacks, for every session or for the sources of one.

    `scheduler` is the address of a Dask cluster.
    """
    plan = load_plan(folder)
    with exclusive(folder, "build", _BUSY):
        staging.clear_partial_files(folder)
        record = load_record(folder)
        recipes = in_background(lambda: read_recipes(folder, plan, session, record), "Reading the clips", progress)
        cost = in_background(lambda: estimate_recipes(recipes, record, jobs), "Reading the clips", progress)
        if not cost.fits:
            raise Failure(
                f"The build needs about {size_text(cost.disk_bytes)}, and the disk of {folder} has "
                f"{size_text(cost.free_bytes)} free. Free some space, or move the study to a larger disk."
            )
        for table in (MANIFEST, RUNGS) if cost.videos else ():  # a spreadsheet may have it open
            refuse_held(folder / table)
        for warning in cost.warnings:
            warn(warning)
        planned = [(one.name, video) for one in plan.sessions for video in plan.files(one)]
        crossed = any(one.sources for one in plan.sessions)
        places = {video.name: (name, video.condition) for name, video in reversed(planned)} if crossed else None
        summaries, encoded = [], 0
        with _runner(cost.jobs, scheduler, progress, warn) as runner:
            for recipe in recipes:
                report = partial(_report, progress, recipe.title)
                videos = in_background(partial(outdated, recipe, record), "checking the videos", report)
                if videos:
                    encoded += build_source(recipe, videos, record, runner, report, warn)
                for video in recipe.videos:
                    record.videos[video.name].shown = recipe.settings.size  # an old record lacks it
                in_background(partial(describe_videos, recipe, record, ()), "describing the videos", report)
                write_tables(folder, record, _listed([video for _, video in planned], recipe, record), places)
                if plot and not (recipe.folder / plot_file(recipe.source)).is_file():
                    in_background(partial(_plot, recipe, record), "drawing the plot", report)
                summaries.append(summarise(recipe, record, [video.name for video in videos]))
                for warning in reach_warnings(recipe, summaries[-1]) + bitrate_warnings(recipe, record):
                    warn(warning)
        if session is None:
            staging.clear_unused(folder, recipes)
    return Summary(summaries, encoded)


def _listed(planned: Sequence[Video], recipe: Recipe, record: BuildRecord) -> list[str]:
    """The built videos that the plan names, and those it has dropped whose ratings still need their STSQ."""
    names = [v.name for v in planned if v.name in record.videos and record.videos[v.name].file == v.file]
    return list(dict.fromkeys([*names, *recipe.rated]))


def _runner(jobs: int, scheduler: str | None, progress: Progress, warn: Warn) -> AbstractContextManager[Runner]:
    if scheduler is None:
        return nullcontext(thread_runner(jobs))
    return cluster_runner(scheduler, progress, warn)


def _plot(recipe: Recipe, record: BuildRecord) -> None:
    from studyapp.stimuli.output.plot import plot_session  # matplotlib is slow to load, and a finished build needs none

    plot_session(recipe, record)


def _report(progress: Progress, title: str, stage: str, done: float, total: float) -> None:
    progress(f"{title}: {stage}", done, total)
