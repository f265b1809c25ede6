"""EDF, ISHNE, DICOM, XML and MATLAB, on files made here."""

import datetime as dt
import re
import struct

import edfio
import numpy as np
import pytest

from ecgview import MISSING, Annotation, Lead, read
from ecgview.errors import MissingInformation, UnreadableFile
from tests.formats import samples
from tests.formats.samples import MAKERS, START, TWELVE, save, wiggle


def altered(path, old, new):
    assert old in path.read_bytes()
    return save(path.parent, path.name, path.read_bytes().replace(old, new))


@pytest.mark.parametrize(
    "kind", ["edf", "bdf", "ishne", "scp", "muse", "cardiosoft", "aecg", "sierra", "apple", "opensignals"]
)
def test_start_time_under_a_misleading_extension(kind, tmp_path):
    record = read(MAKERS[kind](tmp_path).rename(tmp_path / "ä b.dcm"))
    assert dt.datetime.combine(record.start_date, record.start_time, None) == START


@pytest.mark.parametrize(("extension", "their_reader"), [("edf", edfio.read_edf), ("bdf", edfio.read_bdf)])
def test_edf_reads_as_in_edfio(extension, their_reader, tmp_path):
    path = samples.edf_file(tmp_path, extension)
    record, signals = read(path), their_reader(path).signals
    np.testing.assert_allclose(
        record.physical(7, 163) * 1000, [each.data[7:163] for each in signals[1:]], atol=1e-7
    )
    assert record.annotations == (Annotation(75, '"', "R wave, größer", duration=0.25),)
    assert (record.rate, record.source_leads) == (50, (1, 2))
    assert "0 Resp (10 Hz)" in record.warnings[0]
    breathing = read(path, leads=["Resp"])
    np.testing.assert_array_equal(breathing.samples()[0], signals[0].digital)
    assert breathing.annotations[0].sample == 15


def test_discontinuous_edf_keeps_its_pauses(tmp_path):
    whole = read(samples.edf_file(tmp_path)).samples()
    path = altered(altered(tmp_path / "r.edf", b"EDF+C", b"EDF+D"), b"+3\x14\x14", b"+5\x14\x14")
    expected = np.hstack([whole[:, :150], np.full((2, 100), MISSING), whole[:, 150:]])
    np.testing.assert_array_equal(read(path).samples(), expected)
    np.testing.assert_array_equal(read(path).samples(200, 260), expected[:, 200:260])


def test_cut_edf_is_read_to_its_last_whole_record(tmp_path):
    path = samples.edf_file(tmp_path)
    record = read(save(tmp_path, "cut.edf", path.read_bytes()[:-9]))
    np.testing.assert_array_equal(record.samples(), read(path).samples(0, 150))
    assert "holds 3 whole data records but its header says 4" in record.warnings[0]
    with pytest.raises(UnreadableFile, match="ends inside its EDF header"):
        read(save(tmp_path, "cut.edf", path.read_bytes()[:700]))


@pytest.mark.parametrize(("promised", "warning_count"), [(200, 0), (400, 0), (9000, 1)])
def test_ishne_trusts_the_size_of_the_file(promised, warning_count, tmp_path):
    record = read(samples.ishne_file(tmp_path, promised))
    np.testing.assert_array_equal(record.samples(), wiggle())
    assert (record.rate, record.leads) == (180, (Lead("II", 400), Lead("V5", 400)))
    assert (record.comments, len(record.warnings)) == (("Name: Doe", "Note: note"), warning_count)


def test_ishne_without_a_resolution_asks(tmp_path):
    path = samples.ishne_file(tmp_path, nanovolts=-9)
    with pytest.raises(MissingInformation, match="gain="):
        read(path)
    assert read(path, unit="mV", gain=80).leads[0] == Lead("II", 80)


def test_dicom_takes_the_rhythm_with_its_scale_and_padding(tmp_path):
    dataset = samples.dicom_dataset()
    rhythm, rows = dataset.WaveformSequence[1], wiggle()
    rhythm.ChannelDefinitionSequence[0].ChannelBaseline = 10
    rhythm.ChannelDefinitionSequence[0].ChannelSensitivityCorrectionFactor = 2
    rhythm.add_new("WaveformPaddingValue", "OW", struct.pack("<h", rows[1, 9]))
    record = read(samples.dicom_file(tmp_path, dataset))
    expected = np.where(rows == rows[1, 9], np.nan, rows * [[2.5], [1.25]] + [[10], [0]])
    np.testing.assert_allclose(record.physical() * 1000, expected, atol=1e-9)
    assert [lead.name for lead in record.leads] == ["I", "II"] and "Sex: F" in record.comments


def test_dicom_groups_at_other_rates_and_times_can_be_chosen(tmp_path):
    dataset = samples.dicom_dataset()
    other = dataset.WaveformSequence[0]
    other.MultiplexGroupLabel, other.WaveformOriginality = "RHYTHM", "ORIGINAL"
    other.SamplingFrequency, other.MultiplexGroupTimeOffset = 250, 8
    path = samples.dicom_file(tmp_path, dataset)
    assert "leads=[0, 1]" in read(path).warnings[0]
    assert read(path, leads=[0]).samples().tolist() == [[MISSING, MISSING, *wiggle(length=300)[0]]]


@pytest.mark.parametrize(
    ("scheme", "value", "meaning", "name"),
    [
        ("MDC", "2:62", "aVR, augmented voltage, right", "aVR"),
        ("SCPECG", "5.6.3-9-3", "", "V1"),
        ("SCPECG", "5.6.3-9-2", "Ableitung 2", "II"),
        ("99LOCAL", "2:62", "Oesophageal", "Oesophageal"),
    ],
)
def test_the_code_names_a_dicom_lead(scheme, value, meaning, name, tmp_path):
    dataset = samples.dicom_dataset()
    (source,) = dataset.WaveformSequence[1].ChannelDefinitionSequence[0].ChannelSourceSequence
    source.CodingSchemeDesignator, source.CodeValue, source.CodeMeaning = scheme, value, meaning
    assert read(samples.dicom_file(tmp_path, dataset)).leads[0].name == name


@pytest.mark.parametrize(
    ("keyword", "value", "message"),
    [
        ("ChannelTimeSkew", "0.1", "lead II was sampled 100 ms later"),
        ("ChannelSampleSkew", "50", "lead II was sampled 50 ms later"),
        ("ChannelOffset", "-0.002", "lead II was sampled 2 ms earlier"),
        ("ChannelStatus", "TEST DATA", "lead II as test data"),
        ("ChannelStatus", ["OK", "UNCALIBRATED", "INVALID"], "lead II as uncalibrated and invalid"),
    ],
)
def test_dicom_skew_and_status_are_passed_on(keyword, value, message, tmp_path):
    dataset = samples.dicom_dataset()
    setattr(dataset.WaveformSequence[1].ChannelDefinitionSequence[1], keyword, value)
    assert message in read(samples.dicom_file(tmp_path, dataset)).warnings[0]


def test_dicom_without_a_waveform(tmp_path):
    dataset = samples.dicom_dataset()
    del dataset.WaveformSequence
    with pytest.raises(UnreadableFile, match="no DICOM waveform"):
        read(samples.dicom_file(tmp_path, dataset))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_muse_derives_the_limb_leads_exactly_in_any_encoding(encoding, tmp_path):
    text = samples.muse_file(tmp_path).read_text("latin-1")
    record = read(save(tmp_path, "saved.xml", text.encode(encoding)))
    one, two, chest = wiggle(3) * 0.00488
    expected = [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2, chest]
    np.testing.assert_allclose(record.physical(), expected, atol=1e-12)
    assert [lead.name for lead in record.leads] == TWELVE[:7]
    assert (record.comments[0], len(record.warnings)) == ("Last name: Müller", 1)


def test_muse_checksum_and_missing_rhythm(tmp_path):
    path = altered(samples.muse_file(tmp_path), b"<LeadDataCRC32>", b"<LeadDataCRC32>1")
    assert "lead I may be damaged" in read(path).warnings[0]
    with pytest.raises(UnreadableFile, match="no rhythm strip"):
        read(altered(path, b"Rhythm", b"Median"))


@pytest.mark.parametrize("kind", ["muse", "cardiosoft", "aecg", "dicom"])
def test_median_beats_are_not_left_out_in_silence(kind, tmp_path):
    (warning,) = read(MAKERS[kind](tmp_path)).warnings
    assert "median beats" in warning and "only a lossless .ecgz" in warning


@pytest.mark.parametrize(
    ("element", "message"),
    [
        (b"<LeadOffsetFirstSample>50</LeadOffsetFirstSample>", "lead II may start later"),
        (b"<MuscleNoise>TRUE</MuscleNoise><LeadOff>TRUE</LeadOff>", "lead II was off and has muscle noise"),
    ],
)
def test_muse_passes_on_what_the_device_says_of_a_lead(element, message, tmp_path):
    path = altered(samples.muse_file(tmp_path), b"<LeadID>II<", element + b"<LeadID>II<")
    assert message in read(path).warnings[0]


def test_cardiosoft_takes_the_strip(tmp_path):
    path = samples.cardiosoft_file(tmp_path)
    record = read(path)
    np.testing.assert_allclose(record.physical(), wiggle() * 0.005)
    assert (record.rate, [lead.name for lead in record.leads]) == (500, ["I", "aVR"])
    assert record.comments == ("ID: 7", "Sinus rhythm")
    assert "holds 200 samples but the file says 300" in read(altered(path, b">200<", b">300<")).warnings[0]
    with pytest.raises(UnreadableFile, match="empty place"):
        read(altered(path, b",\n", b",,"))
    with pytest.raises(UnreadableFile, match="unknown unit 'mVperLsb'"):
        read(altered(path, b"uVper", b"mVper"))


@pytest.mark.parametrize(
    ("stamp", "time"), [("20021122", None), ("2002112209", dt.time(9)), ("200211220910", dt.time(9, 10))]
)
def test_an_hl7_time_may_end_after_any_field(stamp, time, tmp_path):
    path = samples.aecg_file(tmp_path)
    save(tmp_path, path.name, re.sub(r"20210304050607[.\d]*", stamp, path.read_text("utf-8")))
    assert (read(path).start_date, read(path).start_time) == (dt.date(2002, 11, 22), time)


@pytest.mark.parametrize(("flag", "rate"), [("Lead off", 1), ("ECG LeadOff", 500), ("Lead", 1)])
def test_flags_beside_an_ecg_are_not_taken_for_it(flag, rate, tmp_path):
    flags = [edfio.EdfSignal(np.arange(2.0 * rate), rate, label=f"{flag} {n}") for n in (1, 2)]
    ecg = edfio.EdfSignal(np.arange(500.0), 250, label="ECG", physical_dimension="uV")
    edfio.Edf([*flags, ecg]).write(tmp_path / "r.edf")
    assert read(tmp_path / "r.edf").source_leads == (2,)


def test_a_broken_range_in_another_channel_spares_the_ecg(tmp_path):
    path = samples.edf_file(tmp_path)
    expected, content = read(path).samples(), path.read_bytes()
    record = read(save(tmp_path, "r.edf", content.replace(b"-1000   ", b" " * 8, 1)))
    np.testing.assert_array_equal(record.samples(), expected)
    assert "Resp is not calibrated" in record.warnings[0]
    with pytest.raises(UnreadableFile, match="physical minimum of 'ECG 0'"):
        read(save(tmp_path, "r.edf", content.replace(b"-1000   ", b" " * 8, 2)))


def test_aecg_places_each_lead_at_its_time(tmp_path):
    record, expected = read(samples.aecg_file(tmp_path)), np.full((2, 250), np.nan)
    expected[0, :200], expected[1, 50:] = wiggle() * 0.0025 + 0.01
    np.testing.assert_allclose(record.physical(), expected, atol=1e-12)
    assert (record.rate, [lead.name for lead in record.leads]) == (500, ["I", "aVR"])


@pytest.mark.parametrize("compression", ["XLI", ""])
def test_sierra(compression, tmp_path):
    record = read(samples.sierra_file(tmp_path, compression))
    np.testing.assert_allclose(record.physical(), wiggle(12, 50) * 0.005)
    assert [lead.name for lead in record.leads] == TWELVE


def test_sierra_chunk_of_negative_size(tmp_path):
    with pytest.raises(UnreadableFile, match="damaged"):
        read(samples.sierra_file(tmp_path, content=struct.pack("<ihh", -8, 1, 0)))


@pytest.mark.parametrize("root", ["RestingECG", "AnnotatedECG", "restingecgdata", "CardiologyXML"])
@pytest.mark.parametrize("value", ['"aaaa"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_never_expanded(root, value, tmp_path):
    path = save(tmp_path, "r.xml", f"<!DOCTYPE {root} [<!ENTITY a {value}>]><{root}>&a;</{root}>")
    with pytest.raises(UnreadableFile, match="entities"):
        read(path)


@pytest.mark.parametrize("options", [{}, {"format": "4"}, {"do_compression": True}])
def test_bare_matlab_asks_and_keeps_gaps(options, tmp_path):
    rows = wiggle()
    rows[0, 3] = -32768
    path = samples.matlab_file(tmp_path, {"val": rows.astype(np.int16)}, **options)
    with pytest.raises(MissingInformation) as asked:
        read(path)
    assert asked.value.needs == ("fs", "unit", "gain")
    record = read(path, fs=250, unit="mV", gain=400)
    np.testing.assert_allclose(record.physical(), np.where(rows == -32768, np.nan, rows / 400))


def test_matlab_struct_with_its_rate_and_a_time_vector(tmp_path):
    fields = {"t": np.arange(400) / 128, "data": wiggle().T / 3, "Fs": 128, "sex": "F"}
    record = read(samples.matlab_file(tmp_path, {"ECG": fields}), unit="uV")
    np.testing.assert_allclose(record.physical() * 1000, wiggle() / 3)
    assert record.rate == 128
    assert record.warnings[0].startswith("the variable ECG.data was read; left out: ECG.t")


@pytest.mark.parametrize("name", ["r.mat", "r.info"])
def test_cut_matlab_with_info(name, tmp_path):
    samples.info_file(tmp_path)
    save(tmp_path, "r.mat", (tmp_path / "r.mat").read_bytes()[:-39])
    record = read(tmp_path / name)
    assert (record.rate, record.leads) == (128, (Lead("ECG II", 200, 24), Lead("ABP", 12.5, -100, "mmHg")))
    np.testing.assert_array_equal(record.samples(), wiggle()[:, :190])
    assert "cut short" in record.warnings[0]


@pytest.mark.parametrize(("encoding", "name"), [("ISO-8859-2", "Łoś"), ("windows-1251", "Петров")])
def test_xml_is_read_in_the_code_page_that_it_declares(encoding, name, tmp_path):
    text = samples.muse_file(tmp_path).read_text("latin-1")
    content = text.replace("ISO-8859-1", encoding).replace("Müller", name).encode(encoding)
    assert read(save(tmp_path, "saved.xml", content)).patient.family_name == name
