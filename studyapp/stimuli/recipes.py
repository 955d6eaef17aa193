"""What the plan asks for, what of that is still to be built, and what must not be."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import av

from analysis.metrics import sizes
from sessions.hashes import CACHE_NAME, file_sha256
from sessions.plan import PLAN_NAME, Plan, Session, Video
from sessions.settings import Build
from sessions.store import RECORD_NAME, Store
from sessions.trials import rated_videos
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.media.probe import probe
from studyapp.stimuli.conversion import common_matrix, conversion_warnings
from studyapp.stimuli.h264 import Encoding, Format, level_for
from studyapp.stimuli.manifest import BuildRecord
from studyapp.stimuli.targets import session_targets

WORK = f"{CACHE_NAME}/build"


@dataclass(frozen=True)
class Recipe:
    """How one session is built."""

    session: str
    settings: Build
    clips: tuple[VideoInfo, ...]
    encoding: Encoding
    bitrates: tuple[int, ...]
    """Empty if they are to be chosen."""
    videos: tuple[Video, ...]
    targets: Mapping[str, list[float]]
    reference_digest: str
    warnings: tuple[str, ...]

    @property
    def rungs(self) -> int:
        return len(self.bitrates) or self.settings.rungs

    @property
    def reference(self) -> Video:
        return next(video for video in self.videos if video.role == "reference")

    @property
    def ladder_digest(self) -> str:
        bitrates = self.bitrates or [self.settings.rungs, *map(float, self.settings.level_range)]
        return _digest(self.reference_digest, self.encoding.preset, bitrates)

    def digest(self, video: Video) -> str:
        if video.role == "reference":
            return self.reference_digest
        return _digest(self.ladder_digest, self.targets[video.name])

    def work_folder(self, folder: Path) -> Path:
        return folder.absolute() / WORK / self.reference_digest

    def pieces_folder(self, folder: Path, reference_sha256: str) -> Path:
        encoder = (self.encoding.preset, self.encoding.level, av.__version__)
        return self.work_folder(folder) / _digest(reference_sha256, *encoder)


def read_recipes(folder: Path, plan: Plan, only: str | None) -> list[Recipe]:
    """Every clip and table is read here, so that a mistake in the last session is not found hours later."""
    sessions = [session for session in plan.sessions if session.clips]
    chosen = [session for session in sessions if only is None or session == plan.session(only)]
    if not chosen:
        raise InputError(
            f"{folder / PLAN_NAME} has nothing to build{f' in session {only!r}' if only else ''}. "
            "Give a session its source clips, as in "
            'clips = ["a.y4m", "b.mp4"]. Ready-made videos need no build.'
        )
    if not sizes.fits(plan.build.size, sizes.STRRED):
        raise InputError(f"{folder / PLAN_NAME}: STSQ needs {sizes.STRRED[0]}x{sizes.STRRED[1]} pixels. Raise size.")
    if plan.build.fps < 2:
        raise InputError(f"{folder / PLAN_NAME}: STSQ needs two frames in every second. Raise fps to 2 or more.")
    written = {(folder / video.file).resolve() for session in sessions for video in plan.videos(session)}
    for clip in (clip for session in sessions for clip in session.clips):
        if (folder / clip).resolve() in written:
            raise InputError(f"{folder / clip} is a clip, and the build would write over it. Move it elsewhere.")
    return [_recipe(folder, plan, session) for session in chosen]


def outdated(folder: Path, recipe: Recipe, record: BuildRecord) -> list[Video]:
    """The videos that are missing, have been altered, or were built to another recipe."""

    def is_current(video: Video) -> bool:
        built = record.videos.get(video.name)
        if not built or built.recipe != recipe.digest(video) or not (folder / video.file).is_file():
            return False
        return file_sha256(folder, video.file) == built.sha256

    return [video for video in recipe.videos if not is_current(video)]


def read_rated(folder: Path) -> dict[str, str | None]:
    return rated_videos(Store(folder)) if (folder / RECORD_NAME).exists() else {}


def refuse_replanned(folder: Path, recipe: Recipe, record: BuildRecord, rated: Mapping[str, str | None]) -> None:
    for video in recipe.videos:
        built = record.videos.get(video.name)
        if built and video.name in rated and built.recipe != recipe.digest(video):
            raise rated_error(folder, video)


def rated_error(folder: Path, video: Video) -> InputError:
    return InputError(
        f"{folder / video.file} has ratings, and building it from the present plan and clips would change it. It was "
        "left as it is. Undo the change, or give the session a new name, so that its videos get new names too."
    )


def _recipe(folder: Path, plan: Plan, session: Session) -> Recipe:
    settings = plan.build
    clips = tuple(probe(folder / clip, plan.raw_format(clip)) for clip in session.clips)
    format = Format(*settings.size, settings.fps, common_matrix(clips))
    bitrates = tuple(sorted(set(session.bitrates or settings.bitrates)))
    warnings = conversion_warnings(clips, format, settings.seconds)
    sources = [
        (file_sha256(folder, file), clip.raw and (clip.raw.size, str(clip.raw.fps), clip.raw.pixel_format))
        for file, clip in zip(session.clips, clips, strict=True)
    ]
    targets = session_targets(folder, plan, session, warnings.append)
    return Recipe(
        session=session.name,
        settings=settings,
        clips=clips,
        encoding=Encoding(format, settings.preset, level_for(format, max(bitrates, default=0))),
        bitrates=bitrates,
        videos=tuple(plan.videos(session)),
        targets=targets,
        reference_digest=_digest(sources, settings.size, str(settings.fps), settings.seconds),
        warnings=tuple(f"Session {session.name}: {warning}" for warning in warnings),
    )


def _digest(*parts: object) -> str:
    """Short, because it names folders, and Windows limits the length of a path."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
