"""Reading conditions, before anything is built."""

import json
import re
from fractions import Fraction

import pytest

from sessions.plan import load_plan
from sessions.settings import Build
from studyapp.errors import InputError
from studyapp.stimuli.conditions.network import NetworkTrace
from studyapp.stimuli.conditions.planned import read_condition
from studyapp.stimuli.conditions.playout import Playout, Rendition, Stall, viewer_seconds
from studyapp.stimuli.conditions.targets import draw_stalls
from studyapp.stimuli.conditions.throughput import read_trace
from tests.studyapp.stimuli.studies import write_streaming_plan, write_trace
from tests.support.commands import studyapp

LOW, HIGH = Rendition(10, (48, 32)), Rendition(60, (96, 64))


def read(folder, lines, **plan):
    loaded, warnings = load_plan(write_streaming_plan(folder, {"x": lines}, **plan)), []
    return read_condition(folder, loaded, loaded.conditions[0], warnings.append), " ".join(warnings)


def described(*segments, stalling=()):
    keys = ("start", "duration", "res", "bitrate")
    listed = [dict(zip(keys, segment, strict=True)) | {"codec": "h264", "fps": 10} for segment in segments]
    return json.dumps({"I13": {"segments": listed}, "I23": {"stalling": stalling}})


def test_stalls_become_whole_frames_and_neighbours_become_one(tmp_path):
    events = 'events = [["HIGH", 1], ["stall", 0.26], ["stall", 1], ["low", 3], ["stall", 2]]'
    playout, warnings = read(tmp_path, events)
    assert playout == Playout((HIGH, LOW, LOW, LOW), (Stall(1, 13), Stall(4, 20)))
    assert warnings == "in condition x, a stall of 0.26 s becomes 0.3 s, to be whole frames."


def test_the_viewers_clock_runs_on_through_a_stall():
    seconds = viewer_seconds(3, [Stall(0, 13), Stall(1, 4)], Fraction(10))
    assert [second.frames for second in seconds] == [range(0), range(7), range(7, 13), range(13, 23)]
    assert [second.stall for second in seconds] == pytest.approx([1, 0.3, 0.4, 0])
    assert [second.media_second for second in seconds] == [0, 0.7, 1.3, 2.3]
    assert [second.main_second for second in seconds] == [None, 0, 1, 1]
    assert [second.media_second for second in viewer_seconds(3, [], Fraction(30000, 1001))] == [1, 2, 3]


@pytest.mark.parametrize(
    ("lines", "file", "message"),
    [
        ('events = [["hihg", 4]]', "", "no rung 'hihg'. Name one of low, high, spare, stall"),
        ('events = [["high", 3], ["stall", 1]]', "", "play for 3 s, but seconds is 4.* Add 1 s"),
        ('events = [["high", 4], ["stall", 0.01]]', "", "under a frame. Give it 0.1 s"),
        ('events = [["high", 4], ["stall", 1801]]', "", "limit is 1,800 s"),
        ('trace = "gone.csv"', "", "gone.csv: there is no such file"),
        ('trace = "f"', "second,kbps\n1,0\n2,0", "all zeros"),
        ('trace = "f"', "second,kbps\n1,10\n2,10", "ends after 2 s.* Lengthen it to about 5 s"),
        ('trace = "f"', "second,kbps\n1,0.01\n9000,0.01", "limit is 1,800 s"),
        ('trace = "f"', "second,kbps\n1,99\n2,-1", "f, line 3: kbps is missing or impossible"),
        ('trace = "f"', "second,kbps\n1,99\n2,", "f, line 3: kbps is missing"),
        ('trace = "f"', "second,kbps\n1,99\n1,99", "f, line 3: second 1 is there twice"),
        ('trace = "f"', "lap,kbps\n1,99\n2,99", "no column 'second'"),
        ('p1203 = "gone.json"', "", "gone.json is missing"),
        ('p1203 = "f"', '{\n"I13": }', "f, line 2: this is not JSON"),
        ('p1203 = "f"', '{"O22": [4]}', "f: I13: Field required"),
        ('p1203 = "f"', described((0, 4, "big", 9)), r"I13.segments\[0\].res: write the width"),
        ('p1203 = "f"', described((0, 7, "48x32", 9)), "last 7 s, but seconds is 4. Set seconds = 7"),
        ('p1203 = "f"', described((0, 2, "48x32", 9), (5, 2, "48x32", 9)), "segment 2 starts after 5 s"),
        ('p1203 = "f"', described((0, 4, "48x32", 9), stalling=[[6, 1]]), "past the end"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_condition_is_refused_with_its_line_before_any_work(tmp_path, lines, file, message):
    (tmp_path / "f").write_text(file)
    text = (write_streaming_plan(tmp_path, {"good": 'events = [["low", 4]]', "bad": lines}) / "study.toml").read_text()
    line = text.split("\n").index(lines) + 1
    error = studyapp("build", tmp_path, status=2).stderr
    assert re.search(rf"study.toml, line {line}: condition 'bad': .*{message}", error)
    assert not (tmp_path / "stimuli").exists()


def test_a_ladder_that_cannot_serve_is_refused(tmp_path):
    write_trace(tmp_path / "t.csv", [99] * 9)
    with pytest.raises(InputError, match="needs a ladder"):
        read(tmp_path, 'trace = "t.csv"', ladder="")
    with pytest.raises(InputError, match=r"line 5: the rung 'big' is larger than the 96x64"):
        read(tmp_path, 'trace = "t.csv"', ladder='\n[[rung]]\nname = "big"\nsize = "128x72"\nkbps = 9\n')


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("second,kbps\n1,5.5\n2,0\n3,7", (0, 1, 2, 3)),
        ("A train\nKbps;Second\n7;2\n5,5;0\n0;1", (0, 1, 2, 3)),
        ("kbps\n5.5\n0\n7", (0, 1, 2, 3)),
        ("second,kbps\n0,5.5\n0.5,0\n1,7", (0, 0.5, 1, 1.5)),
    ],
)
def test_a_trace_starts_at_its_earliest_row(tmp_path, text, edges):
    (tmp_path / "t.csv").write_text(text)
    assert read_trace(tmp_path / "t.csv", pytest.fail) == NetworkTrace(edges, (5.5, 0, 7))


def test_a_gap_in_a_trace_is_bridged_with_a_warning(tmp_path):
    (tmp_path / "t.csv").write_text("second,kbps\n1,5\n2,6\n4,7\n5,8")
    warnings = []
    assert read_trace(tmp_path / "t.csv", warnings.append).edges == (0, 1, 3, 4, 5)
    assert "line 3: the next row is 2 s later" in warnings[0]


@pytest.mark.parametrize(("rows", "hint"), [("0,5\n1000,6", "If those are milliseconds"), ("0,3e6\n1,2e6", "in bit/s")])
def test_a_trace_that_seems_to_have_another_unit_gets_a_warning(tmp_path, rows, hint):
    (tmp_path / "t.csv").write_text(f"second,kbps\n{rows}")
    warnings = []
    read_trace(tmp_path / "t.csv", warnings.append)
    assert [hint in warning for warning in warnings] == [True]


def test_another_tools_p1203_file_is_fitted_to_the_plan_and_says_how(tmp_path):
    segments = [(10, 1.4, "48x32", 11.3), (11.4, 1.5, "1920x1080", 500.2), (12.9, 1.2, "65x48", 30)]
    (tmp_path / "a.json").write_text(described(*segments, stalling=[[0, 0], [2.2, 1.5]]), encoding="utf-8-sig")
    playout, warnings = read(tmp_path, 'p1203 = "a.json"')
    assert playout == Playout((LOW, *[Rendition(500, (96, 64))] * 2, Rendition(30, (64, 48))), (Stall(2, 15),))
    for change in ("by up to 0.4 s", "encoded at 96x64", "stands in for 1 segment", "is near 2 segments"):
        assert change in warnings


def test_drawn_stalls_keep_their_rate_and_range():
    settings = Build(seconds=90, stalls_per_minute=3, stall_seconds=(1, 8))
    videos = [draw_stalls(settings, seed) for seed in range(300)]
    stalls = [stall for video in videos for stall in video]
    assert {len(video) for video in videos} == {4, 5}
    assert len(stalls) / 300 == pytest.approx(4.5, abs=0.1)
    assert {stall.second for stall in stalls} == set(range(1, 90))
    assert 30 <= min(stall.frames for stall in stalls) < 35 < 235 < max(stall.frames for stall in stalls) <= 240


@pytest.mark.parametrize(
    "text", ["time,Mbps\n0,0.4\n1,2", "ms,throughput (bit/s)\n0,4e5\n1000,2e6", "second,kB/s\n1,50\n2,250"]
)
def test_a_trace_is_read_in_the_units_of_its_header(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    warnings = []
    assert read_trace(tmp_path / "t.csv", warnings.append) == NetworkTrace((0, 1, 2), (400, 2000))
    assert "is read as" in warnings[0]


def test_a_bad_cell_of_a_trace_is_not_told_to_be_empty(tmp_path):
    (tmp_path / "t.csv").write_text("second,kbps\n1,fast")
    with pytest.raises(InputError, match=r"such as 52\.5\.$"):
        read_trace(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("setting", "warned"), [("", True), ("buffer_seconds = 2", False), ('player = "throughput"', False)]
)
def test_a_player_that_never_leaves_the_lowest_rung_of_a_fast_network_is_named(tmp_path, setting, warned):
    (tmp_path / "t.csv").write_text("second,kbps\n1,150000\n2,150000\n9,150000")
    streaming, warnings = read(tmp_path, f'trace = "t.csv"\nsegment_seconds = 1\n{setting}')
    assert ("Lower buffer_seconds" in warnings) == warned == (max(streaming.preview.rungs) == 0)


def test_a_p1203_bitrate_in_bits_gets_a_warning(tmp_path):
    (tmp_path / "a.json").write_text(described((0, 4, "96x64", 60_000)))
    assert "in bit/s, divide" in read(tmp_path, 'p1203 = "a.json"')[1]
