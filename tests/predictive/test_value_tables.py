"""Lossless coding of rescaled samples: always exact, and at nearly the cost of the samples as recorded."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgview import MISSING, Lead, Record, Settings, compress, decompress
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.value_tables import (
    Exceptions,
    Mapping,
    Piece,
    Sum,
    Table,
    code_mappings,
)
from ecgview.errors import DamagedFile
from tests.synthetic import synthetic_ecg

RECORDED = synthetic_ecg(20, 250).samples().astype(np.int64)
LENGTH = RECORDED.shape[1]
ROUNDINGS = {
    "nearest": np.rint,
    "down": np.floor,
    "up": np.ceil,
    "toward zero": np.trunc,
    "half away": lambda x: np.trunc(x + 0.5 * np.sign(x)),
}


def exact_size(samples):
    samples = np.asarray(samples).astype(np.int64)
    record = Record.from_samples(samples, 250, [Lead("I")] * len(samples))
    content = compress(record, Settings(signal_only=True))
    assert np.array_equal(decompress(content).samples(), samples)
    return len(content)


def extra_bits(samples, plain=RECORDED):
    return 8 * (exact_size(samples) - exact_size(plain)) / np.size(samples)


@pytest.mark.parametrize("rounding", ["nearest", "toward zero"])
@pytest.mark.parametrize(
    ("step", "offset"),
    [(1.25, 0), (1.6, 0), (2, 1), (2.44, 0), (2.5, 0), (4.88, 0), (np.pi, -1000.3), (256, 7)],
)
def test_rescaled_samples_cost_what_the_recorded_ones_do(step, offset, rounding):
    assert extra_bits(ROUNDINGS[rounding](RECORDED * step + offset)) < 0.12


def test_samples_that_were_rescaled_twice_do_too():
    assert extra_bits(np.rint(np.rint(RECORDED * 2.5) * 34.043 - 477)) < 0.15


def test_a_lattice_may_favour_every_other_value():
    indices = 2 * RECORDED + (np.random.default_rng(0).random(RECORDED.shape) < 0.01)
    assert extra_bits(np.trunc(indices * 4.88)) < 0.25


def test_clipped_samples_cost_no_more():
    assert extra_bits(np.rint(RECORDED * 4.88).clip(-203, 402), RECORDED.clip(-42, 82)) < 0.12


def test_samples_off_the_lattice_cost_only_themselves():
    samples, chance = np.rint(RECORDED * 4.88), np.random.default_rng(0)
    samples += (chance.random(samples.shape) < 0.01) * chance.integers(-2, 3, samples.shape)
    assert extra_bits(samples) < 0.2


def test_gaps_are_no_exceptions():
    samples, plain = np.rint(RECORDED * 4.88), RECORDED.copy()
    for each in (samples, plain):
        each[0, 500:1500] = each[1, ::50] = MISSING
    assert extra_bits(samples, plain) < 0.1


@pytest.mark.parametrize("steps", [(4.88, 2.44), (1, 10), (7, 5)])
def test_a_step_may_change_within_a_block(steps):
    assert extra_bits(np.rint(RECORDED * np.where(np.arange(LENGTH) < 1900, *steps))) < 0.45


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("order", ["derived, then rescaled", "rescaled, then derived"])
def test_limb_leads_cost_next_to_nothing_whatever_the_rounding(rounding, order):
    rounded, pair = ROUNDINGS[rounding], np.rint(RECORDED * 4.88)
    i, ii = RECORDED if order.startswith("derived") else pair
    limbs = rounded(np.array([ii - i, -(i + ii) / 2, i - ii / 2, ii - i / 2]))
    limbs = np.rint(limbs * 4.88) if order.startswith("derived") else limbs
    for leads in ([*pair, *limbs], [*limbs, *pair]):
        assert 8 * (exact_size(leads) - exact_size(pair)) / limbs.size < 0.15


def test_a_comb_in_the_histogram_is_used():
    """The same values, moved along by a count that drifts, have no comb."""
    resampled = np.rint([np.interp(np.arange(0, LENGTH - 1, 0.8), range(LENGTH), 5 * x) for x in RECORDED])
    assert extra_bits(resampled, resampled + np.arange(resampled.shape[1]) // 97) < -0.3


@pytest.mark.parametrize("target", [{"rms": 4}, {"max_error": 5}, {"cr": 3}], ids=str)
def test_a_lossy_file_is_exact_where_that_takes_fewer_bytes(target):
    record = Record.from_samples(np.rint(RECORDED * 4.88), 250, [Lead("I"), Lead("II")])
    assert np.array_equal(decompress(compress(record, Settings(**target))).samples(), record.samples())


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    length=st.integers(1, 1500),
    steps=st.lists(st.sampled_from([1, 1.3, 2.5, 4.88, -5, 1000.7, 4e7]), min_size=2, max_size=2),
    offset=st.sampled_from([0, 0.5, -32768, 2**31 - 2000]),
    rounding=st.sampled_from(list(ROUNDINGS)),
    strays=st.sampled_from([0, 0.01, 0.3]),
    stray=st.sampled_from([1, -(2**31) + 1, 2**31 - 1, MISSING]),
    seed=st.integers(0, 99),
)
def test_any_samples_come_back_exactly(length, steps, offset, rounding, strays, stray, seed):
    chance, (i, ii) = np.random.default_rng(seed), RECORDED[:, :length]
    step = np.where(np.arange(length) < chance.integers(2 * length), *steps)
    samples = ROUNDINGS[rounding](
        np.array([ii - i, i, ii, -(i + ii) / 2, i - ii / 2, ii - i / 2]) * step + offset
    )
    samples = samples.clip(-(2**31) + 1, 2**31 - 1)
    samples[chance.random(samples.shape) < strays * chance.integers(2, size=(6, 1))] = stray
    exact_size(samples)


@pytest.mark.parametrize(
    "mapping",
    [
        Mapping((Piece(200, Table(0, 200 * 64 + 1, 1, 1, 0)),)),
        Mapping((Piece(200, Table(0, 9, 1, 1, 0, Exceptions.of(np.arange(10) // 9))),)),
        Mapping((Piece(200, Table(0, 9, 1, 1, 0)),), Exceptions.of(np.arange(201) // 200)),
        Mapping((Piece(200, None),), source=Sum((0, 0), (1, 1), False)),
    ],
    ids=["too large a table", "a change outside it", "an exception outside the lead", "a sum of nothing"],
)
def test_a_mapping_past_its_limits_is_damage(mapping):
    fields = Fields.writer(200)
    with pytest.raises(DamagedFile):
        code_mappings(fields, [mapping], 200)
    with pytest.raises(DamagedFile):
        code_mappings(Fields.reader(fields.finish()), [Mapping.identity(200)], 200)
