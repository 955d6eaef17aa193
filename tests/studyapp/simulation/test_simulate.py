import csv
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest

from studyapp import api
from studyapp.simulation.ladders import read_ladder
from studyapp.stimuli.conditions.network import Content, NetworkTrace, Player, Rule, simulate
from studyapp.tables.writer import write_table
from tests.support.commands import studyapp
from tests.support.ladders import write_ladder, write_traces

pytestmark = pytest.mark.filterwarnings("ignore::studyapp.api.StudyWarning")


def test_the_log_the_table_and_the_plot_agree(tmp_path):
    ladder, traces, log = write_ladder(tmp_path), write_traces(tmp_path, 6), tmp_path / "log.csv"
    players = json.loads(studyapp("simulate", ladder, traces, "-o", log, "--json", "--plot").stdout)["players"]
    assert list(players) == ["buffer", "throughput", "bola", "mpc", "tvsq"]
    assert max(players, key=lambda name: players[name]["quality"]) == "tvsq"
    with log.open(newline="") as file:
        rows = list(csv.DictReader(file))
    scores = api.predict_overall(log)
    for name, figures in players.items():
        own = [row for row in rows if row["player"] == name]
        assert len(own) == 6 * 30
        assert np.mean([float(row["vmaf"]) for row in own]) == pytest.approx(figures["quality"])
        waited = figures["stall_seconds"] + figures["initial_buffering_seconds"]
        assert sum(float(row["stall_seconds"]) for row in own) / 6 == pytest.approx(waited)
        assert np.mean([scores[f"t{n}-{name}"] for n in range(6)]) == pytest.approx(figures["overall"])
    assert log.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    said = studyapp("simulate", ladder, traces / "t0.csv", "--player", "tvsq", "--plot", tmp_path / "a.pdf").stdout
    assert "prove nothing" in said and (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_an_outage_of_years_ends_in_a_stall(tmp_path):
    write_table(tmp_path / "t.csv", ["second", "kbps"], [(0, 2000), (20, 0), (10**8, 2000), (10**8 + 500, 2000)])
    players = json.loads(studyapp("simulate", write_ladder(tmp_path), tmp_path / "t.csv", "--json").stdout)["players"]
    assert all(one["stall_seconds"] == pytest.approx(1e8, abs=100) and one["overall"] < 30 for one in players.values())


def test_bad_input_is_refused(tmp_path):
    ladder, traces = write_ladder(tmp_path), write_traces(tmp_path, 1)

    def refusal(*arguments):
        return studyapp("simulate", *arguments, status=2).stderr

    assert "There is no player 'bolla'" in refusal(ladder, traces, "--player", "mpc,bolla")
    assert "needs stsq, and the ladder has vmaf" in refusal(ladder, traces, "--model", "stall")
    assert "cannot hold 4 s" in refusal(ladder, traces, "--buffer-seconds", 3)
    write_table(tmp_path / "dead.csv", ["second", "kbps"], [(1, 0), (2, 0)])
    assert "dead.csv is all zeros" in refusal(ladder, tmp_path / "dead.csv")
    lines = ladder.read_text().splitlines()
    ladder.write_text("\n".join(lines[:8] + lines[9:]))
    assert "has a hole: segment 2 lacks the rung 800k" in refusal(ladder, traces)
    ladder.write_text("\n".join([*lines[:8], lines[8].rpartition(",")[0] + ",", *lines[9:]]))
    assert "segment 2 has no vmaf at the rung 800k" in refusal(ladder, traces)


def test_a_builds_rungs_are_joined_into_segments(tmp_path):
    rows = [("one", second, kbps, kbps / 10 + second) for kbps in (400, 100) for second in range(1, 7)]
    write_table(tmp_path / "rungs.csv", ["session", "second", "kbps", "stsq"], [*rows, ("one", 2, 900, 80)])
    notes = []
    ladder = read_ladder(tmp_path / "rungs.csv", None, None, notes.append)
    assert ladder.kilobits.tolist() == [[400, 1600], [200, 800]] and ladder.lengths.tolist() == [4, 2]
    assert ladder.inputs["stsq"].tolist() == [[12.5, 42.5], [15.5, 45.5]]
    assert "only some seconds of 900k" in notes[0]
    assert "stsq" in studyapp("simulate", tmp_path / "rungs.csv", write_traces(tmp_path, 1)).stdout


def sabre(shared, *arguments, **settings):
    folder = shared / "data/adaptation/sabre"
    command = [sys.executable, "-B", "-W", "ignore", folder / "sabre.py", "-m", folder / "movie.json", *arguments]
    printed = subprocess.run(command, env=os.environ | settings, check=True, stdout=subprocess.PIPE, text=True).stdout
    return {name: float(value) for name, value in re.findall(r"^([a-z ]+): ([\d.]+)$", printed, re.MULTILINE)}


@pytest.mark.parametrize("highest", [5, 7, 9])
def test_a_fixed_list_of_rungs_stalls_as_long_as_in_sabre(shared, tmp_path, highest):
    network = shared / "data/adaptation/other-forms/report.2010-09-13_1003CEST.json"
    periods, movie = (
        json.loads(network.read_text()),
        json.loads((shared / "data/adaptation/sabre/movie.json").read_text()),
    )
    kilobits = np.array(movie["segment_sizes_bits"]) / 1000
    rungs = [0, *np.random.default_rng(0).integers(highest - 2, highest + 1, len(kilobits) - 1).tolist()]
    plug_in = (
        f"import sabre\nclass Fixed(sabre.Abr):\n    def get_quality_delay(self, n):\n        return {rungs}[n], 0"
    )
    (tmp_path / "Fixed.py").write_text(plug_in)

    class Fixed(Rule):
        def choose(self, segment, buffer, downloads):
            return rungs[len(downloads)]

    edges = np.cumsum([0, *(period["duration_ms"] / 1000 for period in periods)]).tolist()
    trace = NetworkTrace(tuple(edges), tuple(period["bandwidth_kbps"] for period in periods))
    player = Player(3, 25, 3, periods[0]["latency_ms"])
    ours = simulate(trace, player, Fixed, movie["bitrates_kbps"], 3 * len(kilobits), Content(kilobits))
    theirs = sabre(shared, "-n", network, "-a", tmp_path / "Fixed.py")["total rebuffer"]
    assert sum(length for _, length in ours.stalls[1:]) == pytest.approx(theirs, abs=1e-3)
    assert (theirs > 10) == (highest > 5)


def test_the_plug_in_plays_in_sabre(shared, request):
    network = ("-n", shared / "data/adaptation/other-forms/report.2010-09-13_1003CEST.json")
    plug_in = ("-a", request.config.rootpath / "examples/Tvsq.py")
    ours, bola = sabre(shared, *network, *plug_in), sabre(shared, *network, "-a", "bola")
    assert ours["total rebuffer"] <= bola["total rebuffer"]
    assert ours["total played utility"] > 0.95 * bola["total played utility"]
    assert (
        sabre(shared, *network, *plug_in, TVSQ_THRIFT="0.5")["total played bitrate"]
        < 0.7 * ours["total played bitrate"]
    )
