"""Fitting a record into a format's bits. Rounding is a lossy step like any other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.losses import ROUNDED, Errors, Losses
from ecgview.core.progress import Progress
from ecgview.core.record import MISSING, Lead, Record
from ecgview.formats.labels import listing

_MOST_GAPS = 1000  # for each lead


@dataclass(frozen=True)
class Fitted:
    """`ranges` are each lead's lowest and highest sample, and `gaps` its first gaps as [start, stop]."""

    record: Record
    ranges: list[tuple[int, int]]
    gaps: list[list[list[int]]]
    notes: list[str]


def fit_bits(record: Record, bits: int, progress: Progress, *, shares_gap_mark: bool = False) -> Fitted:
    """Double the step of each lead until its range, and a mark for gaps, fit the bits."""
    ranges, gaps = _survey(record, progress)
    divisors = [
        _divisor(*extremes, 2**bits - 1 - (any(gaps) if shares_gap_mark else bool(lead_gaps)))
        for extremes, lead_gaps in zip(ranges, gaps, strict=True)
    ]
    if max(divisors) == 1:
        return Fitted(record, ranges, gaps, [])
    leads = tuple(
        replace(lead, gain=lead.gain / divisor, baseline=lead.baseline / divisor)
        for lead, divisor in zip(record.leads, divisors, strict=True)
    )

    def read(start: int, stop: int, indices: Sequence[int]) -> Samples:
        samples = record.reader(start, stop, indices)
        rounded = np.rint(samples / np.array(divisors)[list(indices), None])
        return np.where(samples == MISSING, MISSING, rounded).astype(np.int32)

    coarse = [lead for lead, divisor in zip(leads, divisors, strict=True) if divisor > 1]
    step = max(lead.step_microvolts or 0 for lead in coarse)
    name = f"{ROUNDED} to steps of {step:g} µV" if step else ROUNDED
    losses = record.losses.then(Losses((name,), Errors(*[step / 2] * 3)))
    note = (
        f"the format holds {bits} bits (.dcm and .edf 16, .bdf 24, .hea 32), so it rounds "
        f"{listing(list(map(_with_step, coarse)))}, and says that it is lossy"
    )
    return Fitted(
        replace(record, leads=leads, reader=read, losses=losses),
        [(round(low / by), round(high / by)) for (low, high), by in zip(ranges, divisors, strict=True)],
        gaps,
        [note],
    )


def _divisor(low: int, high: int, most_steps: int) -> int:
    divisor = 1
    while round(high / divisor) - round(low / divisor) > most_steps:
        divisor *= 2
    return divisor


def _with_step(lead: Lead) -> str:
    step = f"{lead.step_microvolts:g} µV" if lead.step_microvolts else f"{1 / abs(lead.gain):g} {lead.unit}"
    return f"{lead.name} to steps of {step}"


def _survey(record: Record, progress: Progress) -> tuple[list[tuple[int, int]], list[list[list[int]]]]:
    lows, highs = np.full(len(record.leads), 2**31 - 1), np.full(len(record.leads), MISSING)
    gaps: list[list[list[int]]] = [[] for _ in record.leads]
    for start, stop in record.spans():
        samples = record.samples(start, stop)
        absent = samples == MISSING
        lows = np.minimum(lows, samples.min(axis=1, where=~absent, initial=2**31 - 1))
        highs = np.maximum(highs, samples.max(axis=1))
        for index in np.flatnonzero(absent.any(axis=1)):
            found = gaps[index]
            edges = start + np.flatnonzero(np.diff(absent[index], prepend=False, append=False))
            for first, last in edges.reshape(-1, 2)[:_MOST_GAPS].tolist():
                if found and found[-1][1] == first:
                    found[-1][1] = last
                elif len(found) < _MOST_GAPS:
                    found.append([first, last])
        progress(stop / record.length)
    pairs = zip(lows.tolist(), highs.tolist(), strict=True)
    return [(low, high) if low <= high else (0, 0) for low, high in pairs], gaps
