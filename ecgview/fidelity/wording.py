"""A comparison in words, the same in the terminal, the window and the report."""

from typing import TYPE_CHECKING

from ecgview.fidelity.leads import MICROVOLTS

if TYPE_CHECKING:
    from ecgview.fidelity.comparison import Comparison

WINDOWS = {
    "beat": "from 35% of the RR interval (at most 400 ms) before R to the same point before the next beat",
    "qrs": "found in each beat of the original, from the slopes of all leads together",
    "pr": "the mean of the 20 ms that end 10 ms before the QRS",
    "st": "the mean of 20 ms around J + 60 ms (J + 40 ms above 120 beats a minute), less the PR baseline",
    "qrs_peaks": "each wave of at least 20 µV and 6 ms, from the PR baseline",
}


def elapsed(seconds: float, decimals: int = 1) -> str:
    """Time from the start of a recording: '4:07.3', or '13:04:07.3' past an hour."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{rest:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"


def figure(value: float | None, decimals: int = 0, *, signed: bool = False) -> str:
    """A number for a table, or a dash for one that does not exist."""
    if value is None or value != value:
        return "–"
    rounded = round(float(value), decimals)
    return f"{rounded or 0:{'+' if signed and rounded else ''},.{decimals}f}".replace("-", "−")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def verdict(comparison: "Comparison") -> str:
    """One sentence on whether the reconstruction keeps within the tolerances."""
    leads, assessment = comparison.leads, comparison.assessment
    if lost := sum(lead.lost_samples for lead in leads):
        return f"Samples are LOST: the reconstruction lacks {lost:,} that the original has."
    if all(lead.rms is None for lead in leads):
        return "There is nothing to compare: the original has no recorded sample."
    if not any(lead.max_error for lead in leads):
        return "Every compared sample is identical."
    if not any(lead.unit == MICROVOLTS for lead in leads):
        return "No lead is a voltage, so the tolerances do not apply."
    if assessment.within:
        return "Within your tolerances."
    beats, total = int(assessment.beyond.sum()), int(comparison.beats.is_beat.sum())
    parts = [f"{beats:,} of {counted(total, 'beat')}"] if beats else []
    if assessment.leads_beyond_rms:
        parts.append(f"the RMS of {counted(len(assessment.leads_beyond_rms), 'lead')}")
    return f"Beyond your tolerances: {' and '.join(parts)}."


def tolerance_counts(comparison: "Comparison") -> dict[str, str]:
    """For each field of `Tolerances`, how much exceeds it: '3 of 509 beats'."""
    assessment, beats = comparison.assessment, counted(int(comparison.beats.is_beat.sum()), "beat")
    leads = counted(sum(lead.unit == MICROVOLTS for lead in comparison.leads), "lead")
    return {
        "rms": f"{len(assessment.leads_beyond_rms)} of {leads}",
        "st": f"{assessment.beyond_st.sum():,} of {beats}",
        "qrs_peak": f"{assessment.beyond_peak.sum():,} of {beats}",
    }


def detector_finding(comparison: "Comparison") -> str:
    table = comparison.beats
    return (
        f"The detector finds {counted(table.detected, 'beat')} in the original; in the reconstruction it "
        f"loses {len(table.lost):,} and gains {len(table.gained):,}."
    )


def place(comparison: "Comparison", row: int) -> str:
    """'4:07.3, lead V2: ST level +100 µV'."""
    fault = comparison.assessment.fault(row)
    time = elapsed(comparison.seconds(comparison.beats.marks[row]))
    return f"{time}, lead {comparison.leads[fault.lead].name}: {fault.text}"


def findings(comparison: "Comparison") -> list[str]:
    """The verdict first."""
    if not comparison.has_beats:
        return []
    limits, counts = comparison.tolerances, tolerance_counts(comparison)
    sentences = [
        verdict(comparison),
        f"RMS error over {limits.rms:g} µV: {counts['rms']}. ST level changed by over {limits.st:g} µV: "
        f"{counts['st']}. A QRS peak by over {limits.qrs_peak:g} µV: {counts['qrs_peak']}.",
        detector_finding(comparison),
    ]
    return sentences + [f"Worst at {place(comparison, row)}." for row in comparison.assessment.faulty[:1]]
