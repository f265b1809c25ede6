"""The sortable table of beats, worst first."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ecgview.beats.segments import type_title
from ecgview.core.clock import clock
from ecgview.core.tolerances import exceeds
from ecgview.fidelity.measures import LIMITED, MICROVOLTS, Measure
from ecgview.fidelity.wording import RANKING, figure
from ecgview.ui.figure_table import Cell, Column, FigureModel, FigureView, Index
from ecgview.ui.review.reviewer import FIGURES, Review
from ecgview.ui.review.tables import LIMITED_COLUMNS, PRDN_COLUMN, lost_cell
from ecgview.ui.text import one_line

_COLUMNS = {
    "rank": Column("#", RANKING),
    "time": Column("Time", "From the start of the recording"),
    "type": Column("Type", "See the summary by type", is_text=True, optional=True),
    "lead": Column("Lead", "The lead that the line's figures describe", is_text=True),
    **LIMITED_COLUMNS,
    "prdn": replace(PRDN_COLUMN, help="PRDN of this beat"),
    "shift": Column("Shift\nms", "Shift of R", optional=True),
}
_KEYS = list(_COLUMNS)
_SIGNED = ("wave", "st", "qrs_peak", "shift")
_TOP = QModelIndex()


class BeatModel(FigureModel):
    """`order` holds the row of the table of beats at each position. A line's figures are of one lead."""

    def __init__(self) -> None:
        super().__init__(list(_COLUMNS.values()))
        self.order = np.empty(0, np.int64)
        self._review: Review | None = None
        self._key, self._reversed = "rank", False
        self._selected: dict[int, int] = {}  # the selected row, with the lead that the other panes show
        self._cells_of = lru_cache(128)(self._make_cells)

    def show(self, review: Review | None) -> None:
        self.beginResetModel()
        self._review = review
        self._cells_of.cache_clear()
        self.order = self._sorted(review) if review else self.order[:0]
        self.endResetModel()

    def sort_by(self, key: str) -> None:
        """Figures start from the largest; the same key again reverses the order."""
        self._key, self._reversed = key, key == self._key and not self._reversed
        self.show(self._review)

    def title(self, section: int) -> str:
        """Qt's own arrow would take the room of a narrow column's title."""
        title, _, unit = super().title(section).partition("\n")
        arrow = "▴" if (self._key in FIGURES) == self._reversed else "▾"
        return f"{title}\n{arrow if _KEYS[section] == self._key else ''}{unit}"

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.order)

    def cells(self, position: int) -> list[Cell]:
        row = int(self.order[position])
        return self._cells_of(row, self._selected.get(row))

    def texts(self, column: int) -> list[str]:
        if self._review is None:
            return []
        comparison, key = self._review.comparison, _KEYS[column]
        if key in FIGURES:
            largest = float(np.nan_to_num(self._review.largest[key]))
            lost = ["LOST"] if key == "sample" and comparison.assessment.has_lost_samples.any() else []
            # A smaller figure can be the longer one, by its decimals.
            sizes = (min(largest, each) for each in (99.9, 99_999, np.inf))
            return [
                _text(key, sign * size) for size in sizes for sign in (1, -1 if key in _SIGNED else 1)
            ] + lost
        return {
            "rank": [str(len(self.order))],
            "time": [clock(comparison.seconds(comparison.length), 1)],
            "type": [each.type for each in self._review.types],
            "lead": [lead.name for lead in comparison.leads],
        }[key]

    def select(self, row: int | None, lead: int) -> None:
        self._selected = {} if row is None else {row: lead}
        self.dataChanged.emit(self.index(0, 0), self.index(len(self.order) - 1, len(_KEYS) - 1))

    def lead_of(self, row: int) -> int:
        """The lead where the figure that the table is sorted by is largest, or else the worst."""
        assert self._review
        assessment = self._review.comparison.assessment
        if (
            self._key in FIGURES
            and self._review.sizes[self._key][row] > 0
            and not assessment.has_lost_samples[row]
        ):
            return self._largest(row, self._key)[0]
        return assessment.fault(row).lead

    def _sorted(self, review: Review) -> np.ndarray:
        table, assessment = review.comparison.beats, review.comparison.assessment
        sign = -1 if self._reversed else 1
        if self._key in FIGURES:
            # Either way, what is LOST comes first, and what has no figure (NaN) last.
            values = np.where(assessment.has_lost_samples, -np.inf, -sign * review.sizes[self._key])
        else:
            values = (
                sign * {"rank": review.ranks, "time": table.marks, "type": table.types.astype(int)}[self._key]
            )
        return assessment.ranking[np.argsort(values[assessment.ranking], kind="stable")]

    def _largest(self, row: int, key: str) -> tuple[int, float]:
        """The lead and the signed value behind a size."""
        assert self._review
        figures, size = (
            self._review.comparison.beats.figures[row][:, FIGURES[key]],
            self._review.sizes[key][row],
        )
        found = np.argwhere(np.abs(figures) == size)
        return (int(found[0, 0]), float(figures[tuple(found[0])])) if len(found) else (0, np.nan)

    def _make_cells(self, row: int, lead: int | None) -> list[Cell]:
        assert self._review
        comparison = self._review.comparison
        table, assessment = comparison.beats, comparison.assessment
        lead = self.lead_of(row) if lead is None else lead
        kind, name, worst = table.type_of(row), comparison.leads[lead].name, assessment.fault(row)
        finding = one_line(f"Lead {comparison.leads[worst.lead].name}: {worst.text}")
        cells = {
            "rank": Cell(str(self._review.ranks[row] + 1), bool(assessment.beyond[row]), finding),
            "time": Cell(clock(comparison.seconds(table.marks[row]), 1), help=finding),
            "type": Cell(kind, help=type_title(kind)),
            "lead": Cell(name, help=one_line(name)),
        }
        for key, measures in FIGURES.items():
            own = table.figures[row, lead, measures]
            value = own[np.fmax(np.abs(own), -1).argmax()]
            if key in LIMITED and comparison.leads[lead].unit != MICROVOLTS:
                value = np.nan
            index, largest = self._largest(row, key)
            where = one_line(f"Largest in any lead: {_text(key, largest)}, in {comparison.leads[index].name}")
            beyond = key in LIMITED and bool(exceeds(abs(value), getattr(comparison.tolerances, key)))
            cells[key] = Cell(_text(key, value), beyond, "" if np.isnan(largest) else where)
        if assessment.has_lost_samples[row]:
            cells["sample"] = lost_cell(float(table.figures[row, :, Measure.LOST_SAMPLES].sum()))
        return list(cells.values())


def _text(key: str, value: float) -> str:
    return figure(value, 1 if key == "prdn" and value < 100 else 0, signed=key in _SIGNED).replace(",", "")


class BeatList(QWidget):
    chosen = Signal(int, int)  # by the user: a row of the table of beats, and a lead

    def __init__(self) -> None:
        super().__init__()
        self.model = BeatModel()
        self.view = FigureView(self.model, "Worst beats")
        self._marked: tuple[int | None, int] = (None, 0)
        self._marking = False
        self.view.horizontalHeader().sectionClicked.connect(self._sort)
        self.view.selectionModel().selectionChanged.connect(self._choose_selected)
        self.view.clicked.connect(self._choose)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)

    def mark(self, row: int | None, lead: int) -> None:
        """Select a row without announcing it, and show it in that lead."""
        self._marked, self._marking = (row, lead), True
        self.model.select(row, lead)
        if row is None:
            self.view.selectionModel().clear()
        else:
            index = self.model.index(int(np.argmax(self.model.order == row)), 0)
            if not self.view.selectionModel().isSelected(index):
                self.view.setCurrentIndex(index)
        self._marking = False

    def _sort(self, section: int) -> None:
        if _KEYS[section] != "lead":
            self.model.sort_by(_KEYS[section])
            self.mark(*self._marked)
            self.view.scrollToTop()

    def _choose_selected(self) -> None:
        if not self._marking:
            for index in self.view.selectionModel().selectedRows():
                self._choose(index)

    def _choose(self, index: QModelIndex) -> None:
        row = int(self.model.order[index.row()])
        self.chosen.emit(row, self.model.lead_of(row))
