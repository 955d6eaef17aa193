"""The training videos, which show a subject the range of quality before the tests do."""

from collections.abc import Collection
from dataclasses import replace

from sessions.plan import TRAINING_VOTES
from sessions.settings import Build
from studyapp.stimuli.conditions.planned import Streaming, expected
from studyapp.stimuli.conditions.playout import Playout, Stall, whole_freezes
from studyapp.stimuli.encoding.codecs import CODECS, rough_kbps

_STALL_SECONDS, _FREEZE_SECONDS = 2, 1


def training_playout(name: str, conditions: Collection[Playout | Streaming], settings: Build) -> Playout:
    """`name` is one of `TRAINING_VOTES`, or else that of a tour: down the rungs in use and up again.

    The worst has the stalls and freezes of the condition that stands still longest. A tour has one of each kind that
    any condition has.
    """
    playouts = [expected(condition) for condition in conditions]
    renditions = {rendition for playout in playouts for rendition in playout.renditions}
    used = sorted(renditions, key=lambda rung: (rough_kbps(rung) * CODECS[rung.codec].efficiency, rung))
    stillest = max(playouts, key=lambda one: sum(frames for _, frames in (*one.stalls, *one.freezes)))
    best, worst, middle = TRAINING_VOTES
    seconds, segment = settings.seconds, settings.segment_seconds
    if name == worst:
        times = [(float(start / settings.fps), float(frames / settings.fps)) for start, frames in stillest.freezes]
        return Playout(lowest := (used[0],) * seconds, stillest.stalls, whole_freezes(times, settings.fps, lowest))
    if name == best or (name == middle and len(used) > 2):
        return Playout((used[-1 if name == best else len(used) // 2],) * seconds)
    steps = (used[-1], used[len(used) // 2], used[0], used[(len(used) - 1) // 2], used[-1])
    places = [start * len(steps) // seconds for start in range(0, seconds, segment)]
    if segment > 1 and 2 not in places:  # too few segments for every step, but the worst must be seen
        places[len(places) // 2] = 2
    tour = Playout(tuple(steps[places[second // segment]] for second in range(seconds)))
    if name != middle and any(playout.stalls for playout in playouts):
        place = seconds * 2 // len(steps) // segment * segment
        tour = replace(tour, stalls=(Stall(place, round(_STALL_SECONDS * settings.fps)),))
    if name != middle and any(playout.freezes for playout in playouts):
        freeze = (seconds * 3 / len(steps), min(_FREEZE_SECONDS, seconds / len(steps)))
        tour = replace(tour, freezes=whole_freezes([freeze], settings.fps, tour.renditions))
    return tour


def training_targets(name: str, settings: Build) -> list[float]:
    """As `training_playout`, over the range of levels of random tests."""
    low, high = settings.level_range
    steady = dict(zip(TRAINING_VOTES, (high, low, (low + high) / 2), strict=True))
    steps = [steady[name]] if name in steady else [high, (low + high) / 2, low, (low + high) / 2, high]
    return [float(steps[second * len(steps) // settings.seconds]) for second in range(settings.seconds)]
