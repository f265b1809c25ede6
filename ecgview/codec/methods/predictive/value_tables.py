"""Lossless leads whose values come from a table, so that only the indices need predicting.

Samples that were rescaled after they were recorded lie on a lattice: only every fourth or fifth value
occurs. Such a lead is coded as indices into a table of its values. A limb lead that the cart computed needs
no indices of its own: a weighted sum of two other leads is its index, and the table holds the cart's
rounding. Samples that differ from their entry are listed as exceptions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.stages.range_coder import (
    NUMBER_CONTEXTS,
    Probabilities,
    State,
    Stream,
    code_signed,
    code_unsigned,
    new_probabilities,
)
from ecgview.core.arrays import Integers, Singles
from ecgview.core.jit import kernel
from ecgview.errors import DamagedFile

LONGEST_PERIOD = 64
SHORTEST_PIECE = 128  # samples
WEIGHTS = ((1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))  # enough for any limb lead from two others
_LARGEST = 2**31 - 1
_WIDEST = 2**38


def most_entries(length: int) -> int:
    """The size of the largest table for `length` samples, which keeps a decoder's work in proportion."""
    return min(64 * length, 2**20)


class Exceptions(NamedTuple):
    """The elements of an array that are not zero."""

    places: Integers
    values: Integers

    @classmethod
    def of(cls, array: Integers) -> "Exceptions":
        places = np.flatnonzero(array)
        return cls(places, array[places])

    def differences(self) -> tuple[Integers, Integers]:
        """As they are coded. Both are zero along a run of one value, such as a clipped stretch."""
        return np.diff(self.places, prepend=-1) - 1, np.diff(self.values, prepend=0)


NO_EXCEPTIONS = Exceptions.of(np.zeros(0, np.int64))


@dataclass(frozen=True)
class Table:
    """The values of `size` indices from `first` on.

    They follow a line that climbs by `rise` in each `period`, rounded down. Each of the `changes` moves its
    entry and those whole periods later, so any rounding that repeats is paid for once.
    """

    first: int
    size: int
    period: int
    rise: int
    offset: int
    changes: Exceptions = NO_EXCEPTIONS

    def look_up(self, indices: Integers) -> Integers:
        moves = np.zeros((self.size // self.period + 1, self.period), np.int64)
        moves.flat[self.changes.places] = self.changes.values
        line = (np.arange(self.size) * self.rise + self.offset) // self.period
        return (line + moves.cumsum(axis=0).ravel()[: self.size]).take(indices - self.first, mode="clip")


class Piece(NamedTuple):
    """A stretch of a lead with one step. Without a table, its indices are its values."""

    length: int
    table: Table | None


class Sum(NamedTuple):
    """A weighted sum of two predicted leads: of their indices, or else of their values."""

    leads: tuple[int, int]
    weights: tuple[int, int]
    of_indices: bool

    def applied(self, indices: Integers, values: Integers) -> Integers:
        rows = indices if self.of_indices else values
        return self.weights[0] * rows[self.leads[0]] + self.weights[1] * rows[self.leads[1]]


@dataclass(frozen=True)
class Mapping:
    """How a lead's values follow from indices: its own, or a `source`'s."""

    pieces: tuple[Piece, ...]
    exceptions: Exceptions = NO_EXCEPTIONS
    source: Sum | None = None

    @classmethod
    def identity(cls, length: int) -> "Mapping":
        return cls((Piece(length, None),))

    @property
    def is_identity(self) -> bool:
        return all(piece.table is None for piece in self.pieces) and self.source is None

    def steps(self) -> Singles:
        """For each sample, how far apart the values of two indices are."""
        steps = [table.rise / table.period if table else 1 for _, table in self.pieces]
        return np.repeat(np.array(steps, np.float32), [piece.length for piece in self.pieces])

    def values(self, indices: Integers) -> Integers:
        values, start = indices.copy(), 0
        for length, table in self.pieces:
            if table:
                values[start : start + length] = table.look_up(indices[start : start + length])
            start += length
        values[self.exceptions.places] += self.exceptions.values
        return values.clip(-_LARGEST, _LARGEST, out=values)


def predicted_leads(mappings: list[Mapping]) -> list[int]:
    """The leads that have indices of their own."""
    return [lead for lead, mapping in enumerate(mappings) if mapping.source is None]


def mapped(mappings: list[Mapping], predicted: Integers) -> Integers:
    """Every lead's values, from the indices of the `predicted_leads`."""
    if all(mapping.is_identity for mapping in mappings):
        return predicted
    own = predicted_leads(mappings)
    indices, values = np.zeros((2, len(mappings), predicted.shape[1]), np.int64)
    for lead, row in zip(own, predicted, strict=True):
        indices[lead], values[lead] = row, mappings[lead].values(row)
    for lead, mapping in enumerate(mappings):
        if mapping.source:
            values[lead] = mapping.values(mapping.source.applied(indices, values))
    return values


def code_mappings(fields: Fields, given: list[Mapping], length: int) -> list[Mapping]:
    """A decoder gives an identity for each lead."""
    if not fields.flag(not all(mapping.is_identity for mapping in given)):
        return given
    is_sum = [fields.flag(mapping.source is not None) for mapping in given]
    own = [lead for lead in range(len(given)) if not is_sum[lead]]
    if not own:
        raise DamagedFile("every lead is a sum of others")
    in_tables, in_samples = (new_probabilities(2 * NUMBER_CONTEXTS) for _ in range(2))
    mappings = []
    for lead, mapping in enumerate(given):
        source = _code_sum(fields, mapping.source, own) if is_sum[lead] else None
        pieces = _code_pieces(fields, mapping.pieces, length, in_tables)
        coded = Mapping(pieces, source=source)
        if not coded.is_identity:
            coded = Mapping(pieces, _code_exceptions(fields, mapping.exceptions, length, in_samples), source)
        mappings.append(coded)
    return mappings


def _code_sum(fields: Fields, given: Sum | None, own: list[int]) -> Sum:
    given = given or Sum((own[0], own[0]), WEIGHTS[0], False)
    first, second = (own[fields.below(len(own), own.index(lead))] for lead in given.leads)
    weights = WEIGHTS[fields.below(len(WEIGHTS), WEIGHTS.index(given.weights))]
    return Sum((first, second), weights, fields.flag(given.of_indices))


def _code_pieces(
    fields: Fields, given: tuple[Piece, ...], left: int, probabilities: Probabilities
) -> tuple[Piece, ...]:
    pieces: list[Piece] = []
    while left:
        length, table = given[0 if fields.decoding else len(pieces)]
        if left >= 2 * SHORTEST_PIECE and fields.flag(length < left):
            length = SHORTEST_PIECE + fields.below(left - 2 * SHORTEST_PIECE + 1, length - SHORTEST_PIECE)
        else:
            length = left
        has_table = fields.flag(table is not None)
        pieces.append(Piece(length, _code_table(fields, table, length, probabilities) if has_table else None))
        left -= length
    return tuple(pieces)


def _code_table(fields: Fields, given: Table | None, length: int, probabilities: Probabilities) -> Table:
    given = given or Table(0, 1, 1, 0, 0)
    first = fields.signed(given.first, _WIDEST)
    size = 1 + fields.unsigned(given.size - 1, most_entries(length) - 1)
    period = 1 + fields.below(LONGEST_PERIOD, given.period - 1)
    rise, offset = fields.signed(given.rise, _WIDEST), fields.signed(given.offset, _WIDEST)
    changes = _code_exceptions(fields, given.changes, min(size, length), probabilities, size)
    return Table(first, size, period, rise, offset, changes)


def _code_exceptions(
    fields: Fields, given: Exceptions, most: int, probabilities: Probabilities, size: int | None = None
) -> Exceptions:
    """At `most` this many, in an array of `size` elements, or else of `most`."""
    size, count = size or most, fields.unsigned(len(given.places), most)
    if not count:
        return NO_EXCEPTIONS
    skips, steps = np.zeros((2, count), np.int64) if fields.decoding else given.differences()
    _code_differences(fields.state, fields.stream, probabilities, skips, steps)
    places, values = np.cumsum(skips + 1) - 1, np.cumsum(steps)
    if places[-1] >= size or np.abs(values).max() > _WIDEST:
        raise DamagedFile("an exception lies outside its lead or table")
    return Exceptions(places, values)


@kernel
def _code_differences(
    state: State, stream: Stream, probabilities: Probabilities, skips: Integers, steps: Integers
) -> None:
    for at in range(len(skips)):
        skips[at] = code_unsigned(state, stream, probabilities, 0, skips[at])
        steps[at] = code_signed(state, stream, probabilities, NUMBER_CONTEXTS, steps[at])
