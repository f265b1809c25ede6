"""All that qrs2d's decoder knows before the coefficients, and its way from them to the signal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.contract import Layout, Options
from ecgview.codec.stages.layers import Layer
from ecgview.codec.stages.numbers import Whole
from ecgview.codec.stages.qrs_model import QrsEstimate, read_qrs, write_qrs
from ecgview.codec.stages.tiles import Tiling, read_tiling, write_tiling
from ecgview.codec.stages.wavelet import pyramid_bands
from ecgview.record import Floats

_LEVELS = 3
GROUPINGS = {
    3: ("A3", "V3 H3 D3", "V2 H2 D2 V1 H1 D1"),
    5: ("A3", "V3", "V2 V1", "H3 H2 H1", "D3 D2 D1"),
}


@dataclass(frozen=True, eq=False)
class TilePlan:
    layout: Layout
    options: Options
    tiling: Tiling
    estimate: QrsEstimate | None
    means: Whole

    @cached_property
    def layer(self) -> Layer:
        rows, columns = self.tiling.cells.shape
        leads = tuple(range(len(self.means)))
        return Layer(leads, rows, columns, self.options["wavelet"], _LEVELS, pyramid=True)

    @cached_property
    def groups(self) -> list[Whole]:
        """Each group's places in the flattened pyramid. Sub-bands are read down the beats, which repeat."""
        rows, columns = self.tiling.cells.shape
        places, bands = (
            np.arange(rows * columns).reshape(rows, columns),
            pyramid_bands(rows, columns, _LEVELS),
        )
        return [
            np.concatenate([places[bands[name]].T.ravel() for name in names.split()])
            for names in GROUPINGS[self.options["groups"]]
        ]

    @cached_property
    def drawn(self) -> Floats:
        """All that is taken out of the signal before it is tiled."""
        length = self.layout.length
        return (self.estimate.drawn(length) if self.estimate else np.zeros(length)) + self.means[:, None]

    @cached_property
    def sections(self) -> dict[str, bytes]:
        """The plan as it is stored, under the names that the user sees."""
        positions, estimate = ByteWriter(), ByteWriter()
        write_tiling(positions, self.tiling)
        if self.estimate:
            write_qrs(estimate, self.estimate)
        for mean in self.means:
            estimate.signed(mean)
        return {"beat positions": bytes(positions), "QRS estimate": bytes(estimate)}

    def coefficients(self, levels: list[list[Whole]], steps: Floats) -> Floats:
        """From each lead's groups of levels."""
        values = np.empty((len(levels), self.tiling.cells.size))
        for lead, groups, step in zip(values, levels, steps, strict=True):
            for places, group in zip(self.groups, groups, strict=True):
                lead[places] = group * step
        return values.reshape(self.layer.shape)

    def residual(self, coefficients: Floats) -> Floats:
        """The signal less `drawn`."""
        return self.tiling.to_signal(self.layer.restore(coefficients))


def read_tile_plan(source: ByteReader, layout: Layout, options: Options) -> TilePlan:
    tiling = read_tiling(source, layout.length)
    estimate = read_qrs(source, tiling.peaks, len(layout.leads), layout.length) if len(tiling.peaks) else None
    return TilePlan(layout, options, tiling, estimate, np.array([source.signed(2**50) for _ in layout.leads]))
