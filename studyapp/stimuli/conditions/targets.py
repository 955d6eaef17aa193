"""The drawn videos: the quality that each second should have, at random or from the plan's table, and their stalls."""

import math
import random
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import NormalDist

import numpy as np

from analysis.series import Floats
from assets.progress import Warn
from sessions.names import name_key
from sessions.order import seed_for
from sessions.plan import PLAN_NAME, Plan
from sessions.settings import Build, Source
from studyapp.errors import InputError
from studyapp.stimuli.conditions.network import by_segment
from studyapp.stimuli.conditions.playout import Stall, whole_stalls
from studyapp.tables.parsing.reader import read_table


def source_targets(
    folder: Path,
    plan: Plan,
    source: Source,
    names: Sequence[str],
    warn: Warn,
    usual: Mapping[str, list[float]] | None = None,
) -> dict[str, list[float]]:
    """By video: its table's, else its `usual` ones, else drawn.

    Each has its own seed, so that adding a video or a session leaves the others as they are.
    """
    if source.targets and not names:
        raise InputError(f"{PLAN_NAME}: {source.name!r} has targets but no video to follow them. Give tests.")
    given = dict(usual or {})
    if source.targets:
        given |= _read_targets(folder / source.targets, plan, source, names, warn)
        if drawn := [name for name in names if name not in given]:
            warn(f"{Path(source.targets).name} has no targets for {', '.join(drawn)}, so theirs are drawn at random.")
    return {name: given.get(name) or draw_targets(plan.build, seed_for(plan.seed, "targets", name)) for name in names}


def draw_targets(settings: Build, seed: int) -> list[float]:
    """Segments of equally likely lengths, with levels from a truncated normal distribution."""
    uniform = random.Random(seed).random  # the one method whose sequence Python promises to keep
    shortest, longest = settings.level_seconds
    normal = NormalDist(settings.level_mean, settings.level_sd)
    low, high = (normal.cdf(level) for level in settings.level_range)
    if high - low < 1e-9:
        raise InputError(f"{PLAN_NAME}: level_mean is too far outside level_range for any level to be drawn. Move it.")
    targets: list[float] = []
    while len(targets) < settings.seconds:
        length = shortest + math.floor(uniform() * (longest - shortest + 1))
        share = min(max(low + uniform() * (high - low), 1e-15), 1 - 1e-15)
        targets += [round(normal.inv_cdf(share), 4)] * length
    return targets[: settings.seconds]


def draw_stalls(settings: Build, seed: int, segment_seconds: int = 1) -> tuple[Stall, ...]:
    """As many as the rate gives, rounded up or down by chance, between any two segments and of any length in range."""
    uniform = random.Random(seed).random
    count = math.floor(settings.stalls_per_minute * settings.seconds / 60 + uniform())
    places = sorted(range(segment_seconds, settings.seconds, segment_seconds), key=lambda _: uniform())[:count]
    shortest, longest = (max(length, float(1 / settings.fps)) for length in settings.stall_seconds)
    return whole_stalls([(place, shortest + uniform() * (longest - shortest)) for place in places], settings.fps)


def nearest_rungs(stsq: Floats, targets: Sequence[float] | Floats, segment_seconds: int) -> list[int]:
    """For each second, the rung that misses least over its segment. `stsq` has the shape (rungs, seconds)."""
    nearest = by_segment(np.abs(stsq - targets).T, segment_seconds).argmin(axis=1)
    return [int(nearest[second // segment_seconds]) for second in range(len(targets))]


def _read_targets(path: Path, plan: Plan, source: Source, own: Sequence[str], warn: Warn) -> dict[str, list[float]]:
    table = read_table(path, ["second", "target"], warn=warn)
    names = {name_key(form): name for name in own for form in (name, name.removeprefix(f"{source.name}-"))}
    others = {name_key(video.name) for other in plan.sessions for video in plan.videos(other)}
    videos = table.text("video") if "video" in table.columns else ["test1"] * len(table)
    column = "source" if source in plan.sources else "session"
    owners = table.text(column) if column in table.columns else [""] * len(table)
    traces: dict[str, dict[int, float]] = {}
    for row, (video, second, target) in enumerate(
        zip(videos, table.numbers("second").tolist(), table.numbers("target").tolist(), strict=True)
    ):
        if name_key(owners[row]) not in ("", name_key(source.name)):
            continue
        if name_key(video) not in names:
            if name_key(video) in others:
                continue
            raise InputError(f"{table.where(row)}: {video!r} is not a video to build. Name one of {', '.join(own)}.")
        if not (second >= 1 and second.is_integer()):
            raise InputError(f"{table.where(row)}: the second is not a whole number from 1. Correct it.")
        if not 0 <= target <= 100:
            raise InputError(f"{table.where(row)}: the target is not an STSQ from 0 to 100. Correct it.")
        trace = traces.setdefault(names[name_key(video)], {})
        if second in trace:
            raise InputError(f"{table.where(row)}: second {second:.0f} of {video} is there twice. Remove one.")
        trace[int(second)] = target
    if not traces:
        raise InputError(f"{path} has no targets for {column} {source.name!r}. Add rows for {', '.join(own)}.")
    seconds = range(1, plan.build.seconds + 1)
    for name, trace in traces.items():
        if gap := next((second for second in seconds if second not in trace), None):
            raise InputError(f"{path} has no target for second {gap} of {name}. Give all of 1 to {seconds[-1]}.")
    return {name: [trace[second] for second in seconds] for name, trace in traces.items()}
