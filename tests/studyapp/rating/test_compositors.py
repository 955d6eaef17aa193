import json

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
