"""Small files of every format, made here or by an independent library, whose true values are known."""

import base64
import binascii
import datetime as dt
import gzip
import json
import struct
import zipfile
import zlib

import numpy as np

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
START = dt.datetime(2021, 3, 4, 5, 6, 7)


def wiggle(leads=2, length=200, peak=400):
    return np.random.default_rng(1).integers(-peak, peak, (leads, length))


def save(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def wfdb_file(folder, storage="212"):
    import wfdb

    details = {"write_dir": str(folder), "fmt": [storage] * 2, "adc_gain": [200.0, 100.0], "baseline": [3, 0]}
    wfdb.wrsamp(
        "r", 360, ["mV", "uV"], ["II", "V 5"], d_signal=wiggle(peak=100).T, base_datetime=START, **details
    )
    wfdb.wrann("r", "atr", np.array([5, 150]), ["+", "V"], aux_note=["(AFIB", ""], write_dir=str(folder))
    return folder / "r.hea"


def segmented_file(folder, gains=(100, 100)):
    """I and II for 200 samples, a pause of 50, then II alone."""
    rows = wiggle(peak=100).astype("<i2")
    save(folder, "layout.hea", "layout 2 250 0\n~ 0 100/mV 8 0 0 0 0 I\n~ 0 100/mV 8 0 0 0 0 II\n")
    save(folder, "a.hea", f"a 2 250 200\na.dat 80 100 8 0 0 0 0 I\na.dat 80 {gains[0]} 8 0 0 0 0 II\n")
    save(folder, "a.dat", (rows.T + 128).astype("u1").tobytes())
    save(folder, "b.hea", f"b 1 250 200\nb.dat 80 {gains[1]} 8 0 0 0 0 II\n")
    save(folder, "b.dat", (rows[0] + 128).astype("u1").tobytes())
    return save(folder, "m.hea", "m/4 2 250 450\nlayout 0\na 200\n~ 50\nb 200\n")


def edf_file(folder, extension="edf"):
    """Four seconds: breathing at 10 Hz, then two ECG leads at 50 Hz."""
    import edfio

    signal, whole = (edfio.EdfSignal, edfio.Edf) if extension == "edf" else (edfio.BdfSignal, edfio.Bdf)
    scale = {"physical_range": (-1000, 1000), "physical_dimension": "uV"}
    signals = [
        signal(wiggle()[0, :40] * 1.0, 10, label="Resp", **scale),
        *(signal(row * 1.0, 50, label=f"ECG {n}", **scale) for n, row in enumerate(wiggle())),
    ]
    path = folder / f"r.{extension}"
    whole(
        signals,
        recording=edfio.Recording(startdate=START.date()),
        starttime=START.time(),
        annotations=[edfio.EdfAnnotation(1.5, 0.25, "R wave, größer")],
    ).write(path)
    return path


def ishne_file(folder, promised=200, nanovolts=2500):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, 4, promised, 522, 526)
    header[68:71] = b"Doe"
    struct.pack_into("<3h", header, 138, 4, 3, 2021)
    struct.pack_into("<6h", header, 150, 5, 6, 7, 2, 6, 15)
    struct.pack_into("<2h", header, 206, nanovolts, nanovolts)
    struct.pack_into("<h", header, 272, 180)
    return save(folder, "r.ecg", bytes(header) + b"note" + wiggle().T.astype("<i2").tobytes())


def dicom_dataset():
    """pydicom's example, shortened, with the median beat first and `wiggle` as the rhythm."""
    import pydicom.examples

    dataset = pydicom.dcmread(pydicom.examples.get_path("waveform"))
    for group, rows in zip(dataset.WaveformSequence, (wiggle(), wiggle(length=300)), strict=True):
        group.ChannelDefinitionSequence = group.ChannelDefinitionSequence[:2]
        group.NumberOfWaveformChannels, group.NumberOfWaveformSamples = rows.shape
        group.WaveformData = rows.T.astype("<i2").tobytes()
    dataset.WaveformSequence = list(dataset.WaveformSequence)[::-1]
    dataset.WaveformAnnotationSequence = dataset.WaveformAnnotationSequence[:1]
    dataset.remove_private_tags()
    return dataset


def dicom_file(folder, dataset=None):
    (dataset or dicom_dataset()).save_as(folder / "r.dcm")
    return folder / "r.dcm"


def _scp_section(number, body):
    body += bytes(len(body) % 2)
    rest = struct.pack("<HIBB6x", number, 16 + len(body), 20, 20) + body
    return struct.pack("<H", binascii.crc_hqx(rest, 0xFFFF)) + rest


def scp_bytes(sections):
    """Section 0 and every CRC, around the bodies of the other sections. The SCPECG mark is left out."""
    packed = {number: _scp_section(number, body) for number, body in sections.items()}
    sizes = {0: 16 + 10 * (len(packed) + 1)} | {number: len(each) for number, each in packed.items()}
    starts = 7 + np.cumsum([0, *sizes.values()])
    pointers = b"".join(
        struct.pack("<HII", *pair, at) for pair, at in zip(sizes.items(), starts, strict=False)
    )
    rest = struct.pack("<I", starts[-1] - 1) + _scp_section(0, pointers) + b"".join(packed.values())
    return struct.pack("<H", binascii.crc_hqx(rest, 0xFFFF)) + rest


def bits_to_bytes(bits):
    return np.packbits([int(bit) for bit in bits]).tobytes()


def default_huffman(values):
    def code(value):
        if abs(value) <= 8:
            return "1" * abs(value) + "0" + ("" if value == 0 else "01"[int(value < 0)])
        return f"1111111110{value & 255:08b}" if abs(value) < 128 else f"1111111111{value & 65535:016b}"

    return bits_to_bytes("".join(map(code, values)))


def scp_waveform(rows, differences=2, nanovolts=5000, microseconds=2000, bimodal=0, code=default_huffman):
    leads = [code([*row[:differences], *np.diff(row, differences)]) for row in rows]
    head = struct.pack(f"<HHBB{len(leads)}H", nanovolts, microseconds, differences, bimodal, *map(len, leads))
    return head + b"".join(leads)


def scp_sections(rhythm=None, length=200, flags=0):
    """Leads II and V5."""
    fields = {
        0: b"Doe\0",
        25: struct.pack("<HBB", 2021, 3, 4),
        26: bytes([5, 6, 7]),
        30: bytes(400),
        255: b"",
    }
    return {
        1: b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in fields.items()),
        2: struct.pack("<H", 19999),
        3: bytes([2, flags]) + struct.pack("<IIBIIB", 1, length, 2, 1, length, 7),
        6: rhythm or scp_waveform(wiggle()),
    }


def scp_file(folder, sections=None):
    return save(folder, "r.scp", scp_bytes(sections or scp_sections()))


def muse_file(folder):
    def waveform(kind, rows):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{len(row)}</LeadSampleCountTotal><LeadID>{name}</LeadID>"
            "<LeadAmplitudeUnitsPerBit>4.88</LeadAmplitudeUnitsPerBit>"
            "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
            f"<LeadDataCRC32>{zlib.crc32(row)}</LeadDataCRC32>"
            f"<WaveFormData>{base64.encodebytes(row.tobytes()).decode()}</WaveFormData></LeadData>\n"
            for name, row in zip(["I", "II", "V1"], rows.astype("<i2"), strict=True)
        )
        return f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>500</SampleBase>{leads}</Waveform>"

    text = (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        "<RestingECG><PatientDemographics><PatientLastName>Müller</PatientLastName></PatientDemographics>"
        "<TestDemographics><AcquisitionTime>05:06:07</AcquisitionTime>"
        "<AcquisitionDate>03-04-2021</AcquisitionDate></TestDemographics>"
        f"{waveform('Median', wiggle(3, 20))}{waveform('Rhythm', wiggle(3))}</RestingECG>"
    )
    return save(folder, "muse.xml", text.encode("latin-1"))


def cardiosoft_file(folder):
    def waveforms(rows):
        cells = (",\n\t".join(map(str, row)) for row in rows)
        return (
            '<SampleRate units="Hz">500</SampleRate><Resolution units="uVperLsb">5</Resolution>'
            f"<ChannelSampleCountTotal>{rows.shape[1]}</ChannelSampleCountTotal>"
            '<WaveformData lead="I">{}</WaveformData><WaveformData lead="AVR">{}</WaveformData>'.format(
                *cells
            )
        )

    return save(
        folder,
        "cardiosoft.xml",
        "<CardiologyXML><ObservationDateTime><Hour>5</Hour><Minute>6</Minute><Second>7</Second><Day>4</Day>"
        "<Month>3</Month><Year>2021</Year></ObservationDateTime><PatientInfo><PID>7</PID></PatientInfo>"
        "<Interpretation><Diagnosis><DiagnosisText>Sinus rhythm</DiagnosisText></Diagnosis></Interpretation>"
        f"<RestingECGMeasurements><MedianSamples>{waveforms(wiggle(2, 20))}</MedianSamples>"
        f"</RestingECGMeasurements><StripData>{waveforms(wiggle())}</StripData></CardiologyXML>",
    )


def aecg_file(folder):
    """Lead aVR starts 0.1 s after lead I."""

    def sequences(name, head, row):
        return (
            '<component><sequenceSet><component><sequence><code code="TIME_ABSOLUTE"/><value>'
            f'<head value="{head}"/><increment value="2" unit="ms"/></value></sequence></component>'
            f'<component><sequence><code code="MDC_ECG_LEAD_{name}"/><value><origin value="0.01" unit="mV"/>'
            f'<scale value="2.5" unit="uV"/><digits>{" ".join(map(str, row))}</digits></value></sequence>'
            "</component></sequenceSet></component>\n"
        )

    return save(
        folder,
        "aecg.xml",
        '<!-- <note> --><AnnotatedECG xmlns="urn:hl7-org:v3"><component><series><code code="RHYTHM"/>'
        f"<derivation><derivedSeries>{sequences('I', '20210304050607', [1, 2])}</derivedSeries></derivation>"
        f"{sequences('I', '20210304050607.000', wiggle()[0])}"
        f"{sequences('AVR', '20210304050607.1', wiggle()[1])}"
        "</series></component></AnnotatedECG>",
    )


def _xli_chunk(row):
    """Second differences, high bytes then low, as LZW codes that are all literals."""
    codes = -np.diff(row, 2)
    words = np.array([row[0], row[1], *(codes[1:] + 64), 0]).astype(">i2").view("u1")
    bits = "".join(f"{code:010b}" for code in [*words[0::2], *words[1::2], 1023, 1023])
    packed = np.packbits([int(bit) for bit in bits]).tobytes()
    return struct.pack("<ihh", len(packed), 1, codes[0]) + packed


def sierra_file(folder, compression="XLI", content=None):
    rows = wiggle(12, 50)
    if compression == "XLI":
        one, two, three = rows[:3].copy()
        predicted = [two - one, -((one + two) // 2), (one - three) // 2, (two + three) // 2]
        rows[2:6] = np.array(predicted) - rows[2:6]
    content = content or (
        b"".join(map(_xli_chunk, rows)) if compression == "XLI" else rows.astype("<i2").tobytes()
    )
    return save(
        folder,
        "sierra.xml",
        '<restingecgdata xmlns="http://www3.medical.philips.com">'
        '<dataacquisition date="2021-03-04" time="05:06:07"><signalcharacteristics>'
        "<samplingrate>500</samplingrate><resolution>5</resolution><acquisitiontype>STD-12</acquisitiontype>"
        "<numberchannelsallocated>12</numberchannelsallocated></signalcharacteristics></dataacquisition>"
        f'<waveforms><parsedwaveforms dataencoding="Base64" compression="{compression}" '
        f'durationperchannel="100">{base64.b64encode(content).decode()}</parsedwaveforms></waveforms>'
        "</restingecgdata>",
    )


def matlab_file(folder, variables=None, **options):
    from scipy.io import savemat

    savemat(folder / "r.mat", variables or {"val": wiggle().astype(np.int16)}, **options)
    return folder / "r.mat"


def info_file(folder):
    matlab_file(folder)
    rows = "Row\tSignal\tGain\tBase\tUnits\n1\tECG II\t200\t24\tmV\n2\tABP\t12.5\t-100\tmmHg\n"
    return save(
        folder, "r.info", f"Source: record 1\nSampling frequency: 128 Hz  Sampling interval: 1 sec\n{rows}"
    )


def csv_text():
    rows = (f"{n / 360:.3f},{one / 200:.3f},{two / 200:.3f}\n" for n, (one, two) in enumerate(wiggle().T))
    return "time (s),I (mV),II (mV)\n" + "".join(rows)


def csv_file(folder):
    return save(folder, "r.csv", csv_text())


def apple_file(folder, rate="512,5 Hertz", decimal=","):
    header = (
        'Name,Erika\nAufzeichnungsdatum,2021-03-04 05:06:07 +0100\nSymptome,\nGerät,"Watch6,7"\n'
        f"Messrate,{rate}\n\n\nAbleitung,Ableitung I\nEinheit,µV\n\n"
    )
    return save(
        folder, "apple.csv", header + "".join(f"{v / 8}\n".replace(".", decimal) for v in wiggle()[0])
    )


def opensignals_file(folder, sensor="ECG", lost=()):
    board = {"device": "bitalino", "sampling rate": 100, "date": "2021-3-4", "time": "5:6:7.0"}
    board |= {"column": ["nSeq", "I1", "A1", "A2"], "sensor": ["EDA", sensor], "resolution": [4, 1, 10, 10]}
    rows = (f"{n % 16}\t0\t{a}\t{b}\t\n" for n, (a, b) in enumerate(wiggle().T + 512) if n not in lost)
    header = f"# OpenSignals Text File Format\n# {json.dumps({'mac': board})}\n# EndOfHeader\n"
    return save(folder, "board.txt", header + "".join(rows))


def labchart_text(times=True):
    header = (
        "Interval=\t0.004 s\nExcelDateTime=\t4.4259212581018519e+004\t04/03/21 05:06:07.000000\n"
        "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tECG\tPulse\tBP\n"
        "Range=\t2.000 mV\t10.000 V\t10.000 V\nUnitName=\t*\t*\tmmHg\n"
    )
    rows = [
        f"{n / 250:g}\t" * times + f"{a / 200}\t{b / 100}\t{90 + n % 9}"
        for n, (a, b) in enumerate(wiggle().T)
    ]
    rows[30] += "\t#* stood up "
    return header + "\n".join(rows) + "\n"


def labchart_matlab_file(folder):
    """Two channels in two blocks, the second channel at half the rate and off in the second block."""
    rows = wiggle() / 1e6
    variables = {
        "data": np.concatenate([rows[0], rows[1, :100], rows[1]]),
        "datastart": [[1, 301], [201, -1]],
        "dataend": [[200, 500], [300, -1]],
        "samplerate": [[250, 500], [125, 0]],
        "titles": ["ECG ", "Belt"],
        "unittext": ["V", "N"],
        "unittextmap": [[1, 1], [2, -1]],
    }
    return matlab_file(folder, variables)


def biopac_text(times=True):
    header = (
        "lesson.acq\nRecording on: 2021-03-04 05:06:07.000\n4 msec/sample\n2 channels\nECG (.5 - 35 Hz)\nmV\n"
    )
    header += "Pulse\nVolts\n" + "min\t" * times + "CH1\tCH2\t\n" + "\t" * times + "200\t200\t\n"
    rows = (f"{n / 15000:g}\t" * times + f"{a / 200}\t{b / 100}\t\n" for n, (a, b) in enumerate(wiggle().T))
    return header + "".join(rows)


def matlab_cells_file(folder):
    leads = np.array([*wiggle() / 200, None], object)[:2]
    return matlab_file(folder, {"study": {"ecg_mV": leads, "fs": 250, "site": "ward 7"}})


def packets_file(folder):
    rows = (f"{n // 10 * 40 + n // 10 % 3},{n % 16},{value}\n" for n, value in enumerate(wiggle()[0]))
    return save(folder, "r.csv", "time (ms),counter,ecg (uV)\n" + "".join(rows))


def numpy_file(folder):
    np.savez(folder / "r.npz", ecg=wiggle().T / 200, fs=250, unit="mV")
    return folder / "r.npz"


def hdf5_file(folder):
    import h5py

    with h5py.File(folder / "r.h5", "w") as file:
        file["visit/ecg"] = wiggle().T / 200
        file["visit/ecg"].attrs.update(fs=250, unit="mV", leads=["I", "II"])
        file["visit"].attrs.update(age=61, sex="F", patient_id="P7")
    return folder / "r.h5"


def workbook_file(folder, **sheets):
    import openpyxl

    rows = [["time (s)", "I (mV)", "II (mV)"], *([n / 250, *row] for n, row in enumerate(wiggle().T / 200))]
    book = openpyxl.Workbook(write_only=True)
    for title, content in (sheets or {"ECG": rows}).items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(folder / "r.xlsx")
    return folder / "r.xlsx"


def zip_file(folder, files, name="r.zip"):
    with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in files.items():
            archive.writestr(member, content)
    return folder / name


def acqknowledge_file(folder):
    """As version 3.7 writes it: a header, one for each channel, their types, the samples and a marker."""
    content = struct.pack("<hiih4xd", 0, 38, 1894, 2, 4).ljust(1894, b"\0")
    for number, name in enumerate((b"ECG", b"Pulse")):
        fields = struct.pack("<ih40s22x20sidd", 252, number, name, b"mV", 200, 0.005, 1)
        content += fields.ljust(250, b"\0") + struct.pack("<h", 1)
    content += struct.pack("<6h", 4, 0, 2, 2, 2, 2) + wiggle().T.astype("<i2").tobytes()
    return save(folder, "r.acq", content + struct.pack("<3i4h", 18, 1, 30, 0, 0, 0, 5) + b"stood\0")


def schiller_file(folder):
    def wave(kind, rows):
        channels = "".join(
            f"<channel><name>{name}</name><data>{','.join(map(str, row))}</data>"
            f"<datastype>COMMASEPARATE</datastype><samplecount>{len(row)}</samplecount></channel>\n"
            for name, row in zip(("I", "AVR"), rows, strict=True)
        )
        return (
            f"<wavedata><type>{kind}</type><resolution><samplerate><value>500</value></samplerate>"
            f"<yres><unitperbit>2.5</unitperbit><units>UV</units></yres></resolution>\n{channels}</wavedata>"
        )

    root = "com.xiriuz.sema.xml.schillerEDI.SchillerEDI"
    return save(
        folder,
        "r.xml",
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{root}><patdata><id>7</id><lastname>Müller</lastname>'
        "<birthdate>19600131</birthdate><gender>FEMALE</gender></patdata>\n<examdescript><startdatetime>"
        "<date>20210304</date><time>050607000</time></startdatetime></examdescript>\n<eventdata><event>"
        f"{wave('ECG_AVERAGES', wiggle(2, 30))}{wave('ECG_RHYTHMS', wiggle())}\n"
        "<annotation_global><name>PQ</name><value>214</value></annotation_global>\n<textdata>"
        "<type>INTERPRETATION</type><textdata>Sinus rhythm\nAV block</textdata></textdata>"
        f"</event></eventdata></{root}>\n",
    )


MAKERS = {
    "numpy": numpy_file,
    "hdf5": hdf5_file,
    "excel": workbook_file,
    "gzip": lambda folder: save(folder, "r.csv.gz", gzip.compress(csv_text().encode(), mtime=0)),
    "zip": lambda folder: zip_file(folder, {"study/r.csv": csv_text(), "README": "An ECG"}),
    "acqknowledge": acqknowledge_file,
    "schiller": schiller_file,
    "dated": lambda folder: save(folder, "r.csv", csv_text().replace("\n0.", "\n24/03/2020 22:30:00.")),
    "labchart": lambda folder: save(folder, "r.txt", labchart_text() * 2),
    "labchart-matlab": labchart_matlab_file,
    "biopac": lambda folder: save(folder, "r.txt", biopac_text()),
    "cells": matlab_cells_file,
    "packets": packets_file,
    "row": lambda folder: save(folder, "r.csv", "fs=250\nII (uV)," + ",".join(map(str, wiggle()[0]))),
    "wfdb": wfdb_file,
    "flac": lambda folder: wfdb_file(folder, "516"),
    "segmented": lambda folder: segmented_file(folder, (100, 75)),
    "edf": edf_file,
    "bdf": lambda folder: edf_file(folder, "bdf"),
    "ishne": ishne_file,
    "dicom": dicom_file,
    "scp": scp_file,
    "muse": muse_file,
    "cardiosoft": cardiosoft_file,
    "aecg": aecg_file,
    "sierra": sierra_file,
    "info": info_file,
    "csv": csv_file,
    "apple": apple_file,
    "opensignals": opensignals_file,
}
