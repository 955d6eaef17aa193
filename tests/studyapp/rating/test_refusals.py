"""What `run` refuses before the subject sees anything, and before a new ID is registered."""

import pytest

from sessions.store import Store
from sessions.subjects import list_subjects
from tests.support.commands import studyapp, studyapp_process
from tests.support.needs import linux_only
from tests.support.records import rate
from tests.support.screen import wait_for
from tests.support.subject import Run, make_study
from tests.support.videos import write_video

NO_ROOM = """
from studyapp.player.frames import tiers
tiers.free_memory, tiers.cache_folders = lambda: 10_000, lambda study: {study: 10_000}
"""


def refusal(folder, *options):
    return studyapp("run", folder, "--subject", "new", *options, status=2).stderr


def test_bad_videos_and_names_are_refused_without_a_screen(tmp_path):
    make_study(tmp_path, {"source": 6, "a": 5}, session='reference = "source.mp4"')
    assert "no session 'two'" in refusal(tmp_path, "--session", "two")
    assert "cannot be a subject's ID" in studyapp("run", tmp_path, "--subject", " ", status=2).stderr
    assert "no subject 'new'" in refusal(tmp_path, "--repeat", "a")
    (tmp_path / "a.mp4").write_text("not a video")
    assert "a.mp4" in refusal(tmp_path)
    (tmp_path / "a.mp4").unlink()
    assert "a.mp4 is missing" in refusal(tmp_path)
    (tmp_path / "study.toml").write_text('name = "x"\n[[session]]\nname = "one"\nclips = ["source.mp4"]')
    assert "studyapp build" in refusal(tmp_path)
    (tmp_path / "study.toml").write_text('name = "x"')
    assert "names no videos" in refusal(tmp_path)
    assert not list_subjects(Store(tmp_path))


def test_a_video_that_changed_since_it_was_rated_is_refused(tmp_path):
    make_study(tmp_path, {"a": 3, "b": 3})
    rate(Store(tmp_path), "s01", "a", sha256="of the old file")
    assert "has changed since it was rated" in refusal(tmp_path)
    assert "they have seen: a." in studyapp("run", tmp_path, "--subject", "s01", "--repeat", "b", status=2).stderr
    assert [subject.id for subject in list_subjects(Store(tmp_path))] == ["s01"]


@pytest.mark.parametrize(
    ("study", "options", "prelude", "words"),
    [
        ({"size": (642, 48)}, [], "", "larger than the screen's 640 × 480"),
        ({"fps": 120}, [], "", "faster than the display's 60 Hz"),
        ({}, ["--monitor", "2"], "", "no monitor '2'"),
        ({}, [], NO_ROOM, "more than the memory or the disk has room for"),
        ({"settings": 'control = "joystick"\n[joystick]\ndevice = 9'}, [], "", "joystick"),
    ],
)
def test_what_this_station_cannot_show_is_refused(screen, tmp_path, study, options, prelude, words):
    make_study(tmp_path, {"a": 3}, **study)
    run = Run(screen, tmp_path, *options, prelude=prelude)
    assert words in run.end(2)
    assert not run.of("waiting") and not list_subjects(Store(tmp_path))


@linux_only("it takes away X and its libraries")
def test_no_display_no_gl_and_no_library_each_give_a_remedy(screen, tmp_path):
    make_study(tmp_path, {"a": 3})
    nowhere = {name: value for name, value in screen.env.items() if name != "DISPLAY"}
    assert "There is no display" in studyapp_process("run", tmp_path, "--subject", "s01", status=1, env=nowhere).stderr
    for no_gl in ({"QT_XCB_GL_INTEGRATION": "none"}, {"LIBGL_DRIVERS_PATH": str(tmp_path)}):
        assert "OpenGL 3.3 is not available" in Run(screen, tmp_path, env=no_gl).end(1)
    for library in ("libxcb-cursor.so.0", "libEGL.so.1"):
        (tmp_path / library).touch()
        said = Run(screen, tmp_path, env={"LD_LIBRARY_PATH": str(tmp_path)}).end(1)
        assert library in said and "apt-get install" in said
    assert not list_subjects(Store(tmp_path))


def test_boxes_for_letters_and_a_smaller_video_are_warned_of_before_the_first_trial(screen, tmp_path):
    make_study(tmp_path, {"a": 3, "b": 3}, 'instructions = "\\U0010FFFD"')
    write_video(tmp_path / "b.mp4", 3, (32, 24))
    run = Run(screen, tmp_path)
    wait_for(lambda: run.of("waiting"))
    warnings = " ".join(event["text"] for event in run.of("warning"))
    run.stop()
    assert "U+10FFFD" in warnings and "b.mp4 is 32 × 24" in warnings
