"""Whose ECG it is and what the cart said: from each reader, and through each writer."""

import datetime as dt
import io
import struct
from dataclasses import replace

import edfio
import numpy as np
import pydicom
import pyedflib
import pytest

from ecgview import Annotation, Lead, Record, Settings, compress, decompress, read, write
from ecgview.codec.container import Container
from ecgview.codec.cutting import cut
from ecgview.core.comments import commented, other_comments
from ecgview.core.patient import Device, Measurements, Patient, Study
from ecgview.errors import UnreadableFile
from tests.formats import samples
from tests.formats.samples import TWELVE, save, wiggle
from tests.formats.test_dicom_writing import assert_valid
from tests.golden.make import FOLDER

BORN = dt.date(2020, 7, 2)
ZONE = dt.timezone(dt.timedelta(hours=5, minutes=30))
FACTS = {
    "patient": Patient(
        family_name="van Dam", given_name="Zoë", id="P-1", birth_date=BORN, age=0.667, sex="female"
    ),
    "study": Study(
        uid="1.2.3",
        id="S-2",
        accession_number="A-3",
        date=dt.date(2021, 3, 3),
        time=dt.time(23, 59),
        description="Resting ECG",
        institution="General",
        department="Ward 4",
        physician="Roe, Ann",
        technician="Poe",
    ),
    "device": Device(
        manufacturer="Acme",
        model="E1",
        serial_number="77",
        software="2.0",
        high_pass=0.05,
        low_pass=150,
        notch=50,
    ),
    "measurements": Measurements(
        heart_rate=75, pr=140, qrs=86, qt=402, qtc=449, p_axis=48, qrs_axis=0, t_axis=-11
    ),
    "statements": ("Cannot rule out infarct", "Abnormal ECG"),
    "start_date": dt.date(2021, 3, 4),
    "start_time": dt.time(5, 6, 7, tzinfo=ZONE),
}
RECORD = Record.from_samples(
    wiggle(), 500, [Lead("I"), Lead("aVR")], comments=["a remark"], confirmed=True, **FACTS
)


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def edited(path, *pairs):
    content = path.read_bytes()
    for old, new in pairs:
        assert old.encode() in content
        content = content.replace(old.encode(), new.encode("latin-1"))
    return read(save(path.parent, path.name, content))


def inserted(path, **before_end_of):
    return edited(path, *((f"</{tag}>", f"{text}</{tag}>") for tag, text in before_end_of.items()))


def test_muse_joins_a_statement_s_pieces_and_counts_an_infant_s_months(tmp_path):
    pieces = [
        ("Cannot rule out", ""),
        ("infarct", "USERINSERT"),
        (", old", "ENDSLINE"),
        ("Abnormal", "ENDSLINE"),
    ]
    diagnosis = "".join(tags(DiagnosisStatement=tags(StmtFlag=flag, StmtText=text)) for text, flag in pieces)
    record = inserted(
        samples.muse_file(tmp_path),
        PatientDemographics=tags(PatientAge=8, AgeUnits="MONTHS", DateofBirth="07-02-2020", Gender="FEMALE"),
        TestDemographics=tags(Status="CONFIRMED", ReferringMDLastName="Roe", ReferringMDFirstName="Ann"),
        Waveform=tags(HighPassFilter=16, LowPassFilter=150, ACFilter="NONE"),
        RestingECG=tags(
            Diagnosis=diagnosis, RestingECGMeasurements=tags(PRInterval=0, RAxis=0, QTInterval=402)
        ),
    )
    assert record.patient == Patient(family_name="Müller", birth_date=BORN, age=0.667, sex="female")
    assert (record.statements, record.confirmed) == (("Cannot rule out infarct, old", "Abnormal"), True)
    assert (record.study.physician, record.device) == ("Roe, Ann", Device(high_pass=0.16, low_pass=150))
    assert record.measurements == Measurements(qt=402, qrs_axis=0)
    assert "Age: 8 months" in record.comments and "measurements" not in record.warnings[0]
    write(record, tmp_path / "r.hea")
    assert read(tmp_path / "r.hea").comments == record.comments
    assert (tmp_path / "r.hea").read_text("utf-8").count("Müller") == 1


def test_cardiosoft(tmp_path):
    record = inserted(
        samples.cardiosoft_file(tmp_path),
        PatientInfo='<Age units="WEEKS">3</Age>' + tags(Gender="MALE", Name=tags(FamilyName="Doe")),
        RestingECGMeasurements=tags(PQInterval=196, QTCInterval=428, PAxis="", PDuration=108),
        CardiologyXML=tags(FilterSetting=tags(Filter50Hz="No", Filter60Hz="Yes", HighPass="0,01")),
    )
    assert record.patient == Patient(family_name="Doe", id="7", age=0.057, sex="male")
    assert (record.measurements, record.device) == (
        Measurements(pr=196, qtc=428),
        Device(high_pass=0.01, notch=60),
    )
    assert record.statements == ("Sinus rhythm",) and "other measurements" in record.warnings[0]


def test_philips_keeps_the_severity_the_reasons_and_the_signature(tmp_path):
    interpretation = tags(
        globalmeasurements=tags(heartrate=41, print="Failed", qtcb=393),
        mdsignatureline="Unconfirmed diagnosis",
        severity="- ABNORMAL ECG -",
        statement=tags(leftstatement="Bradycardia", rightstatement="rate&lt; 50"),
    )
    person = tags(name=tags(lastname="Doe", firstname="Jo", middlename="B"), age=tags(days=10))
    record = inserted(
        samples.sierra_file(tmp_path),
        signalcharacteristics=tags(signalbandwidth="0.05-150"),
        restingecgdata=tags(generalpatientdata=person, interpretation=interpretation),
    )
    assert record.patient == Patient(family_name="Doe", given_name="Jo", full_name="Doe^Jo^B", age=0.027)
    assert record.statements == ("Bradycardia [rate< 50]", "ABNORMAL ECG", "Unconfirmed diagnosis")
    assert (record.confirmed, record.measurements) == (False, Measurements(heart_rate=41, qtc=393))
    assert record.device == Device(high_pass=0.05, low_pass=150)
    write(record, tmp_path / "r.dcm")
    assert (tmp_path / "r.dcm").read_bytes().count(b"Bradycardia") == 1
    assert pydicom.dcmread(tmp_path / "r.dcm").PatientAge == "010D"


def test_aecg_takes_no_measurement_of_one_beat_or_lead(tmp_path):
    def annotation(code, rest):
        return tags(component=tags(annotation=f'<code code="MDC_ECG_{code}"/>{rest}'))

    in_lead = tags(support=tags(boundary='<code code="MDC_ECG_LEAD_II"/>'))
    marks = [
        annotation("BEAT", annotation("TIME_PD_QT", '<value value="1" unit="ms"/>')),
        annotation("TIME_PD_QT", f'<value value="2" unit="ms"/>{in_lead}'),
        annotation("TIME_PD_QT", '<value value="0.42" unit="s"/>'),
        annotation("INTERPRETATION", annotation("INTERPRETATION_STATEMENT", tags(value="Normal"))),
    ]
    person = tags(name=tags(given="Jo", family="Doe")) + '<birthTime value="20200702120000"/>'
    record = inserted(
        samples.aecg_file(tmp_path),
        series=tags(subjectOf=tags(annotationSet="".join(marks))),
        AnnotatedECG=tags(subjectDemographicPerson=person),
    )
    assert record.patient == Patient(family_name="Doe", given_name="Jo", birth_date=BORN)
    assert (record.measurements, record.statements) == (Measurements(qt=420), ("Normal",))


@pytest.mark.parametrize(
    ("language", "encoding", "name"),
    [
        (0x13, "iso8859-5", "Иванова"),
        (0x03, "iso8859-2", "Łoś"),
        (0x27, "gb2312", "王"),
        (7, "utf-16-le", "Łoś"),
    ],
)
def test_scp(language, encoding, name, tmp_path):
    def fields(values):
        return b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in values.items())

    text, sections = f"{name}\0".encode(encoding), samples.scp_sections()
    device = bytes(8) + b"E1\0\0\0\0" + bytes([20, 0, language]) + bytes(19)
    header = {0: text, 4: b"\x08\0\2", 14: device, 26: bytes([5, 6, 7]), 27: b"\5\0", 29: b"\2"}
    sections[1] = fields(header | {34: struct.pack("<hH", 330, 0)})
    marks = struct.pack("<5H3h", 29999, 29999, 266, 356, 716, 29999, 277, 93)
    sections[7] = bytes([1, 1, 0, 0, 0, 0]) + marks + bytes(10) + struct.pack("<H3x3H", 3, 87, 29999, 545)
    sections[8] = bytes([1, *[0] * 7, 1]) + fields({1: text})
    record = read(samples.scp_file(tmp_path, sections))
    assert (record.patient, record.start_time) == (Patient(family_name=name, age=0.667), FACTS["start_time"])
    assert record.device == Device(model="E1", high_pass=0.05, notch=50)
    assert record.measurements == Measurements(
        heart_rate=87, qrs=90, qt=450, qtc=545, qrs_axis=-83, t_axis=93
    )
    assert (record.statements, record.confirmed) == ((name,), True)


def test_scp_that_counts_from_zero_is_not_called_cut(tmp_path):
    content = bytearray(samples.scp_bytes(samples.scp_sections()))
    content[2:6], content[28] = b"\0\0\x0a\x04", 6
    with pytest.raises(UnreadableFile, match=r"does not follow.*Heal Force"):
        read(save(tmp_path, "r.scp", bytes(content)))


def test_dicom_keeps_its_study_its_name_groups_and_its_time_zone(tmp_path):
    dataset = samples.dicom_dataset()
    dataset.SpecificCharacterSet, dataset.PatientName = "ISO_IR 192", "Reibun^Hanako=例文^花子"
    dataset.TimezoneOffsetFromUTC, dataset.ReferringPhysicianName = "+0530", "Roe^Ann^^Dr"
    measured = pydicom.dcmread(pydicom.examples.get_path("waveform")).WaveformAnnotationSequence[:11]
    dataset.WaveformAnnotationSequence = measured
    record = read(samples.dicom_file(tmp_path, dataset))
    assert (record.patient.given_name, record.patient.age, record.start_time.tzinfo) == ("Hanako", 42, ZONE)
    assert (record.measurements.qt, record.statements) == (368, ("RITMO SINUSALE", "ECG NORMALE"))
    write(record, tmp_path / "copy.dcm")
    copy = pydicom.dcmread(tmp_path / "copy.dcm")
    for keyword in ("PatientName", "StudyInstanceUID", "ReferringPhysicianName", "TimezoneOffsetFromUTC"):
        assert copy[keyword].value == dataset[keyword].value
    assert copy.SOPInstanceUID != dataset.SOPInstanceUID
    assert read(tmp_path / "copy.dcm").comments == record.comments
    assert_valid(tmp_path / "copy.dcm")


def test_ishne_and_apple_watch(tmp_path):
    assert read(samples.ishne_file(tmp_path)).patient == Patient(family_name="Doe")
    watch = read(samples.apple_file(tmp_path))
    assert (watch.patient.family_name, watch.device.model) == ("Erika", "Watch6,7")
    assert watch.start_time.utcoffset() == dt.timedelta(hours=1)


@pytest.mark.parametrize(
    ("comments", "age", "sex"),
    [
        (["69 M 1085 1629 x1"], 69, "male"),
        (["? F 1521 N/A x1"], None, "female"),
        (["<age>: 51", "<sex>: F"], 51, "female"),
        (["<age>: 65 <sex>: F <diagnoses> none"], 65, "female"),
        (["Age: 71  Sex: M  NYHA class: III"], 71, "male"),
        (["age: 81", "sex: female"], 81, "female"),
        (["Age: NaN", "Sex: Unknown"], None, None),
        (["Age: 300", "12 F waves were seen", "Infarct age: 3"], None, None),
        (["Born: 07-02-2020", "Age: 8"], 0.671, None),
    ],
)
def test_age_and_sex_in_comments(comments, age, sex):
    patient = commented(comments, FACTS["start_date"]).patient
    assert (patient.age, patient.sex) == (age, sex)


def test_an_old_ecgz_gives_what_its_comments_hold_even_after_a_cut(monkeypatch):
    comments = ("lossy reconstruction: sec, CR 4", "Last name: Doe", "Sex: MALE", "Device: E1")
    for module in ("decoder", "cutting"):
        monkeypatch.setattr(
            f"ecgview.codec.{module}.unpack_details", lambda _: {"comments": comments, "start_date": None}
        )
    old, out = Container(FOLDER / "v1-spiht1d.ecgz"), io.BytesIO()
    records = [decompress(FOLDER / "v1-spiht1d.ecgz")]
    cut(old, 1, out)
    monkeypatch.undo()
    for record in (*records, decompress(out.getvalue())):
        assert (record.patient, record.device) == (Patient(family_name="Doe", sex="male"), Device(model="E1"))
        assert record.losses.steps[:-1] == ("sec, CR 4",)


@pytest.mark.parametrize("extension", ["hea", "dcm"])
def test_everything_comes_back_and_nothing_is_doubled(extension, tmp_path):
    record, sizes = RECORD, []
    for name in "abc":
        path = tmp_path / f"{name}.{extension}"
        notes = " ".join(write(record, path))
        record = read(path)
        assert {field: getattr(record, field) for field in FACTS} == FACTS
        assert [path.read_bytes().count(word) for word in (b"van Dam", b"P-1", b"Abnormal ECG")] == [1] * 3
        assert record.confirmed if extension == "hea" else ("confirmed" in notes) == (name == "a")
        sizes.append(len(record.comments))
    assert len(set(sizes)) == 1
    if extension == "dcm":
        assert_valid(path)


def test_dicom_mends_a_bad_uid_and_says_what_it_cut(tmp_path):
    record = replace(RECORD, study=Study(uid="1.2..3", id="S" * 17), statements=["Seen by van Dam"])
    notes = " ".join(note for name in "ab" for note in write(record, tmp_path / f"{name}.dcm"))
    assert all(words in notes for words in ("not valid", "StudyID cannot hold", "names the patient"))
    assert read(tmp_path / "a.dcm").study.uid == read(tmp_path / "b.dcm").study.uid
    assert_valid(tmp_path / "a.dcm")


def test_edf_fills_its_fields_and_names_the_rest(tmp_path):
    notes = " ".join(write(RECORD, tmp_path / "r.edf"))
    assert all(word in notes for word in ("age", "measurements", "statements", "van_Dam_Zoe", "time zone"))
    theirs, back = edfio.read_edf(tmp_path / "r.edf"), read(tmp_path / "r.edf")
    assert theirs.local_patient_identification == "P-1 F 02-JUL-2020 van_Dam_Zoe"
    assert theirs.local_recording_identification.startswith("Startdate 04-MAR-2021 S-2 Poe E1 ")
    assert theirs.labels == ("ECG I", "ECG aVR") and not theirs.annotations
    assert theirs.signals[0].prefiltering == "HP:0.05Hz LP:150Hz N:50Hz"
    assert back.patient == Patient(family_name="van Dam Zoe", id="P-1", birth_date=BORN, sex="female")
    assert (back.leads, back.device) == (
        RECORD.leads,
        Device(model="E1", high_pass=0.05, low_pass=150, notch=50),
    )
    with pyedflib.EdfReader(str(tmp_path / "r.edf")) as strict:
        assert strict.getPatientCode() == "P-1"


def test_edf_leaves_out_whole_what_it_cannot_hold(tmp_path):
    record = replace(
        RECORD, patient=Patient(family_name="Иванова", id="7"), study=Study(id="S", technician="T" * 40)
    )
    notes = " ".join(write(record, tmp_path / "r.edf"))
    assert "name was left out" in notes and "too short for the technician" in notes
    back = read(tmp_path / "r.edf")
    assert (back.patient, back.study, back.device.model) == (Patient(id="7"), Study(id="S"), "E1")


def test_an_edf_s_patient_stays_out_of_dicom_s_text(tmp_path):
    field = "P-2 M 02-MAY-1961 Doe_Jo street_1"
    record = edited(samples.edf_file(tmp_path), ("X X X X".ljust(len(field)), field))
    record = decompress(compress(record, Settings("spiht1d", rms=20)))
    write(record, tmp_path / "copy.edf")
    assert edfio.read_edf(tmp_path / "copy.edf").local_patient_identification == field
    write(record, tmp_path / "r.dcm")
    assert [(tmp_path / "r.dcm").read_bytes().count(word) for word in (b"Doe", b"P-2", b"street")] == [
        1,
        1,
        0,
    ]


@pytest.mark.parametrize(("rate", "marks"), [(4000, 0), (1700, 400), (513.625, 0)])
def test_a_data_record_stays_within_61440_bytes(rate, marks, tmp_path):
    notes = tuple(Annotation(0, '"', f"event {number}") for number in range(marks))
    record = Record.from_samples(wiggle(12, 8218), rate, list(map(Lead, TWELVE)), annotations=notes)
    write(record, tmp_path / "r.bdf")
    content, back = (tmp_path / "r.bdf").read_bytes(), read(tmp_path / "r.bdf")
    assert (len(content) - int(content[184:192])) / int(content[236:244]) <= 61_440
    assert (back.rate, back.annotations) == (rate, notes)
    np.testing.assert_array_equal(back.samples(), record.samples())


def test_unsigned_edf_samples_do_not_wrap_round(tmp_path):
    path = tmp_path / "r.edf"
    signal = edfio.EdfSignal(
        np.zeros(4), 4, label="ECG", physical_dimension="uV", physical_range=(-32768, 32767)
    )
    edfio.Edf([signal]).write(path)
    content = bytearray(path.read_bytes())
    content[376:392], content[-8:] = b"0       65535   ", struct.pack("<4H", 0, 32767, 32768, 65535)
    record = read(save(tmp_path, "r.edf", bytes(content)))
    np.testing.assert_allclose(record.physical(), [[-32.768, -0.001, 0, 32.767]])
    assert "unsigned" in record.warnings[0]


@pytest.mark.parametrize(
    ("times", "sample", "duration"),
    [("+1,5\x150,25", 75, 0.25), ("+1.50000\x15", 75, None), ("?" * 9, 0, None)],
)
def test_a_malformed_edf_annotation_is_kept(times, sample, duration, tmp_path):
    record = edited(samples.edf_file(tmp_path), ("+1.5\x150.25", times))
    assert record.annotations == (Annotation(sample, '"', "R wave, größer", duration=duration),)
    assert "repaired" in record.warnings[0]


def test_scp_gives_the_findings_of_a_printed_page(tmp_path):
    page = [
        "TT",
        "TTName: Roe",
        "MD QT  450 ms",
        "R0-----",
        "RRSinus-Rhythmus",
        "RD+--R2--+",
        "REmit  3 VES",
        "EE",
    ]
    for lines, statements in ((page, ("Sinus-Rhythmus", "mit 3 VES")), (["RBBB", "LVH"], ("RBBB", "LVH"))):
        fields = b"".join(struct.pack("<BH", 1, len(line)) + line.encode() for line in lines)
        sections = samples.scp_sections() | {8: bytes([1, *[0] * 7, len(lines)]) + fields}
        record = read(samples.scp_file(tmp_path, sections))
        assert record.statements == statements and set(lines) <= set(record.comments)
        assert not set(lines) & set(other_comments(record))
