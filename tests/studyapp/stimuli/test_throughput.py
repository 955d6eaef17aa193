"""Network traces in the forms that people and the field's tools write."""

import json

import pytest

from studyapp.errors import InputError
from studyapp.stimuli.conditions.network import NetworkTrace
from studyapp.stimuli.conditions.throughput import is_trace, read_trace


def read(folder, text):
    (folder / "link").write_text(text, encoding="utf-8")
    notes = []
    return read_trace(folder / "link", notes.append), " ".join(notes)


def lines(values):
    return "".join(f"{value}\n" for value in values)


@pytest.mark.parametrize(
    "text",
    [
        "Mbps\n1,5\n2\n0,25\n",
        "kbps\n1500,0\n2000,0\n250,0\n\n\n",
        "1500\n2000\n250\n",
        "0.0\t1.5\n1.0\t2.0\n2.0\t0.25\n",
        "# bus\n  0.0   1.5\n  1.0   2.0\n  2.0  0.25\n",
        "0,1500\n1,2000\n2,250\n",
        "# time Mbps\n0 1.5\n1 2\n2 0.25\n",
        "time,kbps\n23:59:59,1500\n00:00:00,2000\n00:00:01,250\n",
        "time;kbps\n01.03.2024 10:00:00;1500\n01.03.2024 10:00:01;2000\n01.03.2024 10:00:02;250\n",
        "timestamp,kbps\n1700000000000,1500\n1700000001000,2000\n1700000002000,250\n",
        "time,Speed,DL_bitrate,UL_bitrate\n0,30,1500,9\n1,31,2000,9\n2,32,250,9\n",
        "second,ul_kbps,dl_kbps\n0,9,1500\n1,9,2000\n2,9,250\n",
        "second,kbps\n1,1500\n2,2000\n3,250\nmean,1250\n",
    ],
)
def test_one_trace_in_many_forms(tmp_path, text):
    trace = read(tmp_path, text)[0]
    assert (trace.edges, trace.kbps) == (pytest.approx((0, 1, 2, 3)), (1500, 2000, 250))


@pytest.mark.parametrize(
    ("header", "step", "rows", "seconds"),
    [
        ("time", 1000, 60, 1),
        ("time", 100, 600, 0.1),
        ("time", 60, 300, 60),
        ("time", 600, 3, 600),
        ("second", 1000, 60, 1000),
    ],
)
def test_times_are_milliseconds_only_where_seconds_would_be_absurd(tmp_path, header, step, rows, seconds):
    trace, notes = read(tmp_path, f"{header},kbps\n" + lines(f"{step * row},500" for row in range(rows)))
    assert trace.edges[1] == pytest.approx(seconds)
    assert "milliseconds" in notes


def test_times_are_not_rounded_as_a_built_video_is_known_by_them(tmp_path):
    trace = read(tmp_path, "time_ms,kbps\n100,1\n300,2\n700,3\n")[0]
    assert trace == NetworkTrace((0, 0.19999999999999998, 0.6000000000000001, 1), (1, 2, 3))


@pytest.mark.parametrize(
    ("text", "kbps"),
    [
        (lines(range(6, 3001, 6)), [2000] * 3),
        (lines([*range(6, 1501, 6), *range(4506, 6001, 6)]), [2000, 1000, 0, 0, 1000, 2000]),
        (lines(sorted([*range(1, 2001)] * 2)), [24_000] * 2),
        ("12\n", [1000] * 7200),
        (lines([1] * 16), [192_000] * 7200),
    ],
    ids=["steady", "outage", "two a millisecond", "one line", "one millisecond"],
)
def test_mahimahi(tmp_path, text, kbps):
    trace, notes = read(tmp_path, text)
    assert trace.kbps == pytest.approx(kbps, abs=12)  # a packet
    assert "Mahimahi" in notes


def test_sabre(tmp_path):
    periods = [{"duration_ms": ms, "bandwidth_kbps": kbps, "latency_ms": 20} for ms, kbps in ((1500, 9.125), (500, 0))]
    trace, notes = read(tmp_path, json.dumps(periods))
    assert trace == NetworkTrace((0, 1.5, 2), (9.125, 0))
    assert "latency is not used" in notes
    assert is_trace((tmp_path / "link").rename(tmp_path / "link.json"))
    (tmp_path / "link.json").write_text('{"I13": {}}')
    assert not is_trace(tmp_path / "link.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kbps\n100\n\n300\n400\n", "line 3: kbps is missing"),
        ('kbps\n100\n""\n300\n', "line 3: kbps is missing"),
        ("kbps\n100\nNA\n300\n", "line 3: kbps is missing"),
        ("kbps\n1,200\n800\n", "could be 1200 or 1.200"),
        ("kbps\n0,500\n1,700\n2,30\n", "may be a time and a rate"),
        (lines([0] * 3 + [1000] * 30 + [3000] * 30), "may hold rates or Mahimahi's"),
        (lines([5] * 60), "may hold rates or Mahimahi's"),
        ("second,kbps\n0,1\n1.1,2\n2.3,3\n3.2,3\n0.1,5\n1.3,6\n2.1,7\n3.3,7\n", "line 6: the trace starts again"),
        ('[{"duration_ms": 1000}]', "period 1: kbps is missing"),
        ('{"I13": {}}', "as p1203 and not as trace"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time,kbps\n14:00,100\n14:01,200\n", "minutes and seconds"),
        ("duration,kbps\n5000,100\n5000,200\n", "duration_ms"),
        ("net,second,kbps\n" + lines(f"a,{n},100\nb,{n}.3,900" for n in range(10)), "traces that differ in 'net'"),
    ],
)
def test_a_doubtful_reading_is_said(tmp_path, text, said):
    assert said in read(tmp_path, text)[1]
