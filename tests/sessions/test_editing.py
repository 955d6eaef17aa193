import pytest
from hypothesis import given
from hypothesis import strategies as st

from assets.files import asset
from sessions.editing import add_table, files_by_role, remove_table, set_role, set_values
from sessions.plan import parse_plan

TEMPLATE = asset("study.toml").read_text(encoding="utf-8")
OWN = """# Our pilot
name = "pilot"  # not the real one

[[session]]
name = "one"
reference = "source.mp4"  # from the camera
tests = [
    "a.mp4",  # low
    "b.mp4",  # high
    "c.mp4",  # middling
]

# After lunch
[[session]]
name = "two"
# to be decided
"""


def comments(text):
    return [line[line.index("#") :] for line in text.splitlines() if "#" in line]


def test_a_changed_value_changes_nothing_else():
    assert set_values(OWN, (), {"name": "main"}) == OWN.replace('"pilot"', '"main"')


def test_every_kind_of_edit_keeps_the_templates_comments():
    text = set_values(TEMPLATE, (), {"order": "latin", "labels": ["no", "yes"]})
    text = set_values(text, ("display",), {"monitor": 2})
    text = set_role(text, "one", "a.mp4", "test")
    text = add_table(text, "question", {"name": "age", "text": None})
    text = add_table(text, "session", {"name": "two"})
    plan = parse_plan(text)
    assert (plan.order, plan.labels, plan.display.monitor) == ("latin", ("no", "yes"), 2)
    assert [(session.name, session.tests) for session in plan.sessions] == [("one", ("a.mp4",)), ("two", ())]
    text = remove_table(remove_table(text, "session", 0), "question", 0)
    assert [session.name for session in parse_plan(text).sessions] == ["two"]
    assert parse_plan(text).questions == ()
    assert comments(text) == comments(TEMPLATE)


def test_a_new_key_stays_in_its_table_when_a_later_heading_is_switched_on():
    text = set_role(TEMPLATE, "one", "a.mp4", "test").replace("# [build]", "[build]")
    assert parse_plan(text).sessions[0].tests == ("a.mp4",)


def test_a_lists_other_entries_keep_their_comments():
    text = set_role(OWN, "one", "b.mp4", None)
    assert parse_plan(text).sessions[0].tests == ("a.mp4", "c.mp4")
    assert '"a.mp4",  # low' in text
    assert '"c.mp4",  # middling' in text


def test_a_removed_key_leaves_its_comment():
    text = set_role(OWN, "one", "source.mp4", None)
    assert parse_plan(text).sessions[0].reference is None
    assert comments(text) == comments(OWN)


def test_a_displaced_reference_becomes_a_test():
    session = parse_plan(set_role(OWN, "one", "b.mp4", "reference")).sessions[0]
    assert (session.reference, set(session.tests)) == ("b.mp4", {"source.mp4", "a.mp4", "c.mp4"})


@pytest.mark.parametrize(
    "text",
    [
        'name = "p"\ndisplay.fit = true\nsession = [{name = "one", tests = "a.mp4"}]',
        'name = "p"\ndisplay = {fit = true}\n[[session]]\nname = "one"\ntests = ["a.mp4"]',
        'name = "p"\n[[session]]\nname = "one"\ntests = ["a.mp4"]\n[display]\nfit = true\n[[session]]\nname = "x"\n',
    ],
)
def test_other_ways_of_writing_a_plan_are_edited_too(text):
    text = set_values(set_values(text, ("display",), {"monitor": 2}), (), {"order": "latin"})
    text = add_table(set_role(text, "one", "b.mp4", "reference"), "session", {"name": "last"})
    plan = parse_plan(text)
    assert (plan.display.fit, plan.display.monitor, plan.order) == (True, 2, "latin")
    assert files_by_role(plan.sessions[0]) == [("b.mp4", "reference"), ("a.mp4", "test")]
    assert parse_plan(remove_table(text, "session", 0)).sessions == plan.sessions[1:]


@given(st.text(st.sampled_from("\"'\\\n\r\t#[]= aë\x1b\x7f\u2028"), min_size=1))
def test_any_instructions_come_back_as_they_were_typed(words):
    text = set_values(OWN, (), {"instructions": words})
    assert parse_plan(set_role(text, "two", "d.mp4", "test")).instructions == words
    assert set_values(text, (), {"instructions": None}) == OWN


def test_rungs_and_conditions_can_be_added_changed_and_removed():
    text = add_table('name = "x"\n', "rung", {"name": "low", "size": None, "kbps": 300})
    text = add_table(text, "condition", {"name": "dip", "events": [["low", 9], ["stall", 1.5], ["low", 9]]})
    text = set_values(text, ("condition", 0), {"events": [["stall", 2], ["low", 9]]})
    assert parse_plan(text).conditions[0].events == (("stall", 2), ("low", 9))
    text = set_values(text, ("condition", 0), {"events": None, "trace": "t.csv"})
    plan = parse_plan(remove_table(text, "rung", 0))
    assert (plan.rungs, plan.conditions[0].trace) == ((), "t.csv")
