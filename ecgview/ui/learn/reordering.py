"""'Why does reordering help?', answered by coding the user's span in each way at one size."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from ecgview.codec.settings import Settings
from ecgview.core.arrays import Floats
from ecgview.core.record import Record
from ecgview.explain.inspection import BeatImage, Picture
from ecgview.ui.images.beats import BeatImageView
from ecgview.ui.images.values import Levels, levels_of
from ecgview.ui.learn.view import Trial, Trials, View, lead_prdn, mean_prdn, ratio_of, with_option
from ecgview.ui.saving import Row, Table
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, plain_label

_SIDE_INFORMATION = ("order", "centroids")
_WORTH_SAYING = 0.01  # a smaller relative change is called no change
_OUTSIDE_THE_IMAGE = {"remainder": "detail too fine for a row", "baseline": "slow drift"}
_NOTABLE_SHARE = 0.1  # of the file
TITLES = {
    "N": "N: recorded order",
    "O": "O: by c-means",
    "OR": "OR: less centroids",
    "path": "O: by short path",
}
_OPTIONS: dict[str, dict[str, Any]] = {
    **{name: {"scenario": name, "ordering": "cmeans"} for name in ("N", "O", "OR")},
    "path": {"scenario": "O", "ordering": "path", "clusters": 0},
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """The span coded in one scenario. `side_bytes` went on the order and the centroids.

    `coded` is the scenario that the file really has, and `why_dropped` says why, if that is another.
    """

    span: Record
    coded: str | None
    why_dropped: str
    beats: BeatImage | None
    coefficients: Picture | None
    prdn: float | None
    side_bytes: int
    byte_shares: Mapping[str, int]

    @classmethod
    def of(cls, trial: Trial) -> "Scenario":
        preview = trial.preview()
        inspection = preview.inspection
        pictures = (step.view for step in inspection.steps if isinstance(step.view, Picture))
        return cls(
            preview.original,
            inspection.scenario,
            inspection.why_dropped,
            inspection.beat_image,
            next((picture for picture in pictures if picture.wide_range), None),
            mean_prdn(lead_prdn(preview.original, preview.decoded)),
            sum(inspection.byte_shares.get(name, 0) for name in _SIDE_INFORMATION),
            inspection.byte_shares,
        )

    def image(self, lead: int) -> Floats | None:
        """What goes into the wavelet transform, if the lead has two beats or more."""
        if self.beats is None or len(self.beats.rows.get(lead, ())) < 2:
            return None
        return (self.beats.residual or self.beats.rows)[lead][self.beats.order[lead]]

    def row_difference(self, lead: int) -> float | None:
        """The RMS difference between each row and the next."""
        image = self.image(lead)
        return None if image is None else float(np.sqrt(np.mean(np.diff(image, axis=0) ** 2)))


def verdict(scenarios: Mapping[str, Scenario], lead: int) -> str:
    """Why reordering can help, and then what it measurably did here, even where that is nothing."""
    reason = (
        "The wavelet transform also runs down the columns, so each jump from one row to the next "
        "leaves coefficients that cost bits."
    )
    plain, ordered = scenarios.get("N"), scenarios.get("O")
    if ordered and ordered.coded != "O":
        return f"{reason} Here there is nothing to compare, since no file is reordered. {ordered.why_dropped}"
    if plain is None or ordered is None or not plain.prdn or ordered.prdn is None:
        return reason
    before, after = plain.row_difference(lead), ordered.row_difference(lead)
    if not before or after is None:
        return reason
    jumps = _change(
        after / before, "shrinks the jumps by {}", "grows the jumps by {}", "hardly changes the jumps"
    )
    error = _change(
        ordered.prdn / plain.prdn,
        "the error falls by {}: it pays.",
        "the error rises by {}: here it does not pay.",
        "the error stays as it was: here there is little to gain.",
    )
    cost = f"takes {ordered.side_bytes:,} bytes to undo"
    full = scenarios.get("OR")
    note = f" OR is coded as {full.coded}. {full.why_dropped}" if full and full.coded != "OR" else ""
    sorting = f"Sorting these beats by c-means {jumps} and {cost}. At the same size {error}"
    return (
        f"{reason} {sorting}{_of_the_path(scenarios.get('path'), ordered.prdn)}{_out_of_reach(ordered)}{note}"
    )


def _of_the_path(path: Scenario | None, by_cmeans: float) -> str:
    if path is None or path.coded != "O" or path.prdn is None or not by_cmeans:
        return ""
    gives = _change(path.prdn / by_cmeans, "{} less error than", "{} more error than", "the same error as")
    return f" A short path, which is not the papers', gives {gives} c-means."


def _out_of_reach(scenario: Scenario) -> str:
    """Where much of the file is no part of the image, even a perfect order gains little."""
    size = sum(scenario.byte_shares.values())
    parts = [
        f"{share:.0%} to the {name} ({meaning})"
        for name, meaning in _OUTSIDE_THE_IMAGE.items()
        if (share := scenario.byte_shares.get(name, 0) / size) >= _NOTABLE_SHARE
    ]
    return (
        f" No order shrinks what lies outside the image: this file gives {' and '.join(parts)}."
        if parts
        else ""
    )


def _change(ratio: float, fall: str, rise: str, neither: str) -> str:
    if abs(ratio - 1) < _WORTH_SAYING:
        return neither
    return (fall if ratio < 1 else rise).format(f"{abs(ratio - 1):.0%}")


class ReorderingView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state, state.stale_changed)
        self._settings: dict[str, Settings] = {}
        self._trials = Trials(state, "Coding each scenario", Scenario.of, self._draw)
        self.answer = plain_label(wrap=True)
        self.answer.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.scope = plain_label(role="muted")
        self.shown = QComboBox()
        self.shown.addItems(["Beats", "Jumps", "Coefficients"])
        self.shown.setAccessibleName("What the images show")
        self.shown.currentIndexChanged.connect(self.invalidate)
        self.images = {name: BeatImageView(state, colour_bar=name == "path") for name in TITLES}
        self.captions = {name: plain_label(wrap=True) for name in TITLES}
        self.figure = QWidget()
        top, columns, layout = QHBoxLayout(), QGridLayout(self.figure), QVBoxLayout(self)
        top.addWidget(self.answer, 1)
        top.addWidget(self.shown)
        for column, name in enumerate(TITLES):
            self.images[name].peers = list(self.images.values())
            self.captions[name].setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            self.captions[name].setMinimumHeight(3 * self.fontMetrics().lineSpacing())
            columns.addWidget(self.images[name], 0, column)
            columns.addWidget(self.captions[name], 1, column)
            columns.setColumnStretch(column, 16 if name == "path" else 13)
        columns.setRowStretch(0, 1)
        columns.setHorizontalSpacing(0)
        for each in (columns, layout):
            each.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(top)
        layout.addWidget(self.figure, 1)
        layout.addWidget(self.scope, alignment=Qt.AlignmentFlag.AlignHCenter)

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """Those that are ready."""
        outcomes = self._trials.outcomes if self.state.preview else {}
        return {name: found for name, settings in self._settings.items() if (found := outcomes.get(settings))}

    def refresh(self) -> None:
        preview = self.state.preview
        if preview is None:
            self._trials.stop()
        else:
            base = with_option(preview.settings, "scenario", ratio_of(preview))
            self._settings = {name: base.replace(**options) for name, options in _OPTIONS.items()}
            self._trials.want(list(self._settings.values()), forget_others=True)
        self._draw()

    def pause(self) -> None:
        self._trials.stop()

    def caption(self) -> str:
        return f"{self.shown.currentText()}. {self.scope.text()}"

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Each trial's order, and the image that goes into its transform."""
        arrays = {}
        for name, each in self.scenarios.items():
            if each.beats and (leads := [lead for lead in each.beats.rows if each.image(lead) is not None]):
                arrays[f"{name}_image"] = np.array([each.image(lead) for lead in leads])
                arrays[f"{name}_order"] = each.beats.order[leads[0]]
        return arrays

    def table(self) -> Table | None:
        rows: list[Row] = [
            (
                str(self._settings[name]),
                each.row_difference(self.state.lead) or "",
                each.side_bytes,
                each.prdn or "",
            )
            for name, each in self.scenarios.items()
        ]
        return (
            [("settings", "RMS jump between rows", "bytes of order and centroids", "PRDN % mean"), *rows]
            if rows
            else None
        )

    def _draw(self) -> None:
        scenarios, lead = self.scenarios, self.state.lead
        self.answer.setText(self._stand_in() + verdict(scenarios, lead))
        self.scope.setText(self._scope(scenarios))
        levels: Levels | None = None
        beats = scenarios["N"].image(lead) if "N" in scenarios else None
        for name, view in self.images.items():
            self.captions[name].setText(self._caption(scenarios[name]) if name in scenarios else "")
            picture = self._picture(scenarios[name]) if name in scenarios else None
            if picture is None:
                view.show_message(self._why_absent(name))
                continue
            levels = levels or _common_levels(picture, lead)
            view.show_picture(
                picture,
                _title(name, scenarios[name]),
                levels=levels,
                beats_reach=0 if beats is None else levels_of(beats)[1],
                beats=(scenarios[name].span, scenarios[name].beats),
            )
        self.images["N"].share_view()

    def _scope(self, scenarios: Mapping[str, Scenario]) -> str:
        if "N" not in scenarios:
            return ""
        settings, span = self._settings["N"], self.state.span_text(scenarios["N"].span)
        coding = f"{settings.method}, recipe {settings.recipe}, {settings.target}"
        return f"{coding}; {span}. PRDN is the mean of the leads"

    def _stand_in(self) -> str:
        preview = self.state.preview
        if preview is None or preview.settings.method == (method := self._settings["N"].method):
            return ""
        return f"{preview.settings.method} has no scenarios, so this shows {method}. "

    def _picture(self, scenario: Scenario) -> Picture | None:
        lead = self.state.lead
        image, beats, coefficients = scenario.image(lead), scenario.beats, scenario.coefficients
        if image is None or beats is None:
            return None
        if self.shown.currentText() == "Coefficients":
            return coefficients if coefficients and lead in coefficients.values else None
        if self.shown.currentText() == "Jumps":
            image = np.abs(np.diff(image, axis=0, prepend=image[:1]))
        return Picture({lead: image}, beats.column_label, "Row", beats.order)

    def _caption(self, scenario: Scenario) -> str:
        assert self.state.record is not None
        jump = scenario.row_difference(self.state.lead)
        unit = self.state.record.leads[self.state.lead].display_unit
        first = "" if jump is None else f"RMS jump {jump:.3f} {unit}"
        error = "No figure" if scenario.prdn is None else f"PRDN {scenario.prdn:.2f}%"
        return f"{first}\n{byte_size(scenario.side_bytes)} to undo\n{error}"

    def _why_absent(self, name: str) -> str:
        if self.state.preview is None:
            return self.why_empty()
        if self._settings[name] not in self._trials.outcomes:
            return "Coding…" if self._trials.running or self.state.stale else "Stopped."
        if name not in self.scenarios:
            return f"{TITLES[name]} cannot reach {self._settings[name].target} on this span."
        return "This lead has no image: it is flat, has too few beats, or is derived from others."


def _title(name: str, scenario: Scenario) -> str:
    asked = _OPTIONS[name]["scenario"]
    if scenario.coded == asked:
        return TITLES[name]
    return (
        f"{asked}, but coded as {scenario.coded}" if scenario.coded else f"{asked}, but coded without beats"
    )


def _common_levels(picture: Picture, lead: int) -> Levels:
    """Coefficients get a narrow scale: the scenarios differ in the middling ones, not in the largest."""
    if not picture.wide_range:
        return levels_of(picture.values[lead])
    top = float(np.percentile(np.abs(picture.values[lead]), 99.5)) or 1.0
    return top / 100, top
