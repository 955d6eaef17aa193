"""The Streaming tab, and the edits behind it."""

import json
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from assets.progress import no_progress, no_warning
from sessions.plan import load_plan, parse_plan
from sessions.settings import Build, Condition, Rung
from studyapp.console.models import building, streaming, timeline
from studyapp.modelfile import DEFAULT_MODELS
from studyapp.stimuli.conditions.planned import expected, read_condition
from tests.studyapp.console.driving import position_of
from tests.support.records import make_study
from tests.support.videos import write_video

PLAN = """name = "p"
[build]
seconds = 20
size = "64x48"
fps = 10
[[rung]]
name = "low"
kbps = 100
[[rung]]
name = "high"
kbps = 900
[[condition]]
name = "dip"
events = [["high", 10], ["low", 10]]
[[session]]
name = "one"
clips = ["clip.y4m"]
conditions = ["dip"]
"""
LEFT, Key = Qt.MouseButton.LeftButton, Qt.Key


@pytest.fixture
def tab(operator, tmp_path):
    make_study(tmp_path / "study", PLAN)
    write_video(tmp_path / "study" / "clip.y4m", 3)
    operator.open(tmp_path / "study")
    operator.tab("Streaming")
    return tmp_path / "study"


def events(study):
    return list(load_plan(study).conditions[-1].events)


def test_the_mouse_edits_the_timeline(operator, tab):
    line = operator.field("Timeline")

    def drag(start, end):
        QTest.mousePress(line, LEFT, pos=position_of(line, *start))
        QTest.mouseMove(line, position_of(line, *end))
        QTest.mouseRelease(line, LEFT, pos=position_of(line, *end))
        operator.settle()

    def double_click(*point):
        QTest.mouseDClick(line, LEFT, pos=position_of(line, *point))
        operator.settle()

    drag((10, 2), (14, 2))
    assert events(tab) == [("high", 14), ("low", 6)]
    double_click(5, 0)
    assert events(tab) == [("high", 5), ("stall", 2), ("high", 9), ("low", 6)]
    drag((7, 0), (8.5, 0))
    drag((6, 0), (9, 0))
    assert events(tab) == [("high", 8), ("stall", 3.5), ("high", 6), ("low", 6)]
    double_click(3, 2)
    drag((1, 2), (1, 1))
    assert events(tab)[:2] == [("low", 3), ("high", 5)]
    operator.press("Undo")
    assert list(line.events[:2]) == events(tab)[:2] == [("high", 3), ("high", 5)]


def test_the_keyboard_and_the_fields_edit_the_timeline(operator, tab):
    line, held = operator.field("Timeline"), Qt.KeyboardModifier
    for key, modifier in (
        (Key.Key_Right, held.ShiftModifier),
        (Key.Key_S, held.NoModifier),
        (Key.Key_Left, held.ControlModifier),
        (Key.Key_Left, held.ShiftModifier),
        (Key.Key_End, held.NoModifier),
        (Key.Key_Return, held.NoModifier),
        (Key.Key_Up, held.NoModifier),
    ):
        QTest.keyClick(line, key, modifier)  # without waiting for any to be saved
    operator.settle()
    assert events(tab) == [("high", 4), ("stall", 1.5), ("high", 7), ("low", 4), ("high", 5)]
    operator.type("for", "7")
    line.setFocus()
    operator.settle()
    assert events(tab)[-2:] == [("low", 2), ("high", 7)]
    QTest.keyClick(line, Key.Key_Left)
    operator.press("Remove")
    assert events(tab) == [("high", 4), ("stall", 1.5), ("high", 16)]


def test_a_trace_is_previewed_as_the_builder_plays_it_and_turns_into_the_same_events(operator, tab, tmp_path):
    (tmp_path / "bad.csv").write_text("second,kbps\n1,-5\n")
    operator.menu("From a network trace")
    operator.choose(tmp_path / "bad.csv")
    assert "kbps is missing or impossible" in operator.words()
    operator.press("OK")
    (tmp_path / "train.csv").write_text("kbps\n" + "300\n" * 2 + "0\n" * 9 + "3000\n" * 30)
    operator.menu("From a network trace")
    operator.choose(tmp_path / "train.csv")
    assert [path.name for path in (tab / "traces").iterdir()] == ["train.csv"]
    by_buffer = operator.field("Timeline").events
    assert "2 stalls" in operator.words()
    assert operator.field("Network").curve[1][:3] == (300, 300, 0)
    operator.press("Player")
    operator.type("Plays once", "8")
    operator.press("Save")
    assert operator.field("Timeline").events != by_buffer
    plan = load_plan(tab)
    played = expected(read_condition(tab, plan, plan.conditions[-1]))
    assert plan.conditions[-1] in plan.conditions_of(plan.sessions[0])
    operator.press("Turn into events")
    plan = load_plan(tab)
    assert plan.conditions[-1].trace is None
    assert read_condition(tab, plan, plan.conditions[-1]) == played


def test_a_player_follows_a_model_that_is_copied_into_the_study(operator, tab, tmp_path):
    (tmp_path / "train.csv").write_text("kbps\n" + "3000\n" * 60)
    operator.menu("From a network trace")
    operator.choose(tmp_path / "train.csv")
    generous = operator.field("Timeline").events
    operator.press("Player")
    assert not operator.field("Its model").isEnabled()
    operator.pick("Chooses a rung", "By what a model predicts")
    operator.type("Its thrift", "50")
    operator.press("Another model")
    operator.choose(DEFAULT_MODELS["stall"])
    operator.press("Save")
    condition = load_plan(tab).conditions[-1]
    assert (condition.player, condition.thrift) == ("tvsq", 50) and condition.model.startswith("models/")
    assert (tab / condition.model).read_bytes() == DEFAULT_MODELS["stall"].read_bytes()
    assert operator.field("Timeline").events != generous
    operator.press("Player")
    operator.pick("Chooses a rung", "By BOLA")
    operator.press("Save")
    condition = load_plan(tab).conditions[-1]
    assert (condition.player, condition.model, condition.thrift) == ("bola", None, 0)


def test_a_note_on_a_trace_is_said_once_and_quietly(operator, tmp_path):
    second = '[[session]]\nname = "two"\nclips = ["clip.y4m"]\n'
    plan = PLAN.replace('events = [["high", 10], ["low", 10]]', 'trace = "train.csv"\nplayer = "throughput"')
    study = make_study(tmp_path / "study", plan.replace("= 20", "= 2").replace("64x48", "96x64") + second).folder
    write_video(study / "clip.y4m", 20, (96, 64), 10)
    (study / "train.csv").write_text("second,Mbps\n" + "".join(f"{n},3\n" for n in range(9)))
    operator.open(study, "Design")
    operator.press("Build the stimuli")
    operator.press("Continue")
    assert operator.words().count("Mbit/s") == 1 and str(study) not in operator.words()
    operator.press("Cancel")
    operator.tab("Streaming")
    (note,) = [label for label in operator.shown(QLabel) if "Mbit/s" in label.text()]
    assert note.text().startswith("train.csv") and note.property("kind") == "muted"
    operator.press("Build")
    operator.press("Continue")
    assert "Mbit/s" not in operator.words()
    warned = []
    operator.window.jobs.warned.connect(warned.append)
    operator.press("Build")
    assert "are built" in operator.words() and not [warning for warning in warned if "Mbit/s" in warning]


@pytest.mark.parametrize(
    ("clips", "size"),
    [
        ([((640, 360), None), ((640, 360), Fraction(900, 901)), ((640, 360), None)], (640, 360)),
        ([((640, 360), Fraction(900, 901))], (640, 360)),
        ([((854, 480), None), ((852, 480), None), ((854, 480), None)], (854, 480)),
        ([((640, 360), None), ((320, 180), None), ((640, 360), None)], (320, 180)),
        ([((480, 360), Fraction(4, 3))], (640, 360)),
    ],
)
def test_the_proposed_size_overlooks_a_pixel_or_two(tmp_path, clips, size):
    names = [f"{number}.mp4" for number in range(len(clips))]
    for name, (stored, shape) in zip(names, clips, strict=True):
        write_video(tmp_path / name, 2, stored, pixel_shape=shape)
    text = f'name = "p"\n[[session]]\nname = "one"\nclips = {json.dumps(names)}\n'
    assert building.read_footage(tmp_path, text, no_progress, no_warning).size == size


def test_p1203_input_brings_its_own_rung_when_it_turns_into_events(operator, tab, tmp_path):
    segment = {"start": 0, "duration": 20, "resolution": "32x24", "bitrate": 40}
    (tmp_path / "lab.json").write_text(json.dumps({"I13": {"segments": [segment]}, "I23": {"stalling": [[5, 3]]}}))
    operator.menu("From a network trace")
    operator.choose(tmp_path / "lab.json")
    operator.press("Turn into events")
    assert events(tab) == [("40kbps-32x24", 5), ("stall", 3), ("40kbps-32x24", 15)]
    assert load_plan(tab).rungs[-1].size == (32, 24)


def test_events_follow_the_ladder_and_sessions_follow_a_condition(operator, tab):
    operator.press("Ladder")
    operator.type("Name of the rung high", "best")
    operator.type("Size of the rung low", "128x96")
    operator.press("Save")
    assert "larger than the 64x48" in operator.words()
    operator.field("Removal of the rung low").click()
    operator.press("Add a rung")
    operator.type("Bitrate of the rung rung2", "120")
    operator.press("Save")
    assert events(tab) == [("best", 10), ("rung2", 10)]
    operator.menu("Duplicate")
    operator.menu("Name and sessions")
    operator.type("Name", "again")
    operator.press("Save")
    assert load_plan(tab).sessions[0].conditions == ("dip", "again")
    operator.pick("Condition", "dip")
    operator.menu("Remove the condition")
    operator.press("Remove")
    assert load_plan(tab).sessions[0].conditions == ("again",)


def test_random_stalls_need_random_videos(operator, tab):
    operator.press("Random stalls")
    operator.type("Stalls a minute", "3")
    operator.press("Save")
    assert "Ask for one or more" in operator.words()
    operator.type("Random test videos", "2")
    operator.press("Save")
    plan = load_plan(tab)
    assert plan.build.stalls_per_minute == 3
    assert [video.name for video in plan.tests(plan.sessions[0])] == ["one-test1", "one-test2", "one-dip"]


def test_a_new_length_and_size_carry_the_events_and_the_offered_ladder_along(tmp_path):
    text = streaming.set_up('name = "p"\n[[session]]\nname = "one"\nclips = ["a.y4m"]\n', {"seconds": 60})
    assert [(rung.size, rung.kbps) for rung in parse_plan(text).rungs] == [
        ((426, 240), 290),
        ((640, 360), 690),
        ((854, 480), 1300),
        (None, 3000),
    ]
    plan = parse_plan(streaming.set_build(text, {"seconds": 12, "size": "640x360"}))
    assert list(plan.rungs) == streaming.offered_ladder(Build(size="640x360"))
    assert plan.conditions[0].events == (("high", 6), ("stall", 2), ("high", 6))
    assert len(read_condition(tmp_path, plan, plan.conditions[1]).renditions) == 12


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(-2, 25)), max_size=25), st.integers(1, 40))
def test_no_edit_changes_the_contents_length_or_gives_events_that_a_plan_refuses(edits, length):
    now = timeline.Edited((("high", 20),), 0)
    for which, number in edits:
        events, index = now
        now = [
            timeline.with_rung(events, index, f"rung{number % 2}"),
            timeline.resized(events, index, number),
            timeline.split(events, number),
            timeline.with_stall(events, number),
            timeline.moved_stall(events, index, number),
            timeline.without(events, index),
            timeline.Edited(events, number % len(events)),
        ][which]
        assert 0 <= now.chosen < len(now.events)
        assert timeline.content_seconds(Condition(name="c", events=timeline.written(now.events)).events) == 20
    assert timeline.content_seconds(timeline.stretched(now.events, length)) == length


def test_the_ladder_sets_codecs_rates_and_bits_and_keeps_what_it_does_not_change(operator, tab):
    operator.press("Ladder")
    operator.pick("Codec of the rung low", "AV1")
    operator.pick("Frames/s of the rung low", "2.5")
    operator.pick("Bits of the rung low", "10")
    operator.type("CRF of the rung high", "60")
    operator.type("A segment lasts", "2")
    operator.press("Save")
    assert "the CRF of H.264 goes up to 51" in operator.words()
    operator.type("CRF of the rung high", "20")
    operator.press("Save")
    operator.press("Ladder")
    operator.type("Name of the rung low", "poor")
    operator.press("Save")
    plan = load_plan(tab)
    assert plan.rungs == (Rung(name="poor", kbps=100, codec="av1", fps=2.5, bits=10), Rung(name="high", crf=20))
    assert plan.build.segment_seconds == 2
    assert parse_plan(streaming.set_build((tab / "study.toml").read_text(), {"fps": 24})).rungs[0].fps == 6


def test_a_freeze_is_added_drawn_and_kept_through_other_edits(operator, tab):
    operator.menu("Freezes")
    operator.press("Add a freeze")
    operator.type("Start of freeze 1", "15")
    operator.type("Length of freeze 1", "6")
    operator.press("Save")
    assert "outlasts the 20 s" in operator.words()
    operator.type("Length of freeze 1", "1.5")
    operator.press("Save")
    operator.press("Add a stall")
    operator.menu("Duplicate")
    line = operator.field("Timeline")
    assert [timeline.freeze_span(line.events, freeze) for freeze in line.freezes] == [(17, 18.5)]
    assert [one.freezes for one in load_plan(tab).conditions] == [((15, 1.5),)] * 2
    shorter = parse_plan(streaming.set_build((tab / "study.toml").read_text(), {"seconds": 4}))
    assert shorter.conditions[0].freezes == ((3, 1),)
