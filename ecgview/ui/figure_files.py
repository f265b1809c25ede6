"""A widget's charts, images and labels as a file, with lines and text as vectors, and without its controls.

They are drawn with QPainter, since pyqtgraph's SVG exporter fails on Qt 6.11.
"""

import re
from collections.abc import Iterator
from contextlib import nullcontext

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPoint, QRect, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QCheckBox, QGraphicsView, QLabel, QWidget

from ecgview.ui.theme import colours, small_font

FIGURE_KINDS = {"PDF": ".pdf", "SVG": ".svg", "PNG picture": ".png"}
PICTURE_SCALE = 2  # sharp enough for a slide or a printed page
_MARGIN = 6
_WRAPPED = Qt.TextFlag.TextWordWrap


def figure_file(figure: QWidget, caption: str, suffix: str) -> bytes:
    """`suffix` is one of `FIGURE_KINDS`. The `caption` goes underneath."""
    below = QRect(_MARGIN, figure.height() + _MARGIN, figure.width() - 2 * _MARGIN, 0)
    below = QFontMetrics(small_font(figure)).boundingRect(below, _WRAPPED, caption).united(below)
    size = QSize(figure.width(), below.bottom() + _MARGIN) if caption else figure.size()
    out = QBuffer()
    out.open(QIODevice.OpenModeFlag.WriteOnly)
    page = _page(suffix, size, figure.logicalDpiY(), out)
    with QPainter(page) as painter:
        painter.fillRect(QRect(QPoint(), size), QColor(colours().surface))
        for part in _parts(figure):
            painter.save()
            painter.translate(part.mapTo(figure, QPoint()))
            _draw(painter, part)
            painter.restore()
        painter.setFont(small_font(figure))
        painter.setPen(QColor(colours().muted))
        painter.drawText(below, _WRAPPED | Qt.TextFlag.TextDontClip, caption)
    if isinstance(page, QImage):
        page.save(out, "PNG")  # type: ignore[call-overload]
    content = bytes(out.data().data())
    if suffix == ".svg":  # the reader's machine may not know this font, or know it by another name
        return re.sub(rb'font-family="([^"]*)"', rb'''font-family="'\1', sans-serif"''', content)
    return content


def _page(suffix: str, size: QSize, dpi: int, out: QBuffer) -> QPaintDevice:
    """At the screen's resolution, for which the text was laid out."""
    if suffix == ".pdf":
        pdf = QPdfWriter(out)
        pdf.setCreator("ecgview")
        pdf.setResolution(dpi)
        inches, exactly = QSizeF(size) / dpi, QPageSize.SizeMatchPolicy.ExactMatch
        pdf.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", exactly))
        pdf.setPageMargins(QMarginsF())
        return pdf
    if suffix == ".svg":
        svg = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the default, SVG Tiny, cannot clip
        svg.setOutputDevice(out)
        svg.setResolution(dpi)
        svg.setSize(size)
        svg.setViewBox(QRect(QPoint(), size))
        svg.setTitle("ecgview")
        svg.setDescription("A figure saved from ecgview")
        return svg
    image = QImage(size * PICTURE_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(PICTURE_SCALE)
    return image


def _parts(widget: QWidget) -> Iterator[QWidget]:
    if isinstance(widget, QGraphicsView | QLabel | QCheckBox) or hasattr(widget, "draw"):
        yield widget
        return
    for child in widget.children():
        if isinstance(child, QWidget) and not child.isHidden() and not child.isWindow():
            yield from _parts(child)


def _draw(painter: QPainter, part: QWidget) -> None:
    """A widget that paints itself has `draw(painter)`. A tick box is drawn as its text."""
    painter.setFont(part.font())
    painter.setPen(part.palette().color(part.foregroundRole()))
    if isinstance(part, QGraphicsView):
        with getattr(part, "for_saving", nullcontext)():
            part.render(painter, QRectF(part.rect()), part.rect())
    elif isinstance(part, QLabel):
        flags = part.alignment() | (_WRAPPED if part.wordWrap() else Qt.TextFlag.TextDontClip)
        painter.drawText(part.contentsRect(), flags, part.text())
    elif isinstance(part, QCheckBox):
        painter.drawText(part.rect(), Qt.AlignmentFlag.AlignVCenter, part.text())
    else:
        part.draw(painter)  # type: ignore[attr-defined]
