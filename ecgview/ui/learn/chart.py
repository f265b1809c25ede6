"""A themed pyqtgraph plot with a legend and a read-out. Wheel zooms, drag pans, double click shows all."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QVBoxLayout

from ecgview.ui.readout import show_readout
from ecgview.ui.state import State
from ecgview.ui.text import one_line, plain_label
from ecgview.ui.theme import colours, small_font

_MOST_KEYS_ABOVE = 3
_KEY_HEIGHT = 20  # fixed by pyqtgraph


class Chart(pg.PlotWidget):
    """Pens stay 1 px wide, as wider ones are far slower. Labels are HTML, so their text is escaped."""

    def __init__(self, state: State) -> None:
        super().__init__(enableMenu=False)  # the menu offers an SVG exporter that fails
        self.title = self.x_label = self.y_label = self.message = ""
        self.drawn: dict[str, pg.PlotDataItem] = {}
        self.box, self.legend = self.plotItem.getViewBox(), pg.LegendItem()
        self._looks: object = None
        self._notice = plain_label(role="muted", wrap=True)
        self._notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        QVBoxLayout(self).addWidget(self._notice)
        self.setMinimumSize(200, 120)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plotItem.hideButtons()
        self.box.disableAutoRange()
        self.plotItem.showGrid(x=True, y=True, alpha=0.55)
        self.plotItem.getAxis("left").setWidth(self.fontMetrics().height() + 44)
        self.scene().sigMouseMoved.connect(self._hover)
        self.scene().sigMouseClicked.connect(self._click)
        state.theme_changed.connect(self.redraw)
        self.show_message("Working…")

    def draw(self) -> None:
        """Call `keep_lines`, and give the lines their data."""
        raise NotImplementedError

    def hover_text(self, point: QPointF) -> str:
        raise NotImplementedError

    def choose(self, point: QPointF) -> None:
        """Answer a click."""

    def show_message(self, message: str) -> None:
        """Say why there is no chart; with no message, draw it."""
        self.message = message
        self._notice.setText(message)
        self._notice.setVisible(bool(message))
        self.plotItem.setVisible(not message)
        self.redraw()

    def redraw(self) -> None:
        self.setBackground(colours().surface)
        if self.message:
            return
        theme, font = colours(), small_font(self)
        for side, label in (("left", self.y_label), ("bottom", self.x_label), ("right", "")):
            axis = self.plotItem.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickFont=font, hideOverlappingLabels=False)
            axis.label.setFont(font)
            axis.setLabel(escape(label))
            axis.setZValue(-1000)  # the grid goes behind the lines
            axis.setPen(theme.border)
            axis.setTextPen(theme.muted)
        self.box.setBorder(theme.border)
        self.draw()
        bold = small_font(self, bold=True)
        room = int(self.width() - self.legend.width() - self.plotItem.getAxis("left").width()) - 36
        title = QFontMetrics(bold).elidedText(one_line(self.title), Qt.TextElideMode.ElideRight, room)
        self.plotItem.titleLabel.item.setFont(bold)
        self.plotItem.setTitle(escape(title), color=theme.text, justify="left", size=f"{font.pointSizeF()}pt")
        self.plotItem.titleLabel.setMinimumWidth(0)  # or it would push the legend out of a shrinking window
        self.setAccessibleName(self.title)

    def keep_lines(self, looks: Mapping[str, dict[str, Any]], *, legend: bool = True) -> None:
        """One item in `drawn` for each name. They last while their looks do, so a hidden one stays hidden."""
        is_long = len(looks) > _MOST_KEYS_ABOVE
        columns = 1 + len(looks) * _KEY_HEIGHT // max(self.height() - 30, 1) if is_long else len(looks)
        if (looks, legend, columns) == self._looks:
            return
        self._looks = (looks, legend, columns)
        for item in self.drawn.values():
            self.plotItem.removeItem(item)
        if self.legend.scene():
            self.scene().removeItem(self.legend)
        self.drawn = {name: self.plotItem.plot(antialias=True, **look) for name, look in looks.items()}
        self.legend = pg.LegendItem(offset=(-4, 24 if is_long else 4), colCount=columns, horSpacing=6)
        self.legend.setLabelTextColor(colours().text)
        self.legend.layout.setContentsMargins(0, 0, 0, 0)
        for name, item in self.drawn.items() if legend else ():
            self.legend.addItem(item, escape(name))
            self.legend.getLabel(item).setMaximumHeight(_KEY_HEIGHT)
        self.legend.setParentItem(self.plotItem)
        self.legend.adjustSize()
        self.plotItem.layout.setContentsMargins(4, 0, 16 + is_long * self.legend.width(), 4)

    def set_ticks(self, side: str, ticks: Iterable[tuple[float, str]]) -> None:
        self.plotItem.getAxis(side).setTicks([list(ticks)])

    def show_all(self) -> None:
        (left, right), (low, high) = (self.box.state["limits"][name] for name in ("xLimits", "yLimits"))
        self.box.setRange(xRange=(left, right), yRange=(low, high), padding=0)

    def area(self) -> QRectF:
        """Where the lines go."""
        return self.box.mapRectToScene(self.box.rect())

    def resizeEvent(self, event: QEvent | None) -> None:
        if event:  # pyqtgraph also calls this itself, while it is being built
            self.redraw()
        super().resizeEvent(event)

    def viewportEvent(self, event: QEvent) -> bool:
        # The scene has no tooltip of its own, and would hide the read-out as soon as the pointer rests.
        return event.type() == QEvent.Type.ToolTip or super().viewportEvent(event)

    def _hover(self, point: QPointF) -> None:
        show_readout(self, point, "" if self.message else self.hover_text(point))

    def _click(self, event: Any) -> None:
        if not self.message and event.button() == Qt.MouseButton.LeftButton:
            self.show_all() if event.double() else self.choose(event.scenePos())


def pen(inks: tuple[str, ...], number: int) -> dict[str, Any]:
    """Once the inks run out, they come again dashed."""
    style = Qt.PenStyle.SolidLine if number < len(inks) else Qt.PenStyle.DashLine
    return {"color": inks[number % len(inks)], "style": style, "width": 1}
