"""What the subject reads, painted by Qt into images. All text is drawn as plain text."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter, QPen

from studyapp.player.drawing import SURROUND
from studyapp.player.layout import Box, Size

WHITE, DARK = 255, 48
_INK = QColor(12, 12, 12)
_WRAP = Qt.TextFlag.TextWordWrap
_CENTRED = Qt.AlignmentFlag.AlignCenter | _WRAP
_TRACK_HEIGHT = 0.3
"""Where the track lies in the bar, from its top."""


@dataclass(frozen=True)
class Page:
    heading: str
    body: str = ""
    footer: str = ""


def track_reach(width: int) -> int:
    """From the middle of the track to either end."""
    return round(0.375 * width)


def marker_centre(bar: Box, score: float) -> tuple[int, int]:
    offset = round(track_reach(bar.width) * (score - 50) / 50)
    return bar.left + bar.width // 2 + offset, bar.top + round(_TRACK_HEIGHT * bar.height)


def progress_box(screen: Size) -> Box:
    return Box(screen[0] * 3 // 8, round(0.56 * screen[1]), screen[0] // 4, max(3, screen[1] // 130))


def paint_page(page: Page, screen: Size) -> QImage:
    """The heading and body are centred together, and long text shrinks until it fits above the footer."""
    image = _image(screen, QColor(SURROUND, SURROUND, SURROUND))
    unit = min(screen[1], 0.7 * screen[0]) / 100
    long = len(page.body) > 100
    width = round(min(0.88 * screen[0], (150 if len(page.body) > 1200 else 112) * unit))
    left, room = (screen[0] - width) // 2, round(0.7 * screen[1])
    flags = Qt.AlignmentFlag.AlignLeft | _WRAP if long else _CENTRED
    font, height = _fitted(page.body, 3.2 * unit, (width, room - round(11 * unit)), flags)
    heading = round(11 * unit)
    top = round(0.45 * screen[1]) - (heading + height) // 2
    with QPainter(image) as painter:
        painter.setPen(_INK)
        painter.setFont(font)
        painter.drawText(QRect(left, top + heading, width, height), flags, page.body)
        painter.setFont(_font(5.5 * unit))
        painter.drawText(QRect(left, top, width, heading), flags, page.heading)
        painter.setPen(QColor(WHITE, WHITE, WHITE))
        painter.setFont(_font(3.2 * unit))
        painter.drawText(QRect(0, round(0.82 * screen[1]), screen[0], round(10 * unit)), _CENTRED, page.footer)
    return image


def paint_bar(labels: Sequence[str], bar: Box, *, over_picture: bool) -> QImage:
    """The track, cut by ticks into equal parts with a label under the middle of each."""
    reach, line = track_reach(bar.width), max(2, round(bar.height / 20))
    backing = QColor(SURROUND, SURROUND, SURROUND, 230 if over_picture else 0)
    image = _image((min(bar.width, 2 * reach + bar.height), bar.height), backing)
    left, middle, part = image.width() // 2 - reach, round(_TRACK_HEIGHT * bar.height), 2 * reach / len(labels)
    top = round(0.54 * bar.height)
    cell = (round(0.96 * part), bar.height - top)
    fonts = [_fitted(label, 0.31 * bar.height, cell, _CENTRED)[0] for label in labels]
    with QPainter(image) as painter:
        painter.fillRect(left, middle - line // 2, 2 * reach, line, QColor(DARK, DARK, DARK))
        for tick in range(len(labels) + 1):
            x = left + round(tick * part) - line // 4
            painter.fillRect(x, middle - 2 * line, max(1, line // 2), 4 * line, QColor(DARK, DARK, DARK))
        painter.setPen(_INK)
        painter.setFont(min(fonts, key=QFont.pixelSize))
        for number, label in enumerate(labels):
            painter.drawText(QRectF(left + (number + 0.02) * part, top, *cell), _CENTRED, label)
    return image


def paint_marker(bar: Box) -> QImage:
    width, height = 2 * max(3, round(0.09 * bar.height)), 2 * round(0.23 * bar.height)
    image = _image((width, height), QColor(0, 0, 0, 0))
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(_INK, 1.5))
        painter.setBrush(QColor(WHITE, WHITE, WHITE))
        painter.drawRoundedRect(QRectF(1, 1, width - 2, height - 2), width / 3, width / 3)
    return image


def paint_notice(text: str, screen: Size) -> QImage:
    """A strip for the top of the screen."""
    size = (screen[0], max(24, screen[1] // 16))
    image = _image(size, QColor(DARK, DARK, DARK))
    with QPainter(image) as painter:
        painter.setPen(QColor(WHITE, WHITE, WHITE))
        painter.setFont(_fitted(text, 0.42 * size[1], size, _CENTRED)[0])
        painter.drawText(image.rect(), _CENTRED, text)
    return image


def _image(size: Size, colour: QColor) -> QImage:
    image = QImage(*size, QImage.Format.Format_RGBA8888_Premultiplied)
    image.fill(colour)
    return image


def _font(pixels: float) -> QFont:
    font = QFont()
    font.setPixelSize(max(6, round(pixels)))
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)  # coloured fringes would tint the surround
    return font


def _fitted(text: str, pixels: float, room: Size, flags: int) -> tuple[QFont, int]:
    """The largest font up to `pixels` in which the text fits, and the text's height."""
    while True:
        needed = QFontMetrics(_font(pixels)).boundingRect(QRect(0, 0, *room), flags, text)
        if pixels <= 6 or (needed.width() <= room[0] and needed.height() <= room[1]):
            return _font(pixels), needed.height() if text else 0
        pixels *= 0.93
