"""The list of a vote's categories, the best on top: where each is, and how it looks."""

from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from studyapp.player.screen.layout import Box, Point, Size
from studyapp.rating.pages import DARK, INK, LIST_TOP, WHITE, new_image, text_unit
from studyapp.rating.typesetting import Text, fitted, runs_right_to_left

_ROWS_HEIGHT, _BUTTON_TOP, _FOOT = 0.42, 0.74, 0.81
"""Of the screen's height."""
_LIGHT, _FAINT = 150, 96


@dataclass(frozen=True)
class Ballot:
    screen: Size
    labels: tuple[str, ...]
    """The worst first."""
    confirm: str | None
    """The button's words. Without a pointer there is no button."""
    fonts: tuple[str, ...]

    @property
    def box(self) -> Box:
        width, top = round(70 * text_unit(self.screen)), round(LIST_TOP * self.screen[1])
        return Box((self.screen[0] - width) // 2, top, width, round(_FOOT * self.screen[1]) - top)

    @property
    def button(self) -> Box:
        box, top = self.box, round(_BUTTON_TOP * self.screen[1])
        return Box(box.left + round(0.28 * box.width), top, round(0.44 * box.width), box.bottom - top)

    @property
    def aside(self) -> Point:
        """Where the pointer starts: on no category, and as far from the best as from the worst."""
        box = self.box
        return box.left + box.width + self.row(1).height // 2, (box.top + self.row(1).bottom) // 2

    def row(self, category: int) -> Box:
        box, height = self.box, int(_ROWS_HEIGHT * self.screen[1] / len(self.labels))
        return box._replace(top=box.top + (len(self.labels) - category) * height, height=height)

    def category_at(self, place: Point) -> int | None:
        return next((number for number in range(1, len(self.labels) + 1) if self.row(number).holds(place)), None)

    def set_labels(self) -> list[Text]:
        return self._set(self.labels, self.box.width - 2 * self._indent, centred=False)

    def paint(self, chosen: int | None) -> QImage:
        box = self.box
        image = new_image((box.width, box.height), QColor(0, 0, 0, 0))
        numbers = self._set(tuple(str(number + 1) for number in range(len(self.labels))), self._indent)
        leftwards = runs_right_to_left(" ".join(self.labels))
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(-box.left, -box.top)
            for category, (number, label) in enumerate(zip(numbers, self.set_labels(), strict=True), 1):
                row = self.row(category)
                _paint_field(painter, row, dark=category == chosen)
                middle, end = row.top + row.height / 2, row.left + (row.width - self._indent) * leftwards
                number.draw(painter, end, round(middle - number.height / 2))
                label.draw(painter, row.left + self._indent, round(middle - label.height / 2))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                radius = 0.3 * min(row.height, self._indent)
                painter.drawEllipse(QPointF(end + self._indent / 2, middle), radius, radius)
            if self.confirm is not None:
                button = self.button
                _paint_field(painter, button, dark=False)
                painter.setPen(INK if chosen else _grey(_FAINT))
                (words,) = self._set((self.confirm,), button.width)
                words.draw(painter, button.left, round(button.top + (button.height - words.height) / 2))
        return image

    @property
    def _indent(self) -> int:
        return round(0.12 * self.box.width)

    def _set(self, texts: tuple[str, ...], width: int, *, centred: bool = True) -> list[Text]:
        room = (width, round(0.8 * self.row(1).height))
        return fitted(texts, 3.2 * text_unit(self.screen), room, self.fonts, centred=centred)


def _paint_field(painter: QPainter, box: Box, *, dark: bool) -> None:
    """Leaves the pen that suits its words."""
    gap = 0.06 * box.height
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_grey(DARK if dark else _LIGHT))
    painter.drawRoundedRect(QRectF(*box).adjusted(0, gap, 0, -gap), 2 * gap, 2 * gap)
    painter.setPen(QPen(_grey(WHITE) if dark else INK, max(1.0, box.height / 50)))


def _grey(level: int) -> QColor:
    return QColor(level, level, level)
