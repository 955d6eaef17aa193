import json
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

from sessions.plan import load_plan
from sessions.store import Store
from sessions.trials import list_trials
from tests.studyapp.console.monitors import two_monitors
from tests.support.records import sql
from tests.support.videos import write_video


def test_from_clips_to_a_german_rating_of_a_stalled_video_in_twenty_clicks(tmp_path):
    for name in ("city", "fox"):
        write_video(tmp_path / f"{name}.y4m", 15, (192, 144), 10)
    assert clicks_of("first_stall", tmp_path, ["space"]) <= 20

    study = tmp_path / "pilot"
    stalled = next(trial for trial in list_trials(Store(study)) if trial.video == "one-stall")
    assert (stalled.complete, stalled.rated_frames) == (True, 30 + 20)
    ((words,),) = sql(study, "SELECT words FROM wordings WHERE wording_sha256 = ?", stalled.wording_sha256)
    assert json.loads(words)["labels"][0] == "Schlecht"


def test_from_three_clips_to_a_first_acr_vote_in_twenty_clicks(tmp_path):
    for name in ("city", "fox", "lake"):
        write_video(tmp_path / f"{name}.y4m", 10, (96, 64), 5)
    assert clicks_of("first_vote", tmp_path, ["4", "space"]) <= 20

    plan = load_plan(tmp_path / "pilot")
    assert (plan.method, plan.sessions[0].sources) == ("acr", ("city", "fox", "lake"))
    first = list_trials(Store(tmp_path / "pilot"))[0]
    assert (first.counts, first.overall_score) == (True, 4)


def clicks_of(script, tmp_path, keys):
    """Lend the script a mouse and a keyboard. The subject presses `keys` over and over."""
    clicks, log = 0, tmp_path / "log.txt"
    with two_monitors() as screen, log.open("w") as errors:
        command = [sys.executable, "-m", f"tests.studyapp.console.{script}"]
        manner = {"cwd": Path(__file__).parents[3], "stdout": subprocess.PIPE, "stderr": errors, "text": True}
        console = screen.start(command, {"HOME": str(tmp_path)}, **manner)
        with console.stdout as wishes:
            for wish in wishes:
                match wish.split():
                    case ["do", "click", x, y, *held]:
                        for key in held:
                            screen.key(key, True)
                        screen.click(int(x), int(y))
                        for key in held:
                            screen.key(key, False)
                        clicks += 1
                    case ["do", "type", text]:
                        for letter in text:
                            screen.tap(letter)
                    case ["do", "rate"]:
                        be_the_subject(screen, console, keys)
        assert console.wait() == 0, log.read_text()
    assert "Traceback" not in log.read_text()
    print(f"{clicks} clicks")
    return clicks


def be_the_subject(screen, console, keys):
    for step in count():
        if console.poll() is not None:
            return
        screen.point(400 + 37 * step % 500, 400)
        for key in keys:
            screen.tap(key)
        time.sleep(0.2)
