from collections import Counter
from itertools import pairwise

import pytest

from sessions.backup import back_up_study
from sessions.design import cohorts, design_changes
from sessions.errors import StudyError
from sessions.plan import Video, load_plan, parse_plan
from sessions.schedule import next_session, trials_to_balance
from sessions.status import study_status
from sessions.subjects import list_subjects
from sessions.trials import list_trials
from tests.support.records import make_study, rate, slots

CROSSED = """name = "x"
rung = [{ name = "low", kbps = 100 }]
condition = [{ name = "a", events = [["low", 300]] }, { name = "b", events = [["stall", 1], ["low", 300]] }]
[[source]]
name = "fox"
clips = ["fox.y4m"]
[[source]]
name = "city"
clips = ["city.y4m"]
[[source]]
name = "sea"
clips = ["sea.y4m"]
[[source]]
name = "lake"
clips = ["lake.y4m"]
[[session]]
name = "one"
sources = ["fox", "City", "sea"]
training_source = "lake"
"""
LISTED = 'name = "x"\n[[session]]\nname = "one"\nvideos = "videos.csv"\n'
TABLE = """file,source,condition,role
v/f1.mp4,fox,low,test
v/f0.mp4,fox,,reference
v/c1.mp4,city,low,
v/c0.mp4,city,,reference
v/t.mp4,lake,low,training
"""


def listed(folder, table=TABLE, encoding="utf-8"):
    store = make_study(folder, LISTED)
    (folder / "videos.csv").write_text(table, encoding=encoding)
    return store


def test_each_source_gets_each_condition_and_a_reference():
    plan = parse_plan(CROSSED)
    [session], sources = plan.sessions, ("fox", "city", "sea")
    names = ["lake-training", *(f"{s}-reference" for s in sources), *(f"{s}-{c}" for s in sources for c in "ab")]
    assert [video.name for video in plan.videos(session)] == names
    assert plan.videos(session)[-3] == Video("city-b", "test", "stimuli/city-b.mp4", "city", "b")
    assert plan.references(session)["city-b"] == "stimuli/city-reference.mp4"
    assert plan.references(session, "training") == {"lake-training": "stimuli/lake-reference.mp4"}
    voted = parse_plan('method = "acr"\n' + CROSSED.replace('training_source = "lake"', ""))
    assert [v.name for v in voted.videos("one")[:4]] == [*(f"fox-training{n}" for n in "123"), "fox-reference"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"City"', '"town"', "line 18: there is no source 'town'. Name one of fox, city"),
        ('source = "lake"', 'source = "pond"', "line 19: there is no source 'pond'"),
        ('source = "lake"', 'source = "fox"', "'fox' is for training"),
        ('"City"', '"Fox"', "one source twice"),
        ('name = "sea"', 'name = "FOX"', "line 11: two sources are named 'FOX'"),
        ('name = "sea"', 'name = "s/a"', "named after their source"),
        ('clips = ["sea.y4m"]', "clips = []", "'sea' has no clip"),
        ('name = "one"', 'name = "one"\nclips = ["a.y4m"]', "either clips or sources"),
        ('name = "one"', 'name = "one"\nvideos = "v.csv"', "either sources to build from or ready-made"),
        ('name = "one"', 'name = "one"\nbitrates = [100]', "belong to a source"),
        ("[[session]]", '[[session]]\nname = "fox"\nclips = ["a.y4m"]\n[[session]]', "name their videos alike"),
    ],
)
def test_a_mistake_about_sources_is_named(old, new, message):
    with pytest.raises(StudyError, match=message):
        parse_plan(CROSSED.replace(old, new))


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        (TABLE, "utf-8"),
        ("sep=;\n" + TABLE.replace(",", ";").replace("/", "\\").replace("file;source", "File ;SRC"), "utf-8-sig"),
        (TABLE.replace(",", "\t").replace("fox\t\tref", "FOX\t\tRef") + "\t\t\t\n", "utf-16"),
    ],
)
def test_a_table_lists_ready_made_videos(tmp_path, table, encoding):
    plan = load_plan(listed(tmp_path, table, encoding).folder)
    assert [(v.name, v.role, v.source, v.condition) for v in plan.videos("one")] == [
        ("t", "training", "lake", "low"),
        ("f0", "reference", "fox", None),
        ("c0", "reference", "city", None),
        ("f1", "test", "fox", "low"),
        ("c1", "test", "city", "low"),
    ]
    assert plan.references(plan.sessions[0]) == {"f1": "v/f0.mp4", "c1": "v/c0.mp4"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            TABLE + "v/f1.mp4,city,low,test",
            "line 7: the video 'f1' has two sources, 'fox' and 'city', here and in line 2",
        ),
        (TABLE + "v/f1.mp4,fox,high,test", "line 7: v/f1.mp4 is in line 2 too"),
        (TABLE + "w/f1.mp4,fox,high,test", "would both be the video 'f1'"),
        (TABLE + "f2.mp4,fox,,reference", "line 7: the source 'fox' has two references"),
        (TABLE + "f2.mp4,,high,test", "line 7: f2.mp4 has no source"),
        (TABLE + "f2.mp4,fox,high,anchor", "line 7: 'anchor' is not a role"),
        (TABLE + "f2.mp4,fox\0,high,test", "line 7: .* a control character"),
        (TABLE + "f,2.mp4,fox,high,test", "line 7: there are more cells"),
        (TABLE.replace("source", "sorce"), "'sorce', but none named source"),
        (TABLE.partition("\n")[2], "no column named file"),
        ("file,source\n", "lists no test video"),
    ],
)
def test_a_mistake_in_the_table_is_named(tmp_path, table, message):
    with pytest.raises(StudyError, match=f"videos.csv.*{message}"):
        load_plan(listed(tmp_path, table).folder)


def test_a_video_has_one_source_in_all_sessions(tmp_path):
    make_study(listed(tmp_path).folder, LISTED + '[[session]]\nname = "two"\nvideos = "two.csv"')
    with pytest.raises(StudyError, match=r"two\.csv is missing"):
        load_plan(tmp_path)
    (tmp_path / "two.csv").write_text("file,source\nv/f1.mp4,city\n")
    with pytest.raises(StudyError, match="'f1' has two sources, 'fox' and 'city'"):
        load_plan(tmp_path)


def test_the_table_is_of_the_design_and_of_a_backup(tmp_path):
    rate(store := listed(tmp_path / "study"), "s1", "f1")
    assert [cohort.changes for cohort in cohorts(store, load_plan(store.folder))] == [[]]
    assert load_plan(back_up_study(store.folder, tmp_path / "usb")) == load_plan(store.folder)
    listed(store.folder, TABLE.replace("c1.mp4,city", "c1.mp4,fox").replace("f1", "f2"))
    [cohort] = cohorts(store, load_plan(store.folder))
    assert cohort.changes == [f"session “one” {what}" for what in ("lost f1", "gained f2", "has another source for c1")]


def test_only_a_source_in_use_is_of_the_design():
    assert design_changes(parse_plan(CROSSED), parse_plan(CROSSED + '[[source]]\nname = "new"\nclips = "n.y4m"')) == []
    changed = parse_plan(CROSSED.replace("lake.y4m", "pond.y4m"))
    assert design_changes(parse_plan(CROSSED), changed) == ["the clips of session “one” changed"]


@pytest.mark.parametrize(
    "top", ["", 'order = "latin"', "tests_per_subject = 4", 'tests_per_subject = 4\norder = "latin"']
)
def test_a_source_is_kept_apart_and_resuming_keeps_the_order(tmp_path, top):
    store = make_study(tmp_path, f"{top}\n{CROSSED}")
    orders = {}
    for subject in ("s1", "s2", "s3"):
        orders[subject] = shown = [slot.video for slot in slots(store, subject)]
        rate(store, subject, shown[1].name, range(2))
        assert shown[0].role == "training" and all(a.source != b.source for a, b in pairwise(shown))
        assert all(a.condition != b.condition for a, b in pairwise(shown[1:]))
    assert len(set(map(tuple, orders.values()))) == 3
    assert [slot.video for slot in slots(store, "s1")] == orders["s1"]


def test_a_share_brings_only_its_own_references(tmp_path):
    store = make_study(tmp_path, "tests_per_subject = 2\n" + CROSSED)
    plan, shown = load_plan(tmp_path), [slot.video for slot in slots(store, "s1")]
    tests, hidden = ([video for video in shown if video.role == role] for role in ("test", "reference"))
    assert {test.condition for test in tests} == {"a", "b"}
    assert len(hidden) == 2 and {video.source for video in hidden} == {test.source for test in tests}
    for video in [shown[0], *tests, *hidden]:
        assert next_session(plan, list_trials(store)) and study_status(store, plan).attendance["s1", "one"].total == 5
        rate(store, "s1", video.name, range(2))
    assert next_session(plan, list_trials(store)) is None
    assert study_status(store, plan).attendance["s1", "one"].state == "done"


@pytest.mark.parametrize(("top", "orders"), [("", 1), ("counterbalance = true", 6)])
def test_sessions_can_be_counterbalanced(tmp_path, top, orders):
    sessions = "".join(f'[[session]]\nname = "{name}"\ntests = ["{name}.mp4"]\n' for name in "abc")
    store = make_study(tmp_path, f'name = "x"\n{top}\n{sessions}')
    plan, taken = load_plan(tmp_path), dict.fromkeys(["s1", "s2", "s3", "s4", "s5", "s6"], "")
    for subject in [*taken] * 3:  # all come on the first day before any comes again
        others = trials_to_balance(list_trials(store), list_subjects(store), subject)
        name = next_session(plan, list_trials(store, subject), others).name
        rate(store, subject, name, range(2), session=name)
        taken[subject] += name
    assert Counter(Counter(taken.values()).values()) == {6 // orders: orders}
    assert all(sorted(order) == ["a", "b", "c"] for order in taken.values())
