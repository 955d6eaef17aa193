"""Text as it is painted."""

import numpy as np
import pytest

from studyapp.player.screen.layout import Box
from studyapp.rating import pages
from studyapp.rating.typesetting import runs_right_to_left, without_glyphs
from tests.support.subject import extent

pytestmark = pytest.mark.usefixtures("qapp")


def ink(image):
    pixels = np.array(image.constBits()).reshape(image.height(), image.width(), 4)
    return (pixels[..., 0] < 40) & (pixels[..., 3] > 200)


def test_each_paragraph_runs_in_its_own_direction():
    paragraphs = ["From “سيئة” upwards", "جودة (HD) عالية", "HD هي الجودة", "3 من 7", "اضغط Space", "3 / 7"]
    assert list(map(runs_right_to_left, paragraphs)) == [False, True, True, True, True, False]
    drawn = ink(pages.paint_page(pages.Page("", "Watch it.\n\nجودة (HD) عالية"), (1280, 800), ()))
    _, top, _, height = extent(drawn)
    english, arabic = extent(drawn[: top + height // 2]), extent(drawn[top + height // 2 :])
    assert english[0] + english[2] < 640 < arabic[0]


@pytest.mark.parametrize("label", ["Wahrnehmbar, aber nicht weiter störend", "W" * 40])
def test_a_long_label_stays_in_its_part_of_the_bar(label):
    bar = Box(0, 0, 1280, 72)
    image = pages.paint_bar(["", "", label, "", ""], bar, (), over_picture=False)
    alpha = np.array(image.constBits()).reshape(72, image.width(), 4)[38:, :, 3]
    left, top, width, height = extent(alpha > 0)
    assert image.width() / 2 - 96 <= left < left + width <= image.width() / 2 + 96
    assert top > 0 and top + height <= 34 and pages.set_labels([label] * 5, bar, ())[0].height <= 33


def test_a_long_question_stays_above_the_bar():
    page = pages.Page("Overall", "A long question. " * 100, above_bar=True)
    _, top, _, height = extent(ink(pages.paint_page(page, (1280, 800), ())))
    assert 0 < top < top + height < pages.page_bar_top((1280, 800))


def test_only_characters_without_a_glyph_are_reported():
    assert without_glyphs(["Mäßig\n\u200f\u00a0", "\u0378"], ()) == ["\u0378"]
