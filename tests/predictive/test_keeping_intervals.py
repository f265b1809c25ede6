from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from ecgview import MISSING, Record, Settings, Tolerances, compare, compress, decompress
from ecgview.codec import intervals
from ecgview.codec.contract import StageCache
from ecgview.codec.decoder import open_container
from ecgview.errors import UnreachableTarget
from ecgview.explain.preview import preview
from tests.golden.make import FOLDER
from tests.predictive.test_within_tolerances import checked, in_blocks_of
from tests.synthetic import timed_ecg

# Loose enough for the codec to bend the P and T waves.
LOOSE = Tolerances(sample=300, wave=150, st=150, qrs_peak=300, rms=60, interval=4)
UNLIMITED = replace(LOOSE, interval=None)
RECORD = timed_ecg(rate=250, leads=2)


def moved(record, content):
    return compare(record, decompress(content), tolerances=LOOSE).assessment.intervals_beyond


@pytest.mark.parametrize("block", [2500, 700])
def test_an_interval_that_would_move_is_kept_for_far_less_than_tighter_limits_everywhere(block):
    with in_blocks_of(block):
        assert moved(RECORD, checked(RECORD, UNLIMITED))
        assert len(checked(RECORD, LOOSE)) < 0.4 * len(compress(RECORD, Settings(signal_only=True)))


def test_no_bit_is_spent_where_the_intervals_hold_or_the_original_has_none():
    for record, tolerances in ((RECORD, Tolerances()), (timed_ecg(2), LOOSE)):
        kept, free = (checked(record, replace(tolerances, interval=each)) for each in (10, None))
        assert np.array_equal(decompress(kept).samples(), decompress(free).samples())


def test_the_last_round_keeps_any_tolerance_and_without_it_nothing_is_written():
    samples = RECORD.samples()
    samples[0, 900:950] = MISSING
    record, tight = Record.from_samples(samples, RECORD.rate, RECORD.leads), replace(LOOSE, interval=0.1)
    with patch.object(intervals, "_AT_MARKS", ()), in_blocks_of(1000):
        with patch.object(intervals, "_IN_BEATS", intervals._IN_BEATS[-1:]):
            checked(record, tight)
        with patch.object(intervals, "_IN_BEATS", ()), pytest.raises(UnreachableTarget, match="intervals"):
            compress(record, Settings(within=tight))


def test_in_a_long_record_only_the_measured_blocks_change_and_each_preview_is_the_file():
    record, settings = timed_ecg(400, rate=125, leads=1), Settings(within=LOOSE)
    with patch("ecgview.beats.sampling._EXTRACT_SECONDS", 8), in_blocks_of(3400):
        free, kept = (decompress(checked(record, each)).samples() for each in (UNLIMITED, LOOSE))
        changed = set((np.flatnonzero(free != kept) * 15 + 14) // record.length)
        assert changed and changed <= {1, 4, 7, 10, 13}
        cache = StageCache()
        for at in (0, 5000, 25_000):
            shown = preview(record, settings, at=at, cache=cache).decoded
            assert np.array_equal(shown.samples(), kept[:, shown.first_sample :][:, : shown.length])


@pytest.mark.parametrize("interval", [10, 2.5, None])
def test_a_file_states_its_interval_tolerance(interval):
    settings = Settings(within=Tolerances(interval=interval))
    assert open_container(compress(timed_ecg(2), settings)).header.settings == settings
    assert Settings(**settings.keywords()) == settings


def test_only_a_version_3_file_promises_to_keep_the_intervals():
    assert open_container(FOLDER / "v3-predictive-within-interval.ecgz").header.settings.within.interval == 4
    path = FOLDER / "v2-predictive-within.ecgz"
    assert open_container(path).header.settings.within == Tolerances(interval=None)
    assert decompress(path).losses.steps == ("predictive, within tolerances (no limit on intervals)",)
