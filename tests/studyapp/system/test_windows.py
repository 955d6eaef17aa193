"""What Windows does differently, with stand-ins that behave as it does."""

import errno
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace
from unittest import mock

import pytest

from sessions import retry, settings
from studyapp.errors import Failure
from studyapp.player.screen.foreground import take_foreground
from studyapp.player.sound import process
from studyapp.system import installation
from studyapp.system.files import replacing
from studyapp.system.pipes import is_closed_output, poll
from studyapp.system.windows_names import name_fault, path_fault
from studyapp.tables.parsing.reader import read_table
from studyapp.tables.writer import mark_for_excel, write_table
from tests.support.commands import COMMAND, studyapp

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows behaves so")


def hold(monkeypatch, refusals):
    """Have `Path.replace` fail so many times, as it does while a virus scanner has the file."""
    replace, left = Path.replace, iter(range(refusals))

    def held(source, target):
        if next(left, None) is None:
            return replace(source, target)
        error = PermissionError(errno.EACCES, "Access is denied", str(source))
        error.winerror = 32
        raise error

    monkeypatch.setattr(Path, "replace", held)


def test_a_save_waits_for_a_file_that_is_held_for_a_moment(tmp_path, monkeypatch):
    hold(monkeypatch, 3)
    write_table(tmp_path / "a.csv", ["x"], [[1]])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "x\n1\n")]


def test_finished_work_is_kept_beside_a_file_that_stays_held(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_text("old")
    hold(monkeypatch, 10**6)
    monkeypatch.setattr(retry, "RETRY_SECONDS", 0)
    with pytest.raises(Failure, match=r"a\.csv is open in another .* is .*a \(2\)\.csv"), replacing(path) as partial:
        partial.write_text("new")
    assert {one.name: one.read_text() for one in tmp_path.iterdir()} == {"a.csv": "old", "a (2).csv": "new"}


@on_windows
def test_an_output_that_is_open_is_refused_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(retry, "RETRY_SECONDS", 0)
    with (tmp_path / "out.csv").open("w"):
        said = studyapp("preprocess", tmp_path / "absent.csv", "-o", tmp_path / "out.csv", status=2).stderr
    assert "out.csv is open in another program" in said


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("C:/lab/Studie: eins?", "allows no ':'"),
        ("was?.csv", "allows no '?'"),
        ("out/CON", "for a device"),
        ("nul.csv", "for a device"),
        ("pilot./a.csv", "would drop the dot"),
        ("C:/lab/../console.csv", None),
        ("//server/share/Müller 视频/com10.csv", None),
    ],
)
def test_a_name_that_windows_cannot_have_is_explained(path, cause):
    fault = name_fault(PureWindowsPath(path))
    assert cause in fault if cause else fault is None


def test_a_long_path_is_explained(tmp_path):
    assert "switch long paths on" in path_fault(tmp_path / ("a" * 130) / ("b" * 130))


@on_windows
def test_commands_refuse_such_names(tmp_path):
    assert "allows no ':'" in studyapp("new", tmp_path / "Studie: eins?", status=2).stderr
    assert "allows no '?'" in studyapp("preprocess", tmp_path / "a.csv", "-o", tmp_path / "was?.csv", status=2).stderr


def test_a_broken_pipe_is_news():
    assert poll(SimpleNamespace(poll=mock.Mock(side_effect=BrokenPipeError)))


def test_a_closed_output_is_told_from_another_invalid_argument(capfd):
    error = OSError(errno.EINVAL, "Invalid argument")
    assert not is_closed_output(error)
    with mock.patch.object(os, "write", side_effect=OSError(*error.args)):
        assert is_closed_output(error)


def test_a_command_ends_quietly_when_its_reader_has_gone(tmp_path):
    (table := tmp_path / "in.csv").write_text("video,second,vmaf\n" + "".join(f"a,{n},50\n" for n in range(1, 9000)))
    command = [*COMMAND, "predict", table, "--model", "vmaf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        run.stdout.close()
        said = run.stderr.read()
    assert run.returncode == 1 and "Error" not in said and "Exception" not in said


def test_a_child_does_not_inherit_the_pipe_that_commands_come_by():
    script = (
        "import subprocess, sys, threading; from studyapp.rating.events import event_stream\n"
        "with event_stream(stop := threading.Event()):\n"
        "    subprocess.run([sys.executable, '-c', 'print(repr(open(0).read()))'], timeout=100); stop.wait()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        assert run.stdout.readline().strip() == b"''"
        run.communicate(b"stop\n", timeout=100)
    assert run.returncode == 0


def test_only_a_table_that_is_not_ascii_is_marked_for_excel(tmp_path):
    for name, start in (("Jürgen", b"\xef\xbb\xbfsubject"), ("Ann", b"subject")):
        (path := tmp_path / "a.csv").write_text(f"subject\n{name}\n", encoding="utf-8")
        mark_for_excel(path)
        assert path.read_bytes().startswith(start)
        assert read_table(path, ["subject"]).text("subject") == [name]


@pytest.mark.parametrize(("pip", "start"), [(object(), "/env/python -m pip install"), (None, "uv pip install -p /env")])
def test_advice_installs_into_this_very_python(monkeypatch, pip, start):
    monkeypatch.setattr(installation, "find_spec", lambda name: pip)
    monkeypatch.setattr(sys, "executable", "/env/pythonw")
    assert installation.install_command("x").replace("\\", "/").startswith(start)


@pytest.mark.parametrize(("hung", "raised"), [(False, True), (True, False)])
def test_the_window_takes_the_foreground_unless_the_program_in_front_hangs(hung, raised):
    state = SimpleNamespace(front=2, joined=False)
    user32 = mock.Mock()
    user32.GetForegroundWindow.return_value, user32.IsHungAppWindow.return_value = 2, hung
    user32.GetWindowThreadProcessId = lambda window, _: 100 + window.value
    user32.AttachThreadInput = lambda one, other, join: vars(state).update(joined=bool(join)) or True
    user32.SetForegroundWindow = lambda window: vars(state).update(front=window.value if state.joined else 2)
    take_foreground(1, user32)
    assert (state.front == 1, state.joined) == (raised, False)


LONG_NAME = "Speakers (Realtek High Definition Audio)"


@pytest.fixture
def surround(monkeypatch):
    """One 7.1 device, which MME lists too, by its first 31 letters."""
    drivers = [{"name": "MME", "default_output_device": 0}, {"name": "Windows WASAPI", "default_output_device": 1}]
    common = {"max_output_channels": 8, "default_samplerate": 48000.0}
    devices = [common | {"name": name, "index": n, "hostapi": n} for n, name in enumerate([LONG_NAME[:31], LONG_NAME])]

    def open_stream(rate, size, index, channels, *_, extra_settings, callback):
        if index == 1 and channels != 8 and not (extra_settings and extra_settings.auto_convert):
            raise RuntimeError("Invalid number of channels")
        return mock.Mock(latency=0.1)

    stand_in = mock.Mock(OutputStream=open_stream, WasapiSettings=SimpleNamespace, PortAudioError=RuntimeError)
    stand_in.query_devices = lambda: devices
    stand_in.query_hostapis = lambda index=None: drivers if index is None else drivers[index]
    monkeypatch.setitem(sys.modules, "sounddevice", stand_in)
    monkeypatch.setattr(process, "hurry", lambda: None)
    monkeypatch.setattr(process.gc, "freeze", lambda: None)


@pytest.mark.parametrize("wanted", [None, LONG_NAME, LONG_NAME[:31], "realtek"])
def test_a_surround_device_opens_through_wasapi_by_any_of_its_names(surround, wanted):
    assert process._Feeder([0.0] * 4, settings.Speaker(device=wanted))._name == f"{LONG_NAME} (Windows WASAPI)"
    assert process.output_names() == [LONG_NAME]


@on_windows
def test_the_shortcut_starts_python_with_no_terminal_and_has_an_icon(tmp_path, monkeypatch):
    from PySide6.QtCore import QFileInfo

    monkeypatch.setattr("platformdirs.user_desktop_path", lambda: tmp_path / "Desktop")
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path)
    studyapp("shortcut")
    link = tmp_path / "Desktop/studyapp.lnk"
    assert Path(QFileInfo(str(link)).symLinkTarget()).name == "pythonw.exe"
    assert all(text.encode("utf-16-le") in link.read_bytes() for text in ("-m studyapp.console", "studyapp.ico"))
    assert (tmp_path / "studyapp.ico").read_bytes().startswith(b"\0\0\1\0")
