"""The verdict, the size, the ratio and each lead's error, with the span that they describe."""

from dataclasses import replace

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtWidgets import QGridLayout, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ecgview.core.lead_names import standard_order
from ecgview.fidelity import Comparison, Level, Verdict
from ecgview.fidelity.bounds import verdict_alone
from ecgview.fidelity.measures import quality_class
from ecgview.fidelity.wording import PRDN_CLASSES, figure
from ecgview.ui.figure_table import Cell, Column, FigureModel, FigureView
from ecgview.ui.review.tables import LIMITED_COLUMNS, PRDN_COLUMN, RMS_COLUMN, lead_cells
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, one_line, plain_label, plain_tooltip, sentence
from ecgview.ui.theme import colours, dim, small_font

_COLUMNS = (
    Column("Lead", "", is_text=True),
    PRDN_COLUMN,
    Column("PRD\n%", "The error relative to the signal", optional=True),
    RMS_COLUMN,
    LIMITED_COLUMNS["sample"],
    LIMITED_COLUMNS["wave"],
)
_DASH = figure(None)


class Figures(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._order: list[int] = []
        self.scope = plain_label(role="muted", wrap=True)
        self.verdict, self.reason = plain_label(role="heading", wrap=True), plain_label(wrap=True)
        self.size_figure, self.cr_figure, self.prdn_figure = (plain_label(role="figure") for _ in range(3))
        self.size_caption, cr_caption, self.prdn_caption = (plain_label(role="muted") for _ in range(3))
        self.remark = plain_label(role="warning", wrap=True)
        self.smallest_button = QPushButton("Find the smallest file within them")
        self.smallest_button.setStyleSheet("QPushButton { padding: 2px 8px; }")
        self._model = FigureModel(_COLUMNS)
        self.table = FigureView(self._model, "Error of each lead")
        cr_caption.setText("real CR")
        self.prdn_caption.setToolTip(plain_tooltip(f"That of the worst lead. {PRDN_CLASSES}"))
        tiles = QGridLayout()
        tiles.setVerticalSpacing(0)
        tiles.setHorizontalSpacing(8)
        captions = (self.size_caption, cr_caption, self.prdn_caption)
        for column, tile in enumerate((self.size_figure, self.cr_figure, self.prdn_figure)):
            tiles.addWidget(tile, 0, column)
            tiles.addWidget(captions[column], 1, column, Qt.AlignmentFlag.AlignTop)
        for widget in (*captions, self.reason, self.smallest_button, self.remark, self.table):
            widget.setFont(small_font(self))
        # The controls come first.
        self.table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.table.setMinimumHeight(5 * self.table.fontMetrics().height() + 12)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for label in (self.scope, self.verdict, self.reason):
            layout.addWidget(label)
        layout.addWidget(self.smallest_button, 0, Qt.AlignmentFlag.AlignLeft)
        layout.addLayout(tiles)
        layout.addWidget(self.remark)
        layout.addWidget(self.table, 1)
        self.table.selectionModel().currentRowChanged.connect(self._choose_lead)
        for signal in (
            state.comparison_changed,
            state.tolerances_changed,
            state.theme_changed,
            state.hiding_changed,
        ):
            signal.connect(self._fill)
        state.dimming_changed.connect(self._dim)
        state.lead_changed.connect(self._mark_lead)
        self._fill()

    def _dim(self) -> None:
        dim(self, self._state.dims_result)

    def _fill(self) -> None:
        state, result, comparison = self._state, self._state.result, self._state.comparison
        span = state.span_text(result.decoded) if result else "no result yet"
        name = f"{one_line(state.masked(result.path.name))}: " if result and result.path else ""
        self.scope.setText(name + span if name else span.capitalize())
        if comparison and not comparison.has_beats:  # one with beats is judged anew in the background
            comparison = replace(comparison, tolerances=state.tolerances)
        if result and result.original is None:
            self._show_verdict(verdict_alone(result.decoded, state.tolerances))
        else:
            self._show_verdict(comparison.verdict if comparison else None)
        self._show_size()
        self._show_leads(comparison)
        self.remark.setText(self._remark())
        self.remark.setVisible(bool(self.remark.text()))

    def _show_verdict(self, verdict: Verdict | None) -> None:
        self.verdict.setText(verdict.headline if verdict else "")
        style = f"color: {colours().warning}" if verdict and verdict.is_warning else ""
        if style != self.verdict.styleSheet():
            self.verdict.setStyleSheet(style)
        self.verdict.setToolTip(plain_tooltip(f"Set in the Review tab: {self._state.tolerances}"))
        self.reason.setText(sentence(verdict.reason) if verdict and verdict.reason else "")
        for label in (self.verdict, self.reason):
            label.setVisible(bool(label.text()))
        state = self._state
        can_code = state.source is not None and state.source.has_original
        is_beyond = verdict is not None and verdict.level == Level.BEYOND and not verdict.different_patients
        self.smallest_button.setVisible(can_code and is_beyond and state.settings.within != state.tolerances)

    def _show_size(self) -> None:
        result = self._state.result
        self.size_figure.setText(byte_size(result.size) if result else _DASH)
        self.cr_figure.setText(figure(result.cr if result else None, 2))
        is_part = result is not None and not self._state.is_whole(result.decoded)
        self.size_caption.setText("size of the span" if is_part else "file size")
        header = "with its equal part of the header and annotations" if is_part else "header included"
        self.size_figure.setToolTip(f"{result.size:,} bytes, {header}" if result else "")

    def _show_leads(self, comparison: Comparison | None) -> None:
        leads, rows = comparison.leads if comparison else (), []
        worst = max((lead.prdn for lead in leads if lead.prdn is not None), default=None)
        self.prdn_figure.setText(_DASH if worst is None else f"{figure(worst, 2)}%")
        grade = quality_class(None if any(lead.lost_samples for lead in leads) else worst)
        self.prdn_caption.setText("worst PRDN" if worst is None else f"worst PRDN,\nclass “{grade}”")
        self._order = standard_order([lead.name for lead in leads])
        for lead in (leads[index] for index in self._order):
            own, prd = lead_cells(lead, self._state.tolerances), Cell(figure(lead.prd, 2))
            rows.append([own["name"], own["prdn"], prd, own["rms"], own["sample"], own["wave"]])
        self._model.fill(rows)
        self._mark_lead()

    def _remark(self) -> str:
        state = self._state
        if state.result is None:
            return state.no_preview_reason
        if state.source and state.source.is_exact_copy:
            return ""
        if state.result.original is None:
            doubt = " The bounds say nothing of damaged parts." * bool(state.result.decoded.warnings)
            return f"Each lead's errors cannot be measured without the original.{doubt}"
        names: dict[str, list[str]] = {}
        for lead in state.comparison.leads if state.comparison else ():
            if lead.reason:
                names.setdefault(lead.reason, []).append(one_line(lead.name))
        lines = [f"{', '.join(leads)}: {reason}." for reason, leads in names.items()]
        return "\n".join(
            lines[:2] + ["Point at the other marked leads for their reasons."] * (len(lines) > 2)
        )

    def _mark_lead(self) -> None:
        if self._state.lead in self._order:
            self.table.selectRow(self._order.index(self._state.lead))

    def _choose_lead(self, index: QModelIndex) -> None:
        if index.isValid():
            self._state.select_lead(self._order[index.row()])
