"""The table of beats held against the tolerances: what exceeds them, and what is worst."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ecgview.beats.marks import Boundaries
from ecgview.beats.segments import NO_BEAT, QRS_START, QRS_STOP, TYPES, describe_grouping
from ecgview.core.arrays import Integers, Singles
from ecgview.core.tolerances import Tolerances, exceeds
from ecgview.fidelity.measures import (
    LIMITED,
    MICROVOLTS,
    PEAK_CHANGES,
    BeatTable,
    Effect,
    LeadFidelity,
    Measure,
)

_OTHER_LIMITS = {Measure.PRDN: 9.0}  # for a lead that is no voltage: the end of the class "good"
_CHANGE_TITLES = {
    Measure.Q_CHANGE: "Q wave",
    Measure.R_CHANGE: "R wave",
    Measure.S_CHANGE: "S wave",
    Measure.ST_CHANGE: "ST level",
}
# A change of a peak or of the ST level names the fault if it is this share of the error around it.
_EXPLAINING_SHARE = 0.75

# Where the waves usually are, in seconds: P before the QRS, and ST and T after it at 60 beats a minute.
_P_SECONDS, _ST_SECONDS, _T_SECONDS = 0.3, 0.11, 0.36


class Phase(StrEnum):
    """A part of the cardiac cycle, by its distance from the QRS."""

    P = "before the QRS, where the P wave is"
    QRS = "in the QRS"
    ST = "in the ST segment"
    T = "after the QRS, where the T wave is"
    DIASTOLE = "between beats"
    NO_BEAT = "in a stretch with no beat"


@dataclass(frozen=True)
class Fault:
    """What is worst about a row: `value` is its `measure` in `lead`, and `text` says so in words.

    `sample` is where it lies, for an error that has one place.
    """

    row: int
    lead: int
    measure: Measure
    value: float
    text: str
    sample: int | None = None


@dataclass(frozen=True)
class TypeSummary:
    """Beats of one type. PRDN is that of each beat's worst lead; the rest are the largest sizes, in µV."""

    type: str
    count: int
    beyond_tolerance: int
    median_prdn: float | None
    max_error: float | None
    qrs_peak_change: float | None
    st_change: float | None
    worst_row: int
    wave_error: float | None


class Assessment:
    """Leads that are not voltages have no tolerances. A row with lost samples is never within them.

    `ranking` lists the rows worst first, by `scores`: each row's largest error as a multiple of its limit.
    `rows_beyond` marks the rows that exceed each tolerance on beats, and `beyond` those that exceed any.
    `intervals_moved` names those of "pr", "qrs" and "qt" that are lost or have changed by more than their
    tolerance. They are `intervals_beyond` it, unless the comparison `is_part` of a file.
    """

    def __init__(
        self,
        table: BeatTable,
        leads: tuple[LeadFidelity, ...],
        tolerances: Tolerances,
        intervals: tuple[Boundaries, Boundaries],
        *,
        is_part: bool = False,
    ) -> None:
        self.intervals, self.intervals_moved = (
            intervals,
            intervals[0].broken_in(intervals[1], tolerances.interval),
        )
        self.intervals_beyond = [] if is_part else self.intervals_moved
        self.table, self.leads, self.tolerances = table, leads, tolerances
        self._voltages = np.array([lead.unit == MICROVOLTS for lead in leads])
        self._limits = {
            measure: getattr(tolerances, name) for name, measures in LIMITED.items() for measure in measures
        }
        if not self._voltages.any():
            self._limits = _OTHER_LIMITS
        rms = {index: lead.rms or 0 for index, lead in enumerate(leads) if self._voltages[index]}
        self.leads_beyond_rms = [index for index in rms if exceeds(rms[index], tolerances.rms)]
        multiples = {
            name: np.nan_to_num(self._worst_voltage(*measures)) / getattr(tolerances, name)
            for name, measures in LIMITED.items()
        }
        self.rows_beyond = {name: exceeds(each, 1) for name, each in multiples.items()}
        self.beyond_st, self.beyond_peak = self.rows_beyond["st"], self.rows_beyond["qrs_peak"]
        lost = table.figures[:, :, Measure.LOST_SAMPLES].sum(axis=1)
        self.has_lost_samples = lost > 0
        self.beyond = np.any([self.has_lost_samples, *self.rows_beyond.values()], axis=0)
        worst = np.max(list(multiples.values()), axis=0)
        self.excess = float(max(worst.max(), max(rms.values(), default=0) / tolerances.rms))
        if not self._voltages.any():
            worst = np.nan_to_num(self.worst_lead(Measure.PRDN)) / _OTHER_LIMITS[Measure.PRDN]
        # A borderline beat can tip the detector with next to no error: worth a look, but no more than that.
        tipped = table.rows_at(np.concatenate([table.lost, table.gained]))
        worst[tipped] = np.maximum(worst[tipped], 1)
        self.scores: Singles = worst
        # In a file made within the tolerances, many rows tie at a limit: their other errors then decide.
        self.ranking: Integers = np.lexsort((-np.sum(list(multiples.values()), axis=0), -self.scores, -lost))

    @property
    def within(self) -> bool:
        return not (self.leads_beyond_rms or self.intervals_beyond or self.beyond.any())

    @property
    def faulty(self) -> Integers:
        """`ranking` without the rows that are exact."""
        return self.ranking[(self.scores[self.ranking] > 0) | self.has_lost_samples[self.ranking]]

    @property
    def grouping(self) -> str:
        return describe_grouping({TYPES[code] for code in np.unique(self.table.types)})

    def fault(self, row: int, lead: int | None = None) -> Fault:
        """In the given lead, or else in the row's worst."""
        figures = np.nan_to_num(self.table.figures[row])
        if lead is None:
            shares = np.abs(figures[:, list(self._limits)]) / list(self._limits.values())
            judged = np.where(self._voltages | ~self._voltages.any(), shares.max(axis=1), -1)
            lead = int(np.argmax(figures[:, Measure.LOST_SAMPLES] if self.has_lost_samples[row] else judged))
        measure, place = self._worst_measure(row, lead), None
        value = float(figures[lead, measure])
        if not value:
            text = "no error"
        elif measure == Measure.LOST_SAMPLES:
            text = f"{value:,.0f} samples LOST"
        elif measure == Measure.PRDN:
            text = f"PRDN {value:.1f}%"
        elif measure in _CHANGE_TITLES:
            text = self._describe_change(row, lead, measure)
        else:
            text, place = self._describe_error(row, lead, measure), self._place(row, lead, measure)
        if change := self.table.detector_change(row):
            text += f"; detector {'loses' if change == 'lost' else 'gains'} a beat"
        return Fault(row, lead, measure, value, text.replace("-", "−"), place)

    def by_type(self) -> list[TypeSummary]:
        """The commonest type first."""
        prdn = self.worst_lead(Measure.PRDN)
        sizes = {name: self._worst_voltage(*measures) for name, measures in LIMITED.items()}
        summaries = []
        for code in np.unique(self.table.types):
            rows = self.ranking[self.table.types[self.ranking] == code]
            known = prdn[rows][~np.isnan(prdn[rows])]
            largest = {name: _known(np.fmax.reduce(each[rows])) for name, each in sizes.items()}
            summaries.append(
                TypeSummary(
                    type=TYPES[code],
                    count=len(rows),
                    beyond_tolerance=int(self.beyond[rows].sum()),
                    median_prdn=float(np.median(known)) if len(known) else None,
                    max_error=largest["sample"],
                    qrs_peak_change=largest["qrs_peak"],
                    st_change=largest["st"],
                    worst_row=int(rows[0]),
                    wave_error=largest["wave"],
                )
            )
        return sorted(summaries, key=lambda summary: -summary.count)

    def largest_changes(self) -> tuple[list[float | None], list[float | None]]:
        """For each lead, the largest change of any beat in a QRS peak, and in ST level."""
        peaks, levels = (
            np.fmax.reduce(self.table.largest(*each)) for each in (PEAK_CHANGES, [Measure.ST_CHANGE])
        )
        return list(map(_known, peaks)), list(map(_known, levels))

    def worst_rows(self) -> list[int]:
        """For each lead, the row where it is worst."""
        shares = np.zeros(self.table.figures.shape[:2], np.float32)
        for measure, limit in self._limits.items():
            np.fmax(shares, self.table.largest(measure) / limit, out=shares)
        shares[self.table.figures[:, :, Measure.LOST_SAMPLES] > 0] = np.inf
        return shares.argmax(axis=0).tolist()

    def worst_lead(self, *measures: Measure) -> Singles:
        """Each row's largest size of `measures` among the voltages, or among all leads if there are none."""
        if self._voltages.any():
            return self._worst_voltage(*measures)
        return np.fmax.reduce(self.table.largest(*measures), axis=1)

    def _worst_voltage(self, *measures: Measure) -> Singles:
        return np.fmax.reduce(self.table.largest(*measures), axis=1, where=self._voltages, initial=np.nan)

    def _worst_measure(self, row: int, lead: int) -> Measure:
        sizes = np.abs(np.nan_to_num(self.table.figures[row, lead]))
        if sizes[Measure.LOST_SAMPLES]:
            return Measure.LOST_SAMPLES
        if not self._voltages[lead]:
            return Measure.PRDN
        multiples = {measure: sizes[measure] / limit for measure, limit in self._limits.items()}
        worst = max(multiples, key=multiples.__getitem__)
        if worst in _CHANGE_TITLES:
            return worst
        # "ST level +100 µV" tells a clinician more than an error of 100 µV in the ST segment does.
        phase = self._phase(row, self._place(row, lead, worst))
        changes = {Phase.QRS: PEAK_CHANGES, Phase.ST: LIMITED["st"], Phase.T: LIMITED["st"]}
        for change in sorted(changes.get(phase, ()), key=lambda measure: -sizes[measure]):
            if exceeds(multiples[change], 1) and sizes[change] >= _EXPLAINING_SHARE * sizes[worst]:
                return change
        return worst

    def _describe_change(self, row: int, lead: int, measure: Measure) -> str:
        """'R wave -41 µV', and why, if no sample is that far off."""
        figures, title = self.table.figures[row, lead], _CHANGE_TITLES[measure]
        if measure == Measure.Q_CHANGE and np.isnan(figures[Measure.R_CHANGE]):
            title = "QS wave"
        text = f"{title} {figures[measure]:+,.0f} µV"
        window = Measure.MAX_ERROR_OUTSIDE_QRS if measure == Measure.ST_CHANGE else Measure.MAX_ERROR_IN_QRS
        moved = abs(figures[Measure.BASELINE_CHANGE])
        if abs(figures[measure]) - figures[window] >= 0.5 and moved >= 0.5:
            text += f", of which {moved:,.0f} µV is a move of the PR baseline"
        return text

    def _describe_error(self, row: int, lead: int, measure: Measure) -> str:
        """Only what exceeds its tolerance is called a deflection: the rest may well be noise."""
        size, is_wave = abs(self.table.figures[row, lead, measure]), measure == Measure.WAVE_ERROR
        phase, effect = (
            self._phase(row, self._place(row, lead, measure)),
            self.table.effects[row, lead, int(is_wave)],
        )
        amount = f"{size:,.0f} µV"
        if not exceeds(size, self._limits[measure]):
            return f"{'20 ms mean' if is_wave else 'a sample'} off by {amount} {phase}"
        if effect in (Effect.LOST, Effect.ADDED):
            return (
                f"{'' if is_wave else 'brief '}deflection of {amount} {Effect(effect).name.lower()} {phase}"
            )
        return f"trace {amount} too {'high' if effect == Effect.RAISED else 'low'} {phase}"

    def _place(self, row: int, lead: int, measure: Measure) -> int:
        table = self.table
        seconds = table.error_ms[row, lead, int(measure == Measure.WAVE_ERROR)] / 1000
        return int(table.marks[row] + round(seconds * table.rate))

    def _phase(self, row: int, sample: int) -> Phase:
        table = self.table
        if table.type_of(row) == NO_BEAT:
            return Phase.NO_BEAT
        onset, end = table.windows[row, [QRS_START, QRS_STOP]]
        if sample < onset:
            return Phase.P if onset - sample <= _P_SECONDS * table.rate else Phase.DIASTOLE
        if sample < end:
            return Phase.QRS
        # Repolarisation lasts as the cube root of the cycle's length, as in Fridericia's formula.
        cycle = (table.edges[row + 1] - table.edges[row]) / table.rate
        seconds = (sample - end) / table.rate / np.cbrt(cycle)
        if seconds <= _ST_SECONDS:
            return Phase.ST
        return Phase.T if seconds <= _T_SECONDS else Phase.DIASTOLE


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
