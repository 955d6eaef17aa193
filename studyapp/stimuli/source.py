"""Building the videos of one source, from its reference to their place among the stimuli."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from analysis.metrics.strred import stsq
from assets.progress import Progress, Warn
from assets.roles import Role
from sessions.hashes import file_sha256
from sessions.plan import Video
from sessions.retry import retry
from studyapp.media.info import VideoInfo
from studyapp.media.probe import probe
from studyapp.media.sound import read_sound
from studyapp.stimuli.conditions.network import Playback
from studyapp.stimuli.conditions.planned import Streaming, seconds_ahead
from studyapp.stimuli.conditions.playout import Playout, Rendition
from studyapp.stimuli.conditions.targets import nearest_rungs
from studyapp.stimuli.encoding.bitrates import choose_bitrates
from studyapp.stimuli.encoding.pieces import Ladder
from studyapp.stimuli.encoding.renditions import Renditions, seconds_of
from studyapp.stimuli.encoding.rungs import Rungs
from studyapp.stimuli.encoding.threads import Runner, in_background
from studyapp.stimuli.output import staging
from studyapp.stimuli.output.descriptions import describe_videos
from studyapp.stimuli.output.lossless import write_losslessly
from studyapp.stimuli.output.manifest import (
    BuildRecord,
    BuiltRung,
    BuiltSession,
    BuiltVideo,
    Reference,
    plot_file,
    save_record,
)
from studyapp.stimuli.output.splice import splice
from studyapp.stimuli.recipes import Recipe
from studyapp.stimuli.reference.lossless import write_deep_reference, write_reference
from studyapp.stimuli.reference.soundtrack import RATE, add_sound, joined_sound


def build_source(
    recipe: Recipe, videos: Sequence[Video], record: BuildRecord, runner: Runner, progress: Progress, warn: Warn
) -> int:
    """Build `videos`, put them in place and record them. Return how many seconds had to be encoded."""
    settings, names = recipe.settings, [video.name for video in videos]
    recipe.work_folder.mkdir(parents=True, exist_ok=True)
    path, reference = _reference(recipe, record, progress, lambda text: warn(f"{recipe.title}: " + text))
    info = in_background(lambda: probe(path), "checking the reference", progress)
    ladder = Ladder(info, recipe.encoding, settings.seconds, recipe.pieces_folder(reference), _deep(recipe, progress))
    rungs, renditions = Rungs(ladder, recipe.rungs, runner, progress), Renditions(ladder, runner, progress)
    session = _earlier_scores(recipe, record, reference)
    if recipe.rungs and any(name in recipe.targets for name in names):
        bitrates = recipe.bitrates or choose_bitrates(
            rungs.measure, recipe.rungs, settings.level_range, ladder.encoding
        )
        session.rungs = {kbps: scores.tolist() for kbps, scores in rungs.measure(bitrates).items()}
        renditions.real_kbps |= rungs.real_kbps
        for rung in session.bitrates:
            renditions.stsq |= {(rung, second): x for second, x in enumerate(session.rungs[rung.kbps])}
        session.rungs_real_kbps = {
            rung.kbps: _real_kbps([rung] * settings.seconds, renditions) for rung in session.bitrates
        }
    playouts, playbacks = _playouts(recipe, names, session.bitrates, renditions, warn)
    scores = renditions.score(seconds_of(playouts.values()), playouts, settings.spinner)
    track = in_background(lambda: read_sound(info, RATE, folder=recipe.work_folder), "reading the sound", progress)
    built: dict[Video, BuiltVideo] = {}

    def written(share: float) -> None:
        progress("writing the videos", len(built) + share, len(videos))

    for video in videos:
        entry = partial(BuiltVideo, session=recipe.source, role=video.role, file=video.file)
        entry = partial(entry, recipe=recipe.digest(video), shown=settings.size, fps=settings.fps)
        if video.role == Role.REFERENCE:
            built[video] = entry(sha256=reference.sha256, stsq=[stsq(0.0)] * settings.seconds)
            continue
        playout, staged = playouts[video.name], recipe.staged_path(video)
        (splice if playout.is_spliced else write_losslessly)(staged, ladder, playout, settings.spinner, track, written)
        real = _real_kbps(playout.renditions, renditions)
        built[video] = entry(
            sha256=file_sha256(recipe.folder, staged),
            target=recipe.targets.get(video.name, []),
            kbps=[rung.kbps or max(1, round(kbps)) for rung, kbps in zip(playout.renditions, real, strict=True)],
            sizes=[rendition.size for rendition in playout.renditions if rendition.size],
            renditions=[] if all(rung.is_plain for rung in playout.renditions) else list(playout.renditions),
            real_kbps=real,
            stalls=list(playout.stalls),
            freezes=list(playout.freezes),
            stsq=scores[video.name],
            buffer=np.round(playbacks[video.name].buffer, 3).tolist() if video.name in playbacks else [],
        )
    staging.publish(recipe, {video: made.sha256 for video, made in built.items()}, record)
    record.videos |= {video.name: made for video, made in built.items()}
    session.named_rungs = _named_rungs(recipe, record, session, renditions)
    record.sessions[recipe.source] = session
    # Before the record, so that a kill cannot leave them describing the old videos.
    retry(partial((recipe.folder / plot_file(recipe.source)).unlink, missing_ok=True))
    in_background(partial(describe_videos, recipe, record, names), "describing the videos", progress)
    save_record(recipe.folder, record)
    return rungs.encoded_seconds + renditions.encoded_seconds


def _reference(recipe: Recipe, record: BuildRecord, progress: Progress, warn: Warn) -> tuple[Path, Reference]:
    format, seconds = recipe.encoding.format, recipe.settings.seconds
    staged = recipe.staged_path(recipe.reference)
    found = in_background(lambda: staging.find_reference(recipe, record), "checking the reference", progress)
    track = None
    if recipe.sound and not (found and found[1].silent_sha256):
        track = joined_sound(recipe.clips, format, seconds, staged.parent, progress, warn)
    if not found:
        si, ti = write_reference(staged, recipe.clips, format, seconds, progress)
        sha256 = in_background(lambda: file_sha256(recipe.folder, staged), "checking the reference", progress)
        found = staged, Reference(recipe=recipe.reference_digest, sha256=sha256, si=si, ti=ti)
        staging.note_reference(recipe, found[1])
    if track is not None:
        add_sound(found[0], staged, track, format, progress, format.frames_in(seconds))
        sha256 = in_background(lambda: file_sha256(recipe.folder, staged), "checking the reference", progress)
        found = staged, found[1].model_copy(update={"sha256": sha256, "silent_sha256": found[1].sha256})
        staging.note_reference(recipe, found[1])
    return found


def _deep(recipe: Recipe, progress: Progress) -> VideoInfo | None:
    if not recipe.needs_deep_reference:
        return None
    if not (path := recipe.work_folder / "10-bits.mp4").is_file():
        format = replace(recipe.encoding.format, bits=10)
        write_deep_reference(path, recipe.clips, format, recipe.settings.seconds, progress)
    return in_background(lambda: probe(path), "checking the reference", progress)


def _real_kbps(rungs: Sequence[Rendition], renditions: Renditions) -> list[float]:
    """`rungs` has one for each second of content."""
    return [round(renditions.real_kbps[rung, second], 2) for second, rung in enumerate(rungs)]


def _playouts(
    recipe: Recipe, names: Sequence[str], of_bitrates: Sequence[Rendition], renditions: Renditions, warn: Warn
) -> tuple[dict[str, Playout], dict[str, Playback]]:
    """What the named videos show, with all of that encoded, and how the players of their traces fared."""
    settings = recipe.settings
    conditions = {name: recipe.conditions[name] for name in names if name in recipe.conditions}
    playouts = {name: one for name, one in conditions.items() if isinstance(one, Playout)}
    traces = {name: one for name, one in conditions.items() if isinstance(one, Streaming)}
    drawn = [name for name in names if name in recipe.targets]
    whole = {(rendition, second) for rendition in recipe.named for second in range(settings.seconds) if drawn}
    stalls = [stall for own in [*(one.stalls for one in playouts.values()), *recipe.stalls.values()] for stall in own]
    shifted = bool(traces) or any(stall.frames % settings.fps for stall in stalls)
    if ahead := seconds_ahead(traces.values()):
        renditions.encode(ahead, {}, shifted)
        renditions.score(ahead, {}, settings.spinner)
    playbacks = renditions.encode(whole | seconds_of(playouts.values()), traces, shifted)
    for name, playback in playbacks.items():
        playouts[name] = traces[name].playout(playback)
        if (over := playback.fetched_by - traces[name].trace.seconds) > 1e-6:
            warn(f"{name} needed {over:.2g} s more than its trace has, so the trace began again. Lengthen it.")
    if drawn:
        renditions.score(whole, {}, settings.spinner)
        ladder = recipe.named or of_bitrates
        scores = np.array([[renditions.stsq[rung, second] for second in range(settings.seconds)] for rung in ladder])
        for name in drawn:
            nearest = nearest_rungs(scores, recipe.targets[name], recipe.drawn_segment)
            playouts[name] = Playout(tuple(ladder[rung] for rung in nearest), recipe.stalls[name])
    return playouts, playbacks


def _earlier_scores(recipe: Recipe, record: BuildRecord, reference: Reference) -> BuiltSession:
    """Those that still hold. The videos that are not built again rest on them."""
    session = BuiltSession(reference=reference, rungs={}, preset=recipe.encoding.preset, codec=recipe.settings.codec)
    earlier = record.sessions.get(recipe.source)
    if earlier and earlier.reference.recipe == reference.recipe and earlier.preset in (None, session.preset):
        session.named_rungs = earlier.named_rungs
        if recipe.rungs and earlier.codec == session.codec:
            session.rungs, session.rungs_real_kbps = earlier.rungs, earlier.rungs_real_kbps
    return session


def _named_rungs(recipe: Recipe, record: BuildRecord, session: BuiltSession, made: Renditions) -> list[BuiltRung]:
    """The scores of all that the source's videos use, or could have."""
    used = seconds_of(record.videos[name].playout for name in recipe.conditions) | seconds_ahead(
        recipe.conditions.values()
    )
    used |= {(rendition, second) for rendition in recipe.named for second in range(recipe.settings.seconds)}
    known = {(r, second - 1): x for r in session.renditions for second, x in session.scores(r).items()} | made.stsq
    real = {(r, second - 1): x for r in session.renditions for second, x in session.real_kbps(r).items()}
    real |= made.real_kbps
    found: dict[Rendition, BuiltRung] = {}
    for one in sorted(one for one in used & known.keys() if one[0].size):
        rendition, second = one
        if rendition not in found:
            found[rendition] = BuiltRung(**rendition._asdict(), stsq={})
        found[rendition].stsq[second + 1] = known[one]
        if one in real:
            found[rendition].real_kbps[second + 1] = round(real[one], 2)
    return list(found.values())
