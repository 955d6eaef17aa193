"""From a ladder, traces and a model to every player's playbacks, their log and their table."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from analysis.adaptation.preferences import preferences_of, quality_input
from analysis.errors import DataError
from analysis.jobs import Runner
from analysis.ordering import natural_order
from assets.progress import Progress, Warn
from assets.wording import listed, plural
from studyapp.cluster import cluster_jobs
from studyapp.datasets.joining import with_stsq
from studyapp.errors import InputError
from studyapp.modelfile import FittedModel, default_model
from studyapp.modelling.cautions import warn_of_broken_laws, warn_of_lengths, warn_of_range
from studyapp.modelling.predicting import default_name
from studyapp.simulation.ladders import Ladder, read_ladder
from studyapp.simulation.playing import Figures, Played, Setting, chosen, mean_figures, play_all
from studyapp.stimuli.conditions.adaptation import RULES
from studyapp.stimuli.conditions.network import NetworkTrace, Player
from studyapp.stimuli.conditions.throughput import read_trace
from studyapp.system.workers import Workers
from studyapp.tables.parsing.input_names import input_name
from studyapp.tables.writer import write_table

OWN_JUDGE = (
    "TVSQ and the overall score are predicted by the very model that the player tvsq optimises, so they prove nothing "
    "about that player. Only viewers can judge it."
)
_TRACES_A_JOB = 20
_NOT_TRACES = (".md", ".png", ".pdf", ".py")


@dataclass(frozen=True)
class SimulateRequest:
    players: Sequence[str] = tuple(RULES)
    model: FittedModel | None = None
    thrift: float = 0.0
    segment_seconds: int | None = None
    buffer_seconds: float = 30.0
    startup_seconds: float | None = None
    """None is one segment."""
    latency_ms: float = 80.0
    session: str | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if unknown := [repr(name) for name in self.players if name not in RULES] or ["at all"] * (not self.players):
            raise InputError(f"There is no player {listed(unknown)}. Choose from {listed(list(RULES))}.")
        for name in ("thrift", "buffer_seconds", "startup_seconds", "latency_ms"):
            if not 0 <= (value := getattr(self, name) or 0) <= 1e6:
                raise InputError(f"--{name.replace('_', '-')} cannot be {value:g}. Give 0 or more.")


@dataclass(frozen=True, eq=False)
class Simulation:
    setting: Setting
    model: FittedModel
    traces: dict[str, NetworkTrace]
    played: dict[str, list[Played]]
    """By player, in the order of the traces."""

    @property
    def means(self) -> dict[str, Figures]:
        return {player: mean_figures(played) for player, played in self.played.items()}

    def describe(self) -> str:
        player, ladder = self.setting.player, self.setting.ladder
        return (
            f"Simulated on {plural(len(self.traces), 'trace')}: {plural(len(ladder.kilobits), 'segment')} of "
            f"{player.segment_seconds} s at {plural(len(ladder.rungs), 'rung')}, a buffer of "
            f"{player.buffer_seconds:g} s, and {player.latency_ms:g} ms of latency. These are means over the traces."
        )

    def table(self) -> tuple[list[str], list[list[str]]]:
        header = [self.setting.preferences.name, "change", "switches", "stalls", "stalled s", "initial s", "kbit/s"]
        styles = ("#.4g", "#.3g", ".1f", ".2f", ".2f", ".2f", ".0f", "#.3g", "#.3g")
        rows = [
            [name, *("n/a" if math.isnan(x) else format(x, style) for x, style in zip(means, styles, strict=True))]
            for name, means in self.means.items()
        ]
        return ["player", *header, "mean TVSQ", "overall"], rows

    def as_dict(self) -> dict[str, object]:
        return {
            "input": self.setting.preferences.name,
            "traces": len(self.traces),
            **vars(self.setting.player),
            "players": {name: means._asdict() for name, means in self.means.items()},
            "note": OWN_JUDGE if "tvsq" in self.played else None,
        }

    def write_log(self, path: Path) -> None:
        ladder = self.setting.ladder
        lengths = ladder.lengths
        columns = {**ladder.inputs, "kbps": ladder.kilobits / lengths[:, None]}

        def rows() -> Iterator[list[object]]:
            for player, playbacks in self.played.items():
                for trace, one in zip(self.traces, playbacks, strict=True):
                    values = [chosen(x, one.rungs) for x in columns.values()]
                    numbers = np.column_stack([lengths, one.waits, *values]).tolist()
                    for segment, (row, rung) in enumerate(zip(numbers, one.rungs, strict=True), 1):
                        yield [f"{trace}-{player}", segment, *row, ladder.rungs[rung], player, trace]

        header = ["video", "segment", "segment_seconds", "stall_seconds", *columns]
        write_table(path, [*header, "rung", "player", "trace"], rows())


def simulate_traces(
    ladder_path: Path, paths: Sequence[Path], request: SimulateRequest, progress: Progress, warn: Warn
) -> Simulation:
    setting, model = _setting(ladder_path, request, warn)
    traces, players = _read_traces(trace_files(paths), progress, warn), list(dict.fromkeys(request.players))
    every = list(traces.values())
    jobs = [
        partial(play_all, setting, players, every[n : n + _TRACES_A_JOB]) for n in range(0, len(every), _TRACES_A_JOB)
    ]
    runner: AbstractContextManager[Runner] = cluster_jobs(request.scheduler, warn) if request.scheduler else Workers()
    with runner as run:
        by_trace = [found for part in run(jobs, "Playing the traces", progress) for found in part]
    if short := [name for name, own in zip(traces, by_trace, strict=True) if any(one.outlasts_trace for one in own)]:
        warn(f"A trace that ends before the video is fetched starts again: {listed(short, most=4)}.")
    played = {player: [own[n] for own in by_trace] for n, player in enumerate(players)}
    named = {f"{trace}-{player}": one for player in players for trace, one in zip(traces, played[player], strict=True)}
    lengths = {name: (setting.ladder.seconds + one.waits.sum(), one.waits.max()) for name, one in named.items()}
    warn_of_lengths(model, lengths, warn)
    return Simulation(setting, model, traces, played)


def trace_files(paths: Sequence[Path]) -> list[Path]:
    """Each once. A folder stands for the files in it."""
    files: dict[Path, Path] = {}
    for path in paths:
        files |= {file.resolve(): file for file in (_traces_in(path) if path.is_dir() else [path])}
    if not files:
        raise InputError(
            f"There is no trace in {listed(list(map(str, paths))) or 'this command'}. Name a network trace."
        )
    return list(files.values())


def _traces_in(folder: Path) -> list[Path]:
    inside = sorted(folder.iterdir(), key=lambda file: natural_order(file.name))
    return [f for f in inside if f.is_file() and f.name[0] not in ".~" and f.suffix.lower() not in _NOT_TRACES]


def _read_traces(files: Sequence[Path], progress: Progress, warn: Warn) -> dict[str, NetworkTrace]:
    """By a name of its own for each: the file's, with its folder and suffix if that takes it."""

    uses, traces, notes = Counter(file.stem for file in files), {}, defaultdict(list)
    for done, path in enumerate(files):
        progress("Reading the traces", done, len(files))
        said: list[str] = []
        traces[path.stem if uses[path.stem] == 1 else path.as_posix()] = read_trace(path, said.append)
        for note in said:  # many traces from one source have like notes, but for their numbers
            notes[re.sub(r"[\d.,]+", "", note.replace(path.name, ""))].append(note)
    for first, *others in notes.values():
        warn(first + f" The like holds for {plural(len(others), 'more trace')}." * bool(others))
    return traces


def _setting(path: Path, request: SimulateRequest, warn: Warn) -> tuple[Setting, FittedModel]:
    ladder = read_ladder(path, request.segment_seconds, request.session, warn)
    model = request.model or default_model(default_name(ladder.inputs, True, True))
    try:
        name = quality_input(model)
        preferences = preferences_of(model, model.fitted_on.input_ranges[name])
    except DataError as error:
        raise InputError(str(error)) from None
    ladder = _with_input(ladder, name, path)
    length, startup = ladder.segment_seconds, request.startup_seconds or ladder.segment_seconds
    if request.buffer_seconds < max(length, startup):
        raise InputError(
            f"A buffer of {request.buffer_seconds:g} s cannot hold {max(length, startup):g} s. Raise --buffer-seconds."
        )
    if model.fitted_on.simulated:
        warn("This model was fitted on simulated ratings. Its predictions say nothing about real viewers.")
    warn_of_broken_laws(model, warn)
    warn_of_range(model, name, ladder.inputs[name], "value", warn)
    if not preferences.knows_stalls:
        warn("This model knows nothing of stalls. The player tvsq avoids them, but they lower no predicted rating.")
    player = Player(length, request.buffer_seconds, startup, request.latency_ms, request.thrift)
    return Setting(ladder, player, preferences), model


def _with_input(ladder: Ladder, name: str, path: Path) -> Ladder:
    """With the model's input under the model's own name for it."""
    at_hand = with_stsq({key: x.ravel() for key, x in ladder.inputs.items()})
    at_hand["kbps"] = (ladder.kilobits / ladder.lengths[:, None]).ravel()
    if (values := at_hand.get(input_name(name))) is None:
        raise InputError(
            f"{path}: the model needs {name}, and the ladder has {listed(list(ladder.inputs)) or 'no quality'}. "
            "Add that column, or name a model of what it has with --model."
        )
    quality = values.reshape(ladder.kilobits.shape)
    if len(holes := np.argwhere(~np.isfinite(quality))):
        raise InputError(
            f"{path} has a hole: segment {holes[0, 0] + 1} has no {name} at the rung "
            f"{ladder.rungs[holes[0, 1]]}. Fill it in."
        )
    others = {key: x for key, x in ladder.inputs.items() if key != input_name(name)}
    return Ladder(ladder.rungs, ladder.segment_seconds, ladder.seconds, ladder.kilobits, {name: quality, **others})
