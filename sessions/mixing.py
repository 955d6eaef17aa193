"""Orders that keep a source apart from itself, and a condition too where that can be avoided."""

from collections import Counter
from collections.abc import Iterator, Sequence

from assets.roles import Role
from sessions.order import seed_for, shuffled
from sessions.videos import Video

_Cell = tuple[str, str]
"""A source and a condition."""
_SPARE_STEPS = 3000
"""Of one search. A count, unlike a time, gives every computer the same order."""


def kept_apart(videos: Sequence[Video], after: Video | None = None) -> list[Video]:
    """`videos`, changed from their order only as far as it takes. They are to follow `after`.

    A source comes twice in a row only if it has over half of the videos, and then as seldom as can be.
    """
    cells, last = [_cell(video) for video in videos], _cell(after) if after else ("", "")
    fewest, spare = _forced(Counter(condition for _, condition in cells), last[1]), 0
    while (found := _search(cells, last, fewest + spare)) is None:
        spare += 1 + spare // 4
    return [videos[index] for index in found]


def grid_row(videos: Sequence[Video], row: int, seed: int) -> list[Video] | None:
    """A row of a Latin square in which every row is `kept_apart`. None unless each source has each condition once.

    Renaming the sources, or the conditions, in rotation leaves unlike neighbours unlike, and takes every video to
    every place. After a whole square comes another, with other neighbours.
    """
    # A random test belongs to its source alone, so such tests are lined up by their number.
    by_cell = {(_cell(v)[0], _cell(v)[1].removeprefix(f"video {v.source}-")): v for v in videos}
    sources, conditions = (shuffled({cell[part] for cell in by_cell}, seed) for part in (0, 1))
    if not len(videos) == len(by_cell) == len(sources) * len(conditions):
        return None
    places = {video: (sources.index(s), conditions.index(c)) for (s, c), video in by_cell.items()}
    square, turn = divmod(row, len(videos))
    first = kept_apart(sorted(videos, key=lambda video: seed_for(seed, square, video.name)))
    down, along = divmod(turn, len(conditions))
    return [
        by_cell[sources[(s + down) % len(sources)], conditions[(c + along) % len(conditions)]]
        for s, c in (places[video] for video in first)
    ]


def _cell(video: Video) -> _Cell:
    """Hidden references count as one condition. A video that has no source or condition is like no other."""
    own = f"video {video.name}"
    condition = "reference" if video.role == Role.REFERENCE else video.condition and f"condition {video.condition}"
    return f"source {video.source}" if video.source else own, condition or own


def _forced(left: Counter[str], last: str) -> int:
    """How many of those `left` must follow their like, at the least."""
    total, most = left.total(), max(left.values(), default=0)
    return max(0, 2 * most - total - 1, 2 * left[last] - total)


def _search(cells: Sequence[_Cell], before: _Cell, allowed: int) -> list[int] | None:
    """Depth first, for the fewest repeats of a source and at most `allowed` of a condition. None if it gives up."""
    sources, conditions = (Counter(cell[part] for cell in cells) for part in (0, 1))
    left = set(range(len(cells)))
    dead: set[tuple[frozenset[int], _Cell, int]] = set()

    def choices(last: _Cell, repeats: int) -> Iterator[tuple[int, int]]:
        """Each video that may come next, which is taken for as long as it is being tried."""
        if (state := (frozenset(left), last, repeats)) in dead:
            return
        unavoidable = _forced(sources, last[0])
        firsts = {cells[index]: index for index in sorted(left, reverse=True)}
        for index in sorted(firsts.values(), key=lambda index: (cells[index][1] == last[1], index)):
            source, condition = cells[index]
            sources[source] -= 1
            conditions[condition] -= 1
            left.remove(index)
            spent = repeats + (condition == last[1])
            apart = (source == last[0]) + _forced(sources, source) == unavoidable
            if apart and spent + _forced(conditions, condition) <= allowed:
                yield index, spent
            left.add(index)
            sources[source] += 1
            conditions[condition] += 1
        dead.add(state)

    path: list[int] = []
    trying = [choices(before, 0)]
    for _ in range(len(cells) + _SPARE_STEPS):
        if len(path) == len(cells):
            return path
        if step := next(trying[-1], None):
            path.append(step[0])
            trying.append(choices(cells[step[0]], step[1]))
        elif path:
            del path[-1], trying[-1]
        else:
            break
    return None
