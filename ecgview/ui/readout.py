"""The figures that follow the pointer."""

from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QToolTip, QWidget

from ecgview.ui.text import plain_tooltip


def show_readout(widget: QWidget, point: QPointF, text: str) -> None:
    """Its lines stay whole: a tooltip would wrap them, parting a figure from its name."""
    unbroken = plain_tooltip(text).replace("pre-wrap", "pre", 1)
    QToolTip.showText(widget.mapToGlobal(point.toPoint()), unbroken, widget)
