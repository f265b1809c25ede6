"""Compressing to a real file and measuring it decoded: with given settings, or the smallest that pass."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from ecgview.codec.settings import Settings
from ecgview.core.atomic import scratch_folder
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import Record
from ecgview.core.tolerances import DEFAULT_TOLERANCES, Tolerances
from ecgview.errors import InvalidRequest
from ecgview.fidelity.comparison import Comparison, compare


@dataclass(frozen=True, eq=False)
class Candidate:
    """`settings` give a file of `size` bytes; `comparison` is of that file, decoded."""

    settings: Settings
    size: int
    comparison: Comparison


@contextmanager
def round_trip(
    record: Record, settings: Settings, jobs: int | None, progress: Progress
) -> Iterator[tuple[Record, int]]:
    """The decoded record and its file's size. The file is on disk: a Holter's is too large to hold."""
    from ecgview.codec.decoder import decompress  # loads Numba, which the window starts without
    from ecgview.codec.encoder import compress_to_file

    with scratch_folder() as folder:
        path = folder / "trial.ecgz"
        compress_to_file(record, path, settings, jobs=jobs, progress=progress)
        yield replace(decompress(path, jobs=jobs), files=record.files), path.stat().st_size


def smallest_within(
    record: Record,
    tolerances: Tolerances = DEFAULT_TOLERANCES,
    *,
    signal_only: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Candidate:
    """Compress with `Settings(within=tolerances)`, and review the decoded file.

    Args:
        record: What to compress.
        tolerances: The limits that the decoded file must keep.
        signal_only: Whether to leave out the record's name, times, comments and annotations.
        jobs: The number of threads; by default one for each core.
        progress: Called with the finished share, from 0 to 1.

    Returns:
        The `settings`, the `size` of their file in bytes, and its `comparison` with the record.

    Raises:
        InvalidRequest: If no lead is a voltage.
    """
    if not any(lead.step_microvolts for lead in record.leads):
        raise InvalidRequest("no lead is a voltage, so tolerances in µV do not apply")
    settings = Settings(within=tolerances, signal_only=signal_only)
    with round_trip(record, settings, jobs, part_of(progress, 0, 0.8)) as (decoded, size):
        comparison = compare(record, decoded, tolerances=tolerances, progress=part_of(progress, 0.8, 1))
    progress(1)
    return Candidate(settings, size, comparison)
