import random
from collections import Counter
from itertools import pairwise, permutations

import pytest

from sessions.mixing import grid_row, kept_apart
from sessions.videos import video_of


def grid(sources, conditions):
    return [video_of(f"s{s}-c{c}.mp4", "test", f"s{s}", f"c{c}") for s in range(sources) for c in range(conditions)]


def repeats(videos):
    pairs = list(pairwise(videos))
    return sum(a.source == b.source for a, b in pairs), sum(a.condition == b.condition for a, b in pairs)


def test_no_order_of_a_small_set_has_fewer_repeats():
    draw = random.Random(1)
    for _ in range(60):
        cells = [(draw.choice("aabc"), draw.choice("xxyz")) for _ in range(draw.randint(1, 6))]
        videos = [video_of(f"{number}.mp4", "test", *cell) for number, cell in enumerate(cells)]
        found = kept_apart(videos)
        assert Counter(found) == Counter(videos) and repeats(found) == min(map(repeats, permutations(videos))), cells


@pytest.mark.parametrize(("sources", "conditions"), [(2, 3), (2, 12), (3, 3), (12, 2), (10, 20)])
def test_a_shuffled_grid_repeats_nothing(sources, conditions):
    for seed in range(5):
        videos = random.Random(seed).sample(grid(sources, conditions), sources * conditions)
        assert repeats(kept_apart(videos)) == (0, 0)


def test_an_order_that_is_apart_stays_and_follows_what_came_before():
    a1, a2, _, b2 = grid(2, 2)
    assert kept_apart([a1, b2]) == [a1, b2]
    assert kept_apart([a1, b2], after=a2) == [b2, a1]
    unnamed = [video_of(f"{name}.mp4", "test") for name in "cab"]
    assert kept_apart(unnamed) == unnamed


def test_the_square_takes_every_video_to_every_place():
    videos = grid(3, 4)
    rows = [grid_row(videos, row, seed=1) for row in range(12)]
    assert {repeats(row) for row in rows} == {(0, 0)}
    assert all(set(line) == set(videos) for line in [*rows, *zip(*rows, strict=True)])
    assert grid_row(videos[1:], 0, seed=1) is None
