"""A real scheduler and real workers, each a process that listens on the loopback address alone."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import pytest

from studyapp.errors import Failure
from studyapp.stimuli.build import build_study
from studyapp.stimuli.encoding import cluster
from tests.studyapp.stimuli.studies import contents, pieces, write_plan, write_streaming_plan, write_trace
from tests.support.commands import studyapp
from tests.support.ladders import write_ladder, write_traces
from tests.support.screen import wait_for

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def scheduler(start, tmp_path):
    def address():
        with suppress(OSError, ValueError):
            return json.loads((tmp_path / "scheduler.json").read_text())["address"]

    process = start("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    return process, wait_for(address, "the scheduler")


def test_a_cluster_that_loses_a_worker_builds_the_same_bytes(start, scheduler, tmp_path):
    _, address = scheduler
    there, here = tmp_path / "there", tmp_path / "here"
    conditions = {"dip": 'events = [["high", 39], ["stall", 0.5], ["low", 1]]', "train": 'trace = "t.csv"'}
    conditions["train"] += '\nsegment_seconds = 10\nplayer = "throughput"'
    for folder in (there, here):
        write_trace(folder / "t.csv", [8] * 99)
        write_streaming_plan(folder, conditions, seconds=40, tests=2, bitrates=[6, 9, 14, 20, 35, 60])
    options = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
    first, at_the_kill = start("worker", address, *options), []

    def progress(stage, done, total):
        if "encoding" in stage and done and not at_the_kill:
            first.kill()
            first.wait()
            at_the_kill.append(len(pieces(there)))
            start("worker", address, *options)

    build_study(there, progress, scheduler=address)
    assert 0 < at_the_kill[0] < len(pieces(there))
    build_study(here)
    assert contents(there) == contents(here)


def test_having_no_workers_is_warned_of_and_losing_the_scheduler_is_explained(scheduler, tmp_path, monkeypatch):
    process, address = scheduler
    monkeypatch.setattr(cluster, "_IDLE_TICKS", 1)
    monkeypatch.setattr("studyapp.cluster._CONNECT_SECONDS", 5)
    with pytest.raises(Failure, match="was lost"):
        build_study(write_plan(tmp_path), warn=lambda text: "no workers" in text and process.kill(), scheduler=address)


def test_a_wrong_address_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr("studyapp.cluster._CONNECT_SECONDS", 0.2)
    write_plan(tmp_path)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "No scheduler answers" in studyapp("build", tmp_path, "--scheduler", address, status=1).stderr
    assert "not a scheduler's address" in studyapp("build", tmp_path, "--scheduler", "what://", status=2).stderr


def test_a_cluster_simulates_the_same_playbacks(start, scheduler, tmp_path):
    _, address = scheduler
    start("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
    ladder, traces = write_ladder(tmp_path), write_traces(tmp_path, 25)
    studyapp("simulate", ladder, traces, "-o", tmp_path / "there.csv", "--scheduler", address)
    studyapp("simulate", ladder, traces, "-o", tmp_path / "here.csv")
    assert (tmp_path / "there.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()
