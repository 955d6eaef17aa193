"""Changes to the ladder, the conditions and the built format, which keep the three in step. Each returns a new text."""

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from itertools import count

from assets.roles import Role
from assets.wording import plural
from sessions import editing
from sessions.names import name_key
from sessions.plan import Plan, parse_plan
from sessions.settings import PLAYER_KEYS, STALL, Build, Freeze, Rung
from studyapp.console.models import timeline
from studyapp.console.models.timeline import Events
from studyapp.errors import InputError

_TOP_KBPS = 3000  # for 720p30. Bitrate goes with the pixels in a second to the power of 0.75.
_USUAL_CRF = {"h264": (23, 6), "hevc": (24, 6)}
"""The one that gives about that bitrate, and the step that halves it. The other codecs' scales are longer."""
_STEPS = {"lowest": (1 / 3, 0.5), "low": (1 / 2, 0.65), "medium": (2 / 3, 0.8), "high": (1.0, 1.0)}
"""Each offered rung's share of the shown height, and of the bitrate that would suit its size."""


def offered_ladder(build: Build) -> list[Rung]:
    """Four rungs, from plainly poor to nearly clean."""
    rungs: list[Rung] = []
    for name, (scale, share) in _STEPS.items():
        width, height = (max(16, 2 * round(side * scale / 2)) for side in build.size)
        kbps = share * _suitable_kbps((width, height), build.fps)
        rounded = max(10 + 2 * len(rungs), int(float(f"{kbps:.2g}")))
        rungs.append(
            Rung(name=name, size=(width, height), kbps=rounded) if scale < 1 else Rung(name=name, kbps=rounded)
        )
    return rungs


def rough_kbps(rung: Rung, build: Build) -> float:
    """For a constant quality it is a guess, which serves only to give the rung a place among the others."""
    usual, halving = _USUAL_CRF.get(rung.codec or build.codec, (32, 10))
    suitable = _suitable_kbps(rung.size or build.size, rung.fps or build.fps)
    return rung.kbps or suitable * 2 ** ((usual - (rung.crf or 0)) / halving)


def by_bitrate(rungs: Sequence[Rung], build: Build) -> list[Rung]:
    return sorted(rungs, key=lambda rung: rough_kbps(rung, build))


def written_fps(fps: Fraction) -> int | str:
    return int(fps) if fps.denominator == 1 else str(fps)


def set_up(text: str, format: Mapping[str, object]) -> str:
    """What a streaming study starts from: `format` under [build], a ladder, and two conditions to edit."""
    text = with_ladder(editing.set_values(text, ("build",), format))
    plan = parse_plan(text)
    ladder, seconds = by_bitrate(plan.rungs, plan.build), plan.build.seconds
    high, low = ladder[-1].name, ladder[0].name
    stalled = timeline.with_stall(((high, seconds),), seconds // 2).events
    dipped = timeline.stretched(((high, 1), (low, 1), (high, 1)), seconds)
    for name, events in (("stall", stalled), ("dip", dipped)):
        text = add_condition(text, name, {"events": timeline.written(events)})
    return text


def with_ladder(text: str) -> str:
    """The offered ladder, if the plan has none."""
    plan = parse_plan(text)
    return text if plan.rungs else set_ladder(text, [(None, rung) for rung in offered_ladder(plan.build)])


def set_ladder(text: str, rungs: Sequence[tuple[str | None, Rung]], build: Mapping[str, object] | None = None) -> str:
    """Each rung comes with the name that it had. Events follow a new name, or go to the rung nearest in bitrate.

    `build` has keys of [build] that change with the ladder.
    """
    plan = parse_plan(text)
    text = editing.set_values(text, ("build",), build or {})
    kept = {old: rung for old, rung in rungs if old is not None}
    heirs = {}
    for index, old in reversed(list(enumerate(plan.rungs))):
        if old.name not in kept:
            text = editing.remove_table(text, "rung", index)
        elif kept[old.name] != old:
            text = editing.set_values(text, ("rung", index), _rung_values(kept[old.name]))
        if rungs:
            kbps = rough_kbps(old, plan.build)
            distances = {rung.name: abs(math.log(rough_kbps(rung, plan.build) / kbps)) for _, rung in rungs}
            nearest = min(distances, key=distances.__getitem__)
            heirs[name_key(old.name)] = kept[old.name].name if old.name in kept else nearest
    for was, rung in rungs:
        if was is None:
            text = editing.add_table(text, "rung", _rung_values(rung))
    for index, condition in enumerate(plan.conditions):
        events = tuple((heirs.get(name_key(name), name), seconds) for name, seconds in condition.events)
        if events != condition.events:
            text = _with_events(text, index, events, condition.freezes)
    return text


def set_build(text: str, values: Mapping[str, object]) -> str:
    """Set keys of [build]. Events stretch to a new length, and the ladder follows a new size."""
    old, text = parse_plan(text), editing.set_values(text, ("build",), values)
    try:
        build = parse_plan(text).build
    except ValueError:
        return text  # to be refused as any other invalid plan is
    if build.seconds != old.build.seconds:
        for index, condition in enumerate(old.conditions):
            if condition.events:
                freezes = timeline.stretched_freezes(condition.freezes, old.build.seconds, build.seconds)
                text = _with_events(text, index, timeline.stretched(condition.events, build.seconds), freezes)
    if (build.size, build.fps) == (old.build.size, old.build.fps):
        return text
    if by_bitrate(old.rungs, old.build) == offered_ladder(old.build):
        return set_ladder(text, [(rung.name, rung) for rung in offered_ladder(build)])
    for index, rung in enumerate(old.rungs):
        if rung.size and (rung.size[0] > build.size[0] or rung.size[1] > build.size[1]):
            text = editing.set_values(text, ("rung", index), {"size": None})
        if rung.fps and build.fps != old.build.fps and (step := old.build.fps / rung.fps).denominator == 1:
            text = editing.set_values(text, ("rung", index), {"fps": written_fps(build.fps / step)})
    return text


def free_name(plan: Plan, wanted: str) -> str:
    taken = {Role.REFERENCE, *(name_key(condition.name) for condition in plan.conditions)}
    names = (wanted if number == 1 else f"{wanted}-{number}" for number in count(1))
    return next(name for name in names if name_key(name) not in taken)


def add_condition(text: str, name: str, values: Mapping[str, object]) -> str:
    """Every built session gets it, also one that lists its own."""
    for index, session in enumerate(parse_plan(text).sessions):
        if session.is_built and session.conditions is not None:
            text = editing.set_values(text, ("session", index), {"conditions": [*session.conditions, name]})
    return editing.add_table(text, "condition", {"name": name, **values})


def add_plain_condition(text: str, name: str) -> str:
    """The best rung throughout."""
    plan = parse_plan(text := with_ladder(text))
    return add_condition(text, name, {"events": [[by_bitrate(plan.rungs, plan.build)[-1].name, plan.build.seconds]]})


def add_file_condition(text: str, name: str, source: Mapping[str, object], format: Mapping[str, object]) -> str:
    """A trace's player needs a ladder to choose from. P.1203's input brings its own."""
    text = editing.set_values(text, ("build",), format)
    return add_condition(with_ladder(text) if "trace" in source else text, name, source)


def copy_condition(text: str, name: str, new_name: str) -> str:
    plan = parse_plan(text)
    condition = plan.conditions[_index(plan, name)]
    values = {key: value for key, value in condition if key in condition.model_fields_set - {"name", "own_events"}}
    events = timeline.written(condition.events, condition.freezes)
    return add_condition(text, new_name, values | {"events": events or None})


def set_condition(text: str, name: str, values: Mapping[str, object]) -> str:
    return editing.set_values(text, ("condition", _index(parse_plan(text), name)), values)


def set_events(
    text: str, name: str, events: Events, new_rungs: Sequence[Rung] = (), freezes: Sequence[Freeze] | None = None
) -> str:
    """They take the place of any file that the condition came from. Its freezes stay unless others are given."""
    index = _index(plan := parse_plan(text), name)
    for rung in new_rungs:
        text = editing.add_table(text, "rung", _rung_values(rung))
    text = _with_events(text, index, events, plan.conditions[index].freezes if freezes is None else freezes)
    return editing.set_values(text, ("condition", index), dict.fromkeys(("trace", "p1203", *PLAYER_KEYS)))


def place_condition(text: str, name: str, new_name: str, sessions: Collection[str]) -> str:
    """Rename a condition, and have it built in these sessions only."""
    plan = parse_plan(text)
    text = set_condition(text, name, {"name": new_name})
    for index, session in enumerate(plan.sessions):
        if session.conditions is None and (session.name in sessions or not session.is_built):
            continue
        own = (
            [each.name for each in plan.conditions_of(session)] if session.is_built else list(session.conditions or ())
        )
        names = [new_name if name_key(each) == name_key(name) else each for each in own]
        if session.is_built:
            wanted = session.name in sessions
            names = list(dict.fromkeys([*names, new_name])) if wanted else [each for each in names if each != new_name]
        text = editing.set_values(text, ("session", index), {"conditions": names})
    return text


def remove_condition(text: str, name: str) -> str:
    plan = parse_plan(text)
    text = editing.remove_table(text, "condition", _index(plan, name))
    for index, session in enumerate(plan.sessions):
        if session.conditions:
            names = [each for each in session.conditions if name_key(each) != name_key(name)]
            text = editing.set_values(text, ("session", index), {"conditions": names})
    if len(plan.conditions) == 1 and not plan.build.tests:  # or nothing would be left to rate
        text = editing.set_values(text, ("build",), {"tests": None})
    return text


def summary(events: Events, freezes: Sequence[Freeze] = ()) -> str:
    stalls = [seconds for name, seconds in events if name == STALL]
    stalled = f"{plural(len(stalls), 'stall')} of {sum(stalls):.3g} s in all" if stalls else "no stall"
    frozen = f"{plural(len(freezes), 'freeze')} of {sum(one.seconds for one in freezes):.3g} s in all, " * bool(freezes)
    return f"{timeline.content_seconds(events)} s of content, {frozen}and {stalled}."


def _index(plan: Plan, name: str) -> int:
    for index, condition in enumerate(plan.conditions):
        if condition.name == name:
            return index
    raise InputError(f"The condition “{name}” is no longer in the plan. Choose another.")


def _with_events(text: str, index: int, events: Events, freezes: Sequence[Freeze]) -> str:
    return editing.set_values(text, ("condition", index), {"events": timeline.written(events, freezes)})


def _suitable_kbps(size: tuple[int, int], fps: Fraction) -> float:
    return math.pow(size[0] * size[1] * fps / (1280 * 720 * 30), 0.75) * _TOP_KBPS


def _rung_values(rung: Rung) -> dict[str, object]:
    size, fps = rung.size and "{}x{}".format(*rung.size), rung.fps and written_fps(rung.fps)
    return dict(rung) | {"size": size, "fps": fps, "bits": rung.bits if rung.bits > 8 else None}
