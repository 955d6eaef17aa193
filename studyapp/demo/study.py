"""Making the demo's study, in a folder that is its own."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import platformdirs

from assets.progress import Progress, no_progress
from sessions.hashes import CACHE_NAME
from sessions.locks import exclusive
from sessions.plan import PLAN_NAME, Plan, Session, load_plan, parse_plan, plan_text
from sessions.schedule import next_session
from sessions.store import Store
from sessions.subjects import list_subjects
from sessions.trials import list_trials
from studyapp.demo.panel import add_panel
from studyapp.demo.warming import warming
from studyapp.errors import InputError
from studyapp.stimuli.output.manifest import MANIFEST, load_record, plot_file
from studyapp.system.files import replacing

MARK_NAME = "DEMO.txt"
_MARK = (
    "`studyapp demo` made this folder. Its footage is generated, and its panel is simulated. It is safe to delete.\n"
)
_LEFT_BY_SYSTEMS = (".DS_Store", "desktop.ini", "Thumbs.db")

PLAN = """\
# The demo: generated footage, and a simulated panel.
name = "demo"
seed = 7

[build]
seconds = 24
size = "512x288"
tests = 2
level_seconds = [3, 6]
level_sd = 16
level_range = [32, 64]
bitrates = [50, 90, 180, 450, 1400]
preset = "veryfast"

[[rung]]
name = "full"
kbps = 600

[[rung]]
name = "small"
size = "256x144"
kbps = 70

[[condition]]
name = "stall"
events = [["full", 9], ["stall", 3], ["small", 7], ["full", 8]]

[[session]]
name = "lake"
clips = ["clips/lake.mp4"]

[[session]]
name = "canyon"
clips = ["clips/canyon.mp4"]
"""
_EARLIER_PLANS = ("e248e2a95b2506b3",)  # how their SHA-256 begins. A demo that was begun with one carries on with it.


def default_folder() -> Path:
    return platformdirs.user_data_path("studyapp", appauthor=False) / "demo"


def prepare_demo(folder: Path, progress: Progress = no_progress) -> None:
    """Leave a built study with its simulated panel in `folder`. It is quick if they are there, and resumes if not."""
    with _own_plan(folder) as plan:
        for session in plan.sessions:
            _build(folder, plan, session, progress, plot=True)
        if not any(subject.simulated for subject in list_subjects(Store(folder))):
            _refuse_adopted(folder)
            add_panel(folder)


def prepare_turn(folder: Path, progress: Progress = no_progress) -> str:
    """Build only the session that the user is to rate next, which halves their wait, and return their subject ID.

    They are `you` until they have rated every session, and then start afresh as `you2`.
    """
    with _own_plan(folder) as plan:
        store, subject, number = Store(folder), "you", 1
        while not (session := next_session(plan, list_trials(store, subject))):
            number += 1
            subject = f"you{number}"
        _build(folder, plan, session, progress, plot=False)  # which can wait until they have rated
    return subject


@contextmanager
def _own_plan(folder: Path) -> Iterator[Plan]:
    _claim(folder)
    with exclusive(folder, "demo", "is being prepared by another demo. Wait for it to end"):
        if not (folder / PLAN_NAME).exists():
            with replacing(folder / PLAN_NAME) as partial:
                partial.write_text(PLAN, encoding="utf-8")
        plan = load_plan(folder)
        if plan.sessions != parse_plan(PLAN).sessions:
            _refuse_adopted(folder)
        yield plan


def _claim(folder: Path) -> None:
    mark = folder / MARK_NAME
    if mark.is_file() and mark.read_bytes().startswith(b"`studyapp demo`"):
        return
    if folder.exists() and (
        not folder.is_dir() or any(path.name not in (CACHE_NAME, *_LEFT_BY_SYSTEMS) for path in folder.iterdir())
    ):
        raise InputError(f"{folder} is in use and is not a demo, so it was left as it is. Name a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    mark.write_text(_MARK, encoding="utf-8")


def _refuse_adopted(folder: Path) -> None:
    """Someone may have grown their own study out of the demo. Nothing is built or simulated in that."""
    text = plan_text(folder)
    if text != PLAN and not hashlib.sha256(text.encode()).hexdigest().startswith(_EARLIER_PLANS):
        raise InputError(
            f"{folder} began as the demo, but its plan has changed. Name a new folder, or delete this one."
        )


def _build(folder: Path, plan: Plan, session: Session, progress: Progress, *, plot: bool) -> None:
    built = load_record(folder).sessions
    files = [MANIFEST, *[plot_file(session.name)] * plot, *(video.file for video in plan.videos(session))]
    if session.name in built and all((folder / file).is_file() for file in files):
        return
    _refuse_adopted(folder)
    with nullcontext() if built else warming():
        _draw_and_build(folder, plan, session, progress, plot=plot)


def _draw_and_build(folder: Path, plan: Plan, session: Session, progress: Progress, *, plot: bool) -> None:
    # Loaded only now, so that a demo which is ready reaches its first screen sooner.
    from studyapp.demo.footage import SCENES, write_footage
    from studyapp.stimuli.build import build_study
    from studyapp.stimuli.encoding.format import Format

    if not (clip := folder / session.clips[0]).exists():
        format = Format(*plan.build.size, plan.build.fps, "bt709")
        write_footage(clip, SCENES[session.name], format, plan.build.seconds, progress)
    build_study(folder, progress, session=session.name, plot=plot)
