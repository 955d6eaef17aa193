"""What the plan asks for, what of that is still to be built, and what must not be."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import av

from analysis.metrics import METRICS
from assets.messages import Message, plan_key
from assets.progress import Warn
from assets.roles import Role
from sessions.errors import StudyError
from sessions.hashes import CACHE_NAME, file_sha256
from sessions.order import seed_for
from sessions.plan import PLAN_NAME, Plan, Session, Video
from sessions.settings import Build, Source
from sessions.store import RECORD_NAME, Store
from sessions.trials import rated_videos
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.media.probe import probe
from studyapp.stimuli.conditions.ladder import refuse_beyond_codec, refuse_lacking
from studyapp.stimuli.conditions.planned import (
    Streaming,
    placed,
    read_condition,
    read_rungs,
    refuse_long_stalls,
)
from studyapp.stimuli.conditions.playout import FIRST_CODEC, Playout, Rendition, Stall, size_name
from studyapp.stimuli.conditions.targets import draw_stalls, source_targets
from studyapp.stimuli.conditions.training import training_playout, training_targets
from studyapp.stimuli.digests import digest_of
from studyapp.stimuli.encoding.codec import Encoding
from studyapp.stimuli.encoding.codecs import CODECS
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.output.manifest import BuildRecord, BuiltVideo, Reference, load_record
from studyapp.stimuli.reference.conversion import common_matrix, conversion_warnings, keeps_its_bits

WORK = f"{CACHE_NAME}/build"
Kind = Literal["session", "source"]


@dataclass(frozen=True)
class Recipe:
    """How one source is built: the plan, its clips and its tables, resolved once. The build needs no more of them."""

    folder: Path
    """The study's."""
    rated: Mapping[str, BuiltVideo]
    """The study's built videos that had ratings at the start."""
    source: str
    kind: Kind
    """A session of clips is its own source, and is spoken of as a session."""
    settings: Build
    clips: tuple[VideoInfo, ...]
    encoding: Encoding
    bitrates: tuple[int, ...]
    """Of the drawn videos. Empty if they are to be chosen, or if `named` stands in."""
    named: tuple[Rendition, ...]
    """The plan's rungs, if the drawn videos are made of them."""
    names: Mapping[Rendition, str]
    videos: tuple[Video, ...]
    targets: Mapping[str, list[float]]
    stalls: Mapping[str, tuple[Stall, ...]]
    """With `targets`, for the drawn videos. The others but the reference have `conditions`."""
    conditions: Mapping[str, Playout | Streaming]
    sound: bool
    reference_digest: str
    warnings: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"{self.kind.capitalize()} {self.source}"

    @property
    def rungs(self) -> int:
        """How many rungs of `bitrates`, listed or chosen, the drawn videos need."""
        return 0 if self.named or not self.targets else len(self.bitrates) or self.settings.rungs

    @property
    def drawn_segment(self) -> int:
        """The seconds between the places where a drawn video can switch."""
        return self.settings.segment_seconds if self.named else 1

    @property
    def renditions(self) -> set[Rendition]:
        """The named rungs that its videos use, or that a player could choose."""
        return {*self.named, *(rendition for one in self.conditions.values() for rendition in one.renditions)}

    @property
    def needs_deep_reference(self) -> bool:
        return any(rendition.bits > 8 for rendition in self.renditions) and any(map(keeps_its_bits, self.clips))

    @property
    def reference(self) -> Video:
        return next(video for video in self.videos if video.role == Role.REFERENCE)

    @property
    def ladder_digest(self) -> str:
        chosen = [self.settings.rungs, *map(float, self.settings.level_range)]
        named = [str(rendition) for rendition in self.named]
        codec = [] if named or self.settings.codec == FIRST_CODEC else [self.settings.codec]
        return digest_of(self.reference_digest, self.encoding.preset, self.bitrates or named or chosen, *codec)

    def digest(self, video: Video) -> str:
        """Stalls and sound count only where there are any, so that a video of the first release keeps its digest."""
        condition, stalls = self.conditions.get(video.name), self.stalls.get(video.name, ())
        if isinstance(condition, Playout):
            digest = digest_of(self.reference_digest, self.encoding.preset, [*map(str, condition.renditions)])
            digest = digest_of(digest, "freezes", [*condition.freezes]) if condition.freezes else digest
            stalls = condition.stalls
        elif condition:
            network = (condition.trace, condition.player, condition.rule + condition.model, self.settings.spinner)
            digest = digest_of(self.reference_digest, self.encoding.preset, [*map(str, condition.renditions)], network)
        elif video.role == Role.REFERENCE:
            digest = self.reference_digest
        else:
            digest = digest_of(self.ladder_digest, self.targets[video.name])
        if stalls:
            digest = digest_of(digest, [*stalls], self.settings.spinner)
        return digest_of(digest, "sound") if self.sound else digest

    @property
    def work_folder(self) -> Path:
        return self.folder.absolute() / WORK / self.reference_digest

    def pieces_folder(self, reference: Reference) -> Path:
        encoder = (self.encoding.preset, self.encoding.level, av.__version__)
        return self.work_folder / digest_of(reference.silent_sha256 or reference.sha256, *encoder)

    def path(self, video: Video) -> Path:
        return self.folder / video.file

    def staged_path(self, video: Video) -> Path:
        return self.work_folder / Path(video.file).name


@dataclass(frozen=True)
class _Order:
    """What all the sessions together ask of one source."""

    source: Source
    videos: dict[Video, None]
    trains: list[Session]
    """The sessions whose training it gives."""


def read_recipes(folder: Path, plan: Plan, only: str | None, record: BuildRecord) -> list[Recipe]:
    """Every clip and table is read here, so that a mistake in the last session is not found hours later."""
    orders = _orders(plan)
    chosen = _of_session(plan, orders, None if only is None else plan.session(only))
    if not chosen:
        cause = f"{folder / PLAN_NAME} has nothing to build{f' in session {only!r}' if only else ''}."
        remedy = plan_key("session.clips", 'Give a session its source clips, as in clips = ["a.y4m", "b.mp4"]')
        raise InputError(Message(cause, remedy + ". Ready-made videos need no build."))
    if not (stsq := METRICS["stsq"]).fits(plan.build.size):
        raise InputError(f"{folder / PLAN_NAME}: STSQ needs {size_name(stsq.smallest)} pixels. Raise size.")
    if plan.build.fps < 2:
        raise InputError(f"{folder / PLAN_NAME}: STSQ needs two frames in every second. Raise fps to 2 or more.")
    written = {(folder / video.file).resolve() for order in orders for video in order.videos}
    for clip in (clip for order in orders for clip in order.source.clips):
        if (folder / clip).resolve() in written:
            raise InputError(f"{folder / clip} is a clip, and the build would write over it. Move it elsewhere.")
    rated = _rated(folder, record)
    recipes = [_recipe(folder, plan, order, rated) for order in chosen]
    for recipe in recipes:
        _refuse_lacking(recipe, plan)
        for video in recipe.videos:
            if video.name in rated and rated[video.name].recipe != recipe.digest(video):
                raise rated_error(recipe, video)
    return recipes


def _refuse_lacking(recipe: Recipe, plan: Plan) -> None:
    format, places = recipe.encoding.format, {rung.name: index for index, rung in enumerate(plan.rungs)}
    refuse_lacking(Rendition(0, bits=10 if recipe.needs_deep_reference else 8), format, "the reference")
    if recipe.rungs:
        highest = Rendition(max(recipe.bitrates, default=0), None, recipe.settings.codec)
        refuse_lacking(highest, format, "the study")
        with placed(recipe.folder, ("build", "codec")):
            refuse_beyond_codec(highest, format.size, "a drawn video")
    for rendition in sorted(recipe.renditions):
        name = recipe.names.get(rendition, str(rendition))
        with placed(recipe.folder, ("rung", places[name], "bits") if name in places else ()):
            refuse_lacking(rendition, format, f"the rung {name!r}")


def outdated(recipe: Recipe, record: BuildRecord) -> list[Video]:
    """The videos that are missing, have been altered, or were built to another recipe."""

    def is_current(video: Video) -> bool:
        built = record.videos.get(video.name)
        if not built or built.recipe != recipe.digest(video) or not recipe.path(video).is_file():
            return False
        return file_sha256(recipe.folder, video.file) == built.sha256

    return [video for video in recipe.videos if not is_current(video)]


def replanned(folder: Path, plan: Plan, only: Session | None = None) -> list[str]:
    """The built files that the plan now describes otherwise. Clips that are absent are taken to be unchanged."""
    try:
        record = load_record(folder)
        rated = _rated(folder, record)
    except (InputError, StudyError):
        return []
    found = []
    for order in _of_session(plan, _orders(plan), only):
        with suppress(InputError, StudyError):
            built = {video: record.videos[video.name] for video in order.videos if video.name in record.videos}
            present = all((folder / clip).is_file() for clip in order.source.clips)
            kept = "" if present else _kept_digest(record, plan.build, order.source.name)
            recipe = _recipe(folder, plan, order, rated, kept)
            found += [video.file for video, was in built.items() if was.recipe != recipe.digest(video)]
    return found


def altered(folder: Path, plan: Plan, session: Session) -> list[str]:
    """The session's files that have been changed since they were built."""
    with suppress(InputError, StudyError):
        built = load_record(folder).videos
        files = {video.file: built[video.name].sha256 for video in plan.files(session) if video.name in built}
        return [file for file, sha256 in files.items() if file_sha256(folder, file) != sha256]
    return []


def _kept_digest(record: BuildRecord, settings: Build, source: str) -> str:
    """That of the reference as it was built, as long as the plan still gives it the same size, rate and length."""
    was = record.videos.get(f"{source}-reference")
    wanted = (settings.size, settings.fps, settings.seconds)
    if was and source in record.sessions and (was.shown or wanted[0], was.fps or wanted[1], len(was.stsq)) == wanted:
        return record.sessions[source].reference.recipe
    return "changed"


def read_rated(folder: Path) -> dict[str, str | None]:
    return rated_videos(Store(folder)) if (folder / RECORD_NAME).exists() else {}


def _rated(folder: Path, record: BuildRecord) -> dict[str, BuiltVideo]:
    return {name: record.videos[name] for name in read_rated(folder) if name in record.videos}


def rated_error(recipe: Recipe, video: Video) -> InputError:
    cause = f"{recipe.path(video)} has ratings, and building it from the present plan and clips would change it."
    rename = plan_key("session.name", f"or give the {recipe.kind} a new name, so that its videos get new names too")
    return InputError(Message(f"{cause} It was left as it is.", "Undo the change, " + rename + "."))


def _orders(plan: Plan) -> list[_Order]:
    orders: dict[str, _Order] = {}
    for session in plan.sessions:
        for source in plan.footage(session):
            orders.setdefault(source.name, _Order(source, {}, []))
        for video in plan.files(session) if session.is_built else ():
            orders[str(video.source)].videos[video] = None
            if video.role == Role.TRAINING:
                orders[str(video.source)].trains.append(session)
    return list(orders.values())


def _of_session(plan: Plan, orders: list[_Order], session: Session | None) -> list[_Order]:
    names = {source.name for source in plan.footage(session)} if session else None
    return [order for order in orders if names is None or order.source.name in names]


def _recipe(folder: Path, plan: Plan, order: _Order, rated: Mapping[str, BuiltVideo], kept: str = "") -> Recipe:
    """With `kept`, a reference's digest, no clip is read. Such a recipe can be compared, but not built."""
    settings, rungs, source = plan.build, read_rungs(folder, plan), order.source
    videos = sorted(order.videos, key=lambda video: list(Role).index(video.role))
    kind: Kind = "source" if source in plan.sources else "session"
    warnings: list[str] = []
    conditions = _conditions(folder, plan, order, rated, warnings.append)
    files = () if kept else source.clips
    clips = tuple(probe(folder / clip, plan.raw_format(clip)) for clip in files)
    format = Format(*settings.size, settings.fps, common_matrix(clips) if clips else "bt709")
    codec, bitrates = CODECS[settings.codec], tuple(sorted(set(source.bitrates or settings.bitrates)))
    warnings += conversion_warnings(clips, format, settings.seconds) if clips else []
    if plan.sound:
        silent = dict.fromkeys(clip.path.name for clip in clips if not clip.has_sound)
        warnings += [f"{name} has no sound, so its part is silent." for name in silent]
    sources = [
        (file_sha256(folder, file), clip.raw and (clip.raw.size, str(clip.raw.fps), clip.raw.pixel_format))
        for file, clip in zip(files, clips, strict=True)
    ]
    drawn = [video.name for video in videos if video.role != Role.REFERENCE and video.name not in conditions]
    training = [video.name for video in videos if video.role == Role.TRAINING and kind == "source"]
    spanning = {name: training_targets(name.removeprefix(f"{source.name}-"), settings) for name in training}
    targets = source_targets(folder, plan, source, drawn, warnings.append, spanning)
    named = tuple(sorted(set(rungs.values()))) if drawn and not bitrates else ()
    segment = settings.segment_seconds if named else 1
    stalls = {name: draw_stalls(settings, seed_for(plan.seed, "stalls", name), segment) for name in drawn}
    if drawn and segment != settings.segment_seconds:
        cause = (
            plan_key("build.segment_seconds") + " is for named rungs. The drawn videos have a keyframe every second."
        )
        warnings.append(
            Message(cause, "To give them segments, make them of " + plan_key("rung", "[[rung]] tables") + ".")
        )
    if any(rendition.step > 1 for rendition in rungs.values()):
        warnings.append(
            "a rung of a lower rate repeats its pictures. ST-RRED takes frames in pairs, so its STSQ is low, and can "
            "swing from second to second. Compare rates by the ratings, or by another metric."
        )
    if any(rendition.bits > 8 for rendition in rungs.values()):
        warnings += map(_bits_note, clips)
    how_often = plan_key("build.stalls_per_minute")
    with placed(folder, ("build", "stalls_per_minute")):
        longest = max((sum(stall.frames for stall in own) for own in stalls.values()), default=0)
        remedy = "Lower " + how_often + " or " + plan_key("build.stall_seconds")
        refuse_long_stalls(float(longest / settings.fps), remedy)
    if settings.stalls_per_minute and not drawn and any(video.role == Role.TEST for video in videos):
        cause = how_often + " is for " + plan_key("build.tests", "drawn videos") + ", and there are none."
        warnings.append(Message(cause, "Give " + plan_key("build.tests", "tests under [build]") + " for some."))
    return Recipe(
        folder=folder,
        rated=rated,
        source=source.name,
        kind=kind,
        settings=settings,
        clips=clips,
        encoding=Encoding(codec, format, settings.preset, codec.level_for(format, max(bitrates, default=0))),
        bitrates=bitrates,
        named=named,
        names={rendition: name for name, rendition in reversed(rungs.items())},
        videos=tuple(videos),
        targets=targets,
        stalls=stalls,
        conditions=conditions,
        sound=plan.sound,
        reference_digest=kept or digest_of(sources, settings.size, str(settings.fps), settings.seconds),
        warnings=tuple(f"{kind.capitalize()} {source.name}: " + warning for warning in dict.fromkeys(warnings)),
    )


def _bits_note(clip: VideoInfo) -> str:
    if keeps_its_bits(clip):
        return f"the rungs of 10 bits are encoded from {clip.path.name} unrounded. They are shown and scored at 8."
    how = "has 8 bits" if clip.bits <= 8 else "can be converted only at 8 bits"
    return f"{clip.path.name} {how}, so the rungs of 10 bits are encoded from 8. They are shown and scored at 8."


def _conditions(
    folder: Path, plan: Plan, order: _Order, rated: Mapping[str, BuiltVideo], warn: Warn
) -> dict[str, Playout | Streaming]:
    """By video. A training video has one too, unless it is drawn like the tests."""
    own = {video.condition for video in order.videos}
    trained = {one.name for session in order.trains for one in plan.conditions_of(session)}
    read = {one: read_condition(folder, plan, one, warn) for one in plan.conditions if one.name in own | trained}
    prefix = f"{order.source.name}-"
    found = {
        prefix + ("training" if one.is_training else one.name): playout
        for one, playout in read.items()
        if one.is_training or one.name in own
    }
    spanned = [playout for one, playout in read.items() if one.name in trained and not one.is_training]
    is_drawn = not spanned or order.source.targets or any(map(plan.drawn_tests, order.trains))
    for name in (video.name for video in order.videos if video.role == Role.TRAINING and video.name not in found):
        if built := rated.get(name):
            # Nobody asked for this video to change, so it must not stand in the way of another condition.
            if not built.target and len(built.kbps) == plan.build.seconds:
                found[name] = built.playout
        elif not is_drawn:
            found[name] = training_playout(name.removeprefix(prefix), spanned, plan.build)
    return found
