"""Kills the real commands outright in the middle of each kind of work, and checks what is left.

Each scenario takes an empty folder and a moment from 0 to 1, and returns a line on what it saw.
"""

import json
import random
import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from sessions.hashes import file_sha256
from sessions.store import Store
from tests.support.commands import COMMAND, studyapp_process
from tests.support.records import dump, make_study, rate, sql
from tests.support.screen import private_screen, wait_for
from tests.support.speaker import private_room
from tests.support.subject import KILLED, SHORT_GREYS, Run
from tests.support.videos import write_video

FPS = 30
LONG_FRAMES = 120
RATED_PLAN = 'name = "kills"\n[[session]]\nname = "one"\ntraining = "short.mp4"\ntests = ["long.mp4"]\n'
BUILT_PLAN = """name = "kills"
build = { seconds = 12, rungs = 4, size = "160x96", tests = 2, preset = "veryfast" }
[[session]]
name = "one"
clips = ["clip.y4m"]
"""
VOTED_SESSION = '[[session]]\nname = "one"\nreference = "r.mp4"\ntests = ["a.mp4", "b.mp4"]\n'
RELEASED = Path(__file__).resolve().parents[1] / "released"


def loading(folder, moment):
    with _second_video(folder, size=(1280, 720)) as (process, events, _):
        next(event for event in events if event["event"] == "loading" and event["position"] == 2)
        time.sleep(0.1 * moment)
        process.kill()
    return "the finished trial is whole"


def rating(folder, moment):
    with _second_video(folder) as (process, events, screen):
        _until_playing(events)
        wait_for(lambda: _frame_on(screen) >= int(moment * (LONG_FRAMES - 15)), "the frame to kill at")
        process.kill()
        lost = _lost_frames(process, screen, folder)
    return f"{lost / FPS:.2f} s lost"


def hearing(folder, moment):
    with private_room() as room, _second_video(folder, room=room) as (process, events, screen):
        _until_playing(events)
        children = psutil.Process(process.pid).children()
        wait_for(lambda: _frame_on(screen) >= int(moment * (LONG_FRAMES - 15)), "the frame to kill at")
        process.kill()
        lost = _lost_frames(process, screen, folder)
        assert children
        wait_for(lambda: all(map(_has_ended, children)), "the sound's process to end too")
    return f"{lost / FPS:.2f} s lost"


def saving(folder, moment):
    journal = folder / "study.sqlite-journal"
    with _second_video(folder) as (process, events, screen):
        _until_playing(events)
        wait_for(lambda: _frame_on(screen) >= int(moment * (LONG_FRAMES - 15)), "the frame to kill after")
        while not journal.exists() and sql(folder, "SELECT sum(complete) FROM trials") == [(1,)]:
            _spin_until(journal.exists, 1)
        process.kill()
        process.wait()
        caught = journal.exists()
        lost = _lost_frames(process, screen, folder)
    return f"{lost / FPS:.2f} s lost, {'within' if caught else 'just after'} a write"


def migrating(folder, moment):
    """From the first release's format. Its backup is made first, and then the record is changed."""
    study = shutil.copytree(RELEASED / "0001", folder / "study")
    rows = (
        "SELECT subject, video, complete, frame, score, shown_s FROM trials JOIN samples USING (trial) ORDER BY 1, 2, 4"
    )
    before, journal = sql(study, rows), study / "study.sqlite-journal"
    begun = journal.exists if moment > 0.5 else (study / "backups").exists
    with subprocess.Popen([*COMMAND, "status", study], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not _spin_until(begun, 0.1):
            pass
        time.sleep(0.02 * (moment % 0.5))
        process.kill()
    caught = journal.exists()
    _check_integrity(study)
    assert sql(study, rows) == before
    ((left_at,),) = sql(study, "SELECT version_num FROM alembic_version")
    studyapp_process("status", study)
    assert sql(study, "SELECT version_num FROM alembic_version") > [("0001",)]
    assert sql(study, rows) == before
    return f"left at format {left_at}{', within the change' * caught}"


def merging(folder, moment):
    here, there = folder / "here", folder / "there"
    make_study(here)
    shutil.copytree(here, there)
    _fill(Store(here), "h")
    _fill(Store(there), "t")
    before, theirs = dump(here), dump(there)
    ended = _kill_part_way([*COMMAND, "merge"], here, lambda study: (study / "backups").exists(), moment, there)
    _check_integrity(here)
    whole, left = dump(here.with_name("undisturbed")), dump(here)
    assert left in (before, whole)
    studyapp_process("merge", here, there)
    assert (dump(here), dump(there)) == (whole, theirs)
    return f"{'nothing' if left == before else 'everything'} was merged{ended}"


def building(folder, moment):
    study = folder / "study"
    write_video(study / "clip.y4m", 60, (160, 96))
    return _build(study, BUILT_PLAN, moment)


def streaming(folder, moment):
    """Rungs, stalls, a trace, a P.1203 file and sound."""
    study = shutil.copytree(RELEASED / "streaming", folder / "study", ignore=shutil.ignore_patterns("stimuli"))
    return _build(study, (study / "study.toml").read_text(encoding="utf-8"), moment)


def acr(folder, moment):
    return _voting(folder, "acr", moment)


def dcr(folder, moment):
    return _voting(folder, "dcr", moment)


SCENARIOS = (loading, rating, hearing, saving, migrating, building, streaming, merging, acr, dcr)


def _voting(folder, method, moment):
    """Kill at one of three votes: before it, as it is saved, or in the next trial. Then resume to the end.

    A vote is confirmed once the subject has seen its screen go, or the operator has been told of it.
    """
    make_study(folder, f'name = "kills"\nmethod = "{method}"\n{VOTED_SESSION}')
    for name in "rab":
        write_video(folder / f"{name}.mp4", 6, draw=_counter, tagged=True, full_range=True)
    draw = random.Random(moment)
    earlier, when = divmod(int(12 * moment), 4)
    given, seen_to_go = {}, []
    with private_screen(640, 480) as screen:

        def choose(run):
            run.await_vote()
            video = run.of("trial")[-1]["video"]
            given[video] = draw.randint(1, 5)
            screen.tap(str(given[video]))
            wait_for(lambda: _is_choosing(screen), "the choice")
            return video

        run = Run(screen, folder, prelude=SHORT_GREYS)
        for _ in range(earlier):
            seen_to_go.append(choose(run))
            screen.tap("space")
        video = choose(run)
        if when:
            screen.key("space", True)
            screen.key("space", False)
        if when == 1:
            _spin_until((folder / "study.sqlite-journal").exists, 0.1)
        time.sleep(draw.random() * (0.1, 0.002, 0.06, 0.8)[when])
        seen_to_go += [video] * (when > 0 and not _is_choosing(screen))
        run.process.kill()
        run.end(KILLED)
        caught = (folder / "study.sqlite-journal").exists()
        _check_integrity(folder)
        saved = dict(sql(folder, "SELECT video, overall_score FROM trials WHERE complete"))
        assert {*seen_to_go, *(event["video"] for event in run.of("vote"))} <= set(saved)
        assert saved.items() <= given.items() and (when or video not in saved)
        left = sorted(set("rab") - set(saved))
        run = Run(screen, folder, prelude=SHORT_GREYS)
        for _ in left:
            choose(run)
            screen.tap("space")
        run.finish()
    assert sorted(event["video"] for event in run.of("trial")) == left
    audit = "SELECT video, overall_score, count(*) FROM trials JOIN shown_frames USING (trial) WHERE complete"
    frames = 12 if method == "dcr" else 6
    assert sql(folder, audit + " GROUP BY video ORDER BY video") == [(video, given[video], frames) for video in "abr"]
    return f"{len(saved)} votes were kept, {len(left)} shown again or anew{', within a write' * caught}"


def _is_choosing(screen):
    """Whether a category is dark, at the end of its row where there are no words."""
    return (screen.live[150:340, 470, 0] < 64).any()


def _build(study, plan, moment):
    rate(make_study(study, plan + '[[session]]\nname = "old"\ntests = ["a.mp4"]\n'), "s01", "a", session="old")
    before = dump(study)
    ended = _kill_part_way([*COMMAND, "build"], study, lambda study: (study / ".cache/build").exists(), moment)
    _check_integrity(study)
    assert dump(study) == before
    finished = {path: path.stat().st_mtime_ns for path in study.glob(".cache/build/*/*/*kbps*/[0-9]*.npz")}
    studyapp_process("build", study)
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
    assert _stimuli(study) == _stimuli(study.with_name("undisturbed"))
    return f"{len(finished)} finished pieces were kept{ended}"


@contextmanager
def _second_video(folder, size=(320, 180), room=None):
    """Rate the first video, and hand over for the kill. Then check the record, resume, and check it again."""
    make_study(folder, "sound = true\n" * bool(room) + RATED_PLAN)
    env = room.env if room else None
    write_video(folder / "short.mp4", 10)
    write_video(folder / "long.mp4", LONG_FRAMES, size, draw=_counter, tagged=True, full_range=True, sound=bool(room))
    with private_screen() as screen:
        with _session(screen, folder, env) as (process, events):
            next(event for event in events if event["event"] == "trial_end")
            first = sql(folder, "SELECT * FROM trials JOIN samples USING (trial) WHERE trial = 1")
            order = sql(folder, "SELECT * FROM orders")
            yield process, events, screen
        _check_integrity(folder)
        with _session(screen, folder, env) as (process, events):
            shown = [event["video"] for event in events if event["event"] == "trial"]
            assert process.wait() == 0
    assert "short" not in shown
    assert len(first) == 10
    assert sql(folder, "SELECT * FROM trials JOIN samples USING (trial) WHERE trial = 1") == first
    assert sql(folder, "SELECT * FROM orders") == order
    counts = "SELECT video, count(*) FROM trials JOIN samples USING (trial) WHERE complete GROUP BY trial"
    assert sql(folder, counts) == [("short", 10), ("long", LONG_FRAMES)]


@contextmanager
def _session(screen, folder, env):
    """A running session and its events. Reading them presses Space whenever it waits."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}

    def events():
        for event in map(json.loads, process.stdout):
            if event["event"] == "waiting":
                screen.tap("space")
            yield event

    with screen.start([*COMMAND, "run", folder, "--subject", "s01", "--events"], env, **pipes) as process:
        try:
            yield process, events()
        finally:
            process.kill()


def _has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def _counter(number, size):
    return np.full(size[::-1], number, np.uint8)


def _frame_on(screen):
    """The level in the middle of the screen is the frame's number. The grey around it is higher than any."""
    level = int(screen.live[screen.height // 2 - 20, screen.width // 2, 1])
    return level if level < LONG_FRAMES else -1


def _until_playing(events):
    next(event for event in events if event["event"] == "samples")


def _lost_frames(process, screen, folder):
    seen = _frame_on(screen) + 1 or LONG_FRAMES
    process.wait()
    ((saved, counted),) = sql(
        folder, "SELECT (SELECT count(*) FROM samples WHERE trial = 2), rated_frames FROM trials WHERE trial = 2"
    )
    assert saved == counted
    assert seen - saved <= 2 * FPS
    return max(0, seen - saved)


def _fill(store, prefix):
    for number in range(2):
        for video in ("source", "a", "b"):
            rate(store, f"{prefix}{number}", video, [(frame + number) % 101 for frame in range(1500)])


def _kill_part_way(command, study, begun, moment, *arguments):
    """Time the work on a copy named `undisturbed`, then kill it in `study` when that share of the time has passed."""

    @contextmanager
    def working_on(folder):
        quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*command, folder, *arguments], **quiet) as process:
            while not _spin_until(lambda: begun(folder), 0.1):
                assert process.poll() is None or begun(folder), "it ended before the work began"
            yield process

    with working_on(shutil.copytree(study, study.with_name("undisturbed"))) as process:
        began = time.monotonic()
        process.stdout.read(1)
        length = time.monotonic() - began
        process.communicate()
    assert process.returncode == 0
    with working_on(study) as process:
        time.sleep(0.8 * moment * length)
        process.kill()
    return " (it had ended before the kill)" * (process.returncode == 0)


def _spin_until(condition, seconds):
    give_up = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < give_up:
        time.sleep(0.0002)
    return met


def _check_integrity(folder):
    assert sql(folder, "PRAGMA integrity_check") == [("ok",)]
    assert sql(folder, "PRAGMA foreign_key_check") == []


def _stimuli(study):
    return {path.name: file_sha256(study, path) for path in (study / "stimuli").iterdir() if path.suffix != ".png"}
