"""Residual calculation: each cluster's mean beat, stored as its 20 largest wavelet coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import cached_stage
from ecgview.codec.stages import wavelet
from ecgview.codec.stages.reordering import Ordering
from ecgview.codec.stages.side_information import read_numbers, write_numbers
from ecgview.core.arrays import Floats, Integers
from ecgview.errors import DamagedFile

KEPT = 20
_WIDEST_SHIFT = 48


@dataclass(frozen=True, eq=False)
class Centroids:
    """The (leads, clusters, columns) quantised coefficients are `indices` times 2 ** `shifts[lead]`."""

    indices: Integers
    shifts: Integers
    wavelet: str
    levels: int

    @cached_property
    def curves(self) -> Floats:
        """(leads, clusters, columns) beats."""
        coefficients = np.ldexp(self.indices.astype(np.float64), self.shifts[:, None, None])
        return wavelet.inverse(
            coefficients, self.wavelet, wavelet.usable_levels(self.indices.shape[2], self.levels)
        )


@cached_stage
def find_centroids(rows: Floats, ordering: Ordering, name: str, levels: int) -> Centroids:
    """From rows in recorded order, with so many `levels` of the wavelet of that `name`."""
    clusters = ordering.clusters
    means = np.stack([rows[:, clusters == each].mean(axis=1) for each in range(clusters.max() + 1)], axis=1)
    coefficients = wavelet.forward(means, name, wavelet.usable_levels(rows.shape[2], levels))
    largest = np.argsort(-np.abs(coefficients), axis=2, kind="stable")
    np.put_along_axis(coefficients, largest[..., KEPT:], 0, axis=2)
    # Each lead's step is the power of two that its smallest coefficient reaches, so that none rounds to zero.
    sizes = np.abs(np.take_along_axis(coefficients, largest[..., :KEPT], axis=2))
    shifts = np.maximum(np.frexp(sizes.min(axis=(1, 2)))[1].astype(np.int64) - 1, 0)
    return Centroids(
        np.rint(np.ldexp(coefficients, -shifts[:, None, None])).astype(np.int64), shifts, name, levels
    )


@cached_stage
def subtract_centroids(reordered: Floats, centroids: Centroids | None, ordering: Ordering | None) -> Floats:
    """The residual: what is special to each beat. With no centroids, that is all of it."""
    if centroids is None or ordering is None:
        return reordered
    return reordered - centroids.curves[:, ordering.clusters[ordering.order]]


def add_centroids(residual: Floats, centroids: Centroids | None, ordering: Ordering | None) -> Floats:
    if centroids is None or ordering is None:
        return residual
    return residual + centroids.curves[:, ordering.clusters[ordering.order]]


def write_centroids(out: ByteWriter, centroids: Centroids) -> None:
    places = [
        np.flatnonzero(indices) for indices in centroids.indices.reshape(-1, centroids.indices.shape[2])
    ]
    gaps = np.concatenate([np.diff(each, prepend=-1) - 1 for each in places])
    out.unsigned(len(gaps))
    dropped = [KEPT - len(each) for each in places]
    write_numbers(out, centroids.shifts, dropped, gaps, centroids.indices[centroids.indices != 0])


def read_centroids(
    source: ByteReader, leads: int, clusters: int, columns: int, name: str, levels: int
) -> Centroids:
    total = source.unsigned(leads * clusters * KEPT)
    shifts, dropped, gaps, values = read_numbers(source, leads, leads * clusters, total, total)
    counts = KEPT - dropped
    if counts.min() < 0 or counts.sum() != total or shifts.min() < 0 or shifts.max() > _WIDEST_SHIFT:
        raise DamagedFile("the centroids are impossible")
    indices, ends = np.zeros((leads * clusters, columns), np.int64), np.cumsum(counts)
    for centroid, start, stop in zip(indices, ends - counts, ends, strict=True):
        places = np.cumsum(gaps[start:stop] + 1) - 1
        if ((places < 0) | (places >= columns)).any():
            raise DamagedFile("a centroid is longer than its row")
        centroid[places] = values[start:stop]
    return Centroids(indices.reshape(leads, clusters, columns), shifts, name, levels)
