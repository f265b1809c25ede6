"""What the tables of `benchmarks.papers` share: sweeps, and Markdown."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ecgview import Lead, Record, Settings, compress, decompress, read, sweep
from ecgview.codec.stages.baseline import estimate_baseline
from ecgview.collection.sweep_table import Sweep
from ecgview.core.arrays import Floats
from ecgview.errors import UnreachableTarget

RECIPES = ("paper", "tuned")
COLUMNS = ("Published", "`paper`", "`tuned`")
_FINE_BITS, _AUTHORS_BITS = 16, 12


@cache
def excerpt(header: Path, seconds: float, leads: tuple[int | str, ...] = (0,)) -> Record:
    """The start of a record, in memory."""
    record = read(header).select(leads=leads, duration=seconds)
    return Record.from_samples(record.samples(), record.rate, record.leads)


def mitdb(data: Path, names: str, seconds: float, leads: tuple[int, ...] = (0,)) -> list[Record]:
    return [excerpt(data / "mitdb" / f"{name}.hea", seconds, leads) for name in names.split()]


def swept(records: Sequence[Record], method: str, cr: float | Sequence[float], **options: Any) -> Sweep:
    """What `ecgview sweep --signal-only` gives. Any failure is raised."""
    table = sweep(records, method=method, cr=cr, signal_only=True, jobs=1, **options)
    if table.errors:
        raise UnreachableTarget(table.errors[0])
    return table


def authors_prds(record: Record, method: str, cr: float, **options: Any) -> Floats:
    """Each lead's PRD in the way that the reordering papers' authors may have measured it.

    The signal loses its baseline and goes through Pan and Tompkins's low-pass filter before it is coded. A
    sample counts as 12 bits. Original and reconstruction are each scaled to 0..1, and keep their means.
    """
    smooth = _preprocessed(record)
    settings = Settings(method, cr=cr * _FINE_BITS / _AUTHORS_BITS, signal_only=True, **options)
    decoded = decompress(compress(smooth, settings, jobs=1), jobs=1)
    original, back = ((each - each.min()) / np.ptp(each) for each in (smooth.physical(), decoded.physical()))
    return 100 * np.linalg.norm(original - back, axis=1) / np.linalg.norm(original, axis=1)


def _preprocessed(record: Record) -> Record:
    """In finer ADC units, so that rounding adds no noise of its own."""
    signal = record.physical().astype(np.float64)
    signal -= estimate_baseline(signal, record.rate, None)
    triangle = np.convolve(np.ones(6), np.ones(6)) / 36
    signal = np.array([np.convolve(lead, triangle, "same") for lead in signal])
    gain = (2 ** (_FINE_BITS - 1) - 1) // np.abs(signal).max()
    leads = [Lead(lead.name, gain, resolution=_FINE_BITS) for lead in record.leads]
    return Record.from_samples(np.rint(gain * signal), record.rate, leads)


def mean_prd(records: Sequence[Record], method: str, cr: float, **options: Any) -> float:
    return swept(records, method, cr, **options).means[0]["prd"]


def side_by_side(
    published: float | None, records: Sequence[Record], method: str, cr: float, **options: Any
) -> list[str]:
    """The cells under `COLUMNS`."""
    return cells([published, *(mean_prd(records, method, cr, recipe=each, **options) for each in RECIPES)])


def cells(values: Iterable[float | None], digits: int = 2) -> list[str]:
    return ["" if value is None else f"{value:.{digits}f}" for value in values]


def ratio_heads(first: str, crs: Iterable[float]) -> list[str]:
    return [first, *(f"CR {cr:g}" for cr in crs)]


def print_table(title: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
