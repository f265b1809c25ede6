"""A comparison in words, the same in the terminal, the window and the report."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

from ecgview.beats.marks import INTERVALS
from ecgview.core.arrays import Booleans
from ecgview.core.clock import clock
from ecgview.core.tolerances import ALL_TITLES, Tolerances, exceeds, unit_of
from ecgview.fidelity.assessment import Assessment
from ecgview.fidelity.measures import MICROVOLTS, LeadFidelity, Measure

WINDOWS = {
    "beat": "from 35% of the RR interval (at most 400 ms) before R to the same point before the next beat",
    "qrs": "found in each beat of the original, from the slopes of all leads together",
    "pr": "the mean of the 20 ms that end 8 ms before the QRS",
    "st": "the mean of 20 ms around J + 60 ms (J + 40 ms above 120 beats a minute), less the PR baseline",
    "qrs_peaks": "each wave of at least 20 µV and 6 ms that stands clear of the noise, from the PR baseline",
    "wave": "the mean error over any 20 ms, in which noise cancels and a wave does not",
}
RANKING = "Places are ranked by the largest error as a multiple of its tolerance. Lost samples come first."
PRDN_CLASSES = (
    "Zigel's class of PRDN: under 2% very good, up to 9% good, above that undetermined. It goes by an "
    "average, and cannot see one wave lost or added."
)
_LARGEST_IN_FULL = 99_999.5  # so that any figure fits a column
_LONGEST_NAME = 24
_WINDOW_TITLES = ("Beat", "QRS", "PR baseline", "ST level", "QRS peaks", "20 ms mean")
_CHANGES = {
    Measure.Q_CHANGE: "Q {}",
    Measure.R_CHANGE: "R {}",
    Measure.S_CHANGE: "S {}",
    Measure.ST_CHANGE: "ST {}",
    Measure.BASELINE_CHANGE: "PR baseline {}",
}


class Level(StrEnum):
    """How a reconstruction stands, from best to worst. UNCHECKED is neither a pass nor a failure."""

    EXACT = "exact"
    WITHIN = "within"
    UNCHECKED = "unchecked"
    BEYOND = "beyond"
    LOST = "lost"


@dataclass(frozen=True)
class Verdict:
    """Whether a reconstruction keeps within the tolerances. `str` gives it as one sentence.

    Attributes:
        level: The answer, for a program or a colour.
        headline: The answer in a few words.
        reason: A short clause on why; it may be empty.
        different_patients: Whether the two records name different patients. `level` is of the signals.
        lossy_reference: Whether the original is itself a reconstruction.
    """

    level: Level
    headline: str
    reason: str = ""
    different_patients: bool = False
    lossy_reference: bool = False

    @property
    def is_warning(self) -> bool:
        """Whether a tolerance is exceeded, samples are lost, or the patients differ."""
        return self.different_patients or self.level in (Level.BEYOND, Level.LOST)

    def __str__(self) -> str:
        return f"{self.headline}: {self.reason}." if self.reason else f"{self.headline}."


def figure(value: float | None, decimals: int = 0, *, signed: bool = False) -> str:
    """A measurement for a table, or a dash for one that does not exist."""
    if value is None or value != value:
        return "–"
    if abs(value) >= _LARGEST_IN_FULL:
        return f"{value:{'+' if signed else ''}.1e}".replace("e+0", "e").replace("e+", "e").replace("-", "−")
    decimals = decimals if abs(value) < 1000 else 0
    rounded = round(float(value), decimals)
    return f"{rounded or 0:{'+' if signed and rounded else ''},.{decimals}f}".replace("-", "−")


def describe_windows() -> list[str]:
    return [f"{title}: {text}." for title, text in zip(_WINDOW_TITLES, WINDOWS.values(), strict=True)]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def verdict(
    leads: tuple[LeadFidelity, ...], tolerances: Tolerances, assessment: Assessment | None
) -> Verdict:
    """Without an `assessment` of the beats, ST level, QRS peaks and intervals are left open."""
    voltages = [lead for lead in leads if lead.unit == MICROVOLTS]
    if lost := sum(lead.lost_samples for lead in leads):
        return Verdict(
            Level.LOST, "Samples are LOST", f"the reconstruction lacks {lost:,} that the original has"
        )
    if all(lead.rms is None for lead in leads):
        return Verdict(Level.UNCHECKED, "There is nothing to compare", "the original has no recorded sample")
    if not any(lead.max_error for lead in leads):
        return Verdict(Level.EXACT, "Every compared sample is identical")
    if not voltages:
        return Verdict(Level.UNCHECKED, "The tolerances do not apply", "no lead is a voltage")
    largest = f"the largest error is {figure(max(lead.max_error or 0 for lead in voltages))} µV"
    if beyond := _parts_beyond(assessment) if assessment else _leads_beyond(voltages, tolerances):
        return Verdict(Level.BEYOND, "Beyond your tolerances", f"{beyond}; {largest}")
    if assessment is None:
        reason = "so are the intervals; the other tolerances are met"
        return Verdict(Level.UNCHECKED, "ST level and QRS peaks are unchecked", reason)
    if assessment.intervals_moved:
        reason = f"in this part {_moved_intervals(assessment)}; the other tolerances are met"
        return Verdict(Level.UNCHECKED, "The intervals need the whole record", reason)
    if not assessment.table.is_beat.any():
        largest = "no beats were found, so ST level and QRS peaks are unchecked"
    return Verdict(Level.WITHIN, "Within your tolerances", largest)


def qualified(plain: Verdict, patient_differences: tuple[str, ...], lossy_reference: bool) -> Verdict:
    """The verdict on the signals, with what a reader must know of the two records."""
    headline, reasons = plain.headline, [plain.reason]
    if lossy_reference:
        headline += ", against a reconstruction" if plain.level == Level.WITHIN else ""
        reasons.append("the reference is itself a reconstruction, and what it has lost is in no figure")
    if patient_differences:
        signals = headline if headline[1].isupper() else headline[0].lower() + headline[1:]
        headline = "Two different patients"
        reasons[:0] = f"they differ in {', '.join(patient_differences)}", signals
    return replace(
        plain,
        headline=headline,
        reason="; ".join(filter(None, reasons)),
        different_patients=bool(patient_differences),
        lossy_reference=lossy_reference,
    )


def _leads_beyond(voltages: list[LeadFidelity], limits: Tolerances) -> str:
    count = sum(
        exceeds(lead.max_error, limits.sample)
        or exceeds(lead.wave_error, limits.wave)
        or exceeds(lead.rms, limits.rms)
        for lead in voltages
    )
    return f"{count} of {counted(len(voltages), 'lead')}" if count else ""


def _parts_beyond(assessment: Assessment) -> str:
    parts = [_rows_of_all(assessment, assessment.beyond)] if assessment.beyond.any() else []
    if assessment.leads_beyond_rms:
        parts.append(f"the RMS of {counted(len(assessment.leads_beyond_rms), 'lead')}")
    moved = _moved_intervals(assessment) if assessment.intervals_beyond else ""
    return "; ".join(filter(None, (" and ".join(parts), moved)))


def _moved_intervals(assessment: Assessment) -> str:
    """'PR goes from 110 to 94 ms and QT is lost'."""
    changes = []
    for name in assessment.intervals_moved:
        before, after = (getattr(each, name) for each in assessment.intervals)
        changes.append(
            f"{name.upper()} {'is lost' if after is None else f'goes from {before} to {after} ms'}"
        )
    return " and ".join(filter(None, (", ".join(changes[:-1]), *changes[-1:])))


def _rows_of_all(assessment: Assessment, marked: Booleans) -> str:
    """'3 of 509 beats', and the stretches with no beat apart, if any is marked."""
    is_beat = assessment.table.is_beat
    beats, others = int(marked[is_beat].sum()), int(marked[~is_beat].sum())
    parts = [f"{beats:,} of {counted(int(is_beat.sum()), 'beat')}"] if beats or not others else []
    if others:
        parts.append(f"{counted(others, 'place')} with no beat")
    return ", ".join(parts)


def tolerance_counts(assessment: Assessment) -> dict[str, str]:
    """For each field of `Tolerances`, how much exceeds it: '3 of 509 beats'."""
    counts = {name: _rows_of_all(assessment, rows) for name, rows in assessment.rows_beyond.items()}
    leads = counted(sum(lead.unit == MICROVOLTS for lead in assessment.leads), "lead")
    measured = sum(getattr(assessment.intervals[0], name) is not None for name in INTERVALS)
    intervals = f"{len(assessment.intervals_moved)} of {measured}" if measured else "the original has none"
    return counts | {"rms": f"{len(assessment.leads_beyond_rms)} of {leads}", "interval": intervals}


def tolerance_title(name: str) -> str:
    """A field of `Tolerances`, to start a line with."""
    return ALL_TITLES[name][0].upper() + ALL_TITLES[name][1:]


def detector_finding(assessment: Assessment) -> str:
    table = assessment.table
    return (
        f"The detector finds {counted(table.detected, 'beat')} in the original; in the reconstruction it "
        f"loses {len(table.lost):,} and gains {len(table.gained):,}."
    )


def place(assessment: Assessment, row: int, lead: int | None = None) -> str:
    """'4:07.3, lead V2: ST level +100 µV'."""
    fault = assessment.fault(row, lead)
    time = clock(assessment.table.seconds(assessment.table.marks[row]), 1)
    name = assessment.leads[fault.lead].name
    name = name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"
    return f"{time}, lead {name}: {fault.text}"


def beat_figures(assessment: Assessment, row: int, lead: int) -> str:
    """Every figure that exists for one beat in one lead."""
    figures, unit = assessment.table.figures[row, lead], assessment.leads[lead].unit
    decimals = 0 if unit == MICROVOLTS else 3

    def group(title: str, suffix: str, names: dict[Measure, str], decimals: int, signed: bool) -> list[str]:
        known = {
            name: figures[measure] for measure, name in names.items() if not math.isnan(figures[measure])
        }
        parts = [
            name.format(figure(value, decimals, signed=signed) + suffix) for name, value in known.items()
        ]
        return [f"{title} {', '.join(parts)}."] if parts else []

    outside = "{} outside it" if assessment.table.is_beat[row] else "{}"
    errors = {Measure.MAX_ERROR_IN_QRS: "{} in the QRS", Measure.MAX_ERROR_OUTSIDE_QRS: outside}
    return " ".join(
        group("PRDN", "%", {Measure.PRDN: "{}"}, 1, False)
        + group("Largest error", f" {unit}", errors, decimals, False)
        + group("Over 20 ms", f" {unit}", {Measure.WAVE_ERROR: "{}"}, decimals, True)
        + group("Change in", f" {unit}", _CHANGES, decimals, True)
        + group("Shift of R", " ms", {Measure.R_SHIFT_MS: "{}"}, 0, True)
    )


def findings(assessment: Assessment) -> list[str]:
    """The verdict first."""
    limits, counts = assessment.tolerances, tolerance_counts(assessment)
    sentences = [
        str(verdict(assessment.leads, limits, assessment)),
        " ".join(
            f"{tolerance_title(name)} beyond {limit:g} {unit_of(name)}: {counts[name]}."
            for name in ALL_TITLES
            if (limit := getattr(limits, name))
        ),
        detector_finding(assessment),
    ]
    return sentences + [f"Worst at {place(assessment, row)}." for row in assessment.faulty[:1]]
