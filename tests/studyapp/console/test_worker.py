import os
from contextlib import closing
from functools import partial

import psutil
import pytest

from assets.progress import Cancelled
from studyapp.console.models import worker as workers
from studyapp.errors import Failure
from tests.studyapp.console import errands
from tests.support.screen import wait_for


@pytest.fixture
def worker():
    with closing(workers.Worker()) as started:
        yield started


def test_progress_warnings_and_errors_come_back_and_a_crash_is_survived(worker):
    heard = []
    first = worker.run(errands.chatty, None, lambda *report: heard.append(report), heard.append)
    assert heard == [("Counting", 1, 4), "Mind the step"]
    assert first != os.getpid()
    with pytest.raises(Failure, match=r"^a\.mp4 is empty\.$"):
        worker.run(errands.refused)
    assert worker.run(errands.chatty) == first
    with pytest.raises(Failure, match="stopped without a result"):
        worker.run(errands.crash)
    assert worker.run(errands.chatty) != first


def test_cancelled_work_tidies_up(worker, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "GRACE_SECONDS", 120)
    with pytest.raises(Cancelled):
        worker.run(partial(errands.endless, tmp_path / "tidied"), None, lambda *_: worker.cancel())
    assert (tmp_path / "tidied").exists()


def test_work_that_ignores_cancel_is_ended_with_what_it_started(worker, monkeypatch):
    monkeypatch.setattr(workers, "GRACE_SECONDS", 0.1)
    children = []

    def cancel(pid):
        children.append(psutil.Process(int(pid)))
        worker.cancel()

    def gone():
        try:
            return children[0].status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with pytest.raises(Cancelled):
        worker.run(errands.deaf, warn=cancel)
    assert wait_for(gone)
