"""Adding videos and source clips to a session. What cannot be used is refused by name, and the rest is added."""

import filecmp
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from feedback.progress import Progress, Warn
from feedback.wording import plural
from sessions import editing
from sessions.plan import Plan, Session, load_plan, parse_plan
from sessions.settings import RawFormat
from studyapp.console.models.snapshot import edit_plan
from studyapp.errors import InputError
from studyapp.system.files import replacing

VIDEOS_NAME = "videos"
SUFFIXES = (".mp4", ".mkv", ".mov", ".webm", ".avi", ".ts", ".m4v", ".mpg", ".y4m", ".yuv")

_ROLE_WORDS = {"training": {"training", "train", "practice"}, "reference": {"reference", "ref", "source", "original"}}
_COPY_BYTES = 8 * 2**20


def add_files(
    folder: Path,
    session: str,
    files: Sequence[Path],
    as_clips: bool,
    raw: RawFormat | None,
    progress: Progress,
    warn: Warn,
) -> str:
    """Add `files`, and say what was done. `raw` is for `.yuv` files.

    Videos are copied into the study, so that its folder can be moved. Clips are needed only to build, and stay put.
    """
    from studyapp.media.probe import probe

    roles = dict.fromkeys(files, "clip") if as_clips else guess_roles(files, load_plan(folder).session(session))
    added, refusals = [], []
    for done, (path, role) in enumerate(roles.items()):
        progress("Reading the videos", done, len(roles))
        try:
            file = _place(folder, path, as_clips)
            probe(path, raw or load_plan(folder).raw_format(file))
            change = partial(_with_file, session=session, file=file, role=role, raw=raw)
            _refuse_twin(load_plan(folder), session, path, file, as_clips)
            _copy(path, folder / file, progress)
            edit_plan(folder, change)
        except InputError as error:
            refusals.append(str(error))
        else:
            added.append((path.stem, role))
    if not added:
        raise InputError("\n\n".join(refusals))
    for refusal in refusals:
        warn(f"Not added: {refusal}")
    guesses = "".join(f" By its name, {name} is the {role} video." for name, role in added if role in _ROLE_WORDS)
    kind = "source clip" if as_clips else "video"
    return f"Added {plural(len(added), kind)} to session “{session}”.{guesses}"


def guess_roles(files: Sequence[Path], session: Session) -> dict[Path, str]:
    """A role that is still free goes to the file whose name says so, if there is just one. The rest are tests."""
    roles = dict.fromkeys(files, "test")
    for role, words in _ROLE_WORDS.items():
        named = [file for file in roles if words & set(re.findall("[a-z]+", file.stem.lower()))]
        if len(named) == 1 and getattr(session, role) is None and roles[named[0]] == "test":
            roles[named[0]] = role
    return roles


def video_files(paths: Sequence[Path]) -> list[Path]:
    """`paths`, with each folder replaced by the videos in it."""
    files = [file for path in paths for file in (_videos_in(path) if path.is_dir() else [path])]
    if not files:
        raise InputError(f"There are no videos in {', '.join(map(str, paths))}. Choose the video files themselves.")
    return files


def _videos_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] != ".")


def _place(folder: Path, path: Path, as_clip: bool) -> str:
    """The path that the plan will give the file."""
    path = path.parent.resolve() / path.name
    if path.is_relative_to(folder.resolve()):
        return path.relative_to(folder.resolve()).as_posix()
    return path.as_posix() if as_clip else f"{VIDEOS_NAME}/{path.name}"


def _refuse_twin(plan: Plan, session: str, path: Path, file: str, as_clip: bool) -> None:
    if file in dict(editing.files_by_role(plan.session(session))):
        raise InputError(f"Session “{session}” already has {file}. If {path} is another video, rename it first.")
    videos = [video for other in plan.sessions for video in plan.videos(other)]
    for video in () if as_clip else videos:
        if video.name.casefold() == path.stem.casefold() and video.file != file:
            raise InputError(f"{path} and {video.file} would both be the video {video.name!r}. Rename one.")


def _with_file(text: str, session: str, file: str, role: str, raw: RawFormat | None) -> str:
    if raw and file.lower().endswith(".yuv"):
        known = parse_plan(text).raw_format(file)
        values = {"size": "{}x{}".format(*raw.size), "fps": str(raw.fps), "pixel_format": raw.pixel_format}
        if known is None:
            text = editing.set_values(text, ("raw",), values)
        elif (known.size, known.fps, known.pixel_format) != (raw.size, raw.fps, raw.pixel_format):
            text = editing.set_values(text, ("raw", "files", file), values)
    return editing.set_role(text, session, file, role)


def _copy(source: Path, target: Path, progress: Progress) -> None:
    if target.exists():
        if not target.samefile(source) and not filecmp.cmp(source, target, shallow=False):
            raise InputError(f"{target} is another video than {source}, and was left as it is. Rename one.")
        return
    size = source.stat().st_size
    with replacing(target) as unfinished, source.open("rb") as reader, unfinished.open("wb") as writer:
        while block := reader.read(_COPY_BYTES):
            writer.write(block)
            progress(f"Copying {source.name}", writer.tell(), size)
