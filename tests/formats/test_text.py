import datetime as dt
import re

import numpy as np
import pytest

from ecgview import Lead, read
from ecgview.errors import InvalidRequest, MissingInformation, UnreadableFile
from tests.formats import samples
from tests.formats.samples import csv_text, save, wiggle

HEADER = "time (s),I (mV),II (mV)\n"
AS_PEOPLE_SAVE_IT = {
    "plain": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal comma": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "spaces": lambda text: text.replace(",", "   "),
    "spaces and decimal comma": lambda text: text.replace(",", " ").replace(".", ","),
    "bars": lambda text: text.replace(",", " | "),
    "titles": lambda text: f"sep=,\nPrüfung 12\nPatient,7\n,,\n{text}".encode("cp1252"),
    "remark as header": lambda text: f"# {text}",
    "unit row": lambda text: text.replace(HEADER, "Zeit,I,II\n[s],[mV],[mV]\n"),
    "unit above": lambda text: text.replace(HEADER, "Unit: mV\ntime,I,II\n"),
    "units in names": lambda text: text.replace(HEADER, "t_s,I_mv,II in millivolts\n"),
    "empty rows": lambda text: text.replace("\n0.1", "\n\n,,\n0.1") + ",,\n\n",
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "typographic minus": lambda text: text.replace("-", "−"),
    "a minus among words": lambda text: text.replace("-", "−").replace("\n", ",rest\n"),
    "UTF-16 without its mark": lambda text: text.encode("utf-16-le"),
    "exponents": lambda text: re.sub(r"-?\d+\.\d+", lambda found: f"{float(found[0]):.18e}", text),
    "clock times": lambda text: text.replace("\n0.", "\n12:00:00."),
    "footer": lambda text: text + "End of file\n",
    "label column": lambda text: text.replace("\n", ",sinus\n"),
    "time last": lambda text: re.sub(r"(?m)^([^,]*),(.*)$", r"\2,\1", text),
    "row numbers": lambda text: "".join(
        f"{n - 1 if n else ''},{row}\n" for n, row in enumerate(text.split("\n")[:-1])
    ),
}


def read_text(folder, text, **options):
    return read(save(folder, "r.csv", text), **options)


def timed(times, header="time (ms),ECG (uV)"):
    return "\n".join([header, *(f"{time},{value}" for time, value in zip(times, wiggle()[0], strict=False))])


@pytest.mark.parametrize("way", AS_PEOPLE_SAVE_IT)
def test_a_table_reads_the_same_however_it_is_saved(way, tmp_path):
    record = read_text(tmp_path, AS_PEOPLE_SAVE_IT[way](csv_text()))
    assert (record.rate, record.leads) == (360, (Lead("I"), Lead("II")))
    np.testing.assert_array_equal(record.samples(), wiggle())


@pytest.mark.parametrize(
    ("text", "needs"),
    [
        ("5\n-3\n7\n", ("fs", "unit", "gain")),
        ("0.5\n-0.3\n", ("fs", "unit")),
        ("'sample #','II'\n0,995\n1,990\n", ("fs", "unit", "gain")),
        ("ECG [µV]\n5\n3\n", ("fs",)),
        ("Sampling rate: 0.5 kHz\nECG\n5.5\n3\n", ("unit",)),
        ("Filter: 50 Hz\nII,V\n0.5,0.1\n0.3,0.2\n", ("fs", "unit")),
    ],
)
def test_what_a_file_does_not_say_is_asked_for(text, needs, tmp_path):
    with pytest.raises(MissingInformation) as asked:
        read_text(tmp_path, text)
    assert asked.value.needs == needs
    assert all(f"{name}=" in str(asked.value) for name in needs)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-0,5\n1,25\n3,5\n-0,125\n", [[-0.5, 1.25, 3.5, -0.125]]),
        ("a,b\n10,5\n9,7\n", [[10, 9], [5, 7]]),
        ("10,-5\n9,-7\n", [[10, 9], [-5, -7]]),
        (",0\n0,1.5\n1,0.5\n2,2\n", [[1.5, 0.5, 2]]),
        ("a,b\n-,-\n3,\nNaN,#N/A\n1,2\n2,1\n", [[3, np.nan, 1, 2], [np.nan, np.nan, 2, 1]]),
        ("0.000001\n1.234567\n-0.5\n", [[1e-6, 1.234567, -0.5]]),
    ],
)
def test_bare_columns(text, expected, tmp_path):
    np.testing.assert_allclose(read_text(tmp_path, text, fs=100, unit="mV").physical(), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (csv_text().replace("\n0.100,", "\n0.100,about "), "line 38 has 'about"),
        (csv_text().replace("\n0.000,", "\nca. 0,"), "line 2 has 'ca. 0'"),
        (csv_text().replace("\n0.100,", "\n0.100,1,"), "line 38 has 4 values"),
        (csv_text() + "1e9,0,0\n", "too many to hold as a gap"),
        ("fs=500\n" + csv_text(), "says 500 Hz, but its times give 360 Hz"),
        ("12,5\n11,5\n10,1\n", "decimal comma or two columns"),
        ("a;b\n995;1\n1,011;2\n998;1\n", "thousands separator"),
        (HEADER, "no columns of numbers"),
    ],
    ids=lambda value: value[-25:],
)
def test_doubtful_text_is_refused_with_the_cause(text, message, tmp_path):
    with pytest.raises(UnreadableFile, match=message):
        read_text(tmp_path, text)


@pytest.mark.parametrize("rate", [128, 250, 360, 750, 1000, 2000])
def test_times_rounded_to_a_millisecond_give_the_rate(rate, tmp_path):
    rows = (f"{n / rate:.3f},{n % 7}" for n in range(8000))
    record = read_text(tmp_path, "\n".join(["time (s),ECG (uV)", *rows]))
    assert (record.rate, record.length, record.warnings) == (rate, 8000, ())


def test_skipped_times_become_a_gap_but_a_late_time_does_not(tmp_path):
    times = [*range(0, 400, 4), *range(440, 840, 4)]
    times[20] += 3
    record = read_text(tmp_path, timed(times))
    assert (record.rate, record.length) == (250, 210)
    assert np.flatnonzero(np.isnan(record.physical()[0])).tolist() == list(range(100, 110))


def test_a_guessed_unit_of_time_is_announced_and_a_stated_one_holds(tmp_path):
    text = timed(range(0, 800, 4), "time,ECG (uV)")
    assert "taken as time in ms, which gives 250 Hz" in read_text(tmp_path, text).warnings[0]
    overruled = read_text(tmp_path, text, fs=100)
    assert overruled.rate == 100 and "but the given rate of 100 Hz" in overruled.warnings[0]
    with pytest.raises(InvalidRequest, match="contradicts"):
        read_text(tmp_path, timed(range(0, 800, 4)), fs=100)


@pytest.mark.parametrize("date", ["2021-03-04T", "04.03.2021 ", "2021/03/04 "])
def test_polar_has_three_time_columns_and_other_channels_keep_their_unit(date, tmp_path):
    header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV];hr\n"
    rows = (f"{date}05:06:07.{n * 8:03};{6 * 10**17 + n * 8 * 10**6};{n * 8};{n % 5};60\n" for n in range(99))
    record = read_text(tmp_path, header + "".join(rows))
    assert (record.rate, record.leads) == (125, (Lead("ecg", 1, unit="uV"), Lead("hr", 1, unit="NU")))
    assert dt.datetime.combine(record.start_date, record.start_time) == samples.START


def test_endless_decimals_find_their_steps_or_are_rounded_with_a_warning(tmp_path):
    even = read_text(tmp_path, "\n".join(map(str, (wiggle()[0] + 0.5) / 1716)), fs=1, unit="mV")
    assert (even.leads[0].gain, even.warnings) == (2 * 1716, ())
    values = np.random.default_rng(0).normal(size=200)
    uneven = read_text(tmp_path, "\n".join(map(str, values)), fs=1, unit="mV")
    np.testing.assert_allclose(uneven.physical()[0], values, rtol=0, atol=5e-9)
    assert "rounded to 1e-08 mV" in uneven.warnings[0]


def test_doubts_about_a_bare_column_are_warned_of(tmp_path):
    warnings = read_text(tmp_path, "995\n990\n\n999\n", fs=1, unit="mV").warnings
    assert "empty rows" in warnings[0] and "far beyond any ECG" in warnings[1]


@pytest.mark.parametrize(
    ("rate", "decimal"), [("512,5 Hertz", ","), ("512.5 hertz", "."), ('"512,5 герц"', ";")]
)
def test_apple_watch_in_any_language(rate, decimal, tmp_path):
    record = read(samples.apple_file(tmp_path, rate, decimal))
    assert (record.rate, record.leads[0].name, record.comments[0]) == (512.5, "I", "Name: Erika")
    np.testing.assert_allclose(record.physical()[0], wiggle()[0] / 8000)


def test_apple_watch_without_its_rate_is_not_read_as_two_columns(tmp_path):
    with pytest.raises(UnreadableFile, match="Apple Watch"):
        read(samples.apple_file(tmp_path, rate=""), fs=512)


def test_opensignals_scales_the_ecg_and_finds_lost_samples(tmp_path):
    record = read(samples.opensignals_file(tmp_path, lost=(15, 16)))
    expected = np.array([wiggle()[0] + 512, wiggle()[1] / 1024 * 3])
    expected[:, 15:17] = np.nan
    np.testing.assert_allclose(record.physical(), expected)
    assert [lead.unit for lead in record.leads] == ["adu", "mV"]
    assert "gain=... sets another" in record.warnings[0]


def test_opensignals_with_an_unnamed_sensor_asks(tmp_path):
    path = samples.opensignals_file(tmp_path, "RAW")
    with pytest.raises(MissingInformation):
        read(path)
    assert read(path, gain=300, unit="mV").leads == (
        Lead("EDA", 1, 0, "adu", 10),
        Lead("RAW", 300, 512, "mV", 10),
    )


def test_leads_saved_as_rows_are_not_read_as_a_thousand_leads(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.sin(np.arange(12_000)).reshape(12, 1000), "%.3f", ",")
    with pytest.raises(UnreadableFile, match="run along the rows"):
        read(tmp_path / "a.csv", fs=100, unit="mV")


def test_a_mistyped_unit_is_pointed_out(tmp_path):
    (tmp_path / "a.csv").write_text("0.5\n0.25\n0.75\n")
    assert "'mVV' is not nV, uV, mV or V" in read(tmp_path / "a.csv", fs=100, unit="mVV").warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_short_table_keeps_its_letters(encoding, tmp_path):
    text = "Zeit (s),Ableitung Ä (µV)\n0.000,12\n0.004,-7\n0.008,30\n"
    [lead] = read(save(tmp_path, "r.csv", text.encode(encoding))).leads
    assert (lead.name, lead.unit) == ("Ableitung Ä", "uV")
