"""The training videos, which show a subject the range of quality before the tests do."""

from collections.abc import Collection

from sessions.plan import TRAINING_VOTES
from sessions.settings import Build
from studyapp.stimuli.conditions.planned import Streaming, expected
from studyapp.stimuli.conditions.playout import Playout, Stall

_STALL_SECONDS = 2


def training_playout(name: str, conditions: Collection[Playout | Streaming], settings: Build) -> Playout:
    """`name` is one of `TRAINING_VOTES`, or else that of a tour: down the rungs in use and up again.

    The worst has the stalls of the condition that stalls longest, and a tour has one if any condition does.
    """
    playouts = [expected(condition) for condition in conditions]
    used = sorted({rendition for playout in playouts for rendition in playout.renditions})
    stalls = max((playout.stalls for playout in playouts), key=lambda own: sum(stall.frames for stall in own))
    best, worst, middle = TRAINING_VOTES
    steady = {best: used[-1], worst: used[0]} | ({middle: used[len(used) // 2]} if len(used) > 2 else {})
    if name in steady:
        return Playout((steady[name],) * settings.seconds, stalls if name == worst else ())
    steps = (used[-1], used[len(used) // 2], used[0], used[(len(used) - 1) // 2], used[-1])
    renditions = tuple(steps[second * len(steps) // settings.seconds] for second in range(settings.seconds))
    stall = Stall(settings.seconds * 2 // len(steps), round(_STALL_SECONDS * settings.fps))
    return Playout(renditions, (stall,) if stalls and name != middle else ())


def training_targets(name: str, settings: Build) -> list[float]:
    """As `training_playout`, over the range of levels of random tests."""
    low, high = settings.level_range
    steady = dict(zip(TRAINING_VOTES, (high, low, (low + high) / 2), strict=True))
    steps = [steady[name]] if name in steady else [high, (low + high) / 2, low, (low + high) / 2, high]
    return [float(steps[second * len(steps) // settings.seconds]) for second in range(settings.seconds)]
