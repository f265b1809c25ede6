"""A comparison as plain values, of a size that does not grow with the record."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgview.fidelity.leads import MICROVOLTS
from ecgview.fidelity.measures import Measure
from ecgview.fidelity.wording import WINDOWS

if TYPE_CHECKING:
    from ecgview.fidelity.comparison import Comparison

_LISTED = 100
_WHY_NULL = (
    "a beat's figure is null where there is nothing to measure: no such wave, no beat, a flat lead, "
    "a lead that is no voltage, or a window that meets a gap or an end of the record"
)


def comparison_json(comparison: "Comparison") -> dict[str, Any]:
    result = {
        "rate": comparison.rate,
        "start": comparison.seconds(0),
        "duration": comparison.length / comparison.rate,
        "notes": list(comparison.notes),
        "leads": [asdict(lead) for lead in comparison.leads],
    }
    if not comparison.has_beats:
        return result
    return result | {
        "findings": comparison.findings(),
        "tolerances": _tolerances(comparison),
        "detector": _detector(comparison),
        "windows": dict(WINDOWS),
        "beats": _beats(comparison),
        "timeline": _timeline(comparison),
    }


def _tolerances(comparison: "Comparison") -> dict[str, Any]:
    assessment = comparison.assessment
    return {
        **asdict(comparison.tolerances),
        "within": assessment.within,
        "leads_beyond_rms": len(assessment.leads_beyond_rms),
        "beats_beyond_st": int(assessment.beyond_st.sum()),
        "beats_beyond_qrs_peak": int(assessment.beyond_peak.sum()),
        "lost_samples": sum(lead.lost_samples for lead in comparison.leads),
    }


def _detector(comparison: "Comparison") -> dict[str, Any]:
    table = comparison.beats
    return {
        "detected": table.detected,
        "lost": len(table.lost),
        "gained": len(table.gained),
        "lost_at": [_number(comparison.seconds(mark)) for mark in table.lost[:_LISTED]],
        "gained_at": [_number(comparison.seconds(mark)) for mark in table.gained[:_LISTED]],
    }


def _beats(comparison: "Comparison") -> dict[str, Any]:
    assessment = comparison.assessment
    by_type = [asdict(summary) for summary in assessment.by_type()]
    for summary in by_type:
        summary["worst_at"] = comparison.seconds(comparison.beats.marks[summary.pop("worst_row")])
        summary.update({name: _number(value) for name, value in summary.items() if isinstance(value, float)})
    return {
        "count": int(comparison.beats.is_beat.sum()),
        "grouping": assessment.grouping,
        "reason": _WHY_NULL,
        "by_type": by_type,
        "worst": [_beat(comparison, int(row)) for row in assessment.ranking[:_LISTED]],
    }


def _beat(comparison: "Comparison", row: int) -> dict[str, Any]:
    table, fault = comparison.beats, comparison.assessment.fault(row)
    return {
        "time": _number(comparison.seconds(table.marks[row])),
        "type": table.type_of(row),
        "beyond_tolerance": bool(comparison.assessment.beyond[row]),
        "worst_lead": comparison.leads[fault.lead].name,
        "finding": fault.text,
        "detector": table.detector_change(row),
        **{measure.key: _numbers(table.figures[row, :, measure]) for measure in Measure},
    }


def _timeline(comparison: "Comparison") -> dict[str, Any]:
    timeline = comparison.timeline
    voltages = np.array([[lead.unit == MICROVOLTS] for lead in comparison.leads])
    return {
        "bin_seconds": timeline.bin_length / comparison.rate,
        "rms": _numbers(np.fmax.reduce(timeline.rms, where=voltages, initial=np.nan)),
        "max_error": _numbers(np.fmax.reduce(timeline.max_error, where=voltages, initial=np.nan)),
        "lost_samples": timeline.lost_samples.sum(axis=0).tolist(),
    }


def _numbers(values: np.ndarray) -> list[float | None]:
    return [_number(value) for value in values.tolist()]


def _number(value: float) -> float | None:
    return round(value, 3) + 0.0 if math.isfinite(value) else None
