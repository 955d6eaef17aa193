"""How balanced and how connected the shares of `tests_per_subject` come out, in simulated studies. Nothing is timed."""

import random
from collections import Counter

from sessions.shares import draw_share, linked_groups

STUDIES = 20
DESIGNS = [  # tests, tests per subject, subjects, stations, the share of subjects who stop midway
    (420, 150, 65, 3, 0),
    (60, 12, 30, 1, 0),
    (60, 12, 30, 3, 0),
    (60, 12, 30, 3, 0.2),
    (60, 4, 24, 1, 0),
    (60, 4, 24, 3, 0),
    (60, 4, 24, 3, 0.2),
]


def simulate(tests, size, subjects, stations, stopping, seed, *, blind=False):
    """What each subject rated. Each comes to a random station. `blind` draws shares at random, for comparison."""
    chance, sources = random.Random(seed), dict.fromkeys(f"t{number}" for number in range(tests))
    records = [([], []) for _ in range(stations)]
    for _ in range(subjects):
        here, rated = chance.choice(records)
        if blind:
            here.append(chance.sample(list(sources), size))
        else:
            here.append(draw_share(sources, size, here, study_seed=seed, seed=chance.getrandbits(53), rated=rated))
        rated.append(chance.sample(here[-1], chance.randrange(1, size) if chance.random() < stopping else size))
    return [share for _, rated in records for share in rated]


def judged(design, *, blind):
    spreads, connected = [], 0
    for seed in range(STUDIES):
        rated = simulate(*design, seed, blind=blind)
        counts = Counter(test for share in rated for test in share)
        spreads.append(max(counts.values()) - (min(counts.values()) if len(counts) == design[0] else 0))
        connected += len(linked_groups(rated)) == 1
    return f"{max(spreads)} | {connected}"


if __name__ == "__main__":
    print("| tests | N | subjects | stations | stop midway | gap | connected | at random: gap | connected |")
    print("|---" * 9 + "|")
    for design in DESIGNS:
        cells = [*map(str, design[:4]), f"{design[4]:.0%}", judged(design, blind=False), judged(design, blind=True)]
        print(f"| {' | '.join(cells)} |", flush=True)
