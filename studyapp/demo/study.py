"""Making the demo's study, in a folder that is its own."""

from pathlib import Path

import platformdirs

from sessions.hashes import CACHE_NAME
from sessions.locks import exclusive
from sessions.plan import PLAN_NAME, load_plan, plan_text
from sessions.store import RECORD_NAME, Store
from sessions.subjects import list_subjects
from studyapp.errors import InputError
from studyapp.files import replacing
from studyapp.progress import Progress, no_progress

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
tests = 3
segment_seconds = [3, 6]
level_sd = 16
bitrates = [55, 100, 200, 450, 1200]
preset = "veryfast"

[[session]]
name = "lake"
clips = ["clips/lake.mp4"]

[[session]]
name = "canyon"
clips = ["clips/canyon.mp4"]
"""


def default_folder() -> Path:
    return platformdirs.user_data_path("studyapp", appauthor=False) / "demo"


def prepare_demo(folder: Path, progress: Progress = no_progress) -> None:
    """Leave a built study with its simulated panel in `folder`. It is quick if they are there, and resumes if not."""
    _claim(folder)
    with exclusive(folder, "demo", "is being prepared by another demo. Wait for it to end"):
        if not (folder / PLAN_NAME).exists():
            with replacing(folder / PLAN_NAME) as partial:
                partial.write_text(PLAN, encoding="utf-8")
        if _is_ready(folder):
            return
        if plan_text(folder) != PLAN:
            raise InputError(f"{folder} began as the demo, but its plan has changed. Give the demo a new folder.")
        _make(folder, progress)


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


def _is_ready(folder: Path) -> bool:
    plan = load_plan(folder)
    videos = [video.file for session in plan.sessions for video in plan.videos(session)]
    if not all((folder / file).is_file() for file in (RECORD_NAME, "stimuli/manifest.csv", *videos)):
        return False
    return any(subject.simulated for subject in list_subjects(Store(folder)))


def _make(folder: Path, progress: Progress) -> None:
    # Loaded only now, so that a demo which is ready reaches its first screen sooner.
    from studyapp.demo.footage import SCENES, write_footage
    from studyapp.demo.panel import add_panel
    from studyapp.stimuli.build import build_study
    from studyapp.stimuli.h264 import Format

    plan = load_plan(folder)
    format = Format(*plan.build.size, plan.build.fps, "bt709")
    for session in plan.sessions:
        if not (clip := folder / session.clips[0]).exists():
            write_footage(clip, SCENES[session.name], format, plan.build.seconds, progress)
    build_study(folder, progress)
    add_panel(folder)
