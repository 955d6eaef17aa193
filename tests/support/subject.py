"""A real `studyapp run` on a private screen, followed through its `--events`."""

import contextlib
import json
import subprocess
import sys
import threading

import numpy as np
import psutil

from sessions.store import Store
from sessions.trials import list_trials, read_samples
from tests.support.screen import PATIENCE_S, wait_for
from tests.support.videos import numbered, write_video

LONG = 3600
"""Frames in a video that a test will cut short."""
KILLED = 1 if sys.platform == "win32" else -9
"""The exit status after `kill()`."""
SHORT_GREYS = """
from dataclasses import replace
from studyapp.rating.methods import METHODS
METHODS.update({name: replace(METHODS[name], grey_seconds=(0.1, 0.05)) for name in ("acr", "dcr")})
"""
"""A prelude that spares a test the waits around each video."""
CALLS = """
import _thread, pathlib, signal, sys, threading, time
def listen(study=pathlib.Path(sys.argv[2])):
    while True:
        for file in study.glob("call.*"):
            done.clear()
            wanted.append(file.suffix[1:])
            _thread.interrupt_main(signal.SIGABRT)
            done.wait()
            file.rmdir()
        time.sleep(0.01)
wanted, done = [], threading.Event()
signal.signal(signal.SIGABRT, lambda *_: (globals()[wanted.pop()](), done.set()))
threading.Thread(target=listen, daemon=True).start()
"""
"""A prelude that lets `Run.call` run a function of another prelude in the main thread. Windows cannot send signals."""


def make_study(folder, videos, settings="", session="", size=(64, 48), fps=30):
    """`videos` gives each test's frames by name. `settings` go above the session, and `session` into it."""
    for name, frames in videos.items():
        write_video(folder / f"{name}.mp4", frames, size, fps, draw=numbered)
    tests = json.dumps([f"{name}.mp4" for name in videos if f'"{name}.mp4"' not in session])
    plan = f'name = "pilot"\n{settings}\n[[session]]\nname = "one"\ntests = {tests}\n{session}\n'
    (folder / "study.toml").write_text(plan, encoding="utf-8")
    return folder


def command(prelude=""):
    """The `studyapp` command, after some lines of Python that set its process up."""
    return [sys.executable, "-c", f"{prelude}\nfrom studyapp.cli.main import main\nmain()"]


def trials(folder):
    return list_trials(Store(folder))


def samples(folder, trial):
    return read_samples(Store(folder), trial.trial)


def extent(mask):
    """The (left, top, width, height) of the true part of a mask."""
    columns, rows = np.flatnonzero(mask.any(0)), np.flatnonzero(mask.any(1))
    return (columns[0], rows[0], columns[-1] + 1 - columns[0], rows[-1] + 1 - rows[0])


class Run:
    def __init__(self, screen, folder, *options, subject="s01", prelude="", env=None):
        self.screen, self.events, self.stderr, self._heard = screen, [], "", 0
        self._folder = folder
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        words = [*command(prelude), "run", folder, "--subject", subject, "--events", *options]
        self.process = screen.start(words, env, encoding="utf-8", **pipes)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def expect(self, kind, test=lambda event: True):
        """Wait for the next event of this kind that passes the test."""

        def found():
            alive = self._reader.is_alive()
            for event in self.events[self._heard :]:
                self._heard += 1
                if event["event"] == kind and test(event):
                    return event
            assert alive, f"it ended before a {kind} event: {self.stderr}"

        return wait_for(found, f"a {kind} event")

    def space(self):
        self.expect("waiting")
        self.screen.tap("space")

    def begin(self):
        """Pass the instructions and start the first video."""
        self.space()
        return self.play()

    def play(self):
        self.space()
        trial = self.expect("trial")
        self.expect("samples")
        return trial

    def await_vote(self):
        """Press Space at every screen up to the next vote."""
        while self.expect("waiting").get("for") != "vote":
            self.screen.tap("space")

    def vote(self, *keys):
        self.await_vote()
        for key in keys:
            self.screen.tap(key)
        return self.expect("vote")

    def reach(self, score):
        self.expect("samples", lambda event: event["scores"][-1] == score)

    def call(self, function):
        """Needs the prelude `CALLS`."""
        (asking := self._folder / f"call.{function}").mkdir()
        wait_for(lambda: not asking.exists(), f"{function}()")

    @contextlib.contextmanager
    def frozen(self):
        process = psutil.Process(self.process.pid)
        process.suspend()
        wait_for(lambda: sys.platform == "win32" or process.status() == psutil.STATUS_STOPPED)  # Wine never says so
        yield
        process.resume()

    def stop(self):
        self.process.stdin.write("stop\n")
        self.process.stdin.flush()
        return self.end()

    def finish(self):
        """Press Space at every screen that is left."""
        while True:
            event = wait_for(lambda: self.events[self._heard :] or not self._reader.is_alive())
            if event is True:
                return self.end()
            self._heard += 1
            if event[0]["event"] in ("waiting", "rest"):
                self.screen.tap("space")

    def end(self, status=0):
        self.process.wait(PATIENCE_S)
        self._reader.join()
        self.process.stdin.close()
        assert self.process.returncode == status, self.stderr
        assert "Traceback" not in self.stderr
        assert "Something unexpected" not in self.stderr
        return self.stderr

    def of(self, kind):
        return [event for event in self.events if event["event"] == kind]

    def _read(self):
        with self.process.stdout, self.process.stderr:
            for line in self.process.stdout:
                self.events.append(json.loads(line))
            self.stderr = self.process.stderr.read()
