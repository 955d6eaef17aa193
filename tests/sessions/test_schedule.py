from collections import Counter
from itertools import pairwise

import pytest

from sessions.errors import StudyError
from sessions.order import latin_square, seed_for, shuffled
from sessions.plan import load_plan
from sessions.schedule import next_session
from sessions.trials import list_trials
from tests.support.records import PLAN, make_study, rate, slots, sql


def names(store, subject):
    return [slot.video.name for slot in slots(store, subject)]


def test_training_comes_first_and_the_rest_is_shuffled_by_subject(store, tmp_path):
    orders = [names(store, f"s{number}") for number in range(12)]
    assert {order[0] for order in orders} == {"practice"}
    assert {order.index("source") for order in orders} == {1, 2, 3}
    assert names(make_study(tmp_path / "elsewhere"), "s7") == orders[7]


def test_every_order_is_about_equally_likely():
    counts = Counter("".join(shuffled("abc", seed_for(number))) for number in range(6000))
    assert len(counts) == 6
    assert all(900 < count < 1100 for count in counts.values())


def test_a_begun_order_outlives_changes_to_the_plan(store):
    before = names(store, "s01")
    rate(store, "s01", "practice")
    make_study(store.folder, "seed = 99\n" + PLAN.replace('"b.mp4"', '"b.mp4", "c.mp4"'))
    assert names(store, "s01") == [*before, "c"]
    assert [slot.done for slot in slots(store, "s01")] == [True, False, False, False, False]
    assert sql(store.folder, "SELECT text FROM plans") == [(PLAN,)]


def test_a_rated_video_keeps_its_role(store):
    rate(store, "s01", "a")
    make_study(store.folder, PLAN.replace('"source.mp4"', '"a.mp4"').replace('["a.mp4", ', "["))
    with pytest.raises(StudyError, match="rated as a test video"):
        slots(store, "s02")


@pytest.mark.parametrize("size", range(2, 9))
def test_the_latin_square_balances_places_and_neighbours(size):
    rows = latin_square(size)
    places = Counter(pair for row in rows for pair in enumerate(row))
    neighbours = Counter(pair for row in rows for pair in pairwise(row))
    assert (len(places), len(set(places.values()))) == (size * size, 1)
    assert (len(neighbours), len(set(neighbours.values()))) == (size * (size - 1), 1)


def test_a_latin_order_is_balanced_whatever_the_ids(tmp_path):
    store = make_study(tmp_path, 'order = "latin"\n' + PLAN)
    orders = [names(store, subject)[1:] for subject in ("s3", "s6", "Zoë", "s12", "x", "s18")]
    assert all({order[place] for order in orders[:3]} == {"source", "a", "b"} for place in range(3))
    assert len(set(map(tuple, orders))) == 6


def test_the_next_session_is_the_unfinished_one(tmp_path):
    store = make_study(tmp_path, PLAN + '[[session]]\nname = "two"\ntests = ["c.mp4", "d.mp4"]')
    plan = load_plan(tmp_path)
    assert next_session(plan, list_trials(store, "s01")).name == "one"
    rate(store, "s01", "c", session="two")
    assert next_session(plan, list_trials(store, "s01")).name == "two"
    rate(store, "s01", "d", session="two")
    for video in ("practice", "source", "a", "b"):
        assert next_session(plan, list_trials(store, "s01")).name == "one"
        rate(store, "s01", video)
    assert next_session(plan, list_trials(store, "s01")) is None
