"""Showing a decoded picture."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QSizePolicy, QWidget

from studyapp.console.models.pictures import Picture


def pixmap(picture: Picture) -> QPixmap:
    image = QImage(picture.rgb, picture.width, picture.height, 3 * picture.width, QImage.Format.Format_RGB888)
    return QPixmap.fromImage(image)


class Still(QWidget):
    """A picture that keeps its shape, or the reason why there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("The video at the chosen moment")
        self.setMinimumSize(160, 90)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._wanted = QSize(384, 216)
        self.content: QPixmap | str = ""

    def sizeHint(self) -> QSize:
        return self._wanted

    def fit_to(self, width: int) -> None:
        self._wanted = QSize(width, width * 9 // 16)
        self.updateGeometry()

    def show_content(self, content: Picture | str) -> None:
        self.content = content if isinstance(content, str) else pixmap(content)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("#111214"))
            if isinstance(self.content, str):
                painter.setPen(QColor("#d0d3d8"))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(12, 12, -12, -12), flags, self.content)
                return
            target = QRect()
            target.setSize(self.content.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio))
            target.moveCenter(self.rect().center())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawPixmap(target, self.content)
