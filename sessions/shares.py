"""Which of a session's tests one subject rates, when nobody is to rate them all."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from sessions.order import shuffled


def draw_share(
    sources: Mapping[str, str | None],
    size: int,
    others: Sequence[Collection[str]],
    *,
    study_seed: int,
    seed: int,
    kept: Sequence[str] = (),
    rated: Sequence[Collection[str]] | None = None,
    conditions: Mapping[str, str | None] | None = None,
) -> list[str]:
    """`kept`, filled up to `size` with the tests that are in the fewest of the `others`' shares.

    `sources` gives each test's source or reference, so that a share is spread over the contents, and likewise over
    any `conditions`. Ties fall by `seed`.

    Subjects can be compared only through tests that they have in common. So a share first takes one test from each
    group of earlier shares. One test, which `study_seed` names, counts as such a group from the start: through it,
    stations that know nothing of each other are linked too. Where `rated` tells that an earlier subject stopped
    midway, only the tests that they did rate link anything.
    """
    shares = [set(share) & set(sources) for share in others]
    uses = Counter(test for share in shares for test in share)
    rank = {test: place for place, test in enumerate(shuffled(sources, seed))}
    share, seen = list(kept), Counter(sources[test] for test in kept)
    kinds = {test: condition for test, condition in (conditions or {}).items() if condition}
    met = Counter(kinds[test] for test in kept if test in kinds)

    def take_best(tests: Iterable[str]) -> None:
        share.append(
            min(tests, key=lambda test: (uses[test], seen[sources[test]] + met[kinds.get(test, "")], rank[test]))
        )
        seen[sources[share[-1]]] += 1
        met.update([kinds[share[-1]]] if share[-1] in kinds else [])

    links = [set(done) & held or held for held, done in zip(shares, rated or shares, strict=True)]
    if size > 1:
        for group in linked_groups([shuffled(sources, study_seed)[:1], *links]):
            if len(share) < size and group.isdisjoint(share):
                take_best(group)
    while len(share) < min(size, len(sources)):
        take_best(set(sources).difference(share))
    return share


def linked_groups(shares: Iterable[Collection[str]]) -> list[set[str]]:
    """The sets of tests that subjects link with each other, the largest first. A connected design has one."""
    groups: list[set[str]] = []
    for share in filter(None, shares):
        joined = set(share).union(*(group for group in groups if not group.isdisjoint(share)))
        groups = [group for group in groups if group.isdisjoint(share)] + [joined]
    return sorted(groups, key=lambda group: (-len(group), min(group)))


def subjects_to_cover(tests: int, size: int) -> int:
    """How many subjects one station needs until every test has been in a share."""
    return tests if size == 1 else max(1, -((1 - tests) // (size - 1)))
