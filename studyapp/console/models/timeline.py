"""Editing a condition's events. The rungs' seconds always add up to what they did, since the content stays as long.

Each edit returns the new events, and which of them is then the chosen one.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from sessions.settings import FREEZE, MAX_STALL_SECONDS, STALL, Freeze

Events = tuple[tuple[str, float], ...]
"""A rung's name or `STALL`, and its seconds."""

USUAL_STALL = 2.0
SHORTEST_STALL = 0.1


class Edited(NamedTuple):
    events: Events
    chosen: int


def edges(events: Events) -> list[float]:
    """When each event begins on the viewer's clock, and when the last ends."""
    return list(accumulate((seconds for _, seconds in events), initial=0.0))


def content_seconds(events: Events) -> int:
    return int(sum(seconds for name, seconds in events if name != STALL))


def event_at(events: Events, time: float) -> int:
    return next((index for index, end in enumerate(edges(events)[1:]) if time < end), len(events) - 1)


def content_at(events: Events, time: float) -> int:
    """The whole seconds of content that are nearest to `time` on the viewer's clock."""
    index = event_at(events, time)
    name, seconds = events[index]
    within = 0 if name == STALL else round(min(max(time - edges(events)[index], 0), seconds))
    return content_seconds(events[:index]) + within


def freeze_span(events: Events, freeze: Freeze) -> tuple[float, float]:
    """Its start and end on the viewer's clock."""
    stalls = [(content_seconds(events[:index]), event[1]) for index, event in enumerate(events) if event[0] == STALL]
    end = freeze.at + freeze.seconds
    return (
        freeze.at + sum(length for second, length in stalls if second <= freeze.at),
        end + sum(length for second, length in stalls if second < end),
    )


def with_rung(events: Events, index: int, rung: str) -> Edited:
    if events[index][0] == STALL:
        return Edited(events, index)
    return Edited(_replaced(events, index, (rung, events[index][1])), index)


def resized(events: Events, index: int, seconds: float, *, from_earlier: bool = True) -> Edited:
    """A rung trades its seconds with the later ones, then with the earlier ones. Each keeps at least one."""
    if events[index][0] == STALL:
        length = round(min(max(seconds, SHORTEST_STALL), MAX_STALL_SECONDS), 4)
        return Edited(_replaced(events, index, (STALL, length)), index)
    lengths = [length for _, length in events]
    wanted = max(round(seconds), 1)
    for other in [*range(index + 1, len(events)), *reversed(range(index * from_earlier))]:
        if events[other][0] != STALL:
            taken = min(wanted - lengths[index], lengths[other] - 1)
            lengths[index] += taken
            lengths[other] -= taken
    return Edited(tuple((name, length) for (name, _), length in zip(events, lengths, strict=True)), index)


def split(events: Events, second: int) -> Edited:
    """Cut the rung that plays after `second` seconds of content. What follows the cut is chosen."""
    played = 0.0
    for index, (name, seconds) in enumerate(events):
        if name == STALL:
            continue
        if second <= played:
            return Edited(events, index)
        if second < played + seconds:
            return Edited(
                _replaced(events, index, (name, second - played), (name, played + seconds - second)), index + 1
            )
        played += seconds
    return Edited(events, len(events) - 1)


def middle(events: Events, index: int) -> int:
    """The seconds of content up to the middle of an event."""
    return content_seconds(events[:index]) + content_seconds(events[index : index + 1]) // 2


def with_stall(events: Events, second: int, length: float = USUAL_STALL) -> Edited:
    """A stall after `second` seconds of content. If there is one already, that is chosen."""
    second = min(max(second, 0), content_seconds(events))
    events = split(events, second).events
    played = accumulate((0 if name == STALL else seconds for name, seconds in events), initial=0.0)
    index = next(index for index, before in enumerate(played) if before >= second)
    if index < len(events) and events[index][0] == STALL:
        return Edited(events, index)
    return Edited((*events[:index], (STALL, length), *events[index:]), index)


def moved_stall(events: Events, index: int, second: int) -> Edited:
    """It stays where it is if another stall has that place."""
    if events[index][0] != STALL:
        return Edited(events, index)
    moved = with_stall(without(events, index).events, second, events[index][1])
    return moved if _stalls(moved.events) == _stalls(events) else Edited(events, index)


def without(events: Events, index: int) -> Edited:
    """A rung's seconds go to the one before it, or else after it. The only one stays."""
    name, seconds = events[index]
    rest = _replaced(events, index)
    if name != STALL:
        others = [other for other in [*reversed(range(index)), *range(index, len(rest))] if rest[other][0] != STALL]
        if not others:
            return Edited(events, index)
        rest = _replaced(rest, others[0], (rest[others[0]][0], rest[others[0]][1] + seconds))
    if 0 < index < len(rest) and rest[index - 1][0] == rest[index][0]:
        rest = (*rest[: index - 1], (rest[index][0], rest[index - 1][1] + rest[index][1]), *rest[index + 1 :])
    return Edited(rest, max(index - 1, 0))


def stretched(events: Events, seconds: int) -> Events:
    """For content of another length: the rungs keep their shares, and the stalls their lengths."""
    total = content_seconds(events)
    found: list[tuple[str, float]] = []
    played, placed = 0.0, 0
    for name, length in events:
        if name == STALL:
            found.append((name, length))
            continue
        played += length
        if (end := round(played * seconds / total)) > placed:
            found.append((name, end - placed))
            placed = end
    return tuple(found)


def stretched_freezes(freezes: Sequence[Freeze], was: int, seconds: int) -> list[Freeze]:
    """They keep their lengths, as far as there is room before the next one or the end."""
    ordered = sorted(freezes)
    starts = [round(freeze.at * seconds / was, 2) for freeze in ordered]
    spans = zip(ordered, starts, [*starts[1:], seconds], strict=False)
    return [Freeze(start, min(freeze.seconds, end - start)) for freeze, start, end in spans if end > start]


def written(events: Events, freezes: Sequence[Freeze] = ()) -> list[list[object]]:
    """As the plan holds them."""
    rungs: list[list[object]] = [[name, _short(seconds)] for name, seconds in events]
    return rungs + [[FREEZE, [_short(freeze.at), _short(freeze.seconds)]] for freeze in freezes]


def _short(seconds: float) -> float:
    return int(seconds) if seconds % 1 == 0 else round(seconds, 4)


def _stalls(events: Events) -> int:
    return sum(name == STALL for name, _ in events)


def _replaced(events: Events, index: int, *others: tuple[str, float]) -> Events:
    return (*events[:index], *others, *events[index + 1 :])
