"""Error against compression ratio on the working span, for each method, scenario or wavelet."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QVBoxLayout

from ecgview.codec.methods import METHODS
from ecgview.codec.settings import Settings
from ecgview.ui.learn.point_chart import Point, PointChart
from ecgview.ui.learn.trials import Trials, with_option
from ecgview.ui.learn.view import Row, Table, View, lead_prdn, mean_prdn
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, plain_label

if TYPE_CHECKING:
    from ecgview.codec.preview import Preview

RATIOS = (4, 8, 16, 32, 64)


@dataclass(frozen=True)
class Measurement:
    size: int
    cr: float
    prdn: tuple[float | None, ...]


def measure(preview: "Preview") -> Measurement:
    return Measurement(len(preview.content), preview.cr, lead_prdn(preview.original, preview.decoded))


def rivals(settings: Settings, varied: str) -> dict[str, list[Settings]]:
    """For each value of what is `varied` (method, or an option's name), the settings at every ratio."""
    if varied == "method":
        values: list = list(METHODS)
    else:
        settings = with_option(settings, varied, RATIOS[0])
        values = list(next(each.choices for each in METHODS[settings.method].options if each.name == varied))
    return {value: [settings.replace(cr=cr, **{varied: value}) for cr in RATIOS] for value in values}


class RateDistortionView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state, state.stale_changed, state.comparison_changed)
        self._rivals: dict[str, list[Settings]] = {}
        self._trials = Trials(state, "Measuring rate and distortion", measure, self._draw)
        self.varied, self.scope = QComboBox(), QComboBox()
        for name in ("method", "scenario", "wavelet"):
            self.varied.addItem(f"Compare {name}s", name)
        self.scope.addItems(["Mean of the leads", "Selected lead"])
        self.varied.setAccessibleName("What to compare")
        self.scope.setAccessibleName("Whose error to plot")
        self.status, self.resume = plain_label(role="muted", wrap=True), QPushButton("Continue")
        for signal in (self.varied.currentIndexChanged, self.scope.currentIndexChanged, self.resume.clicked):
            signal.connect(self.invalidate)
        self.figure = self.chart = PointChart(RATIOS)
        self.chart.x_label, self.chart.y_label = "Compression ratio, every byte counted", "PRDN (%)"
        self.chart.chosen.connect(state.set_settings)
        controls, layout = QHBoxLayout(), QVBoxLayout(self)
        controls.addWidget(self.varied)
        controls.addWidget(self.scope)
        controls.addSpacing(6)
        controls.addWidget(self.status, 1)
        controls.addWidget(self.resume)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(controls)
        layout.addWidget(self.chart, 1)

    def refresh(self) -> None:
        preview, varied = self.state.preview, self.varied.currentData()
        if preview is None:
            self._trials.stop()
        else:
            self._rivals = rivals(preview.settings, varied)
            # The line of the current settings comes first.
            lines = sorted(
                self._rivals.items(), key=lambda line: line[0] != preview.settings.keywords().get(varied)
            )
            self._trials.want([settings for _, line in lines for settings in line])
        self._draw()

    def pause(self) -> None:
        self._trials.stop()

    def table(self) -> Table | None:
        preview = self.state.preview
        if preview is None:
            return None
        leads = (f"PRDN % {lead.name}" for lead in preview.original.leads)
        rows: list[Row] = [(self.varied.currentData(), "settings", "bytes", "CR", "PRDN % mean", *leads)]
        for name, line in self._rivals.items():
            for settings in line:
                if found := self._trials.outcomes.get(settings):
                    figures = ("" if each is None else each for each in (mean_prdn(found.prdn), *found.prdn))
                    rows.append((name, str(settings), found.size, found.cr, *figures))
        return rows

    def _draw(self) -> None:
        preview, outcomes = self.state.preview, self._trials.outcomes
        if preview is None:
            self.chart.show_message(self.why_empty())
            self.status.clear()
            self.resume.hide()
            return
        wanted = [settings for line in self._rivals.values() for settings in line]
        lines = {
            name: [point for settings in line if (point := self._point(settings, outcomes.get(settings)))]
            for name, line in self._rivals.items()
        }
        whose = (
            f"lead {preview.original.leads[self.state.lead].name}"
            if self.scope.currentIndex()
            else "mean of the leads"
        )
        method = "" if self.varied.currentData() == "method" else f"{wanted[0].method}, "
        self.chart.title = f"{method}{whose}, {self.state.span_text(preview.original)}"
        self.chart.show_lines(lines, self._point(preview.settings, self._current(preview)))
        done = sum(settings in outcomes for settings in wanted)
        absent = done - sum(map(len, lines.values()))
        text = "Lower is better. Every point is a real file; click one to use its settings."
        if done < len(wanted):
            text += f" {done} of {len(wanted)} measured."
        if absent:
            text += f" Not drawn: {absent} out of reach or free of error."
        self.status.setText(text)
        self.resume.setVisible(done < len(wanted) and not self._trials.running and not self.state.stale)

    def _current(self, preview: "Preview") -> Measurement | None:
        """The main result's own figures, if it is of this span."""
        result, comparison = self.state.result, self.state.comparison
        if result is None or comparison is None or result.decoded is not preview.decoded:
            return self._trials.outcomes.get(preview.settings)
        return Measurement(result.size, result.cr, tuple(lead.prdn for lead in comparison.leads))

    def _point(self, settings: Settings, found: Measurement | None) -> Point | None:
        prdn = found and (found.prdn[self.state.lead] if self.scope.currentIndex() else mean_prdn(found.prdn))
        if not found or not prdn:  # zero has no place on a logarithmic axis
            return None
        text = f"{settings}\n{byte_size(found.size)}, CR {found.cr:.2f}, PRDN {prdn:.2f}%"
        return Point(found.cr, float(prdn), settings, text)
