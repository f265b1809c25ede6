"""From samples to reordered rows and back."""

import math

import numpy as np
import pytest

from ecgview.beats.alignment import beat_times
from ecgview.beats.detection import detect_beats, pan_tompkins
from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.contract import Block, Layout
from ecgview.codec.stages.baseline import estimate_baseline
from ecgview.codec.stages.beat_array import (
    cut_into_cycles,
    normalise_periods,
    read_cycles,
    restore_periods,
    write_cycles,
)
from ecgview.codec.stages.centroids import find_centroids, read_centroids, write_centroids
from ecgview.codec.stages.clustering import cluster_beats
from ecgview.codec.stages.reordering import ArrayOrder, Ordering
from ecgview.codec.stages.resampling import by_filter
from ecgview.formats import read
from tests.synthetic import synthetic_ecg


def layout_of(length, rate=360):
    return Layout(rate, length, (), ())


def spikes(times, length, width=4):
    return 1000 * np.exp(-0.5 * ((np.arange(length) - np.array(times)[:, None]) / width) ** 2).sum(axis=0)


def test_beats_are_lined_up_to_a_fraction_of_a_sample_in_the_clearest_lead():
    times = np.cumsum(np.random.default_rng(0).uniform(270, 310, 30))
    samples = np.rint([np.random.default_rng(1).normal(0, 900, 9200), spikes(times, 9200)]).astype(np.int32)
    found = beat_times(samples, 360, synthetic_ecg(1).leads)
    assert np.ptp(found - times) < 0.1


def test_a_low_broad_beat_that_the_detector_misses_still_starts_a_row(monkeypatch):
    times = np.arange(150, 9000, 290)
    signal = spikes(np.delete(times, 12), 9100) + 0.5 * spikes(times[[12]], 9100, 10)
    block = Block(
        Layout(360, 9100, synthetic_ecg(1, leads=1).leads, (0,)), np.rint([signal]).astype(np.int32)
    )
    monkeypatch.setattr("ecgview.beats.alignment.detect_beats", lambda *_: np.delete(times, 12))
    assert np.allclose(beat_times(block.samples, block.layout.rate, block.layout.leads), times, atol=3)


def test_p_and_t_waves_after_ventricular_beats_are_not_taken_for_beats(shared):
    record = read(shared / "data" / "mitdb" / "119.hea").select(duration=120)
    marked = np.array([mark.sample for mark in record.annotations if mark.symbol in "NV"])
    found = detect_beats(record.samples()[0], record.rate)
    assert len(found) == len(marked)
    assert np.abs(found - marked).max() < 0.05 * record.rate


def test_the_baseline_follows_drift_and_not_beats():
    drift = 300 * np.sin(2 * np.pi * 0.1 * np.arange(21600) / 360)
    beats = spikes(np.arange(100, 21600, 290), 21600)
    error = estimate_baseline((drift + beats - beats.mean())[None], 360)[0] - drift
    assert np.abs(error[1000:-1000]).max() < 10


@pytest.mark.parametrize(("rate", "period"), [(200, 0.6), (360, 1.5), (1000, 0.8)])
def test_rows_are_as_long_as_the_beats_and_a_pause_is_split(rate, period):
    beats = np.delete(np.arange(0.3, 60, period), range(10, 15)) * rate
    cycles = cut_into_cycles(beats, layout_of(60 * rate, rate))
    assert period * rate <= cycles.columns <= period * rate + 9
    assert np.allclose(np.diff(cycles.times), period * rate, atol=1)
    assert cycles.sample_edges(60 * rate)[[0, -1]].tolist() == [0, 60 * rate]
    out = ByteWriter()
    write_cycles(out, cycles)
    assert np.array_equal(read_cycles(ByteReader(bytes(out)), layout_of(60 * rate)).times, cycles.times)


def test_a_qrs_keeps_its_width_in_short_and_long_cycles_and_the_signal_comes_back():
    times = np.cumsum([100.25, *[200.5, 330.25] * 10])
    signal = spikes(times, 5600)[None]
    cycles = cut_into_cycles(times, layout_of(5600))
    rows = normalise_periods(signal, cycles)
    assert np.ptp(rows[0, 1:-1], axis=0).max() < 1
    assert np.abs(restore_periods(rows, cycles, 5600) - signal).max() < 1


def test_without_beats_the_rows_are_the_samples():
    signal = np.random.default_rng(0).normal(0, 100, (1, 1000))
    cycles = cut_into_cycles(np.empty(0), layout_of(1000))
    assert np.allclose(normalise_periods(signal, cycles).ravel()[:1000], signal[0], atol=0.05)


def two_kinds_of_row():
    odd = np.arange(90) % 3 == 2
    shapes = np.where(odd[:, None], -spikes([60], 200, 15), spikes([30], 200))
    return odd, (shapes + np.random.default_rng(0).normal(0, 3, shapes.shape))[None]


def test_like_rows_are_sorted_together_the_commonest_first_with_no_use_of_chance():
    odd, rows = two_kinds_of_row()
    before = np.random.get_state()[1].copy()
    ordering = cluster_beats(rows, (range(90),))
    assert np.array_equal(ordering.clusters, odd)
    assert odd[ordering.order].tolist() == [False] * 60 + [True] * 30
    assert np.array_equal(np.random.get_state()[1], before)
    assert cluster_beats(rows, (range(90),), clusters=5).cluster_count == 5


def test_rows_far_from_their_centroid_come_last_in_it():
    _, rows = two_kinds_of_row()
    rows = np.repeat(rows[:, :1], 40, axis=1)
    rows[:, 3::4] *= 1.5
    assert cluster_beats(rows, (range(40),), clusters=1).order[30:].tolist() == list(range(3, 40, 4))


def test_a_centroid_is_twenty_coefficients_that_draw_its_cluster():
    odd, rows = two_kinds_of_row()
    out = ByteWriter()
    write_centroids(out, find_centroids(rows, Ordering((ArrayOrder(odd.astype(int)),)), "bior6.8", 8))
    centroids = read_centroids(ByteReader(bytes(out)), 1, 2, 200, "bior6.8", 8)
    assert np.count_nonzero(centroids.indices, axis=2).tolist() == [[20, 20]]
    assert (rows - centroids.curves[:, odd.astype(int)]).std() < 0.15 * rows.std()


@pytest.mark.parametrize("rate", [64, 128, 360, 999.5])
@pytest.mark.parametrize("flat_samples", [0, 300])
def test_the_detector_marks_what_the_whole_of_sleepecg_marks(rate, flat_samples):
    from sleepecg import detect_heartbeats

    lead = synthetic_ecg(30, rate, 1, noise=0.15).samples()[0] + 1000.0
    lead[:flat_samples] = 1000
    assert len(found := pan_tompkins(lead, rate)) > 20
    assert np.array_equal(found, detect_heartbeats(lead, rate))


@pytest.mark.parametrize("alive", [0, 5, 700])
def test_a_lead_that_is_flat_until_its_last_two_seconds_has_no_beats(alive):
    lead = np.concatenate([np.zeros(3000), spikes([2, 300, 600], alive)])
    assert len(detect_beats(lead, 360)) == 0


@pytest.mark.parametrize("period", [90, 250, 301, 1000])
def test_the_papers_resampling_is_scipys_polyphase_filter(period):
    from scipy.signal import firwin, resample_poly

    signal = np.random.default_rng(0).normal(0, 10, 3 * period)
    rows = by_filter(signal[None], 256.0 * np.arange(4), float(period) * np.arange(4), 3 * 256)
    faster = max(256, period) // math.gcd(256, period)
    taps = firwin(8 * faster + 1, 1 / faster, window=("kaiser", 5))
    assert rows[0, 40:-40] == pytest.approx(resample_poly(signal, 256, period, window=taps)[40:-40], abs=0.05)
