"""An assessment as plain values, of a size that does not grow with the record."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ecgview.fidelity.assessment import Assessment
from ecgview.fidelity.measures import MICROVOLTS, ErrorTrend, Measure
from ecgview.fidelity.wording import WINDOWS, findings

_LISTED = 100
_WHY_NULL = (
    "a beat's figure is null where there is nothing to measure: no such wave, no beat, a flat lead, "
    "a lead that is no voltage, or a window that meets a gap or an end of the record"
)


def assessment_json(assessment: Assessment, trend: ErrorTrend) -> dict[str, Any]:
    """The fields that need the beats to have been measured."""
    return {
        "findings": findings(assessment),
        "tolerances": _tolerances(assessment),
        "detector": _detector(assessment),
        "windows": dict(WINDOWS),
        "beats": _beats(assessment),
        "timeline": _trend(assessment, trend),
    }


def _tolerances(assessment: Assessment) -> dict[str, Any]:
    return {
        **asdict(assessment.tolerances),
        "within": assessment.within,
        "leads_beyond_rms": len(assessment.leads_beyond_rms),
        **{f"beats_beyond_{name}": int(rows.sum()) for name, rows in assessment.rows_beyond.items()},
        "intervals_beyond": list(assessment.intervals_beyond),
        "lost_samples": sum(lead.lost_samples for lead in assessment.leads),
    }


def _detector(assessment: Assessment) -> dict[str, Any]:
    table = assessment.table
    return {
        "detected": table.detected,
        "lost": len(table.lost),
        "gained": len(table.gained),
        "lost_at": [_number(assessment.table.seconds(mark)) for mark in table.lost[:_LISTED]],
        "gained_at": [_number(assessment.table.seconds(mark)) for mark in table.gained[:_LISTED]],
    }


def _beats(assessment: Assessment) -> dict[str, Any]:
    by_type = [asdict(summary) for summary in assessment.by_type()]
    for summary in by_type:
        summary["worst_at"] = assessment.table.seconds(assessment.table.marks[summary.pop("worst_row")])
        summary.update({name: _number(value) for name, value in summary.items() if isinstance(value, float)})
    return {
        "count": int(assessment.table.is_beat.sum()),
        "grouping": assessment.grouping,
        "reason": _WHY_NULL,
        "by_type": by_type,
        "worst": [_beat(assessment, int(row)) for row in assessment.ranking[:_LISTED]],
    }


def _beat(assessment: Assessment, row: int) -> dict[str, Any]:
    table, fault = assessment.table, assessment.fault(row)
    return {
        "time": _number(assessment.table.seconds(table.marks[row])),
        "type": table.type_of(row),
        "beyond_tolerance": bool(assessment.beyond[row]),
        "worst_lead": assessment.leads[fault.lead].name,
        "finding": fault.text,
        "finding_at": None if fault.sample is None else _number(table.seconds(fault.sample)),
        "detector": table.detector_change(row),
        **{measure.key: _numbers(table.figures[row, :, measure]) for measure in Measure},
    }


def _trend(assessment: Assessment, trend: ErrorTrend) -> dict[str, Any]:
    voltages = np.array([[lead.unit == MICROVOLTS] for lead in assessment.leads])
    return {
        "bin_seconds": trend.bin_length / assessment.table.rate,
        "rms": _numbers(np.fmax.reduce(trend.rms, where=voltages, initial=np.nan)),
        "max_error": _numbers(np.fmax.reduce(trend.max_error, where=voltages, initial=np.nan)),
        "wave_error": _numbers(np.fmax.reduce(trend.wave_error, where=voltages, initial=np.nan)),
        "lost_samples": trend.lost_samples.sum(axis=0).tolist(),
    }


def _numbers(values: np.ndarray) -> list[float | None]:
    return [_number(value) for value in values.tolist()]


def _number(value: float) -> float | None:
    return round(value, 3) + 0.0 if math.isfinite(value) else None
