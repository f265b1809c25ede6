"""Error against compression ratio on the working span, for each method, recipe, or value of an option."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QLineF, QPointF, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QPushButton, QVBoxLayout

from ecgview.codec.methods import METHODS
from ecgview.codec.recipe import RECIPES
from ecgview.codec.settings import Settings
from ecgview.collection import sweep
from ecgview.collection.sweep_table import Measurement
from ecgview.ui.learn.charts import Chart, pen
from ecgview.ui.learn.view import Trial, Trials, View, mean_prdn, with_option
from ecgview.ui.plotting import tick_spacing, ticks
from ecgview.ui.results import Result
from ecgview.ui.saving import Row, Table
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, plain_label
from ecgview.ui.theme import colours

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview

_REACH_PIXELS = 12
_RING = 15  # pixels. Its pen grows with it, as it would in many viewers of SVG anyway
_CURRENT = "current"
RATIOS = (4, 8, 16, 32, 64)
_LEAST_QUICK_RATIO = 16  # larger files take far longer to make, so every line gets its other points first


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    settings: Settings
    text: str


class PointChart(Chart):
    """Lines through a few measured points, on logarithmic axes. A point can be hovered over and clicked."""

    chosen = Signal(object)  # the point's settings

    def __init__(self, state: State, x_ticks: Sequence[float]) -> None:
        super().__init__(state)
        self._x_ticks = x_ticks
        self.lines: dict[str, list[Point]] = {}
        self.current: Point | None = None
        self.plotItem.setLogMode(x=True, y=True)
        self.box.sigRangeChanged.connect(self._label_axes)

    def show_lines(self, lines: dict[str, list[Point]], current: Point | None) -> None:
        """The zoom stays as it is while the points cover the same ground."""
        self.lines, self.current = lines, current
        points = [point for line in lines.values() for point in line] + ([current] if current else [])
        across = _log_range([*self._x_ticks, *(point.x for point in points)])
        up = _log_range([point.y for point in points] or [1, 10])
        if [across, up] != [self.box.state["limits"][name] for name in ("xLimits", "yLimits")]:
            self.box.setLimits(xMin=across[0], xMax=across[1], yMin=up[0], yMax=up[1])
            self.box.setLimits(minXRange=0.005, minYRange=0.005)
            self.show_all()
        self.show_message("")

    def places(self, points: Sequence[Point]) -> list[QPointF]:
        return [self.box.mapViewToScene(QPointF(math.log10(each.x), math.log10(each.y))) for each in points]

    def hover_text(self, point: QPointF) -> str:
        """The line under the pointer, or under its name in the legend, is picked out meanwhile."""
        found, keys = self._nearest(point), zip(self.drawn, self.legend.items, strict=True)
        named = (name for name, parts in keys if any(p.sceneBoundingRect().contains(point) for p in parts))
        self._pick_out(found[0] if found else next(named, None))
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor if found else Qt.CursorShape.ArrowCursor)
        return f"{found[1].text}\nClick to use these settings" if found else ""

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._pick_out(None)

    def choose(self, point: QPointF) -> None:
        if found := self._nearest(point):
            self.chosen.emit(found[1].settings)

    def draw(self) -> None:
        looks, lines = {}, dict(self.lines)
        for number, name in enumerate(lines):
            line = pen(colours().series, number)
            size = 10 if number % 2 else 6  # so that a line still shows where the next one covers it
            looks[name] = {"pen": line, "symbolBrush": line["color"], "symbolPen": None, "symbolSize": size}
        if self.current:
            lines[_CURRENT] = [self.current]
            looks[_CURRENT] = {
                "pen": None,
                "symbolBrush": None,
                "symbolPen": {"color": colours().text, "width": 1 / _RING, "cosmetic": False},
                "symbolSize": _RING,
            }
        self.keep_lines(looks)
        for name, points in lines.items():
            self.drawn[name].setData([point.x for point in points], [point.y for point in points])
        self._label_axes()

    def _label_axes(self) -> None:
        across, up = self.box.viewRange()
        ratios = [x for x in self._x_ticks if across[0] <= math.log10(x) <= across[1]]
        for side, values in (
            ("bottom", ratios if len(ratios) > 1 else _levels(*across)),
            ("left", _levels(*up)),
        ):
            self.set_ticks(side, ((math.log10(value), f"{value:.4g}") for value in values))

    def _pick_out(self, lit: str | None) -> None:
        for name, item in self.drawn.items():
            item.setOpacity(0.2 if lit in self.lines and name not in (lit, _CURRENT) else 1)

    def _nearest(self, at: QPointF) -> tuple[str, Point] | None:
        entries = [
            (name, p) for name, line in self.lines.items() if self.drawn[name].isVisible() for p in line
        ]
        distances = [QLineF(at, place).length() for place in self.places([point for _, point in entries])]
        if not self.area().contains(at) or not entries or min(distances) > _REACH_PIXELS:
            return None
        return entries[distances.index(min(distances))]


def _log_range(values: Sequence[float]) -> list[float]:
    low, high = math.log10(min(values)), math.log10(max(values))
    margin = 0.04 * (high - low) + 0.005
    return [low - margin, high + margin]


def _levels(first: float, last: float) -> list[float]:
    """Round values between two logarithms: even steps over a narrow range, or else 1, 2, 5."""
    low, high = 10**first, 10**last
    if high < 10 * low:
        return ticks(low, high, tick_spacing((high - low) / 8))
    powers = range(math.floor(first), math.ceil(last))
    return [y for power in powers for factor in (1, 2, 5) if low <= (y := factor * 10.0**power) <= high]


def measure(trial: Trial) -> Measurement:
    """The span as a file of its own: methods differ in their blocks, and all must code the same samples."""
    return sweep.measure(trial.span, trial.settings, trial.context)


def _prdn(found: Measurement) -> list[float | None]:
    return [lead.prdn for lead in found.leads]


def alternatives(settings: Settings, varied: str) -> dict[str, list[Settings]]:
    """For each value of what is `varied` (method, or an option's name), the settings at every ratio."""
    if varied == "method":
        values: list = list(METHODS)
    elif varied == "recipe":
        settings = (
            settings if METHODS[settings.method].has_recipes else with_option(settings, "scenario", RATIOS[0])
        )
        settings, values = settings.replace(departures=()), list(RECIPES)
    else:
        settings = with_option(settings, varied, RATIOS[0])
        if varied == "ordering" and settings.options["scenario"] == "N":
            settings = settings.replace(scenario="O")  # or there would be no order to compare
        option = next(each for each in METHODS[settings.method].options if each.name == varied)
        values = list(option.stops or option.choices)
    return {value: [settings.replace(cr=cr, **{varied: value}) for cr in RATIOS] for value in values}


class RateDistortionView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state, state.stale_changed, state.comparison_changed)
        self._alternatives: dict[str, list[Settings]] = {}
        self._trials = Trials(state, "Measuring rate and distortion", measure, self._draw)
        self.varied, self.scope = QComboBox(), QComboBox()
        for name in ("method", "recipe", "scenario", "ordering", "wavelet"):
            self.varied.addItem(f"Compare {name}s", name)
        self.scope.addItems(["Mean of the leads", "Selected lead"])
        self.varied.setAccessibleName("What to compare")
        self.scope.setAccessibleName("Whose error to plot")
        self.status, self.resume = plain_label(role="muted", wrap=True), QPushButton("Continue")
        self.relative = QCheckBox("Relative")
        self.relative.setToolTip("Show each error in percent of the current choice's, at the same ratio")
        for box in (self.varied, self.scope):
            box.currentIndexChanged.connect(self.invalidate)
        for button in (self.relative, self.resume):
            button.clicked.connect(self.invalidate)
        self.figure = self.chart = PointChart(state, RATIOS)
        self.chart.x_label = "Compression ratio, every byte counted"
        self.chart.chosen.connect(state.set_settings)
        controls, layout = QHBoxLayout(), QVBoxLayout(self)
        controls.addWidget(self.varied)
        controls.addWidget(self.scope)
        controls.addWidget(self.relative)
        controls.addSpacing(6)
        controls.addWidget(self.status, 1)
        controls.addWidget(self.resume)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(controls)
        layout.addWidget(self.chart, 1)

    def refresh(self) -> None:
        preview = self.state.preview
        if preview is None:
            self._trials.stop()
        else:
            self._alternatives = alternatives(preview.settings, self.varied.currentData())
            wanted = [
                each for name in self._own_first(preview) for each in reversed(self._alternatives[name])
            ]
            self._trials.want(sorted(wanted, key=lambda each: each.target.value < _LEAST_QUICK_RATIO))
        self._draw()

    def pause(self) -> None:
        self._trials.stop()

    def caption(self) -> str:
        """The settings that all lines share."""
        first = [line[0].keywords() for line in self._alternatives.values()]
        shared = (
            f"{name.replace('_', ' ')} {', '.join(value) if isinstance(value, tuple) else value}"
            for name, value in (first[0].items() if first else ())
            if value and name != "cr" and all(each.get(name) == value for each in first)
        )
        return ", ".join(shared)

    def table(self) -> Table | None:
        preview = self.state.preview
        if preview is None:
            return None
        leads = (f"PRDN % {lead.name}" for lead in preview.original.leads)
        rows: list[Row] = [(self.varied.currentData(), "settings", "bytes", "CR", "PRDN % mean", *leads)]
        for name, line in self._alternatives.items():
            for settings in line:
                if found := self._trials.outcomes.get(settings):
                    figures = (
                        "" if each is None else each for each in (mean_prdn(_prdn(found)), *_prdn(found))
                    )
                    rows.append((name, str(settings), found.size, found.cr, *figures))
        return rows

    def _draw(self) -> None:
        preview, outcomes, varied = self.state.preview, self._trials.outcomes, self.varied.currentData()
        if preview is None:
            self.chart.show_message(self.why_empty())
            self.status.clear()
            self.resume.hide()
            return
        wanted = [settings for line in self._alternatives.values() for settings in line]
        lines = {
            name: [point for settings in line if (point := self._point(settings, outcomes.get(settings)))]
            for name, line in self._alternatives.items()
        }
        done = sum(settings in outcomes for settings in wanted)
        self._tell(done, len(wanted), sum(map(len, lines.values())))
        lead = preview.original.leads[self.state.lead]
        whose = f"Lead {lead.name}" if self.scope.currentIndex() else "Mean of the leads"
        method = "" if varied == "method" else f", {wanted[0].method}"
        self.chart.title = f"{whose}{method}, {self.state.span_text(preview.original)}"
        if self.relative.isChecked():
            own = self._own_first(preview)[0]
            self.chart.y_label = f"PRDN, as % of that of {own}"
            self.chart.show_lines({name: _relative(line, lines[own]) for name, line in lines.items()}, None)
        else:
            self.chart.y_label = "PRDN (%)"
            self.chart.show_lines(lines, self._point(preview.settings, self._current(preview)))

    def _tell(self, done: int, wanted: int, drawn: int) -> None:
        text = "Lower is better. Each point is a real file: click to use it."
        if done < wanted:
            text += f" {done} of {wanted} measured."
        if drawn < done:
            text += f" Not drawn: {done - drawn} out of reach or free of error."
        self.status.setText(text)
        self.resume.setVisible(done < wanted and not self._trials.running and not self.state.stale)

    def _own_first(self, preview: "Preview") -> list[str]:
        """The lines' names, starting with that of the current settings."""
        own = {**preview.settings.keywords(), "recipe": preview.settings.recipe}.get(
            self.varied.currentData()
        )
        return sorted(self._alternatives, key=lambda name: name != own)

    def _current(self, preview: "Preview") -> Measurement | None:
        """The main result's own figures, if it is of this span."""
        result, comparison = self.state.result, self.state.comparison
        if result is None or comparison is None or self._describes(result) != self._describes(preview):
            return self._trials.outcomes.get(preview.settings)
        return Measurement(result.size, result.cr, tuple(comparison.leads))

    def _describes(self, coded: "Result | Preview") -> tuple[Settings, str]:
        return coded.settings, self.state.span_text(coded.decoded)

    def _point(self, settings: Settings, found: Measurement | None) -> Point | None:
        prdn = found and (
            _prdn(found)[self.state.lead] if self.scope.currentIndex() else mean_prdn(_prdn(found))
        )
        if not found or not prdn:  # zero has no place on a logarithmic axis
            return None
        figures = f"{byte_size(found.size)}, CR {found.cr:.2f}, PRDN {prdn:.2f}%"
        text = f"{METHODS[settings.method].title}\n{settings}\n{figures}"
        return Point(found.cr, float(prdn), settings, text)


def _relative(line: list[Point], reference: list[Point]) -> list[Point]:
    """Errors in percent of the reference's at the same target, which parts lines that lie close together."""
    errors = {point.settings.target: point.y for point in reference}
    return [
        replace(point, y=100 * point.y / errors[point.settings.target])
        for point in line
        if point.settings.target in errors
    ]
