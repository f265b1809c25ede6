"""One pass over two records, and what it finds."""

from dataclasses import asdict, dataclass
from typing import Any

from ecgview.fidelity.alignment import align
from ecgview.fidelity.leads import LeadFidelity, LeadTally
from ecgview.fidelity.tolerances import Tolerances
from ecgview.progress import Progress, silent
from ecgview.record import Record


@dataclass(frozen=True, eq=False)
class Comparison:
    """`length` samples from `first_sample` of the recording, compared. `notes` say what was left out."""

    rate: float
    first_sample: int
    length: int
    leads: tuple[LeadFidelity, ...]
    notes: tuple[str, ...]
    tolerances: Tolerances

    def to_json(self) -> dict[str, Any]:
        """Plain values only, with None for a figure that does not exist."""
        return {
            "rate": self.rate,
            "start": self.first_sample / self.rate,
            "duration": self.length / self.rate,
            "notes": list(self.notes),
            "leads": [asdict(lead) for lead in self.leads],
        }


def compare(
    original: Record,
    other: Record,
    *,
    beats: bool = True,
    tolerances: Tolerances = Tolerances(),  # noqa: B008 (it is frozen)
    progress: Progress = silent,
) -> Comparison:
    """Measure `other`, which may be a span or some leads of `original`, against it."""
    original, other = align(original, other)
    tallies = [LeadTally(lead) for lead in original.leads]
    for start, stop in original.spans():
        progress(start / original.length)
        for tally, x, y in zip(
            tallies, original.samples(start, stop), other.samples(start, stop), strict=True
        ):
            tally.add(x, y)
    progress(1)
    leads = tuple(tally.result() for tally in tallies)
    return Comparison(
        original.rate, original.first_sample, original.length, leads, other.warnings, tolerances
    )
