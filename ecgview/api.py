"""The public forms of `compress`, `beat_arrays` and `compare`, which check their arguments first."""

import io
from typing import TYPE_CHECKING

from ecgview import fidelity
from ecgview.codec.contract import Context, Order
from ecgview.codec.settings import Settings, checked_settings
from ecgview.core.checks import expect, real_number
from ecgview.core.progress import Progress, silent
from ecgview.core.record import Record
from ecgview.errors import InvalidRequest
from ecgview.fidelity import Comparison, Tolerances

if TYPE_CHECKING:
    from ecgview.explain.arrays import BeatArrays


def compress(
    record: Record,
    settings: Settings | None = None,
    *,
    order: Order | None = None,
    jobs: int | None = None,
    progress: Progress = silent,
) -> bytes:
    """Compress a record in memory. `write` saves an .ecgz without holding it there.

    Args:
        record: What to compress.
        settings: The method and target; lossless by default.
        order: Your own order of the beats, for spiht2d and spiht3d in the scenarios O and OR. It gets each
            beat array as (leads, rows, columns) in mV, and returns a permutation of its rows' numbers. The
            file stores the result, and so decodes without it. With it, `jobs` is 1 by default.
        jobs: How many threads share the work; by default one a core, up to 3. The bytes do not depend on it.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.

    Returns:
        The bytes of an .ecgz file.

    Raises:
        UnreachableTarget: The method cannot meet the target. The message says what it can reach.
        InvalidRequest: The target makes no sense for this record, or the record does not fit the format.
            `order` returns no permutation, or the settings have no use for one.
        UnreadableFile: The record's own file has changed or gone.
    """
    from ecgview.codec import encoder  # `compare` need not wait for it

    expect(record, Record, "record")
    if order is None:
        return encoder.compress(record, checked_settings(settings), jobs=jobs, progress=progress)
    out, settings = io.BytesIO(), _with_own_order(checked_settings(settings), order)
    encoder.encode(record, settings, out, Context(progress, order=order), jobs=1 if jobs is None else jobs)
    return out.getvalue()


def beat_arrays(
    record: Record, settings: Settings | None = None, *, at: float = 0, order: Order | None = None
) -> "BeatArrays":
    """Give the arrays that the encoder makes of one block, and what the decoder gets back of them.

    Args:
        record: What to compress.
        settings: Those of spiht2d or spiht3d; by default spiht2d at CR 16.
        at: A time within the block, in seconds from the record's start.
        order: Your own order of the beats, as in `compress`.

    Returns:
        The arrays as `recorded`, `reordered` and `decoded`, with their `order`, `clusters`, `coefficients`
        and `beats`.

    Raises:
        InvalidRequest: The method has no such arrays, `at` is outside the record, or the block is flat.
        UnreachableTarget: The method cannot meet the target.
    """
    from ecgview.explain.arrays import arrays_of  # `compare` need not wait for the codec

    expect(record, Record, "record")
    settings = Settings("spiht2d", cr=16) if settings is None else checked_settings(settings)
    if "ordering" not in settings.options:
        raise InvalidRequest(f"{settings.method} does not reorder beat arrays; spiht2d and spiht3d do")
    if not 0 <= real_number(at, "at") < record.duration:
        raise InvalidRequest(f"at is a time within the record's {record.duration:g} s, not {at:g}")
    settings = settings if order is None else _with_own_order(settings, order)
    return arrays_of(record, settings, min(int(at * record.rate), record.length - 1), order)


def _with_own_order(settings: Settings, order: Order) -> Settings:
    """The settings that a file with this order has."""
    if not callable(order):
        raise TypeError(f"order must be a function of a beat array, not {type(order).__name__}")
    if "ordering" not in settings.options:
        raise InvalidRequest(f"{settings.method} has no order of beats; order needs spiht2d or spiht3d")
    if settings.options["scenario"] == "N":
        raise InvalidRequest("the scenario N keeps the recorded order; order needs the scenario O or OR")
    return settings.replace(ordering="own")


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
