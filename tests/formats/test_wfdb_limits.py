"""Each case for which formats/wfdb has code of its own: wfdb gets it wrong, and ecgview gets it right.

If wfdb's half of a case fails, wfdb has learnt it, and that code can go.
"""

import struct
import sys
from contextlib import suppress
from unittest.mock import Mock

import numpy as np
import pytest
import wfdb

from ecgview import MISSING, Annotation, Lead, Record, read, write
from ecgview.errors import UnreadableFile
from ecgview.formats.wfdb import signals
from tests.formats.samples import save, segmented_file, wfdb_file

STORED = np.arange(1, 13, dtype="<i2")
REGULAR = "r 1 100 12\nr.dat 16 2/mV 12 0 1 0 0 I\n"


def theirs(path, **span):
    """wfdb's integers, gain, baseline and unit of the first signal; None if it fails."""
    with suppress(Exception):
        found = wfdb.rdrecord(str(path.with_suffix("")), physical=False, smooth_frames=False, **span)
        return found.e_d_signal[0].tolist(), found.adc_gain[0], found.baseline[0], found.units[0]


def ours(path, start=0):
    record = read(path, leads=0)
    lead = record.leads[0]
    return record.samples(start)[0].tolist(), lead.gain, lead.baseline, lead.unit


def header(folder, text=REGULAR, content=None):
    save(folder, "r.dat", STORED.tobytes() if content is None else content)
    return save(folder, "r.hea", text)


def test_an_ordinary_record_goes_through_wfdb_by_span(tmp_path, monkeypatch):
    path = wfdb_file(tmp_path)
    whole = wfdb.rdrecord(str(tmp_path / "r"), physical=False).d_signal.T
    spies = {name: Mock(wraps=getattr(wfdb, name)) for name in ("rdheader", "rdrecord", "wrann")}
    for name, spy in spies.items():
        monkeypatch.setattr(wfdb, name, spy)
    monkeypatch.setattr(signals, "_NEARBY_SAMPLES", 20)
    record = read(path)
    for start, stop, asked in [
        (23, 29, (20, 40)),
        (29, 39, (20, 40)),
        (51, 90, (51, 90)),
        (195, 200, (190, 200)),
    ]:
        np.testing.assert_array_equal(record.samples(start, stop), whole[:, start:stop])
        assert spies["rdrecord"].call_args.args[1:3] == asked
    write(record, tmp_path / "copy.hea")
    assert all(spy.called for spy in spies.values())


@pytest.mark.parametrize(
    ("old", "new", "scale"),
    [
        ("2/mV", "2/µV", (2, 0, "uV")),
        ("2/mV", "1E3/mV", (1000, 0, "mV")),
        ("2/mV", "2(0.5)/uV", (2, 0.5, "uV")),
        ("2/mV", "2/°C", (2, 0, "°C")),
        ("r.dat", "sub/r.dat", (2, 0, "mV")),
        ("r.dat", "r", (2, 0, "mV")),
        ("r 1", "sub/r.v1 1", (2, 0, "mV")),
    ],
)
def test_irregular_headers(old, new, scale, tmp_path):
    path = header(tmp_path, REGULAR.replace(old, new))
    assert ours(path) == (STORED.tolist(), *scale) != theirs(path)


@pytest.mark.parametrize("storage", [8, 16, 24, 32, 80, 160, 212, 310, 311, 508, 516, 524])
def test_samples_under_an_irregular_header_are_those_that_wfdb_reads_under_a_regular_one(storage, tmp_path):
    if storage > 500:
        path = wfdb_file(tmp_path, str(storage))
    else:
        lines = "".join(f"r.dat {storage}{x}+5 2/mV 8 0 1 0 0 {x or 'I'}\n" for x in ("", "", "x2", ""))
        content = np.random.default_rng(0).integers(0, 256, 640, np.uint8)
        if storage == 311:
            content[8::4] &= 0x3F  # each word's last two bits are unused
        path = header(tmp_path, "r 4 100 31\n" + lines, content.tobytes())
    expected = wfdb.rdrecord(str(tmp_path / "r"), physical=True, smooth_frames=False)
    path.write_bytes(path.read_text().encode("utf-16"))
    for lead, values in enumerate(expected.e_p_signal):
        record = read(path, leads=lead)
        values = values / 1000 if record.leads[0].unit == "uV" else values
        for start in range(4):
            np.testing.assert_allclose(record.physical(start)[0], values[start:])


def test_a_header_in_utf_16(tmp_path):
    path = header(tmp_path, REGULAR.encode("utf-16"))
    assert ours(path) == (STORED.tolist(), 2, 0, "mV") != theirs(path)


def test_a_damaged_field_is_not_taken_for_a_unit(tmp_path):
    path = header(tmp_path, REGULAR.replace("2/mV", "2o0"))
    assert theirs(path)[1] == 2
    with pytest.raises(UnreadableFile, match="no WFDB signal line"):
        read(path)


def test_a_missing_rate_or_gain_is_told_from_the_default(tmp_path):
    path = header(tmp_path, "r 1\nr.dat 16\n")
    assert theirs(path)[1] == 200 and len(read(path).warnings) == 2
    assert theirs(path, sampfrom=2, sampto=4) is None and ours(path, 2)[0] == STORED[2:].tolist()


@pytest.mark.parametrize("start", ["2020-01-02 03:04:05", "02-Jan-2020 03:04:05"])
def test_the_start_as_the_challenges_write_it(start, tmp_path):
    path = header(tmp_path, REGULAR.replace("100 12", f"100 12 {start}"))
    assert f"{read(path).start_date} {read(path).start_time}" == "2020-01-02 03:04:05"
    with suppress(ValueError):
        assert str(wfdb.rdheader(str(tmp_path / "r")).base_datetime) != "2020-01-02 03:04:05"


def test_a_cut_signal_file(tmp_path):
    path = header(tmp_path, content=STORED[:5].tobytes())
    assert ours(path)[0] == [1, 2, 3, 4, 5] and theirs(path) is None


def test_big_endian_integers(tmp_path):
    path = header(tmp_path, REGULAR.replace(" 16 ", " 61 "), STORED.astype(">i2").tobytes())
    assert ours(path)[0] == STORED.tolist() and theirs(path) is None


def test_differences_from_within_the_record(tmp_path):
    path = header(tmp_path, REGULAR.replace(" 16 ", " 8 "), bytes([1] * 12))
    assert ours(path, 9)[0] == [11, 12, 13] != theirs(path, sampfrom=9)[0]


def test_skew_with_several_samples_in_a_frame(tmp_path):
    path = header(tmp_path, REGULAR.replace(" 16 ", " 16x3:1 ").replace("100 12", "100 4"))
    assert ours(path)[0][-4:] == [12, MISSING, MISSING, MISSING] and theirs(path)[0][-3] == 0


def test_signals_of_one_file_that_are_listed_apart(tmp_path):
    line = "16 2/mV 12 0 1 0 0"
    path = header(tmp_path, f"r 3 100 6\nr.dat {line} I\ns.dat {line} II\nr.dat {line} III\n")
    save(tmp_path, "s.dat", bytes(12))
    assert read(path).samples()[2].tolist() == STORED[1::2].tolist() and theirs(path) is None


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no colon in a name")
def test_two_colons_in_the_path(tmp_path):
    (tmp_path / "12::30").mkdir()
    path = header(tmp_path / "12::30")
    assert ours(path)[0] == STORED.tolist() and theirs(path) is None


def test_integers_of_segments_whose_gains_differ(tmp_path):
    path = segmented_file(tmp_path, (100, 75))
    assert read(path).samples().shape == (2, 450) and theirs(path) is None


def test_a_comment_at_the_first_sample(tmp_path):
    marks = (Annotation(0, '"', "begin"), Annotation(3, "N", "größer"))
    write(Record.from_samples([STORED], 100, [Lead("I")], annotations=marks), tmp_path / "r.hea")
    assert read(tmp_path / "r").annotations == marks
    assert wfdb.rdann(str(tmp_path / "r"), "atr").symbol == ["N"]


def test_a_comment_at_the_first_sample_may_be_the_only_annotation(tmp_path):
    marks = (Annotation(0, '"', "begin"),)
    write(Record.from_samples([STORED], 100, [Lead("I")], annotations=marks), tmp_path / "r.hea")
    assert (read(tmp_path / "r").annotations, read(tmp_path / "r").warnings) == (marks, ())


def test_an_annotation_file_without_its_end(tmp_path):
    path = header(tmp_path)
    save(tmp_path, "r.atr", struct.pack("<2H", 1024 + 3, 1024 + 4))
    assert [mark.sample for mark in read(path).annotations] == [3, 7] and "cut" in read(path).warnings[0]
    assert wfdb.rdann(str(tmp_path / "r"), "atr").sample.tolist() == [3]


@pytest.mark.parametrize("mark", [Annotation(-5, "N"), Annotation(1, "N", number=-7), Annotation(1, "AFIB")])
def test_annotations_that_wrann_refuses(mark, tmp_path):
    with pytest.raises(ValueError):
        numbers = np.array([mark.number])
        wfdb.wrann("r", "atr", np.array([mark.sample]), [mark.symbol], num=numbers, write_dir=str(tmp_path))
    write(Record.from_samples([STORED], 100, [Lead("I")], annotations=[mark]), tmp_path / "r.hea")
    assert read(tmp_path / "r").annotations == (mark,)


@pytest.mark.parametrize("leads", [(Lead("I"), Lead("I")), (Lead("I"), Lead("II", -200))])
def test_leads_that_wrsamp_refuses(leads, tmp_path):
    scale = {"fmt": ["16"] * 2, "adc_gain": [lead.gain for lead in leads], "baseline": [0, 0]}
    names, rows = [lead.name for lead in leads], np.array([STORED, STORED])
    with pytest.raises(ValueError):
        wfdb.wrsamp("r", 100, ["mV"] * 2, names, d_signal=rows.T, write_dir=str(tmp_path), **scale)
    write(Record.from_samples(rows, 100, leads), tmp_path / "r.hea")
    assert read(tmp_path / "r").leads == leads
