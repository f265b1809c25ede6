"""A host's clock is not the sampling clock: its stamps give the right rate, and only the real gaps."""

import datetime as dt

import numpy as np
import pytest

from ecgview import read
from ecgview.errors import InvalidRequest, UnreadableFile
from ecgview.formats.stamps import fit_stamps
from tests.formats.samples import save, wiggle

ROWS = np.arange(4380)
NOISE = np.random.default_rng(2)


def at(rate, rows=ROWS):
    return rows * 1000 / rate


def stalled(times):
    """The host is busy for 0.6 s, twice, and then takes what has queued up."""
    for start in (2000, 9000):
        times = np.where((times > start) & (times < start + 600), start + 600 + (times - start) / 100, times)
    return np.maximum.accumulate(times)


def in_packets(rate, size=73, jitter=30):
    return at(rate, ROWS // size * size) + NOISE.uniform(0, jitter, len(ROWS))[ROWS // size]


CLOCKS = {
    "whole ms at 976.6 Hz": (976.5625, np.floor(at(976.5625))),
    "whole ms, a little late": (976.5625, np.floor(at(976.5625) + NOISE.uniform(0, 0.08, len(ROWS)))),
    "whole ms at 1024 Hz": (1024, np.floor(at(1024))),
    "whole ms at 860 Hz": (860, np.floor(at(860))),
    "Windows' tick": (250, np.floor(at(250) / 15.625) * 15.625),
    "Windows' tick, slow": (100, np.round(np.floor(at(100) / 15.625) * 15.625)),
    "whole seconds": (130, np.floor(at(130) / 1000 + 0.4) * 1000),
    "one stamp through a packet": (130, np.round(in_packets(130))),
    "small packets": (125, np.round(in_packets(125, 8, 15))),
    "a burst for each packet": (130, in_packets(130) + ROWS % 73 * 0.05),
    "a stamp on each packet's first row": (130, np.where(ROWS % 73, np.nan, in_packets(130))),
    "packets dated back from their arrival": (130, in_packets(130) + at(130, ROWS % 73)),
    "jitter": (250, np.maximum.accumulate(at(250) + NOISE.exponential(3, len(ROWS)))),
    "stalls": (250, stalled(at(250))),
    "stalls and jitter": (250, stalled(at(250) + NOISE.uniform(0, 3, len(ROWS)))),
    "one stall": (250, np.maximum(at(250), np.where(ROWS > 700, 3200 + ROWS / 1000, 0))),
    "frozen": (250, at(250, np.where((ROWS > 500) & (ROWS < 700), 500, ROWS))),
    "set back": (250, at(250) - 800 * (ROWS > 3000)),
    "one stamp mistyped": (250, at(250) - 90 * (ROWS == 3000)),
    "a queue at the start": (250, np.maximum(at(250), 400)),
}


def log(folder, times, header="time (ms),ecg (uV)", counter=None, **given):
    stamps = ["" if np.isnan(time) else f"{1.7e12 + time:.3f}" for time in times]
    columns = [stamps, wiggle(1, len(times))[0]] + ([] if counter is None else [counter])
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return read(save(folder, "log.csv", "\n".join([header, *rows])), **given)


def missing(record):
    return np.flatnonzero(np.isnan(record.physical()[0]))


@pytest.mark.parametrize("clock", CLOCKS)
def test_stamps_give_the_rate_and_no_gap(clock, tmp_path):
    rate, times = CLOCKS[clock]
    record = log(tmp_path, times)
    assert record.rate == pytest.approx(rate, rel=1e-3)
    np.testing.assert_array_equal(record.samples(), wiggle(1, len(ROWS)))
    assert log(tmp_path, times, fs=rate).rate == rate


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_real_gap_is_kept(clock, tmp_path):
    rate, times = CLOCKS[clock]
    record = log(tmp_path, np.delete(times, np.s_[1460:1752]))
    assert record.rate == pytest.approx(rate, rel=2e-3)
    gap, slack = missing(record), 130 if clock == "whole seconds" else 4
    assert len(gap) == pytest.approx(292, abs=4) and gap[0] == pytest.approx(1460, abs=slack)


@pytest.mark.parametrize("rate", [250, 360, 1000])
def test_single_lost_samples_are_no_rounding(rate, tmp_path):
    lost = [100, 130, 900, 2500, 2503, 4000]
    record = log(tmp_path, np.delete(np.round(at(rate)), lost))
    assert (record.rate, missing(record).tolist()) == (rate, lost)


def test_a_few_in_a_hundred_lost_at_random_are_no_rounding(tmp_path):
    lost = 10 + np.flatnonzero(np.random.default_rng(0).random(len(ROWS) - 20) < 0.03)
    record = log(tmp_path, np.delete(at(1000), lost))
    assert (record.rate, missing(record).tolist()) == (1000, lost.tolist())


@pytest.mark.parametrize("share", [0.06, 0.1, 0.25])
@pytest.mark.parametrize("rate", [128, 250, 360, 500])
def test_many_scattered_losses_do_not_lower_the_rate(rate, share, tmp_path):
    lost = 10 + np.flatnonzero(np.random.default_rng(0).random(len(ROWS) - 20) < share)
    record = log(tmp_path, np.delete(np.round(at(rate)), lost))
    assert (record.rate, missing(record).tolist()) == (rate, lost.tolist())


@pytest.mark.parametrize("clock", ["stalls", "set back"])
def test_losses_are_found_between_other_jumps(clock, tmp_path):
    lost = [100, 130, 900, 1500, 1501, 2950, 4000]
    record = log(tmp_path, np.delete(CLOCKS[clock][1], lost))
    assert (record.rate, missing(record).tolist()) == (250, lost)


def test_many_lost_packets_among_exact_stamps(tmp_path):
    lost = np.flatnonzero(ROWS // 8 % 10 == 3)
    record = log(tmp_path, np.delete(at(250), lost))
    assert (record.rate, missing(record).tolist()) == (250, lost.tolist())


def test_an_unbroken_counter_outweighs_a_jump_but_a_row_number_does_not(tmp_path):
    times = at(250) + 500 * (ROWS > 2000)
    counted = log(tmp_path, times, "time (ms),ecg (uV),Sample Index", ROWS % 256)
    assert (counted.length, len(counted.leads)) == (len(ROWS), 1) and "unbroken" in counted.warnings[0]
    assert len(missing(log(tmp_path, times, "time (ms),ecg (uV),index", ROWS))) == 125


@pytest.mark.parametrize("count", [3, 256, 600])
def test_a_counter_that_wraps_tells_exactly_what_was_lost(count, tmp_path):
    lost = np.arange(1000, 1000 + count)
    times = np.delete(CLOCKS["stalls and jitter"][1], lost)
    record = log(tmp_path, times, "time (ms),ecg (uV),counter", np.delete(ROWS % 256, lost))
    assert missing(record).tolist() == lost.tolist()


def test_a_stated_or_given_rate_outweighs_a_hosts_stamps_within_reason(tmp_path):
    times = CLOCKS["jitter"][1]
    stated = log(tmp_path, times, "Sample rate: 256 Hz\ntime (ms),ecg (uV)")
    assert stated.rate == 256 and "but the stated rate of 256 Hz" in stated.warnings[-1]
    assert log(tmp_path, times, fs=256).rate == 256
    with pytest.raises(InvalidRequest, match=r"contradicts.*time_column='none'"):
        log(tmp_path, times, fs=500)
    assert log(tmp_path, times, fs=500, time_column="none").rate == 500


def test_the_sensors_clock_is_preferred_to_the_hosts(tmp_path):
    record = log(tmp_path, in_packets(131), "time (ms),ecg (uV),sensor_time", np.round(at(130) * 1000))
    assert record.rate == 130


@pytest.mark.filterwarnings("error")
def test_any_stamps_give_a_period_above_zero_or_none():
    random = np.random.default_rng(0)
    for length in random.integers(0, 40, 400):
        fit = fit_stamps(np.cumsum(random.choice([1, 1, 0, 2, -2, -5, 1e9], length)))
        assert fit is None or (fit.period > 0 and np.isfinite([fit.uncertainty, *fit.skipped]).all())


def test_a_clock_that_wraps_round_is_no_new_recording(tmp_path):
    record = log(tmp_path, (at(250) + 60_000) % 65_536)
    assert (record.rate, record.length) == (250, len(ROWS)) and "goes backwards" in record.warnings[0]


def test_times_that_start_again_or_are_out_of_order_are_refused(tmp_path):
    twice = at(250, ROWS % 2190)
    with pytest.raises(UnreadableFile, match="starts again in line 2192"):
        log(tmp_path, twice)
    assert "line 2192" in log(tmp_path, twice, fs=250).warnings[0]
    for times in (at(250)[::-1], NOISE.permutation(at(250))):
        with pytest.raises(UnreadableFile, match="goes backwards"):
            log(tmp_path, times)


@pytest.mark.parametrize(
    "spelling", ["1/13/2020 {h}:{m}:{s}.{ms} {half}", "{H}:{m}:{s}:{ms}", "0 days {H}:{m}:{s}.{ms}"]
)
def test_times_of_day_across_noon(spelling, tmp_path):
    def stamp(n):
        hour, minute, second, half = (11, 59, 59, "AM") if n < 250 else (12, "00", "00", "PM")
        return spelling.format(h=hour, H=hour, m=minute, s=second, ms=f"{n % 250 * 4:03}", half=half)

    record = read(save(tmp_path, "r.csv", "".join(f"{stamp(n)},{n % 7}\n" for n in range(500))), unit="uV")
    assert (record.rate, record.length, record.warnings) == (250, 500, ())


@pytest.mark.parametrize("above", ["Report,\n,\n", "Values,\n", "Patient,7\n"])
@pytest.mark.parametrize("name", ["adc", "raw", "counts"])
def test_names_below_a_title_are_not_taken_for_units(above, name, tmp_path):
    rows = "".join(f"{4 * n},{512 + n % 7}\n" for n in range(200))
    record = read(save(tmp_path, "log.csv", f"{above}time_ms,{name}\n{rows}"), gain=200)
    assert (record.rate, [lead.name for lead in record.leads]) == (250, [name])


@pytest.mark.parametrize(
    ("first", "next_day", "date"),
    [
        ("16/05/2021", "17/05/2021", dt.date(2021, 5, 16)),
        ("5/31/2021", "6/1/2021", dt.date(2021, 5, 31)),
        ("05/05/2021", "06/05/2021", dt.date(2021, 5, 5)),
        ("16-May-2021", "17-May-2021", dt.date(2021, 5, 16)),
        ("March 3, 2021", "March 4, 2021", dt.date(2021, 3, 3)),
        ("12/05/2021", "13/05/2021", dt.date(2021, 5, 12)),
        ("16/05/21", "17/05/21", dt.date(2021, 5, 16)),
        ("01/02/2021", "02/02/2021", dt.date(2021, 2, 1)),
        ("16 Mai 2021", "17 Mai 2021", None),
    ],
)
def test_a_local_date_gives_the_start_where_it_is_clear_and_a_warning_where_not(
    first, next_day, date, tmp_path
):
    stamps = [f"{first} 23:59:59.{ms:03}" for ms in range(0, 1000, 4)]
    stamps += [f"{next_day} 00:00:00.{ms:03}" for ms in range(0, 1000, 4)]
    rows = "".join(f"{stamp};{n % 7}\n" for n, stamp in enumerate(stamps))
    record = read(save(tmp_path, "log.csv", f"time;ecg (uV)\n{rows}"))
    assert (record.rate, record.length, record.start_date) == (250, 500, date)
    assert any(first in warning for warning in record.warnings) == (date is None)


def test_times_in_another_unit_than_their_name_says_get_a_warning(tmp_path):
    rows = "".join(f"{n / 250},{n % 7}\n" for n in range(200))
    (warning,) = read(save(tmp_path, "log.csv", f"time_ms,ecg_uv\n{rows}")).warnings
    assert "250000 Hz, which is no ECG's rate" in warning


@pytest.mark.parametrize("mark", ",. ")
def test_times_with_thousands_separators_are_named_as_the_cause(mark, tmp_path):
    rows = "".join(f"{1_700_000_000_000 + 4 * n:,};{n % 7}\n".replace(",", mark) for n in range(200))
    with pytest.raises(UnreadableFile, match=r"number.* '1.700.000.000|'1.700.000.000.* number"):
        read(save(tmp_path, "log.csv", f"time;ecg_uv\n{rows}"))


def test_the_start_of_summer_time_is_no_gap(tmp_path):
    stamps = [f"2024-03-31T01:59:59.{ms:03}+01:00" for ms in range(0, 1000, 4)]
    stamps += [f"2024-03-31T03:00:00.{ms:03}+02:00" for ms in range(0, 1000, 4)]
    rows = "".join(f"{stamp},{n % 7}\n" for n, stamp in enumerate(stamps))
    record = read(save(tmp_path, "log.csv", f"time,ecg (uV)\n{rows}"))
    assert (record.rate, record.length, record.start_time) == (250, 500, dt.time(1, 59, 59))


@pytest.mark.parametrize("rows_a_tick", [1.05, 1.25, 1.5, 1.8, 1.9, 1.953125, 1.99, 2.04, 2.97])
def test_a_clock_slower_than_the_rows_makes_no_gap_but_shows_a_real_one(rows_a_tick, tmp_path):
    rate = 100 * rows_a_tick
    times = np.round(at(rate), -1)
    for given in ({}, {"fs": rate}):
        record = log(tmp_path, times, **given)
        assert (record.rate, record.length) == (pytest.approx(rate, rel=1e-3), len(ROWS))
    assert len(missing(log(tmp_path, np.delete(times, np.s_[1000:1050])))) == pytest.approx(50, abs=2)


@pytest.mark.parametrize("layout", ["%d/%m/%Y %X.%f", "%m/%d/%y %I:%M:%S.%f %p", "%d.%m.%Y %X,%f", "%X.%f"])
def test_a_pause_across_midnight_is_kept(layout, tmp_path):
    start = dt.datetime(2020, 3, 4, 22, 30)
    stamps = (start + dt.timedelta(hours=3 * (n >= 250), milliseconds=20 * n) for n in range(500))
    rows = "".join(f"{stamp:{layout}};{n % 7}\n" for n, stamp in enumerate(stamps))
    record = read(save(tmp_path, "log.csv", f"time;ecg (uV)\n{rows}"))
    assert (record.rate, len(missing(record))) == (50, 3 * 3600 * 50)
    assert record.start_date == (None if layout == "%X.%f" else start.date())


def test_a_date_that_may_be_either_is_left_out_and_serial_days_are_time(tmp_path):
    rows = "".join(f"01/02/2021 10:00:00.{4 * n:03};{n % 7}\n" for n in range(200))
    record = read(save(tmp_path, "log.csv", f"time;ecg (uV)\n{rows}"))
    assert (record.rate, record.start_date) == (250, None) and "01/02/2021" in record.warnings[0]
    rows = "".join(f"{44602.35 + n / 250 / 86400:.10f};{n % 7}\n" for n in range(300))
    assert read(save(tmp_path, "log.csv", f"time;ecg (uV)\n{rows}")).rate == 250


@pytest.mark.parametrize("clock", ["whole ms at 976.6 Hz", "one stamp through a packet", "stalls and jitter"])
def test_long_logs_are_fitted_in_parts(clock, tmp_path, monkeypatch):
    monkeypatch.setattr("ecgview.formats.stamps._PART", 2200)
    rate, times = CLOCKS[clock]
    record = log(tmp_path, np.delete(times, np.s_[2920:3212]))
    assert (record.rate, len(missing(record))) == (pytest.approx(rate, rel=2e-3), pytest.approx(292, abs=4))
