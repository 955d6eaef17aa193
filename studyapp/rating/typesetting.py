"""Setting plain text in any script. Each paragraph runs in its own direction."""

import unicodedata
from collections.abc import Iterable, Sequence

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QFont, QPainter, QTextLayout, QTextOption

from studyapp.player.screen.layout import Size

SMALLEST_PIXELS = 6
# Of the font's size. A font's own spacing is too wide for the bar: over 2 in Noto Sans Arabic.
_LINE_SPACING, _WIDE_SPACING = 1.25, 1.5


class Text:
    """Text broken into lines of one width, at one size."""

    def __init__(self, text: str, font: QFont, width: int, *, centred: bool, break_words: bool = False) -> None:
        self.pixels, self.width, self.height = font.pixelSize(), 0.0, 0.0
        self._layouts = []
        wrap = QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere if break_words else QTextOption.WrapMode.WordWrap
        for paragraph in text.replace("\t", " ").splitlines():
            leftwards = runs_right_to_left(paragraph)
            edge = Qt.AlignmentFlag.AlignRight if leftwards else Qt.AlignmentFlag.AlignLeft
            option = QTextOption(Qt.AlignmentFlag.AlignHCenter if centred else edge | Qt.AlignmentFlag.AlignAbsolute)
            option.setTextDirection(Qt.LayoutDirection.RightToLeft if leftwards else Qt.LayoutDirection.LeftToRight)
            option.setWrapMode(wrap)
            layout = QTextLayout(paragraph, font)
            layout.setTextOption(option)
            tall = any(letter.isalpha() and letter >= "\u0590" for letter in paragraph)  # beyond Europe's alphabets
            self._break(layout, width, self.pixels * (_WIDE_SPACING if tall else _LINE_SPACING))
            self._layouts.append(layout)

    def draw(self, painter: QPainter, left: float, top: float) -> None:
        for layout in self._layouts:
            layout.draw(painter, QPointF(left, top))

    def _break(self, layout: QTextLayout, width: int, spacing: float) -> None:
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            baseline = round(self.height + spacing / 2 + 0.33 * self.pixels)
            line.setPosition(QPointF(0, baseline - line.ascent()))
            self.width, self.height = max(self.width, line.naturalTextWidth()), self.height + spacing
        layout.endLayout()


def runs_right_to_left(paragraph: str) -> bool:
    """Most of its words decide, so that an Arabic sentence may begin with "HD". In a tie, the first does."""
    kinds = (map(unicodedata.bidirectional, word) for word in paragraph.split())
    strong = [kind for word in kinds if (kind := next((k for k in word if k in ("L", "R", "AL")), None))]
    lead = len(strong) - 2 * strong.count("L")
    return lead > 0 or (lead == 0 and bool(strong) and strong[0] != "L")


def fitted(
    texts: Sequence[str], pixels: float, room: Size, fonts: Sequence[str], *, centred: bool = True
) -> list[Text]:
    """The `texts` in the largest one size, up to `pixels`, at which each fits the room.

    A word is broken only if keeping it whole would take less than half that size.
    """
    for break_words, smallest in ((False, pixels / 2), (True, 0.0)):
        size = pixels
        while size >= smallest:
            font = make_font(size, fonts)
            found = [Text(text, font, room[0], centred=centred, break_words=break_words) for text in texts]
            if all(text.width <= room[0] and text.height <= room[1] for text in found):
                return found
            if size <= SMALLEST_PIXELS:
                break
            size *= 0.93
    return found


def make_font(pixels: float, fonts: Sequence[str]) -> QFont:
    """The first of `fonts` that is installed, else the system's. Qt takes what one lacks from any other."""
    font = QFont()
    font.setFamilies([*fonts, font.family()])
    font.setPixelSize(max(SMALLEST_PIXELS, round(pixels)))
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)  # coloured fringes would tint the surround
    return font


def without_glyphs(texts: Iterable[str], fonts: Sequence[str]) -> list[str]:
    """The characters that no installed font can draw."""
    font = make_font(20, fonts)

    def is_lacking(character: str) -> bool:
        layout = QTextLayout(character, font)
        layout.beginLayout()
        layout.createLine()
        layout.endLayout()
        return any(0 in run.glyphIndexes() for run in layout.glyphRuns())

    characters = dict.fromkeys("".join(texts))
    return [one for one in characters if unicodedata.category(one) not in ("Cc", "Cf", "Zs") and is_lacking(one)]
