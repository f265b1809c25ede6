"""A drawing that moves with the paper, kept as pixels so that panning draws only what comes into sight."""

import math
from collections.abc import Callable

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from ecgview.ui.traces.sheet import Sheet

# Draws what lies in a box of the canvas, and says whether it had all the samples for that.
Draw = Callable[[QPainter, QRectF], bool]

_AHEAD = 96  # device pixels drawn beyond the edge that the view is moving towards


class Layer:
    def __init__(self) -> None:
        self._image = QImage()
        self._look: object = None
        self._first = 0  # the image's first column, in device pixels from the record's start

    def show(self, painter: QPainter, sheet: Sheet, box: QRectF, look: object, draw: Draw) -> None:
        """`look` stands for everything but the view's start that changes the drawing."""
        ratio = sheet.pixel_ratio
        origin = round(sheet.x(0) * ratio)
        first, last = math.floor(box.left() * ratio) - origin, math.ceil(box.right() * ratio) - origin
        look = (look, box.top(), box.height(), sheet.scroll, sheet.pixels_per_sample, ratio)
        kept = (self._first, self._first + self._image.width()) if look == self._look else (first, first)
        if first < kept[0] or last > kept[1]:
            if kept[0] < kept[1]:
                first, last = (first - _AHEAD, last) if first < kept[0] else (first, last + _AHEAD)
            image = QImage(
                last - first, math.ceil(box.bottom() * ratio), QImage.Format.Format_ARGB32_Premultiplied
            )
            image.setDevicePixelRatio(ratio)
            image.fill(Qt.GlobalColor.transparent)
            with QPainter(image) as own:
                if kept[0] < kept[1]:
                    own.drawImage(QPointF((self._first - first) / ratio, 0), self._image)
                own.translate(-(first + origin) / ratio, 0)
                for start, stop in ((first, min(kept[0], last)), (max(kept[1], first), last)):
                    if start < stop:
                        part = QRectF(
                            (start + origin) / ratio, box.top(), (stop - start) / ratio, box.height()
                        )
                        own.setClipRect(part)
                        look = look if draw(own, part) else None
            self._image, self._first, self._look = image, first, look
        painter.save()
        painter.setClipRect(box)
        painter.drawImage(QPointF((self._first + origin) / ratio, 0), self._image)
        painter.restore()
