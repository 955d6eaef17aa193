"""What the subject reads, painted by Qt into images. All text is drawn as plain text."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from studyapp.player.screen.drawing import SURROUND
from studyapp.player.screen.layout import Box, Size, bar_height
from studyapp.rating.typesetting import Text, fitted

WHITE, DARK = 255, 48
INK = QColor(12, 12, 12)
_TRACK_HEIGHT = 0.3
"""Where the track lies in the bar, from its top."""
_LABELS_TOP = 0.54
LIST_TOP = 0.3
"""Where a vote's categories begin, of the screen's height."""


@dataclass(frozen=True)
class Page:
    heading: str
    body: str = ""
    footer: str = ""
    above_bar: bool = False
    above_list: bool = False


def text_unit(screen: Size) -> float:
    return min(screen[1], 0.7 * screen[0]) / 100


def track_reach(width: int) -> int:
    """From the middle of the track to either end."""
    return round(0.375 * width)


def marker_centre(bar: Box, score: float) -> tuple[int, int]:
    offset = round(track_reach(bar.width) * (score - 50) / 50)
    return bar.left + bar.width // 2 + offset, bar.top + round(_TRACK_HEIGHT * bar.height)


def progress_box(screen: Size) -> Box:
    return Box(screen[0] * 3 // 8, round(0.56 * screen[1]), screen[0] // 4, max(3, screen[1] // 130))


def page_bar_top(screen: Size) -> int:
    return round(0.58 * screen[1])


def page_bar(screen: Size, *, tall: bool) -> Box:
    """The bar under a question. A tall one has room for labels of two lines."""
    return Box(0, page_bar_top(screen), screen[0], round(bar_height(screen) * (1.6 if tall else 1)))


def paint_page(page: Page, screen: Size, fonts: Sequence[str]) -> QImage:
    """The heading and body are centred together, and long text shrinks until it fits above the footer or the scale."""
    image = new_image(screen, QColor(SURROUND, SURROUND, SURROUND))
    unit = text_unit(screen)
    width = round(min(0.88 * screen[0], (150 if len(page.body) > 1200 else 112) * unit))
    left, band, margin = (screen[0] - width) // 2, round(11 * unit), round(0.03 * screen[0])
    head, foot = round(0.1 * screen[1]), round(0.8 * screen[1])
    if page.above_list:
        head, foot = round(0.02 * screen[1]), round(LIST_TOP * screen[1] - 3 * unit)
    elif page.above_bar:
        foot = page_bar_top(screen) - round(2 * unit)
    room = (width, foot - head - band)
    centred = page.above_bar or page.above_list or (len(page.body) <= 140 and "\n\n" not in page.body)
    (heading,) = fitted([page.heading], 5.5 * unit, (width, band), fonts, centred=centred)
    (body,) = fitted([page.body], 3.2 * unit, room, fonts, centred=centred)
    (footer,) = fitted([page.footer], 3.2 * unit, (screen[0] - 2 * margin, band), fonts)
    top = round(min(0.45 * screen[1] - (band + body.height) / 2, foot - band - body.height))
    with QPainter(image) as painter:
        painter.setPen(INK)
        heading.draw(painter, left, top + (band - heading.height) // 2)
        body.draw(painter, left, top + band)
        painter.setPen(QColor(WHITE, WHITE, WHITE))
        footer.draw(painter, margin, round(0.82 * screen[1]) + (band - footer.height) // 2)
    return image


def set_labels(labels: Sequence[str], bar: Box, fonts: Sequence[str]) -> list[Text]:
    """All in one size, each within its part of the track."""
    cell = (round(0.96 * 2 * track_reach(bar.width) / len(labels)), bar.height - round(_LABELS_TOP * bar.height))
    return fitted(labels, 0.31 * bar.height, cell, fonts)


def paint_bar(labels: Sequence[str], bar: Box, fonts: Sequence[str], *, over_picture: bool) -> QImage:
    """The track, cut by ticks into equal parts with a label under the middle of each. The worst is always left."""
    reach, line = track_reach(bar.width), max(2, round(bar.height / 20))
    backing = QColor(SURROUND, SURROUND, SURROUND, 230 if over_picture else 0)
    image = new_image((min(bar.width, 2 * reach + bar.height), bar.height), backing)
    left, middle, part = image.width() // 2 - reach, round(_TRACK_HEIGHT * bar.height), 2 * reach / len(labels)
    top = round(_LABELS_TOP * bar.height)
    with QPainter(image) as painter:
        painter.fillRect(left, middle - line // 2, 2 * reach, line, QColor(DARK, DARK, DARK))
        for tick in range(len(labels) + 1):
            x = left + round(tick * part) - line // 4
            painter.fillRect(x, middle - 2 * line, max(1, line // 2), 4 * line, QColor(DARK, DARK, DARK))
        painter.setPen(INK)
        for number, label in enumerate(set_labels(labels, bar, fonts)):
            label.draw(painter, left + (number + 0.02) * part, top + max(0, (bar.height - top - label.height) // 2))
    return image


def paint_marker(bar: Box) -> QImage:
    width, height = 2 * max(3, round(0.09 * bar.height)), 2 * round(0.23 * bar.height)
    image = new_image((width, height), QColor(0, 0, 0, 0))
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(INK, 1.5))
        painter.setBrush(QColor(WHITE, WHITE, WHITE))
        painter.drawRoundedRect(QRectF(1, 1, width - 2, height - 2), width / 3, width / 3)
    return image


def paint_notice(text: str, screen: Size, fonts: Sequence[str]) -> QImage:
    """A strip for the top of the screen."""
    size = (screen[0], max(24, screen[1] // 16))
    image = new_image(size, QColor(DARK, DARK, DARK))
    with QPainter(image) as painter:
        painter.setPen(QColor(WHITE, WHITE, WHITE))
        (notice,) = fitted([text], 0.42 * size[1], (size[0] - size[1], size[1]), fonts)
        notice.draw(painter, size[1] // 2, (size[1] - notice.height) // 2)
    return image


def new_image(size: Size, colour: QColor) -> QImage:
    image = QImage(*size, QImage.Format.Format_RGBA8888_Premultiplied)
    image.fill(colour)
    return image
