"""`score` as the command and the API take it: one or two files, and options for what they do not state."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from assets.progress import Progress, Warn
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.media.probe import at_rate, probe
from studyapp.media.raw import Stated, is_raw, stated_by_name, validated
from studyapp.scoring.score import Scores, score_videos, stalls_alone


@dataclass(frozen=True)
class ScoreRequest:
    reference: Path | None
    test: Path
    columns: Sequence[str]
    both: Stated = field(default_factory=Stated)
    of_test: Stated = field(default_factory=Stated)
    jobs: int | None = None
    realign: bool = True


def score_files(request: ScoreRequest, progress: Progress, warn: Warn) -> Scores:
    if request.reference is None and list(request.columns) != ["stall"]:
        raise InputError(
            f"Only stalls can be found in {request.test} alone. Name its reference first, or ask for --metric stall."
        )
    given = [(request.test, request.of_test.over(request.both))]
    if request.reference is not None:
        given.insert(0, (request.reference, request.both))
    videos = _probed(given)
    if len(videos) == 1:
        return stalls_alone(videos[0], progress, warn)
    scores = score_videos(videos[0], videos[1], request.columns, request.jobs, progress, warn, realign=request.realign)
    return {name: values for name, values in scores.items() if name != "media_second"}


def unused_options(request: ScoreRequest) -> bool:
    """Whether a size or a rate was given for files that state their own."""
    paths = [path for path in (request.reference, request.test) if path]
    if any(map(is_raw, paths)):
        return False
    unrated = any(probe(path, to_show=False).rate_guessed for path in paths)
    return bool(request.both.size or request.of_test.size or (request.both.fps and not unrated))


def _probed(given: Sequence[tuple[Path, Stated]]) -> list[VideoInfo]:
    """What neither the options nor its name say of a raw file is taken from the other video."""
    described = {path: _self_described(path, options) for path, options in given if not is_raw(path)}
    stated = [
        _stated_by(described[path]) if path in described else options.over(stated_by_name(path))
        for path, options in given
    ]
    return [
        described.get(path) or _raw(path, options, other)
        for (path, options), other in zip(given, reversed(stated), strict=True)
    ]


def _self_described(path: Path, options: Stated) -> VideoInfo:
    video = probe(path, to_show=False)
    if video.rate_guessed and options.fps:
        return at_rate(video, validated(path, Stated("16x16", options.fps)).fps, "the given")
    return video


def _stated_by(video: VideoInfo) -> Stated:
    return Stated("{}x{}".format(*video.stored_size), None if video.rate_guessed else str(video.fps))


def _raw(path: Path, options: Stated, other: Stated) -> VideoInfo:
    named = stated_by_name(path)
    whole = options.over(named).over(other)
    if not (whole.size and whole.fps):
        raise InputError(
            f"{path} is raw video, which does not say its size or rate. Give both, as in --size 1280x720 --fps 30."
        )
    video = probe(path, validated(path, replace(whole, pixel_format=options.pixel_format)))
    taken = [
        f"{value}, as {'its name says' if in_name else 'the other video is'}"
        for value, option, in_name in (
            (whole.size, options.size, named.size),
            (f"{whole.fps} fps", options.fps, named.fps),
        )
        if not option
    ]
    return replace(video, notes=(f"is read at {', and '.join(taken)}", *video.notes)) if taken else video
