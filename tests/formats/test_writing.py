"""Each export is read by an independent reader, and by our own."""

import csv
import datetime as dt
from dataclasses import replace

import edfio
import numpy as np
import pandas as pd
import pyedflib
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgview import MISSING, Annotation, Lead, Record, read, write
from ecgview.errors import Cancelled, InvalidRequest, UnwritableFile
from tests.formats.samples import wiggle

EXPORTS = ["hea", "edf", "bdf", "csv"]
LEADS = (
    Lead("MLII", 200, 1024, "mV", 11),
    Lead("V1", 34043.46727318676, -167477, "mV", 16),
    Lead("V1", -0.4, 0, "uV", 16),
    Lead("ABP", 12.84, -1605, "mmHg", 12),
)
MARKS = (
    Annotation(0, "+", "(AFIB"),
    Annotation(3, "N"),
    Annotation(3, '"', "N is no beat here"),
    Annotation(1200, '"', "lead off"),
    Annotation(1500, "V"),
)


@pytest.fixture
def record():
    rows = wiggle(4, 1501)
    rows[1, 100:130] = rows[3] = MISSING
    start = {"start_date": dt.date(2021, 3, 4), "start_time": dt.time(5, 6, 7, 250000)}
    return Record.from_samples(rows, 360, LEADS, annotations=MARKS, comments=("69 M", "Aldomet"), **start)


def single(values, lead=LEADS[0], rate=360, **details):
    return Record.from_samples([values], rate, [lead], **details)


def in_own_units(record):
    gains, baselines = (
        np.array([[getattr(each, name)] for each in record.leads]) for name in ("gain", "baseline")
    )
    return np.where(record.samples() == MISSING, np.nan, (record.samples() - baselines) / gains)


@pytest.mark.parametrize("extension", ["hea", "edf", "bdf", "ecgz"])
def test_everything_comes_back(extension, record, tmp_path):
    write(record, tmp_path / f"r.{extension}")
    back = read(tmp_path / f"r.{extension}")
    np.testing.assert_array_equal(back.samples(), record.samples())
    for field in ("rate", "leads", "annotations", "start_date", "start_time", "warnings"):
        assert getattr(back, field) == getattr(record, field)


@pytest.mark.parametrize("name", ["r", "Müller 2.v1", "心电"])
def test_wfdb_reads_our_record_under_any_name(name, record, tmp_path):
    marks = (
        *MARKS,
        Annotation(90_000, "Z", "own", subtype=-1, channel=200, number=-7),
        Annotation(90_001, "N"),
    )
    write(replace(record, annotations=marks), tmp_path / f"{name}.hea")
    theirs, labels = wfdb.rdrecord(str(tmp_path / name)), wfdb.rdann(str(tmp_path / name), "atr")
    np.testing.assert_array_equal(theirs.p_signal.T, in_own_units(record))
    assert theirs.adc_gain == [lead.gain for lead in LEADS] and theirs.units == ["mV", "mV", "uV", "mmHg"]
    assert (theirs.base_datetime, theirs.comments) == (
        dt.datetime(2021, 3, 4, 5, 6, 7, 250000),
        ["69 M", "Aldomet"],
    )
    fields = zip(
        labels.sample, labels.symbol, labels.aux_note, labels.subtype, labels.chan, labels.num, strict=True
    )
    assert tuple(Annotation(*each) for each in fields) == marks == read(tmp_path / name).annotations


@pytest.mark.parametrize(
    ("value", "storage"), [(32767, "16"), (-32768, "24"), (2**23, "32"), (1 - 2**31, "32")]
)
def test_wfdb_widens_so_that_no_sample_reads_as_missing(value, storage, tmp_path):
    write(single([0, value, MISSING], Lead("I", 1)), tmp_path / "r.hea")
    theirs = wfdb.rdrecord(str(tmp_path / "r"))
    np.testing.assert_array_equal(theirs.p_signal[:, 0], [0, value, np.nan])
    assert theirs.fmt == [storage]


@pytest.mark.parametrize("name", ["r-1_a.hea", "my ecg.hea", "a.b.hea", "Müller.hea", "R.HEA"])
def test_a_header_suits_the_wfdb_c_library_or_a_note_says_not(name, tmp_path):
    """That library opens NAME.hea only if its first word is NAME."""
    notes = write(single([1, 2]), tmp_path / name)
    wanted = (tmp_path / name).read_text("utf-8").split()[0] + ".hea"
    assert [f"renamed {wanted}" in note for note in notes if "C library" in note] == [True] * (wanted != name)


def test_wfdb_says_what_it_cannot_hold(tmp_path):
    marks = (Annotation(1, "two words", "x" * 300, duration=2.0),)
    record = single([1, 2], Lead("I", 2, -0.5, "l/min²."), annotations=marks, start_date=dt.date(2020, 1, 2))
    notes = " ".join(write(record, tmp_path / "r.hea"))
    assert all(word in notes for word in ("midnight", "unit", "half a step", "duration", "255", "comments"))
    assert (read(tmp_path / "r").leads[0].baseline, read(tmp_path / "r").comments) == (-0.5, ())


def test_old_annotations_do_not_attach_to_a_new_record(record, tmp_path):
    write(record, tmp_path / "r.hea")
    (tmp_path / "r.hea").unlink()
    with pytest.raises(UnwritableFile, match=r"r\.atr already exists"):
        write(single([1]), tmp_path / "r.hea")
    assert "removed" in write(single([1]), tmp_path / "r.hea", overwrite=True)[0]
    assert read(tmp_path / "r").annotations == ()


@pytest.mark.parametrize("extension", ["edf", "bdf"])
def test_pyedflib_and_edfio_read_our_edf(extension, record, tmp_path):
    path = tmp_path / f"r.{extension}"
    notes = " ".join(write(record, path))
    assert all(word in notes for word in ("gaps in V1, ABP", "padding", "comments"))
    other = (edfio.read_edf if extension == "edf" else edfio.read_bdf)(path)
    assert other.starttime == record.start_time and other.is_continuous
    with pyedflib.EdfReader(str(path)) as theirs:
        assert list(theirs.getSampleFrequencies()) == [360] * 4
        for index, expected in enumerate(in_own_units(record)):
            error = np.nan_to_num(theirs.readSignal(index)[:1501] - expected) * LEADS[index].gain
            assert np.abs(error).max() < 0.01
        onsets, _, texts = theirs.readAnnotations()
    found = dict(zip(texts, np.rint(onsets * 360), strict=True))
    assert (found["+ (AFIB"], found["V"], found["lead off"], found["No signal in V1"]) == (0, 1500, 1200, 100)


@pytest.mark.parametrize(("rate", "length"), [(500, 5250), (513.625, 8218), (360, 657), (0.5, 7)])
def test_edf_needs_no_padding_where_a_record_can_divide_the_length(rate, length, tmp_path):
    write(single(wiggle(1, length)[0], rate=rate), tmp_path / "r.edf")
    signal = edfio.read_edf(tmp_path / "r.edf").signals[0]
    assert (len(signal.data), signal.sampling_frequency) == (length, pytest.approx(rate, rel=1e-12))


def test_edf_rounds_wide_samples_and_says_so(tmp_path):
    record = single(wiggle(peak=100_000)[0], Lead("A name of many words", 1000, 0, "uV", 24))
    notes = " ".join(write(record, tmp_path / "r.edf"))
    assert "to steps of 0.004 µV" in notes and "as A name of many w" in notes
    np.testing.assert_allclose(read(tmp_path / "r.edf").physical(), record.physical(), rtol=0, atol=2.001e-6)


@pytest.mark.parametrize("sample", [0, 3599])
def test_edf_spreads_crowded_annotations(sample, tmp_path):
    marks = tuple(Annotation(sample, '"', f"event {number}") for number in range(500))
    write(single(wiggle(1, 3600)[0], annotations=marks), tmp_path / "r.edf")
    assert read(tmp_path / "r.edf").annotations == marks
    assert (tmp_path / "r.edf").stat().st_size < 25_000


def test_pandas_reads_our_csv(record, tmp_path):
    assert "start time, comments, annotations" in write(record, tmp_path / "r.csv")[0]
    table = pd.read_csv(tmp_path / "r.csv")
    assert list(table)[:2] == ["time (s)", "MLII (mV)"]
    np.testing.assert_allclose(table.to_numpy().T, [np.arange(1501) / 360, *record.physical()], atol=1e-11)
    back = read(tmp_path / "r.csv")
    np.testing.assert_allclose(back.physical(), record.physical(), atol=1e-8)
    assert [(lead.name, lead.unit) for lead in back.leads] == [
        (each.name, each.display_unit) for each in LEADS
    ]


def test_text_from_a_file_stays_text(tmp_path):
    record = single([1, 2], Lead('=1+1,"x"\nr.dat 16'), comments=("one\nr.dat 16",))
    write(record, tmp_path / "r.csv")
    write(record, tmp_path / "r.hea")
    with (tmp_path / "r.csv").open(newline="") as stream:
        assert next(csv.reader(stream)) == ["time (s)", '\'=1+1,"x" r.dat 16 (mV)']
    assert read(tmp_path / "r.csv").leads[0].name == read(tmp_path / "r").leads[0].name == '=1+1,"x" r.dat 16'


@pytest.mark.parametrize("extension", EXPORTS)
@given(
    values=st.lists(st.integers(-32767, 32767) | st.just(MISSING), min_size=2, max_size=60),
    offset=st.sampled_from([0, 0, 100_000]),
    rate=st.sampled_from([360, 500, 513.625, 130.6224, 249.89, 1 / 60]),
    gain=st.sampled_from([200, 1716, 32.7675, -7425.454545454545]),
    baseline=st.sampled_from([0, 1024, -0.5, 17.3]),
)
def test_any_export_reads_back_to_the_same_steps(
    extension, tmp_path_factory, values, offset, rate, gain, baseline
):
    values = [value if value == MISSING else value + offset for value in values]
    record = single(values, Lead("II", gain, baseline), rate)
    path = tmp_path_factory.mktemp("export") / f"r.{extension}"
    write(record, path)
    back = read(path)
    assert back.rate == pytest.approx(rate, rel=1e-9)
    np.testing.assert_allclose(back.physical(), record.physical(), rtol=0, atol=0.01 / abs(gain))


@pytest.mark.parametrize("extension", EXPORTS)
def test_a_stopped_or_refused_export_leaves_the_old_files(extension, record, tmp_path):
    def stop(share):
        raise Cancelled

    path, shares = tmp_path / f"r.{extension}", []
    write(record, path, progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(UnwritableFile, match="already exists"):
        write(single([1]), path)
    with pytest.raises(Cancelled):
        write(single([1]), path, overwrite=True, progress=stop)
    with pytest.raises(UnwritableFile):
        write(record, tmp_path / "absent" / path.name)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_unknown_extension_lists_the_known(record, tmp_path):
    with pytest.raises(InvalidRequest, match=r"\.hea, \.edf, \.bdf, \.csv, \.dcm or \.ecgz"):
        write(record, tmp_path / "r.xml")


@pytest.mark.parametrize("extension", ["hea", "edf", "csv"])
def test_a_span_that_loses_its_place_says_so(extension, tmp_path):
    record = Record.from_samples(np.arange(3600), 360, [Lead("I")])
    assert "starts 4 s into the original" in write(record.select(start=4), tmp_path / f"a.{extension}")[-1]
    assert "original" not in "".join(write(record, tmp_path / f"b.{extension}"))


def test_a_comment_that_wfdb_hides_is_noted(tmp_path):
    record = Record.from_samples(np.arange(9), 360, [Lead("I")], annotations=[Annotation(0, '"', "Start")])
    (note,) = write(record, tmp_path / "a.hea")
    assert "does not show it" in note and read(tmp_path / "a.hea").annotations == record.annotations
