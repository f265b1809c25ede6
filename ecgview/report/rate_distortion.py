"""A sweep's means as a vector chart: PRD and PRDN against the compression ratio."""

from collections.abc import Mapping, Sequence
from typing import Any

from reportlab.graphics import renderPDF, renderSVG
from reportlab.graphics.charts.lineplots import LinePlot
from reportlab.graphics.shapes import Drawing, Group, Line, Rect, String
from reportlab.graphics.widgets.markers import makeMarker
from reportlab.lib.colors import HexColor, white
from reportlab.pdfbase.pdfmetrics import stringWidth

Lines = Mapping[str, Sequence[Mapping[str, Any]]]

# Okabe and Ito's colours. The three lists' lengths share no factor, so 140 lines differ.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = ("FilledCircle", "FilledSquare", "FilledDiamond", "FilledTriangle", "FilledStarFive")
_DASHES = (None, (5, 2), (1.5, 1.5), (6, 2, 1.5, 2))
_FONT, _SIZE, _GRID = "Helvetica", 9, HexColor("#e0e0e0")
_WIDTH, _MARGIN, _PLOT_WIDTH, _PLOT_HEIGHT, _KEY_HEIGHT = 640, 50, 255, 220, 14


def chart(title: str, lines: Lines, suffix: str) -> bytes:
    """An .svg or .pdf file. Each line's points have `cr`, `prd` and `prdn`."""
    key_width = 45 + max(stringWidth(name, _FONT, _SIZE) for name in lines)
    across = max(int((_WIDTH - _MARGIN) // key_width), 1)
    bottom = 50 + _KEY_HEIGHT * -(-len(lines) // across)
    width = max(_WIDTH, _MARGIN + key_width, 2 * _MARGIN + stringWidth(title, _FONT, 11))
    drawing = Drawing(width, bottom + _PLOT_HEIGHT + 40)
    drawing.add(Rect(0, 0, drawing.width, drawing.height, fillColor=white, strokeColor=None))
    drawing.add(String(_MARGIN, bottom + _PLOT_HEIGHT + 18, title, fontName=_FONT, fontSize=11))
    for place, measure in enumerate(("prd", "prdn")):
        drawing.add(_plot(lines, measure, _MARGIN + place * (_PLOT_WIDTH + 60), bottom))
    for number, name in enumerate(lines):
        x, y = _MARGIN + number % across * key_width, bottom - 50 - number // across * _KEY_HEIGHT
        stroke, marker = _look(number)
        marker.x, marker.y = x + 12, y
        drawing.add(Group(Line(x, y, x + 24, y, **stroke), marker))
        drawing.add(String(x + 30, y - 3, name, fontName=_FONT, fontSize=_SIZE))
    return renderSVG.drawToString(drawing).encode() if suffix == ".svg" else renderPDF.drawToString(drawing)


def _plot(lines: Lines, measure: str, left: float, bottom: float) -> Group:
    plot = LinePlot()
    plot.x, plot.y, plot.width, plot.height = left, bottom, _PLOT_WIDTH, _PLOT_HEIGHT
    plot.data = [sorted((point["cr"], point[measure]) for point in line) for line in lines.values()]
    for number in range(len(lines)):
        stroke, plot.lines[number].symbol = _look(number)
        for name, value in stroke.items():
            setattr(plot.lines[number], name, value)
    for axis in (plot.xValueAxis, plot.yValueAxis):
        axis.valueMin, axis.rangeRound, axis.labelTextFormat = 0, "ceiling", "%g"
        axis.visibleGrid, axis.gridStrokeColor = True, _GRID
        axis.labels.fontName, axis.labels.fontSize = _FONT, _SIZE
    text = {"fontName": _FONT, "fontSize": _SIZE, "textAnchor": "middle"}
    upright = Group(String(0, 0, f"Mean {measure.upper()} (%); lower is better", **text))
    upright.translate(left - 32, bottom + _PLOT_HEIGHT / 2)
    upright.rotate(90)
    below = String(left + _PLOT_WIDTH / 2, bottom - 30, "Compression ratio, every byte counted", **text)
    return Group(plot, upright, below)


def _look(number: int) -> tuple[dict[str, Any], Any]:
    colour = HexColor(_COLOURS[number % len(_COLOURS)])
    marker = makeMarker(_MARKERS[number % len(_MARKERS)], size=5, fillColor=colour, strokeColor=None)
    dashes = _DASHES[number % len(_DASHES)]
    return {"strokeColor": colour, "strokeWidth": 1.2, "strokeDashArray": dashes}, marker
