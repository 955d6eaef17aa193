from typing import Annotated

import pytest
from pydantic import create_model

from sessions.design import change_warning, cohorts, design_changes, plans_as_read
from sessions.editing import set_references, set_role
from sessions.errors import StudyError
from sessions.keys import Key
from sessions.plan import _TABLES, Plan, load_plan, parse_plan
from tests.support.records import PLAN, make_study, rate, sql

BUILT = 'name = "x"\n[[session]]\nname = "one"\nclips = ["a.y4m"]\n'


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        (PLAN, '# why\ninputs = "i.csv"\n' + PLAN.replace("a.mp4", "moved/a.mp4") + "[display]\nmonitor = 2", []),
        (PLAN, 'labels = ["Bad", "Poor", "Fair", "Good", "Excellent"]\n' + PLAN + '[[session]]\nname = "empty"', []),
        (PLAN, PLAN + 'references.a = "x.mp4"\n[words]\noverall_question = "Never asked"', []),
        (BUILT, BUILT.replace("a.y4m", "/archive/a.y4m"), []),
        (PLAN, 'language = "de"\n' + PLAN, ["the language changed from English to German", "the labels changed"]),
        (PLAN, 'labels = ["a", "b"]\n' + PLAN, ["the labels changed from “Bad / Poor / Fair / Good / Excellent” to"]),
        (PLAN, 'control = "keys"\n' + PLAN, ["the control changed from mouse to keys"]),
        (PLAN, 'instructions = "Go"\n' + PLAN, ["the wording of the instructions changed"]),
        (PLAN, "tests_per_subject = 1\n" + PLAN, ["the number of tests for each subject changed from all to 1"]),
        (PLAN, PLAN.replace("b.mp4", "c.mp4"), ["session “one” lost b", "session “one” gained c"]),
        (BUILT, BUILT.replace('"a.y4m"', ""), ["session “one” lost all its videos"]),
        (BUILT, BUILT.replace("a.y", "b.y") + "[build]\nfps = 25", ["the clips and build settings of session “one”"]),
    ],
)
def test_only_what_subjects_meet_is_a_change(old, new, changes):
    found = design_changes(parse_plan(old), parse_plan(new))
    assert len(found) == len(changes) and all(map(str.startswith, found, changes)), found


EVERY_TABLE = """name = "x"
raw = { size = "64x48", fps = 30 }
rung = [{ name = "low", kbps = 300 }]
condition = [{ name = "train", trace = "t.csv" }]
source = [{ name = "fox", clips = ["b.yuv"] }]
session = [{ name = "one", clips = ["a.yuv"] }, { name = "two", sources = ["fox"] }]
"""


@pytest.mark.parametrize("heading", sorted(set(_TABLES) - {"question", "words"}))
@pytest.mark.parametrize(("kind", "locked"), [(int, True), (Annotated[int, Key(design=False)], False)])
def test_a_new_key_is_locked_unless_it_is_described_as_free(heading, kind, locked):
    plan, table = parse_plan(EVERY_TABLE), create_model("Later", __base__=_TABLES[heading], later=(kind, 0))

    def with_key(value):
        if not heading:
            return table.model_construct(**dict(plan), later=value)
        name = next(name for name, field in Plan.model_fields.items() if (field.alias or name) == heading)
        several = isinstance(old := getattr(plan, name), tuple)
        new = table.model_construct(**dict(old[0] if several else old), later=value)
        return plan.model_copy(update={name: (new, *old[1:]) if several else new})

    assert not design_changes(with_key(1), with_key(1))
    assert bool(design_changes(with_key(1), with_key(2))) == locked


def test_the_volume_is_of_the_design_only_with_sound():
    quiet = "[speaker]\nvolume = 0.5\ndelay_ms = 20"
    assert design_changes(parse_plan(PLAN), parse_plan(PLAN + quiet)) == []
    old, new = (parse_plan(f"sound = true\n{PLAN}{more}") for more in ("", quiet))
    assert design_changes(old, new) == ["the sound changed from on at 100% to on at 50%"]


def test_the_design_locks_at_the_first_rating(store):
    old, new = parse_plan(PLAN), parse_plan("overall_score = true\n" + PLAN)
    assert change_warning(store, old, new) is None
    rate(store, "s01", "a")
    assert "1 subject (s01) rated before this change: the overall question" in change_warning(store, old, new)
    assert change_warning(store, old, old) is change_warning(store, new, old) is None
    make_study(store.folder, "overall_score = true\n" + PLAN)
    rate(store, "s02", "a")
    assert [(one.subjects, len(one.changes)) for one in cohorts(store, new)] == [(["s01"], 1), (["s02"], 0)]


def test_what_was_read_outlives_a_change_of_the_translation(tmp_path):
    store = make_study(tmp_path, 'language = "de"\n' + PLAN)
    rate(store, "s01", "a")
    sql(tmp_path, "UPDATE wordings SET words = replace(words, 'Ausgezeichnet', 'Prima')")
    (read,) = plans_as_read(store).values()
    assert read.labels[-1] == "Prima" and "„Prima“" in read.wording.instructions
    assert cohorts(store, load_plan(tmp_path))[0].changes[0].startswith("the labels changed")


@pytest.mark.parametrize("line", ['references = { "a.mp4" = "x.y4m" }', "[session.references]\na.mp4 = 'x.y4m'"])
def test_a_test_can_name_its_own_reference(line):
    def references(text):
        plan = parse_plan(text)
        return plan.references(plan.session("one"))

    text = PLAN + line + '\n[[session]]\nname = "two"\n'
    assert references(text) == {"a": "x.y4m", "b": "source.mp4"}
    assert references(set_references(text, "one", {"a.mp4": None, "b.mp4": "y.y4m"})) == {
        "a": "source.mp4",
        "b": "y.y4m",
    }
    assert references(set_role(text, "one", "a.mp4", None)) == {"b": "source.mp4"}
    with pytest.raises(StudyError, match=r"'c\.mp4', which is not among the tests"):
        parse_plan(PLAN + line.replace("a.mp4", "c.mp4"))
