import contextlib
from fractions import Fraction

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from sessions.errors import StudyError
from sessions.plan import Video, load_plan, parse_plan
from tests.support.records import PLAN


def test_a_short_plan_has_the_papers_defaults():
    plan = parse_plan(PLAN)
    assert plan.videos("One") == [
        Video("practice", "training", "practice.mp4"),
        Video("source", "reference", "source.mp4"),
        Video("a", "test", "a.mp4"),
        Video("b", "test", "b.mp4"),
    ]
    assert plan.labels == ("Bad", "Poor", "Fair", "Good", "Excellent")
    assert (plan.build.seconds, plan.build.rungs, plan.build.size, plan.build.fps) == (300, 28, (1280, 720), 30)


def test_a_session_of_clips_has_one_training_video_a_reference_and_five_tests():
    videos = parse_plan('name = "x"\n[[session]]\nname = "k"\nclips = ["c.y4m"]').videos("k")
    assert [video.role for video in videos] == ["training", "reference"] + ["test"] * 5
    assert videos[-1] == Video("k-test5", "test", "stimuli/k-test5.mp4", source="k")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_reads_alike_from_any_editor(tmp_path, encoding):
    text = PLAN.replace("pilot", "Zoë’s pilot")
    (tmp_path / "study.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_plan(tmp_path) == parse_plan(text)


@pytest.mark.parametrize(("name", "encoding"), [("Опыт", "cp1251"), ("实验", "gbk")])
def test_another_code_page_is_refused_rather_than_garbled(tmp_path, name, encoding):
    (tmp_path / "study.toml").write_bytes(PLAN.replace("one", name).encode(encoding))
    with pytest.raises(StudyError, match=r"line 3: .*UTF-8"):
        load_plan(tmp_path)


def test_a_windows_path_works_in_single_quotes():
    plan = parse_plan(PLAN.replace('"a.mp4"', r"'videos\new.mp4'"))
    assert plan.videos("one")[2] == Video("new", "test", "videos/new.mp4")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"a.mp4"', r'"videos\new.mp4"', "line 6: .*backslash.*with /"),
        ('"a.mp4"', r'"C:\Users\a.mp4"', "line 6: .*single quotes"),
        ("training", "trainig", "line 4: 'trainig' .* Change it to 'training'"),
        ('name = "one"', 'Name = "one"', "line 3: .*Change it to 'name'"),
        ('name = "one"', "", "line 2: 'name' is missing from this session"),
        ("[[session]]", "[session]", r"line 2: write \[\[session\]\]"),
        ("[[session]]", "[[sessions]]", "line 2: .*Change it to 'session'"),
        ('"pilot"', "“pilot”", "line 1: .*straight quotes"),
        ('"b.mp4"]', '"b.mp4"]\nseed = 3', "line 7: 'seed' .* to the top"),
        ('"b.mp4"]', '"b.mp4"]\n[[session]]\nname = "two"\ntests = 3', "line 9: write tests as a list"),
        ('"b.mp4"]', '"b.mp4"]\n[build]\nsize = "big"', 'line 8: size: .*"1280x720"'),
        ('"b.mp4"]', '"b.mp4"]\n[build]\nrungs = 100000', "line 8: rungs: .*200"),
        ('"b.mp4"]', '"b.mp4"]\nclips = ["c.mp4"]', "either clips"),
        ('"b.mp4"', '"other/A.mkv"', "a.mp4 and other/A.mkv would both be"),
        ('"b.mp4"', '"a.mp4"', "in one session twice"),
        ('"b.mp4"', '"http://127.0.0.1/b.mp4"', "nothing is ever fetched"),
        ('name = "pilot"', 'name = "pilot"\nformat = 2', "newer studyapp"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_fix(old, new, message):
    with pytest.raises(StudyError, match=f"study.toml.*{message}"):
        parse_plan(PLAN.replace(old, new))


def test_a_missing_or_oversized_plan_is_refused(tmp_path):
    with pytest.raises(StudyError, match="studyapp new"):
        load_plan(tmp_path)
    (tmp_path / "study.toml").write_text(PLAN + "#" * 1_000_000)
    with pytest.raises(StudyError, match="too large"):
        load_plan(tmp_path)


def test_raw_files_share_a_format_unless_they_have_their_own():
    plan = parse_plan(PLAN + '[raw]\nsize = "64x48"\nfps = 29.97\n[raw.files."b.yuv"]\nsize = [32, 16]\nfps = "25/2"')
    assert (plan.raw_format("a.yuv").size, plan.raw_format("a.yuv").fps) == ((64, 48), Fraction(30000, 1001))
    assert (plan.raw_format("in/b.yuv").size, plan.raw_format("in/b.yuv").fps) == ((32, 16), Fraction(25, 2))
    assert plan.raw_format("a.mp4") is None


KEYS = st.sampled_from(["name", "session", "build", "raw", "size", "fps", "tests", "clips", "labels", "format", "x"])
VALUES = st.recursive(
    st.text(max_size=8) | st.integers() | st.floats() | st.booleans() | st.dates(),
    lambda values: st.lists(values, max_size=3) | st.dictionaries(KEYS, values, max_size=4),
    max_leaves=8,
)


@given(st.dictionaries(KEYS, VALUES, max_size=4))
def test_any_settings_give_a_plan_or_a_message(settings):
    with contextlib.suppress(StudyError):
        assert parse_plan(tomlkit.dumps({"name": "x"} | settings)).name


@given(st.integers(0, len(PLAN)), st.integers(0, 5), st.text(max_size=4))
def test_any_slip_of_the_hand_gives_a_plan_or_a_message(place, removed, typed):
    try:
        assert parse_plan(PLAN[:place] + typed + PLAN[place + removed :]).name
    except StudyError as error:
        assert str(error).startswith("study.toml")


@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=30))
def test_a_name_stays_text(name):
    assert parse_plan(tomlkit.dumps({"name": name})).name == name


STREAMING = """name = "x"
sound = true
[[rung]]
name = "low"
size = "426x240"
kbps = 300
[[condition]]
name = "dip"
events = [["Stall", 2.5], ["low", 300]]
[[condition]]
name = "train"
trace = "train.csv"
[[session]]
name = "k"
clips = ["c.y4m"]
"""


@pytest.mark.parametrize(
    ("more", "tests"),
    [
        ("", ["k-dip", "k-train"]),
        ('conditions = ["Train"]', ["k-train"]),
        ("conditions = []", [f"k-test{number}" for number in range(1, 6)]),
        ("[build]\ntests = 1", ["k-test1", "k-dip", "k-train"]),
        ('[[condition]]\nname = "training"\np1203 = "a.json"', ["k-dip", "k-train"]),
    ],
)
def test_conditions_take_the_place_of_drawn_tests(more, tests):
    plan = parse_plan(STREAMING + more)
    assert [video.name for video in plan.videos("k")] == ["k-training", "k-reference", *tests]
    assert (plan.sound, plan.conditions[0].events) == (True, (("stall", 2.5), ("low", 300)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("426x240", "427x240", 'line 5: size: .*"426x240"'),
        ("kbps = 300", "", "line 3: 'kbps' is missing"),
        ('name = "low"', 'name = "stall"', "line 3: .*another name"),
        ("[[rung]]", "[[rungs]]", r"line 3: .*Write \[\[rung\]\]"),
        ('["low", 300]', '["low", 2.5]', "line 9: .*event 2 .* whole seconds"),
        ('["low", 300]', '[300, "low"]', "line 9: .*event 2 is not a name and its seconds"),
        ("2.5", "-1", "line 9: .*event 1 .*above 0"),
        ("2.5", "nan", "line 9: .*event 1 .*above 0"),
        ('["low", 300]', '["low", 1],' * 2000, "line 9: .*limit is 2,000"),
        ('"train"', '"Dip"', "line 11: two conditions"),
        ('"train"\ntrace = "train.csv"', '"test1"\ntrace = "t"\n[build]\ntests = 1', "line 11: two videos .*'k-test1'"),
        ('"train"', '"a/b"', "line 10: .*Name it without"),
        ('"train"', '"reference"', "line 10: .*hidden reference"),
        ('trace = "train.csv"', "", "line 10: .*exactly one of"),
        ('.csv"', '.csv"\nplayer = "best"', "line 13: player: .*'buffer', 'throughput'"),
        ('.csv"', '.csv"\nstartup_seconds = 30', "line 10: .*Raise buffer_seconds"),
        ('name = "dip"', 'name = "dip"\nplayer = "buffer"', "line 7: .*only applies to a trace"),
        ('y4m"]', 'y4m"]\nconditions = ["dipp"]', "line 16: .*no condition 'dipp'. Name one of dip, train"),
        ('y4m"]', 'y4m"]\nconditions = []\n[build]\ntests = 0', "line 18: .*no test video"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_in_a_stream_is_named_with_its_line_and_fix(old, new, message):
    with pytest.raises(StudyError, match=f"study.toml, {message}"):
        parse_plan(STREAMING.replace(old, new))
