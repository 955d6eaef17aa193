"""Whole jobs on a PC as labs have it: with a virus scanner, and without Microsoft's C++ runtime."""

import contextlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sessions.plan import load_plan
from studyapp.console.models.changing import edit_plan
from studyapp.stimuli.build import build_study
from tests.studyapp.stimuli.studies import contents, write_streaming_plan
from tests.support.commands import studyapp_process
from tests.support.subject import make_study
from tests.support.videos import write_video

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="only Windows behaves so")

SCANNER = """
import os, sys, threading, time
seen, held, asked = set(), [], threading.Thread(target=sys.stdin.read)
asked.start()
while asked.is_alive():
    for folder, _, names in os.walk(sys.argv[1]):
        for path in (os.path.join(folder, name) for name in names):
            try:
                if (version := (path, os.stat(path).st_ino)) not in seen:
                    threading.Timer(0.2, open(path, "rb").close).start()
                    seen.add(version)
                    print(path, flush=True)
            except OSError:
                pass
    time.sleep(0.005)
"""


@contextlib.contextmanager
def scanner(folder):
    """Another process holds each file in `folder` for 200 ms as it appears. Yields a list, later of their paths."""
    command, pipes = [sys.executable, "-X", "utf8", "-c", SCANNER, folder], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipes, stdout=pipes, encoding="utf-8") as process:
        held = [process.stdout.readline()]
        with ThreadPoolExecutor() as reader:
            rest = reader.submit(process.stdout.readlines)
            try:
                yield held
            finally:
                process.stdin.close()
        held += rest.result()


def test_a_build_and_a_rebuild_succeed_while_each_new_file_is_held(tmp_path):
    for name in ("calm", "scanned"):
        (tmp_path / name).mkdir()
    with scanner(write_streaming_plan(tmp_path / "scanned")) as held:
        for seconds in (3, 4):
            build_study(write_streaming_plan(tmp_path / "scanned", seconds=seconds, conditions=steady(seconds)))
    build_study(write_streaming_plan(tmp_path / "calm", conditions=steady(4)))
    assert any(".partial" in path for path in held)
    assert contents(tmp_path / "scanned") == contents(tmp_path / "calm")


def steady(seconds):
    return {"dip": f'events = [["high", {seconds - 1}], ["stall", 0.5], ["low", 1]]'}


def test_a_plan_is_saved_while_each_new_file_is_held(tmp_path):
    with scanner(make_study(tmp_path, {})):
        for name in "abcde":
            edit_plan(tmp_path, lambda _, name=name: f'name = "{name}"\n', agreed=True)
            assert load_plan(tmp_path).name == name
    assert not list(tmp_path.glob("*.partial*"))


def test_score_needs_no_cpp_runtime(tmp_path):
    bare = subprocess.run([sys.executable, "-c", "import numba"], capture_output=True, text=True)
    if not bare.returncode:
        pytest.skip("needs a PC without the Visual C++ runtime, as `scripts/test-windows` makes one")
    assert "DLL load failed" in bare.stderr
    source = write_video(tmp_path / "source.y4m", 20, (96, 64), 10)
    encoded = write_video(tmp_path / "encoded.mp4", 20, (96, 64), 10, options={"crf": "40"})
    studyapp_process("score", source, encoded, "-o", tmp_path / "scores.csv")
    assert len((tmp_path / "scores.csv").read_text().splitlines()) == 3
