"""What in a table or MATLAB file is the ECG, among the rows above it and the columns beside it."""

import datetime as dt

import numpy as np
import pytest

from ecgview import Annotation, Lead, compress_many, decompress, read
from ecgview.errors import InvalidRequest, MissingInformation, UnreadableFile
from ecgview.formats import list_channels, list_columns
from tests.formats import samples
from tests.formats.samples import START, matlab_file, save, wiggle
from tests.synthetic import synthetic_ecg

ECG, OTHER = wiggle() / 200
ROWS = np.arange(200)
SCALE = {"fs": 250, "unit": "mV"}


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*filter(None, [header]), *rows]) + "\n"


def read_text(folder, text, **given):
    return read(save(folder, "r.txt", text), **given)


def described(record):
    return [f"{lead.name} {lead.unit}" for lead in record.leads]


def began(record):
    return dt.datetime.combine(record.start_date, record.start_time)


@pytest.mark.parametrize(
    ("header", "leads"),
    [
        ("ECG,Accel\nmV,m/(s^2)", ["ECG mV", "Accel m/(s^2)"]),
        ("Strap,Strap\nECG,GSR\nCAL,CAL\nmVolts*,kOhms", ["ECG mV", "GSR kOhms"]),
        ("mV,V\nECG,Pulse", ["ECG mV", "Pulse V"]),
        ("Units: mV, V\nECG,Pulse", ["ECG mV", "Pulse V"]),
        ("Unit: mV\nECG,hr", ["ECG mV", "hr NU"]),
        ("# Labels:= ECG\tEDA\n# Units:= mV\tuS", ["ECG mV", "EDA uS"]),
        ("ECG (mV),Pulse (V)\n200,200", ["ECG mV", "Pulse V"]),
        ("ECG (mV),Pulse (V)\n1600000000,1600000000\n250,250", ["ECG mV", "Pulse V"]),
        (",".join(["0.25"] * 40) + "\nECG (mV),Pulse (V)", ["ECG mV", "Pulse V"]),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_rows_above_a_table(header, leads, tmp_path):
    record = read_text(tmp_path, table(header, ECG, OTHER), fs=250)
    assert described(record) == leads
    np.testing.assert_allclose(record.physical()[0], ECG)


def test_biosppy_remarks(tmp_path):
    header = "# Simple Text Format\n# Sampling Rate (Hz):= 1000.00\n# Resolution:= 12\n# Labels:= ECG"
    record = read_text(tmp_path, table(header, wiggle()[0] + 2048.0), gain=1000, zero=2048)
    assert (record.rate, record.leads) == (1000, (Lead("ECG", 1000, 2048, "mV", 12),))


@pytest.mark.parametrize(
    ("values", "is_header"),
    [(ECG, True), (ROWS % 7 + 995, True), (np.sin(ROWS[1:] / 9).round(3) / 2, False), (ROWS % 7, False)],
)
def test_a_lone_zero_is_pandas_header_only_if_it_cannot_be_a_sample(values, is_header, tmp_path):
    assert read_text(tmp_path, table("0", values), **SCALE).length == len(values) + (not is_header)


@pytest.mark.parametrize(
    ("header", "other", "leads"),
    [
        ("ecg,hr", ROWS % 3 + 60, ["ecg mV", "hr NU"]),
        ("value,AccelX", OTHER, ["value mV", "AccelX NU"]),
        ("ECG_Clean,ECG_Rate", OTHER, ["ECG_Clean mV", "ECG_Rate NU"]),
        ("ecg,rate", [72] * 200, ["ecg mV", "rate NU"]),
        ("ecg,lead", np.rint(OTHER**3), ["ecg mV", "lead mV"]),
        ("ecg,belt", OTHER, ["ecg mV", "belt NU"]),
        ("ecg,filtered", OTHER, ["ecg mV", "filtered mV"]),
        ("II,X", OTHER, ["II mV", "X mV"]),
        ("", ROWS // 30 % 2, ["signal 0 mV", "signal 1 NU"]),
        ("II,record", [100] * 200, ["II mV", "record NU"]),
        ("II,V1", [100] * 200, ["II mV", "V1 mV"]),
        ("", [0] * 200, ["signal 0 mV", "signal 1 mV"]),
        ("", ROWS % 64, ["signal 0 mV"]),
        ("ecg,packet_counter", ROWS % 16, ["ecg mV"]),
        ("", 1_700_000_000_000 + ROWS // 20 * 80, ["signal 0 mV"]),
    ],
)
def test_a_given_unit_is_only_for_what_may_be_an_ecg(header, other, leads, tmp_path):
    record = read_text(tmp_path, table(header, ECG, other), **SCALE)
    assert (described(record), record.length) == (leads, 200)


def test_a_table_without_an_ecg_is_refused_until_its_leads_are_named(tmp_path):
    text = table("hr,rr", ECG, OTHER)
    with pytest.raises(UnreadableFile, match="none of its columns seems to be an ECG: hr, rr; columns="):
        read_text(tmp_path, text, **SCALE)
    assert described(read_text(tmp_path, text, columns="RR", **SCALE)) == ["rr mV"]


def test_the_user_says_which_columns_are_leads_and_time_and_where_zero_is(tmp_path):
    path = save(tmp_path, "r.csv", table("a,note,b,c", OTHER, ["x"] * 200, ROWS * 4, wiggle()[0] + 512))
    given = {"columns": [3], "time_column": "b", "gain": 200, "zero": 512}
    assert list_columns(path) == ["a", "note", "b", "c"]
    assert [channel.name for channel in list_channels(path, **given)] == ["c"]
    other = samples.wfdb_file(tmp_path).rename(tmp_path / "w.hea")
    ours, theirs = compress_many([path, other], tmp_path / "out", **given)
    for record in (read(path, **given), decompress(ours.output)):
        assert record.rate == 250
        np.testing.assert_allclose(record.physical(), [ECG])
    assert theirs.status == "written" and any("columns=... was not used" in each for each in theirs.warnings)
    for wrong, message in [
        ({"columns": ["d"]}, "no column 'd'; the file has 0 'a'"),
        ({"columns": ["note"]}, "no numbers in note"),
        ({"columns": [0, "a"]}, "twice"),
        ({"time_column": 3}, "none of them"),
    ]:
        with pytest.raises(InvalidRequest, match=message):
            read(path, **given | wrong)


SERIAL = wiggle()[0] + 512
LOGS = {
    "cut in its last line": table("t (ms),ecg", ROWS * 4, SERIAL) + "8",
    "cut in an exponent": table("", SERIAL) + "5.1e",
    "cut in its first line": "12\n" + table("", ROWS * 4, SERIAL),
    "a note with a line break": table("ecg,note", SERIAL, ['"sat, then\n5 steps"', *["rest"] * 199]),
    "a rare note": table("t (ms),ecg,note", ROWS * 4, SERIAL, ["start", "", "cough", *[""] * 197]),
    "serial monitor": "".join(f"12:00:00.{n * 4:03} -> {value}\n" for n, value in enumerate(SERIAL)),
    "plotter labels": "Ready\n" + "".join(f"ECG:{value},LO:0\n" for value in SERIAL),
    "one row": ",".join(map(str, SERIAL)),
    "as NumPy prints it": f"[{' '.join(map(str, SERIAL))}]",
    "a Python list": str(SERIAL.tolist()),
    "one row under pandas' numbers": table("", *zip(ROWS, SERIAL, strict=True)),
    "Withings": f'date,type,frequency,signal\n"2020-01-01 12:00:00",ECG,250,"{SERIAL.tolist()}"\n',
}


@pytest.mark.parametrize("way", LOGS)
def test_logs_as_they_are_really_written(way, tmp_path):
    record = read_text(tmp_path, LOGS[way], gain=200, zero=512, fs=None if way == "Withings" else 250)
    assert record.rate == 250
    np.testing.assert_allclose(record.physical()[0], ECG)


def test_an_exclamation_mark_is_lead_off(tmp_path):
    record = read_text(tmp_path, table("", ["!", *SERIAL[:99], "!", "!", *SERIAL[99:]]), fs=250, gain=200)
    assert np.flatnonzero(np.isnan(record.physical()[0])).tolist() == [0, 100, 101]


def beats(count):
    signal = synthetic_ecg(60, 125, leads=1).physical()[0].round(3)
    return np.array([signal[start : start + 100] for start in range(0, 23 * count, 23)])


@pytest.mark.parametrize("count", [3, 300])
@pytest.mark.parametrize("header", ["", ",".join(f"x{n}" for n in range(100))], ids=["bare", "named"])
def test_beats_in_rows_are_refused_until_one_is_chosen(count, header, tmp_path):
    text = table(header, *beats(count).T)
    with pytest.raises(UnreadableFile, match="each row may be a beat"):
        read_text(tmp_path, text, **SCALE)
    np.testing.assert_allclose(read_text(tmp_path, text, columns=2, **SCALE).physical()[0], beats(3)[2])


def test_labels_beside_beats_in_rows_do_not_hide_them(tmp_path):
    with pytest.raises(UnreadableFile, match="each row may be a beat"):
        read_text(tmp_path, table("", ["p1"] * 300, ["N"] * 300, *beats(300).T), **SCALE)
    with pytest.raises(UnreadableFile, match="too many for leads"):
        read_text(tmp_path, ",".join(["about 0.1", *map(str, ECG)]), **SCALE)


def test_a_wide_log_with_unused_channels_is_not_taken_for_beats(tmp_path):
    header = ",".join(["Sample Index", *(f"EXG Channel {n}" for n in range(36)), "Timestamp (Formatted)"])
    stamps = [f"12:00:00.{n * 4:03}" for n in ROWS]
    signals = np.outer([900, -700, 500], np.sin(ROWS / 9)).round()
    record = read_text(tmp_path, table(header, ROWS, *signals, *np.zeros((33, 200)), stamps), unit="uV")
    assert (record.rate, len(record.leads), record.length) == (250, 36, 200)


def test_times_alone_are_no_signal_and_ticks_give_no_rate(tmp_path):
    with pytest.raises(UnreadableFile, match="times or row numbers, but no samples"):
        read_text(tmp_path, table("time", ROWS * 4), **SCALE)
    ticks = table("Timestamp,ECG\nticks,mV", ROWS * 64, ECG)
    with pytest.raises(MissingInformation, match="sampling rate"):
        read_text(tmp_path, ticks)
    assert described(read_text(tmp_path, ticks, fs=512)) == ["ECG mV"]


def test_named_leads_may_lie_in_rows_and_many_leads_in_columns(tmp_path):
    rows = table("", *zip(["time (ms)", *ROWS * 4], ["I (mV)", *ECG], ["II (mV)", *OTHER], strict=True))
    record = read_text(tmp_path, rows)
    assert (record.rate, described(record)) == (250, ["I mV", "II mV"])
    body_surface = np.outer(wiggle(1, 64)[0], np.sin(ROWS / 9)).round()
    assert len(read_text(tmp_path, table("", *body_surface), fs=250, unit="uV").leads) == 64


@pytest.mark.parametrize("times", [True, False])
@pytest.mark.parametrize("decimal", ".,")
def test_labchart_text(times, decimal, tmp_path):
    record = read_text(tmp_path, samples.labchart_text(times).replace(".", decimal))
    assert (record.rate, described(record), record.warnings) == (250, ["ECG mV", "Pulse V", "BP mmHg"], ())
    np.testing.assert_allclose(record.physical()[:2], [ECG, OTHER * 2000])
    assert record.annotations == (Annotation(30, '"', "stood up"),)
    assert not times or abs(began(record) - START).total_seconds() < 1e-3


def test_labchart_blocks_are_not_joined(tmp_path):
    text = samples.labchart_text() + samples.labchart_text().replace("0.004 s", "2 ms")
    first = read_text(tmp_path, text)
    assert first.length == 200 and first.warnings[0].endswith("columns=[3, 4, 5] chooses the second")
    assert read_text(tmp_path, text, columns=[3, 4, 5]).rate == 500
    with pytest.raises(InvalidRequest, match="one block"):
        read_text(tmp_path, text, columns=[0, 3])


@pytest.mark.parametrize("times", [True, False])
@pytest.mark.parametrize("separator", "\t,")
def test_biopac_text(times, separator, tmp_path):
    text = samples.biopac_text(times).replace("\t", separator)
    record = read_text(tmp_path, text)
    assert (record.rate, described(record), record.warnings) == (250, ["ECG (.5 - 35 Hz) mV", "Pulse V"], ())
    np.testing.assert_allclose(record.physical(), [ECG, OTHER * 2000])
    assert began(record) == START
    assert "counts 200, 200 samples" in read_text(tmp_path, "\n".join(text.split("\n")[:99])).warnings[0]


def cells(*items):
    return np.array([*items, None], object)[:-1]


MATLAB = {
    "time in the matrix": {"data": np.column_stack([ROWS / 250, ECG])},
    "a time vector": {"t": ROWS / 250, "x": ECG},
    "ecg beside a larger acc": {"acc": wiggle(3, 400), "ecg": ECG, "fs_acc": 500, "fs_ecg": 250},
    "a signal beside a larger acc": {"acc": wiggle(3), "sig": ECG, "Fs": 250},
    "a struct for each sensor": {"s": {"resp": {"x": wiggle(), "fs": 25}, "ecg": {"x": ECG, "fs": 250}}},
    "cells": {"ecg": cells(ECG, OTHER[:150]), "rpeaks": wiggle(2, 300), "fs": 250},
    "an array of structs": {"r": np.array([(ECG, 250), (OTHER, 500)], [("ecg", object), ("fs", object)])},
    "a needless dimension": {"ecg": ECG.reshape(1, 1, -1), "fs": 250},
}


@pytest.mark.parametrize("way", MATLAB)
def test_the_ecg_is_found_in_a_matlab_file(way, tmp_path):
    record = read(matlab_file(tmp_path, MATLAB[way]), unit="mV")
    assert record.rate == 250
    np.testing.assert_allclose(record.physical(), [ECG])


def test_matlab_leads_with_names_of_their_own(tmp_path):
    each = matlab_file(tmp_path, {"I": ECG, "II": OTHER, "fs": 250})
    assert described(read(each, unit="mV")) == ["I mV", "II mV"]
    biopac = {"data": wiggle().T / 200, "labels": ["ECG", "RSP"], "units": ["mV", "Volts"]}
    record = read(matlab_file(tmp_path, biopac | {"isi": 4, "isi_units": "ms"}))
    assert (record.rate, described(record)) == (250, ["ECG mV", "RSP V"])


def test_the_user_chooses_matlab_variables(tmp_path):
    path = matlab_file(tmp_path, {"ecg": OTHER, "m": np.array([ECG, ROWS * 4, OTHER])})
    assert list_columns(path) == ["ecg", "m:0", "m:1", "m:2"]
    record = read(path, columns=["m:0", "ecg"], time_column="m:1", unit="mV")
    assert record.rate == 250
    np.testing.assert_allclose(record.physical(), [ECG, OTHER])
    assert len(read(path, columns="m", **SCALE).leads) == 3


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"beats_": wiggle(), "rr": ECG}, "none of its variables seems to be an ECG"),
        ({"X": beats(300)}, "may be a beat"),
        ({"X": beats(50)}, "may be a beat"),
        ({"ecg": np.ones((3, 4, 50)), "fs": 250}, "ecg holds 3 records"),
    ],
)
def test_matlab_without_a_clear_ecg_is_refused(variables, message, tmp_path):
    with pytest.raises(UnreadableFile, match=message):
        read(matlab_file(tmp_path, variables), **SCALE)


def test_two_rates_that_fit_equally_are_not_guessed_between(tmp_path):
    with pytest.raises(MissingInformation, match="sampling rate"):
        read(matlab_file(tmp_path, {"x": ECG, "fs_old": 360, "fs_new": 250}), unit="mV")


def test_labchart_matlab(tmp_path):
    path = samples.labchart_matlab_file(tmp_path)
    record = read(path)
    assert (record.rate, described(record)) == (250, ["ECG V"])
    np.testing.assert_allclose(record.physical() * 1000, wiggle()[:1])
    assert "2 blocks" in record.warnings[0] and "Belt (125 Hz)" in record.warnings[1]
    assert read(path, columns="ECG (block 2)").rate == 500


@pytest.mark.parametrize(("name", "labels"), [("lead", ["I", "II"]), ("channel", ["1", "2", "3"])])
def test_a_table_in_long_format_is_not_read_as_one_signal(name, labels, tmp_path):
    rows = "".join(f"{n / 250},{label},{n % 9}\n" for n in range(100) for label in labels)
    path = save(tmp_path, "long.csv", f"time (s),{name},value (uV)\n{rows}")
    with pytest.raises(UnreadableFile, match=f"long format, with {len(labels)} leads named in '{name}'"):
        read(path)
    assert read(path, columns="value").length == 100 * len(labels)


@pytest.mark.parametrize("width", [2, 4, 16])
def test_packets_in_rows_are_not_read_as_leads(width, tmp_path):
    packets = np.rint(900 * np.sin(np.arange(200 * width) / 25)).reshape(200, width)
    names = ",".join(f"ecg{n}" for n in range(width))
    rows = "".join(f"{4 * width * n},{','.join(map(str, row))}\n" for n, row in enumerate(packets))
    with pytest.raises(UnreadableFile, match=f"each row seems to hold {width} samples of one lead"):
        read(save(tmp_path, "packets.csv", f"time_ms,{names}\n{rows}"), unit="uV")


@pytest.mark.parametrize(
    "above",
    [
        '"Latest: Time (s)","Latest: Potential (V)"\n',
        "Y_Unit_Label,Volts,\n***End_of_Header***,\nX_Value,Voltage\n",
    ],
)
def test_a_laboratory_program_s_volts_are_found(above, tmp_path):
    rows = "".join(f"{n / 200},{0.001 * (n % 5)}\n" for n in range(100))
    record = read(save(tmp_path, "lab.csv", above + rows))
    assert (record.rate, len(record.leads), record.physical()[0, 1]) == (200, 1, pytest.approx(1))


@pytest.mark.parametrize(
    ("header", "columns", "leads", "said"),
    [
        ("", [ROWS / 250, ECG, OTHER, ["x"] * 200], 2, "time: column 0; leads: 1, 2; left out: 3"),
        ("Unit: mV", [ROWS / 250, ECG], 1, "time: column 0; leads: 1"),
        ("t_ecg,ecg", [ROWS / 250, ECG], 1, "time: t_ecg; leads: ecg"),
        ("time,a,b", [ROWS / 250, ROWS // 3, ECG], 1, "time: time; leads: b; left out: a"),
        ("time,ramp (mV),II", [ROWS / 250, ROWS / 9, ECG], 1, "time: time; leads: II; left out: ramp"),
        ("time,a,b", [ROWS / 250, ROWS + 3 * (ROWS % 2), ECG], 1, "time: time; leads: b; left out: a"),
        ("time,a,b", [ROWS / 250, ROWS * 4 % 400, ECG], 1, "time: time; leads: b; left out: a"),
        ("time,a,b", [ROWS / 250, -ROWS, ECG], 1, "time: time; leads: b; left out: a"),
        ("ecg,sampling_rate", [ECG, [250] * 200], 1, None),
        ("time,raw,realtime_filtered", [ROWS / 250, ECG, OTHER], 2, None),
        ("time,time_series", [ROWS / 250, ECG], 1, None),
    ],
)
def test_the_values_outrank_the_name_and_a_guess_is_shown(header, columns, leads, said, tmp_path):
    record = read_text(tmp_path, table(header, *columns), unit="mV")
    assert (record.rate, len(record.leads)) == (250, leads)
    np.testing.assert_allclose(record.physical()[0], ECG)
    assert [each.cause for each in record.warnings if "roles" in each] == (
        [f"the columns' roles were guessed ({said})"] if said else []
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(",I,II", ROWS * 37 % 200, ECG, OTHER), "column 0 is out of order.*time_column='none'"),
        (table("lead,value", ["I"] * 3000 + ["II"] * 3000, np.tile(ECG, 30)), "long format, with 2 leads"),
        (table("name,value", ["V1"] * 100 + ["V2"] * 100, ECG), "long format"),
        (table("sensor,value", ["chest"] * 100 + ["arm"] * 100, ECG), "long format"),
        (table("type,value", np.where(ROWS % 37, "ECG", "HR"), ECG), "long format"),
        (table("a,b,c", [0.1], [0.4], [0.2]), "one row"),
        (table("ecg", [*ECG, 2147483647, *ECG]), "2147483647 in row 201"),
        (table("ecg", [*ECG / 3, -1e9, *ECG / 7]), "in row 201"),
        (table("ecg", [*SERIAL, -2147483648, *SERIAL]), "in row 201"),
        (table("ecg,note", ECG, ["a"] * 190 + ['"5 in'] + ["a"] * 9), "quote is left open in line 192"),
        (table("ecg,acc", np.where(ROWS * 0.37 % 1 < 0.37, ECG, np.nan), OTHER), "slower rate"),
    ],
    ids=lambda value: value[:12],
)
def test_what_would_be_misread_is_refused(text, message, tmp_path):
    with pytest.raises(UnreadableFile, match=message):
        read_text(tmp_path, text, **SCALE)


def test_a_slower_channel_gets_its_own_rate(tmp_path):
    slow = [ECG[n // 4] if n % 4 == 1 else "" for n in range(800)]
    path = save(tmp_path, "r.csv", table("t (ms),ECG (mV),accel", np.arange(800) * 2, slow, [1, 3] * 400))
    assert [channel.rate for channel in list_channels(path)] == [125, 500]
    np.testing.assert_allclose(read(path).physical(), [ECG])


def test_a_gain_and_a_patient_above_a_table(tmp_path):
    record = read_text(tmp_path, table("ID: P7\nGain: 200\nBaseline: 512\nECG", SERIAL), **SCALE)
    np.testing.assert_allclose(record.physical(), [ECG])
    assert record.patient.id == "P7"


@pytest.mark.parametrize("key", ["Scale factor", "Sensitivity", "Resolution"])
def test_a_stated_step_is_not_passed_over_in_silence(key, tmp_path):
    record = read_text(tmp_path, table(f"Frequency: 250 Hz\n{key}: 5 uV\nECG (uV)", wiggle()[0]))
    assert record.rate == 250 and "gain of 5 was not used" in record.warnings[0]


def test_an_interval_without_a_unit_does_not_hide_one_with_it(tmp_path):
    text = table("Sampling interval: 0.004\nSample period: 4 ms\nECG (mV)", ECG)
    assert read_text(tmp_path, text).rate == 250


def test_lines_are_counted_across_pieces_past_remarks_and_notes(tmp_path):
    rows = ['1.5,"two\nlines"', "", "# remark", *[f"{n % 7}.5,a" for n in range(40_000)], "oops,a", "1,a"]
    with pytest.raises(UnreadableFile, match="line 40006 has 'oops'"):
        read_text(tmp_path, table("ecg,note", rows), **SCALE)
