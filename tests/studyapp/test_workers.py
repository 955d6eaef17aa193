import os
import time
from functools import partial

import psutil
import pytest

from assets.progress import Cancelled, no_progress
from studyapp.system import workers
from studyapp.system.workers import Workers


def meet(mark, parent, fate, number, progress):
    """In the parent, wait until a worker has had a job."""
    if os.getpid() != parent:
        mark.touch()
        if fate == "dies":
            os._exit(1)
    deadline = time.monotonic() + 60
    while not mark.exists() and time.monotonic() < deadline:
        progress("", 0, 1)
        time.sleep(0.01)
    return number, os.getpid()


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(workers, "WORTH_STARTING_S", 0)


@pytest.mark.parametrize(("fate", "processes"), [("lives", 2), ("dies", 1)])
def test_results_keep_their_order_and_a_dead_workers_job_is_done_here(tmp_path, fate, processes):
    with Workers(2) as run:
        found = run([partial(meet, tmp_path / "mark", os.getpid(), fate, n) for n in range(4)], "", no_progress)
    assert [number for number, _ in found] == [0, 1, 2, 3]
    assert (tmp_path / "mark").exists() and len({pid for _, pid in found}) == processes


def test_cancelling_leaves_no_process(tmp_path):
    before = set(psutil.Process().children())

    def cancel(stage, done, total):
        if set(psutil.Process().children()) - before:
            raise Cancelled

    with pytest.raises(Cancelled), Workers(2) as run:
        run([partial(meet, tmp_path / "mark", os.getpid(), "lives", n) for n in range(4)], "", cancel)
    assert set(psutil.Process().children()) <= before
