import json
import shutil
from collections import Counter

import pytest

from sessions import subjects
from sessions.merge import merge
from sessions.plan import load_plan
from sessions.schedule import next_session
from sessions.shares import draw_share, linked_groups, subjects_to_cover
from sessions.status import study_status
from sessions.store import Store
from sessions.trials import list_trials
from tests.support.records import make_study, rate, slots


def plan(size, tests=9, more=""):
    files = json.dumps([f"t{number}.mp4" for number in range(tests)])
    session = f'[[session]]\nname = "one"\ntraining = "practice.mp4"\nreference = "source.mp4"\ntests = {files}\n'
    return f'name = "pilot"\ntests_per_subject = {size}\n{more}\n{session}'


def share(store, subject):
    return [slot.video.name for slot in slots(store, subject) if slot.video.role == "test"]


def sit(store, subject, videos=None):
    for slot in [slot for slot in slots(store, subject) if not slot.done][:videos]:
        rate(store, subject, slot.video.name, range(2))


def progress(store, subject):
    found = study_status(store, load_plan(store.folder)).attendance[subject, "one"]
    assert (next_session(load_plan(store.folder), list_trials(store, subject)) is None) == (found.state == "done")
    return found.state, found.done, found.total


@pytest.mark.parametrize(("tests", "size"), [(5, 2), (12, 3), (12, 4), (17, 5), (7, 6)])
def test_shares_are_always_connected_and_soon_balanced_across_stations(tests, size):
    sources, stations = dict.fromkeys(map(str, range(tests))), [[], [], []]
    for subject in range(90):
        here = stations[subject % 3]
        here.append(draw_share(sources, size, here, study_seed=1, seed=subject))
        counts = [sum(test in one for one in here) for test in sources]
        assert len(set(here[-1])) == size
        assert len(linked_groups(one for station in stations for one in station)) == 1
        assert (min(counts) > 0) == (len(here) >= subjects_to_cover(tests, size))
        assert max(counts) - min(counts) <= (1 if min(counts) else 2)


def test_a_share_mends_a_split_and_is_spread_over_the_contents():
    mended = draw_share(dict.fromkeys("abcd"), 2, ["ab", "cd"], study_seed=1, seed=1)
    assert len(linked_groups(["ab", "cd"])) == 2 and len(linked_groups(["ab", "cd", mended])) == 1
    stopped = draw_share(dict.fromkeys("abcdef"), 3, ["abc", "cde"], study_seed=1, seed=1, rated=["ab", "cde"])
    assert len(linked_groups(["ab", "cde", stopped])) == 1
    sources = {f"{content}{level}": content for content in "abcd" for level in range(6)}
    for seed in range(10):
        assert Counter(test[0] for test in draw_share(sources, 8, [], study_seed=1, seed=seed)) == Counter("aabbccdd")


@pytest.mark.parametrize("order", ["shuffle", "latin"])
def test_a_share_is_kept_on_resuming_and_done_when_it_is_rated(tmp_path, order):
    store = make_study(tmp_path, plan(3, more=f'order = "{order}"'))
    first = share(store, "s01")
    assert progress(store, "s01") == ("not started", 0, 5)
    sit(store, "s01", 2)
    for other in ("s02", "s03", "s04", "s05"):  # one more than if s01 had finished, as only what was rated links
        sit(store, other)
    assert (share(store, "s01"), progress(store, "s01")) == (first, ("unfinished", 2, 5))
    sit(store, "s01")
    rate(store, "s01", first[0])
    assert (share(store, "s01"), progress(store, "s01")) == (first, ("done", 5, 5))
    assert len({trial.video for trial in list_trials(store)}) == 11


def test_a_changed_size_keeps_what_was_rated(tmp_path):
    store = make_study(tmp_path, plan(3))
    sit(store, "s01")
    first = share(store, "s01")
    make_study(tmp_path, plan(5))
    assert (progress(store, "s01"), share(store, "s01")[:3]) == (("unfinished", 5, 7), first)
    make_study(tmp_path, plan(2))
    assert (progress(store, "s01"), share(store, "s01")) == (("done", 5, 5), first)
    make_study(tmp_path, plan(100))
    assert progress(store, "s01") == ("unfinished", 5, 11)


def test_an_excluded_subjects_tests_are_handed_out_again(tmp_path):
    store = make_study(tmp_path, plan(3, tests=5))
    sit(store, "s01", 1)
    sit(store, "s02")
    subjects.exclude(store, "s01", "never came back")
    assert set(share(store, "s03")) >= set(share(store, "s01")) - set(share(store, "s02"))


def test_copies_offer_ids_that_merge_and_a_share_goes_on_at_the_other_station(tmp_path):
    here = make_study(tmp_path / "here", plan(3))
    sit(here, "s01")
    slots(here, "early")
    there = Store(shutil.copytree(here.folder, tmp_path / "there"))
    for store in (here, there, there):
        sit(store, subjects.next_free_id(store))
    sit(there, "early", 3)
    tag = subjects.copy_tag(there)
    assert merge(here, [there]).subjects == [f"s01-{tag}", f"s02-{tag}"]
    assert share(here, "early") == share(there, "early")
    assert [progress(here, who) for who in ("early", f"s02-{tag}")] == [("unfinished", 3, 5), ("done", 5, 5)]
