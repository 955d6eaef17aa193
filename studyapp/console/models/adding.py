"""Adding videos and source clips to a session. What cannot be used is refused by name, and the rest is added."""

import filecmp
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from assets.progress import Progress, Warn
from assets.roles import Role
from assets.wording import plural
from sessions import editing
from sessions.names import name_key
from sessions.plan import Session, load_plan, parse_plan
from sessions.settings import RawFormat
from studyapp.console.models.changing import edit_plan, warning_for
from studyapp.console.models.wording import in_console
from studyapp.errors import InputError
from studyapp.system.files import replacing

VIDEOS_NAME = "videos"
SUFFIXES = (".mp4", ".mkv", ".mov", ".webm", ".avi", ".ts", ".m4v", ".mpg", ".y4m", ".yuv")

_ROLE_WORDS = {
    Role.TRAINING: {"training", "train", "practice"},
    Role.REFERENCE: {"reference", "ref", "source", "original"},
}
_COPY_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Found:
    """The video files among what was chosen or dropped."""

    files: list[Path]
    stated: dict[Path, dict[str, str]]
    """What each raw file's name says of its format, by the keys of [raw]."""

    def formats(self, given: RawFormat) -> dict[Path, RawFormat]:
        """`given` is that of the first raw file. It holds for the others too, except where their names differ."""
        first = next(iter(self.stated.values()))
        values = {key: value for key, value in editing.raw_values(given).items() if value}
        return {
            path: RawFormat.model_validate(values | {key: own[key] for key in own if own[key] != first.get(key)})
            for path, own in self.stated.items()
        }


def find_videos(paths: Sequence[Path], progress: Progress, warn: Warn) -> Found:
    from studyapp.media.raw import is_raw, stated_by_name

    files = video_files(paths)
    names = {file: vars(stated_by_name(file)) for file in files if is_raw(file)}
    return Found(files, {file: {key: said for key, said in own.items() if said} for file, own in names.items()})


def adding_warning(
    folder: Path, session: str, files: Sequence[Path], as_clips: bool, *, as_sources: bool = False
) -> str | None:
    """What the operator must agree to before `add_files`."""
    plan, roles = load_plan(folder), {}
    taken = {name_key(video.name): video.file for other in plan.sessions for video in plan.videos(other)}
    for path in files:
        file = plan_path(folder, path, None if as_clips else VIDEOS_NAME)
        if as_clips or taken.setdefault(name_key(path.stem), file) == file:  # a twin will be refused by name
            roles[file] = "clip" if as_clips else Role.TEST
    return warning_for(folder, partial(_with_files, session=session, roles=roles, formats={}, as_sources=as_sources))


def add_files(
    folder: Path,
    session: str,
    files: Sequence[Path],
    as_clips: bool,
    raw: Mapping[Path, RawFormat],
    progress: Progress,
    warn: Warn,
    *,
    as_sources: bool = False,
) -> str:
    """Add `files`, once any `adding_warning` is agreed to, and say what was done. `raw` is for `.yuv` files.

    Videos are copied into the study, so that its folder can be moved. Clips are needed only to build, and stay put.
    They are joined, unless each is added `as_sources`.
    """
    from studyapp.media.probe import probe

    plan = load_plan(folder)
    roles = dict.fromkeys(files, "clip") if as_clips else guess_roles(files, plan.session(session))
    own = {file for file, _ in editing.files_by_role(plan.session(session))}
    own |= set(editing.clips_of(plan, plan.session(session)))
    names = {name_key(video.name): video.file for other in plan.sessions for video in plan.videos(other)}
    added: dict[str, str] = {}
    formats: dict[str, RawFormat] = {}
    refusals, adjustments = [], []
    try:
        for done, (path, role) in enumerate(roles.items()):
            progress("Reading the videos", done, len(roles))
            file = plan_path(folder, path, None if as_clips else VIDEOS_NAME)
            try:
                info = probe(path, raw.get(path) or plan.raw_format(file))
                if file in own or file in added:
                    raise InputError(f"Session “{session}” already has {file}. If {path} is another video, rename it.")
                if not as_clips and (twin := names.setdefault(name_key(path.stem), file)) != file:
                    raise InputError(f"{path} and {twin} would both be the video {path.stem!r}. Rename one.")
                copy_file(path, folder / file, progress)
            except InputError as error:
                refusals.append(in_console(str(error)))
            else:
                added[file] = role
                formats |= {file: raw[path]} if path in raw else {}
                adjustments += [f"{path.name} {adjustment}." for adjustment in info.adjustments]
    finally:  # what was finished is kept if the rest is cancelled
        change = partial(_with_files, session=session, roles=added, formats=formats, as_sources=as_sources)
        edit_plan(folder, change, agreed=True)
    if not added:
        raise InputError("\n\n".join(refusals))
    for warning in [*(f"Not added: {refusal}" for refusal in refusals), *adjustments]:
        warn(warning)
    guessed = {Path(file).stem: role for file, role in added.items() if role in _ROLE_WORDS}
    guesses = "".join(f" By its name, {name} is the {role} video." for name, role in guessed.items())
    kind = "source" if as_sources else "source clip" if as_clips else "video"
    return f"Added {plural(len(added), kind)} to session “{session}”.{guesses}"


def guess_roles(files: Sequence[Path], session: Session) -> dict[Path, str]:
    """A role that is still free goes to the file whose name says so, if there is just one. The rest are tests."""
    roles: dict[Path, str] = dict.fromkeys(files, Role.TEST)
    for role, words in _ROLE_WORDS.items():
        named = [file for file in roles if words & set(re.findall("[a-z]+", file.stem.lower()))]
        if len(named) == 1 and getattr(session, role) is None and roles[named[0]] == Role.TEST:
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


def plan_path(folder: Path, path: Path, home: str | None = None) -> str:
    """The path that the plan will give a file. One from outside the study stays there, or is to go into `home`."""
    path = path.parent.resolve() / path.name
    if path.is_relative_to(folder.resolve()):
        return path.relative_to(folder.resolve()).as_posix()
    return f"{home}/{path.name}" if home else path.as_posix()


def with_format(text: str, file: str, raw: RawFormat) -> str:
    known, values = parse_plan(text).raw_format(file), editing.raw_values(raw)
    if known and editing.raw_values(known) == values:
        return text
    return editing.set_values(text, ("raw", "files", file) if known else ("raw",), values)


def with_reference(text: str, session: str, tests: Sequence[str], file: str | None, raw: RawFormat | None) -> str:
    text = with_format(text, file, raw) if file and raw else text
    return editing.set_references(text, session, dict.fromkeys(tests, file))


def _with_files(
    text: str, session: str, roles: Mapping[str, str], formats: Mapping[str, RawFormat], as_sources: bool
) -> str:
    for file, raw in formats.items():
        text = with_format(text, file, raw)
    return editing.add_sources(text, session, list(roles)) if as_sources else editing.set_roles(text, session, roles)


def copy_file(source: Path, target: Path, progress: Progress) -> None:
    if target.exists():
        if not target.samefile(source) and not filecmp.cmp(source, target, shallow=False):
            raise InputError(f"{target} is another file than {source}, and was left as it is. Rename one.")
        return
    size = source.stat().st_size
    with replacing(target) as unfinished, source.open("rb") as reader, unfinished.open("wb") as writer:
        while block := reader.read(_COPY_BYTES):
            writer.write(block)
            progress(f"Copying {source.name}", writer.tell(), size)
