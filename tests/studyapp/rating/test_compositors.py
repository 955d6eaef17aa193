import json
import subprocess
import sys

import pytest

from tests.support.commands import studyapp_process
from tests.support.compositors import private_compositor
from tests.support.subject import Run, make_study, samples, trials


def test_a_session_runs_under_sway(tmp_path):
    make_study(tmp_path, {"a": 45}, 'control = "keys"')
    with private_compositor("sway") as sway:
        sway.start(["wtype", "-s", "600000"])  # a keyboard that stays, so that the window keeps the focus
        run = Run(sway, tmp_path)
        run.begin()
        run.finish()
    (trial,) = trials(tmp_path)
    shown = [sample.shown_s for sample in samples(tmp_path, trial)]
    assert trial.complete and len(shown) == 45 and shown == sorted(shown)
    assert trial.pacing in ("vsync", "clock")  # on a busy machine the compositor's own clock is not steady


@pytest.mark.parametrize("name", ["sway", "weston"])
def test_check_runs_under_a_compositor(name):
    with private_compositor(name) as compositor:
        report = json.loads(studyapp_process("check", "--json", "--seconds", 1, env=compositor.env).stdout)
    assert report["frames"] == 30 and report["vsync"] != "off"


TURNS_IN_A_SWAP = """
import threading, time
from studyapp.player.screen.monitors import find_monitor
from studyapp.player.screen.window import open_window

turns, most = [], 0
def take_turns():
    while True:
        turns.append(time.sleep(0.0005))
with open_window(find_monitor(None)) as window:
    threading.Thread(target=take_turns, daemon=True).start()
    for _ in range(30):
        before = len(turns)
        window.swap()
        most = max(most, len(turns) - before)
print(most)
"""


def test_other_threads_run_while_a_swap_waits():
    with private_compositor("sway") as sway:
        most, _ = sway.start([sys.executable, "-c", TURNS_IN_A_SWAP], stdout=subprocess.PIPE).communicate()
    assert int(most) > 4
