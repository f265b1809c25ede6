"""The beat arrays of spiht2d and spiht3d as plain NumPy arrays, for a student's own experiments."""

from dataclasses import dataclass

import numpy as np

from ecgview.codec.blocks import decode_block
from ecgview.codec.contract import Context, Order, Trace
from ecgview.codec.encoder import encode_block
from ecgview.codec.methods import spiht2d, spiht3d
from ecgview.codec.settings import Settings
from ecgview.codec.stages.beat_array import normalise_periods
from ecgview.codec.stages.decomposition import assemble, wavelet_transform
from ecgview.codec.stages.reordering import reorder_beats, restore_order
from ecgview.core.arrays import Floats, Integers
from ecgview.core.record import Record
from ecgview.errors import InvalidRequest


@dataclass(frozen=True, eq=False)
class BeatArrays:
    """One block's arrays. Images are (leads, rows, columns) in mV, with the baseline taken out.

    Attributes:
        recorded: A row for each cycle from R to R, in recorded order.
        reordered: `recorded[:, order]`.
        decoded: What the decoder gets back of `recorded`, in recorded order too.
        order: The recorded row at each place of `reordered`.
        clusters: Each recorded row's cluster, from 0.
        coefficients: Each lead's wavelet transform of `reordered`, less the centroids under OR.
        beats: The sample of the record at which each recorded row starts. The first is the block's start.
        leads: The names of the leads that have an image: neither flat ones nor those that spiht3d derives.
        scenario: The one really coded, which is a simpler one where the ratio leaves too few bytes.
            It is None where the rows are plain strips of the signal, and not beats.
    """

    recorded: Floats
    reordered: Floats
    decoded: Floats
    order: Integers
    clusters: Integers
    coefficients: Floats
    beats: Integers
    leads: tuple[str, ...]
    scenario: str | None


def arrays_of(record: Record, settings: Settings, sample: int, order: Order | None) -> BeatArrays:
    """Of the block that holds `sample`."""
    trace = Trace()
    block = encode_block(record, settings, sample, Context(trace=trace, order=order))
    decode_block(block.header, block.number, block.content, Context(trace=trace))
    if trace.decoder is None:
        raise InvalidRequest("every lead is flat or missing here, so there is no beat array")
    method = spiht3d if settings.method == "spiht3d" else spiht2d
    side: spiht2d.SideInformation = trace.decoder.result(method.read_side_information)
    leads = [side.layout.leads[place] for place in side.leads]
    steps, rows = np.array([lead.display_step for lead in leads])[:, None, None], np.arange(side.cycles.count)
    return BeatArrays(
        recorded=steps * trace.encoder.result(normalise_periods),
        reordered=steps * trace.encoder.result(reorder_beats),
        decoded=steps * trace.decoder.result(restore_order),
        order=side.ordering.order if side.ordering else rows,
        clusters=side.ordering.clusters if side.ordering else np.zeros_like(rows),
        coefficients=steps * assemble(trace.encoder.result(wavelet_transform), side.beat_decompositions),
        beats=block.header.block_span(block.number)[0] + side.cycles.sample_edges(side.layout.length)[:-1],
        leads=tuple(lead.name for lead in leads),
        scenario=side.scenario if side.cycles.follow_beats else None,
    )
