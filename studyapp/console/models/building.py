"""What Design asks of the builder before anything is built. These are worker tasks, since they load the decoder."""

import hashlib
import os
import re
import tomllib
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from statistics import mode
from typing import TYPE_CHECKING

from assets.progress import Progress, Warn, no_warning
from sessions import editing
from sessions.plan import Plan, parse_plan
from sessions.settings import Build, Condition, Freeze, Rung
from studyapp.console.models.adding import copy_file, plan_path
from studyapp.console.models.streaming import written_fps
from studyapp.console.models.timeline import Events
from studyapp.console.models.wording import in_console
from studyapp.errors import InputError

if TYPE_CHECKING:
    from studyapp.media.info import VideoInfo

TRACES_NAME = "traces"
_UNNOTICED = 0.01
"""Sizes that differ by a smaller share are one size."""

Curve = tuple[tuple[float, ...], tuple[float, ...]]
"""Times and values."""


@dataclass(frozen=True)
class Footage:
    """The most that every session's clips can give without being looped or enlarged."""

    seconds: int
    size: tuple[int, int]
    fps: Fraction

    def values(self) -> dict[str, object]:
        """As keys of [build]."""
        return {"seconds": self.seconds, "size": "{}x{}".format(*self.size), "fps": written_fps(self.fps)}

    def proposal(self, build: Build) -> dict[str, object]:
        """For the keys that the plan leaves open: the paper's length and size, or less if the clips have less."""
        paper = Build()
        scale = min(1.0, max(paper.size) / max(self.size), min(paper.size) / min(self.size))
        size = (2 * round(self.size[0] * scale / 2), 2 * round(self.size[1] * scale / 2))
        values = Footage(min(self.seconds, paper.seconds), size, self.fps).values()
        return {key: value for key, value in values.items() if key not in build.model_fields_set}

    def __str__(self) -> str:
        return f"{self.seconds} s of {self.size[0]} × {self.size[1]} at {float(self.fps):.5g} fps"


@dataclass(frozen=True)
class Preview:
    """What a condition that comes from a file would show, at the rungs' nominal bitrates."""

    events: Events = ()
    new_rungs: tuple[Rung, ...] = ()
    """Those that the events name and the ladder lacks."""
    network: Curve = ((), ())
    """The edges of the trace's steps, and the kbit/s between them. Empty for P.1203's input, as `buffer` is."""
    buffer: Curve = ((), ())
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """On how the trace was read."""
    freezes: tuple[Freeze, ...] = ()


def read_footage(folder: Path, text: str, progress: Progress, warn: Warn) -> Footage:
    from studyapp.media.probe import probe

    plan = parse_plan(text)
    sources = dict.fromkeys(source for session in plan.sessions for source in plan.footage(session))
    sessions = [[probe(folder / clip, plan.raw_format(clip)) for clip in source.clips] for source in sources]
    clips = [clip for session in sessions for clip in session]
    sizes = sorted(map(_size, clips), key=lambda size: size[0] * size[1])
    width, height = mode(size for size in sizes if _alike(size, sizes[0]))
    seconds = int(min(sum(clip.frames / clip.fps for clip in session) for session in sessions))
    size = (max(16, width // 2 * 2), max(16, height // 2 * 2))
    return Footage(min(max(seconds, 1), 3600), size, mode(clip.fps for clip in clips))


def _size(clip: "VideoInfo") -> tuple[int, int]:
    """An encoder that rounds a size leaves pixels that are all but square, such as 900:901."""
    shown = (clip.width, clip.height)
    return clip.stored_size if _alike(clip.stored_size, shown) else shown


def _alike(size: tuple[int, int], other: tuple[int, int]) -> bool:
    return all(abs(side / theirs - 1) < _UNNOTICED for side, theirs in zip(size, other, strict=True))


def shortened(folder: Path, plan: Plan, warning: str) -> str:
    """With the study's files by their paths within it. What is said of a trace holds for every session."""
    warning = in_console(warning)
    traces = tuple(Path(condition.trace).name for condition in plan.conditions if condition.trace)
    for title in [*(f"Session {one.name}" for one in plan.sessions), *(f"Source {one.name}" for one in plan.sources)]:
        if (rest := warning.removeprefix(f"{title}: ")).startswith(traces):
            return rest
    return warning.replace(f"{folder}{os.sep}", "")


def outdated_files(folder: Path, text: str, progress: Progress, warn: Warn) -> list[str]:
    from studyapp.stimuli.recipes import replanned

    return replanned(folder, parse_plan(text))


def preview_condition(folder: Path, text: str, name: str, progress: Progress, warn: Warn) -> Preview:
    from studyapp.stimuli.conditions.planned import Streaming, expected, read_condition, read_rungs
    from studyapp.stimuli.conditions.throughput import read_trace
    from studyapp.stimuli.encoding.format import Format
    from studyapp.stimuli.output.descriptions import events_text

    plan = parse_plan(text)
    condition = next(one for one in plan.conditions if one.name == name)
    warnings: list[str] = []
    notes: list[str] = []
    try:
        read = read_condition(folder, plan, condition, warnings.append)
    except InputError as error:  # the operator sees the condition, and needs no line of the plan
        raise InputError(
            re.sub(r"^.*?study\.toml(, line \d+)?: (condition .*?['\"]: )?", "", in_console(str(error)))
        ) from None
    names = {rendition: rung for rung, rendition in reversed(read_rungs(folder, plan).items())}
    format = Format(*plan.build.size, plan.build.fps, "bt709")
    tables = tomllib.loads(events_text(name, expected(read), format, names))
    played = Condition.model_validate(tables["condition"][0])
    network: Curve = ((), ())
    buffer: Curve = ((), ())
    if isinstance(read, Streaming):
        read_trace(folder / str(condition.trace), notes.append)
        shown = sum(seconds for _, seconds in played.events)
        steps = sum(edge < shown for edge in read.trace.edges[:-1])
        network = (read.trace.edges[: steps + 1], read.trace.kbps[:steps])
        buffer = (tuple(time for time, _ in read.preview.buffer), tuple(held for _, held in read.preview.buffer))
    rungs = tuple(map(Rung.model_validate, tables.get("rung", ())))
    others = tuple(shortened(folder, plan, warning) for warning in warnings if warning not in notes)
    return Preview(played.events, rungs, network, buffer, others, tuple(map(in_console, notes)), played.freezes)


def take_trace(
    folder: Path, text: str, format: dict[str, object], path: Path, progress: Progress, warn: Warn
) -> dict[str, object]:
    """Copy a trace, or P.1203's input, into the study once it proves readable. Returns the condition's key for it."""
    from studyapp.stimuli.conditions.p1203 import read_p1203
    from studyapp.stimuli.conditions.planned import read_rungs
    from studyapp.stimuli.conditions.throughput import is_trace, read_trace

    plan = parse_plan(editing.set_values(text, ("build",), format))
    key = "trace" if is_trace(path) else "p1203"
    if key == "trace":
        read_trace(path)
    else:
        read_p1203(path, plan.build, read_rungs(folder, plan), no_warning)
    file = plan_path(folder, path, TRACES_NAME)
    copy_file(path, folder / file, progress)
    return {key: file}


def take_model(folder: Path, path: Path, progress: Progress, warn: Warn) -> str:
    """Copy a model into the study, under a name by its content, so that no later analysis changes what was built."""
    from studyapp.modelfile import load_model

    if "stsq" not in (inputs := load_model(path).inputs) or set(inputs) - {"stsq", "stall"}:
        raise InputError(f"{path} takes {' and '.join(inputs)}, and a build scores only stsq. Choose a model of stsq.")
    file = f"models/{path.stem[:40]}-{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}.json"
    copy_file(path, folder / file, progress)
    return file
