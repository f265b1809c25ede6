"""The public forms of `compress` and `compare`, which check their arguments before the work starts."""

from ecgview import fidelity
from ecgview.codec.settings import Settings, checked_settings
from ecgview.core.checks import expect
from ecgview.core.progress import Progress, silent
from ecgview.core.record import Record
from ecgview.fidelity import Comparison, Tolerances


def compress(
    record: Record, settings: Settings | None = None, *, jobs: int | None = None, progress: Progress = silent
) -> bytes:
    """Compress a record in memory. `write` saves an .ecgz without holding it there.

    Args:
        record: What to compress.
        settings: The method and target; lossless by default.
        jobs: How many threads share the work; by default one a core, up to 3. The bytes do not depend on it.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.

    Returns:
        The bytes of an .ecgz file.

    Raises:
        UnreachableTarget: The method cannot meet the target. The message says what it can reach.
        InvalidRequest: The target makes no sense for this record, or the record does not fit the format.
        UnreadableFile: The record's own file has changed or gone.
    """
    from ecgview.codec import encoder  # `compare` need not wait for it

    expect(record, Record, "record")
    return encoder.compress(record, checked_settings(settings), jobs=jobs, progress=progress)


def compare(
    original: Record,
    other: Record,
    *,
    beats: bool = True,
    tolerances: Tolerances | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Measure how far a reconstruction is from its original.

    Args:
        original: The record as it was.
        other: Its reconstruction, which may be of a span or of some leads.
        beats: False gives only PRD, PRDN, RMS and maximum error of each lead, which is much quicker.
        tolerances: The limits that findings are held against; by default `Tolerances()`.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.

    Returns:
        Each lead's figures, each beat's, and the findings.

    Raises:
        InvalidRequest: The records differ in rate, or share no span or no lead.
        UnreadableFile: The file of either has changed, gone or is damaged.
    """
    tolerances = Tolerances() if tolerances is None else tolerances
    expect(original, Record, "original")
    expect(other, Record, "other")
    expect(tolerances, Tolerances, "tolerances")
    return fidelity.compare(original, other, beats=beats, tolerances=tolerances, progress=progress)
