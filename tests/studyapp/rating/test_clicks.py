"""A click at the overall question."""

import numpy as np

from tests.support.screen import wait_for
from tests.support.subject import Run, make_study, trials


def is_marked(screen, x):
    return screen.live[285:305, x].min(axis=1).max() == 255


def test_a_new_click_confirms_a_marker_that_was_moved(screen, tmp_path):
    make_study(tmp_path, {"a": 3}, "overall_score = true")
    run = Run(screen, tmp_path)
    run.begin()
    run.expect("waiting")
    wait_for(lambda: (screen.pixels()[np.r_[:150, 350:390, 450:480]] == 128).all(), "the video to go")
    wait_for(lambda: is_marked(screen, 320) and screen.pixels()[390:].max() > 200, "the question")
    hint = screen.pixels()[390:]
    screen.click(320, 360)
    wait_for(lambda: (screen.pixels()[390:] != hint).any(), "the request to move the marker")
    screen.point(512, 300)
    screen.button(True, 3)
    screen.button(False, 3)
    wait_for(lambda: is_marked(screen, 512), "the marker")
    screen.click(200, 300)
    run.finish()
    assert [trial.overall_score for trial in trials(tmp_path)] == [25]


def test_a_button_that_was_down_before_and_a_click_for_the_keyboard_confirm_nothing(screen, tmp_path):
    make_study(tmp_path, {"a": 3}, "overall_score = true")
    run = Run(screen, tmp_path)
    run.space()
    screen.button(True)
    run.play()
    run.expect("waiting")
    screen.point(512, 300)
    wait_for(lambda: is_marked(screen, 512), "the marker")
    screen.button(False)
    screen.point(440, 300)
    wait_for(lambda: is_marked(screen, 440), "the marker")
    screen.take_focus()
    wait_for(lambda: screen.live[2, 2].max() < 64, "the notice")
    screen.click(440, 300)
    wait_for(lambda: screen.live[2, 2].max() > 64, "the notice to go")
    screen.point(200, 300)
    wait_for(lambda: is_marked(screen, 200), "the marker")
    screen.tap("space")
    run.finish()
    assert [trial.overall_score for trial in trials(tmp_path)] == [25]
