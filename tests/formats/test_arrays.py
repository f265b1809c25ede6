"""NumPy, HDF5, MATLAB 7.3, Excel, AcqKnowledge, Schiller and archives, on files made here."""

import datetime as dt
import gzip
import tempfile

import h5py
import numpy as np
import pytest

from ecgview import Annotation, Lead, cli, compress_many, decompress, read
from ecgview.__main__ import main
from ecgview.core.patient import Patient
from ecgview.errors import InvalidRequest, MissingInformation, UnreadableFile
from ecgview.formats import archive, describe_format, find_records, list_columns, preview_text
from ecgview.formats.arrays import hdf5, variables
from tests.formats import samples
from tests.formats.samples import MAKERS, START, csv_text, matlab_file, save, wiggle, workbook_file, zip_file

LEADS = wiggle() / 200
SCALE = {"fs": 250, "unit": "mV"}
NEW_KINDS = ["numpy", "hdf5", "excel", "gzip", "zip", "acqknowledge", "schiller"]
# 40 records of 12 leads, smooth along time as an ECG is.
RECORDS = np.rint(wiggle(40, 12)[:, :, None] * np.sin(np.arange(300) / 9)).astype(np.int16)


def npy_file(folder, array):
    np.save(folder / "r.npy", array)
    return folder / "r.npy"


def npz_file(folder, array):
    np.savez_compressed(folder / "r.npz", x=array)
    return folder / "r.npz"


def h5_file(folder, array):
    with h5py.File(folder / "r.h5", "w") as file:
        file.create_dataset("tracings", data=array, compression="gzip")
    return folder / "r.h5"


def matlab_73_file(folder, fill):
    with h5py.File(folder / "r.mat", "w", userblock_size=512) as file:
        fill(file)
    return save(folder, "r.mat", b"MATLAB 7.3 MAT-file".ljust(512) + (folder / "r.mat").read_bytes()[512:])


SAVERS = [
    npy_file,
    npz_file,
    h5_file,
    lambda folder, array: npy_file(folder, np.asfortranarray(array)),
    lambda folder, array: matlab_file(folder, {"x": array}),
    lambda folder, array: matlab_73_file(folder, lambda file: file.create_dataset("x", data=array.T)),
]


@pytest.mark.parametrize("kind", NEW_KINDS)
def test_each_is_known_by_its_content_and_restores_from_the_file_on_disk(kind, tmp_path):
    from ecgview import restore

    made = MAKERS[kind](tmp_path)
    title, expected = describe_format(made), read(made).samples()
    path = made.rename(tmp_path / "ecg.dat")
    assert (describe_format(path), read(path).files) == (title, (path,))
    (result,) = compress_many(path, tmp_path / "out", jobs=1)
    np.testing.assert_array_equal(decompress(result.output).samples(), expected)
    restore(result.output, tmp_path / "back")
    assert (tmp_path / "back" / "ecg.dat").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("kind", NEW_KINDS[:5])
def test_each_gives_the_samples_with_their_rate_and_unit(kind, tmp_path):
    path = MAKERS[kind](tmp_path)
    record = read(path)
    assert record.rate == (360 if "zip" in kind else 250) and record.warnings == ()
    np.testing.assert_allclose(record.physical(), LEADS)
    assert len(list_columns(path)) >= 2 and preview_text(path)


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (2, 1, 0), (1, 2, 0)])
def test_one_of_many_records_is_chosen_and_only_that_is_loaded(saver, axes, tmp_path, monkeypatch):
    path = saver(tmp_path, RECORDS.transpose(axes))
    with pytest.raises(MissingInformation, match=r"40 records, each of 12 leads and 300 .*record=") as asked:
        read(path, **SCALE)
    assert asked.value.needs == ("record",)
    monkeypatch.setattr(variables, "MOST_VALUES", RECORDS.size // 2)
    np.testing.assert_array_equal(read(path, record=39, **SCALE).samples(), RECORDS[39])
    with pytest.raises(InvalidRequest, match=r"no record 40.*from 0 to 39"):
        read(path, record=40, **SCALE)


def test_a_matrix_of_more_beats_than_samples_has_them_in_its_rows(tmp_path):
    beats = np.tile(RECORDS[:, 0, :100], (30, 1))
    path = npy_file(tmp_path, beats)
    with pytest.raises(MissingInformation, match="1,200 records, each of 100 samples"):
        read(path, **SCALE)
    np.testing.assert_array_equal(read(path, record=1100, **SCALE).samples(), beats[1100:1101])


def test_cells_and_rows_of_text_may_be_records_but_leads_are_not(tmp_path):
    cells = matlab_file(tmp_path, {"ecg": np.array([*RECORDS[:3, 0], None], object)[:3]})
    np.savetxt(tmp_path / "r.csv", RECORDS[:3, 0], "%d", ",")
    for path in (cells, tmp_path / "r.csv"):
        np.testing.assert_array_equal(read(path, record=2, **SCALE).samples(), RECORDS[2, :1])
    with pytest.raises(InvalidRequest, match="holds one record"):
        read(npy_file(tmp_path, RECORDS[0]), record=2, **SCALE)


def test_one_of_many_does_not_carry_the_others_into_its_copy(tmp_path):
    paths = [npy_file(tmp_path, RECORDS), MAKERS["edf"](tmp_path).rename(tmp_path / "e.edf")]
    chosen, single = compress_many(paths, tmp_path / "out", record=3, jobs=1, **SCALE)
    np.testing.assert_array_equal(decompress(chosen.output).samples(), RECORDS[3])
    assert (chosen.restores, single.status) == ((), "written")
    with pytest.raises(InvalidRequest, match="holds one record"):
        read(paths[1], record=0)


def test_pickles_are_never_loaded(tmp_path):
    objects = np.array([{"a": 1}], object)
    with pytest.raises(UnreadableFile, match="objects"):
        read(npy_file(tmp_path, objects), **SCALE)
    np.savez(tmp_path / "r.npz", ecg=LEADS, meta=objects)
    assert "meta" in read(tmp_path / "r.npz", **SCALE).warnings[0]


def test_the_fields_of_a_structured_array_are_columns(tmp_path):
    array = np.rec.fromarrays([np.arange(200) / 125, *LEADS], names="time,I,II")
    for saver in (npy_file, h5_file):
        record = read(saver(tmp_path, array), unit="mV")
        assert record.rate == 125
        np.testing.assert_allclose(record.physical(), LEADS)


def test_hdf5_attributes_name_the_leads_and_the_patient(tmp_path):
    record = read(samples.hdf5_file(tmp_path))
    assert [lead.name for lead in record.leads] == ["I", "II"]
    assert record.patient == Patient(id="P7", age=61, sex="female")


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_never_leads_to_another_file(way, tmp_path):
    other, raw = h5_file(tmp_path, LEADS), save(tmp_path, "raw", LEADS.tobytes())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if way == "link":
            file["ecg"], file["soft"] = h5py.ExternalLink(other, "tracings"), h5py.SoftLink("/ecg")
        elif way == "storage":
            file.create_dataset("ecg", LEADS.shape, float, external=[(str(raw), 0, LEADS.nbytes)])
        else:
            layout = h5py.VirtualLayout(LEADS.shape, float)
            layout[:] = h5py.VirtualSource(other, "tracings", LEADS.shape)
            file.create_virtual_dataset("ecg", layout)
        file["loop"] = file
    with pytest.raises(UnreadableFile, match=r"ecg \(in another file\)"):
        read(tmp_path / "a.h5", **SCALE)


def test_a_file_that_hangs_the_hdf5_library_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5, "PATIENCE_SECONDS", 1)
    content = bytearray(samples.hdf5_file(tmp_path).read_bytes())
    heap = content.index(b"GCOL")
    content[heap + 16 : heap + 32] = bytes(16)  # its first text takes no room, so the search never moves on
    with pytest.raises(UnreadableFile, match="no sound HDF5 file"):
        read(save(tmp_path, "bad.h5", bytes(content)))
    monkeypatch.undo()
    assert read(tmp_path / "r.h5").length == 200


def test_an_array_over_the_limit_is_refused_unread(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("ecg", (2**33,), "i2", chunks=(1024,))
    with pytest.raises(UnreadableFile, match="over the limit"):
        read(tmp_path / "a.h5", **SCALE)


CHANNELS = {"name": ["Pulse", "ECG"], "units": ["V", "uV"], "fs": [250, 250], "data": wiggle()}


def fill_channels(file):
    for key, values in CHANNELS.items():
        references = []
        for index, value in enumerate(values):
            is_text = isinstance(value, str)
            data = np.array([*map(ord, value)], "u2") if is_text else np.array(value, float)
            node = file.create_dataset(f"#refs#/{key}{index}", data=data.reshape(-1, 1))
            node.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
            references.append([node.ref])
        file.create_dataset(f"channels/{key}", data=references, dtype=h5py.ref_dtype)


@pytest.mark.parametrize("version", [5, 7.3])
def test_a_struct_for_each_channel(version, tmp_path):
    structs = np.array(list(zip(*CHANNELS.values(), strict=True)), [(key, object) for key in CHANNELS])
    path = matlab_file(tmp_path, {"c": structs}) if version == 5 else matlab_73_file(tmp_path, fill_channels)
    record = read(path)
    assert (record.rate, record.leads) == (250, (Lead("Pulse", 1, unit="V"), Lead("ECG", 1, unit="uV")))
    np.testing.assert_array_equal(record.samples(), wiggle())


def test_a_struct_for_each_patient_is_no_set_of_leads(tmp_path):
    people = np.array([("Ann", LEADS[0]), ("Bob", LEADS[1])], [("name", object), ("ecg", object)])
    assert [lead.name for lead in read(matlab_file(tmp_path, {"p": people}), **SCALE).leads] == ["p(1).ecg"]


@pytest.mark.parametrize(
    "rate", [{"sr": 250}, {"header": {"freq": 250}}, {"SampleRate": "250 Hz", "rate": 72}]
)
def test_the_rate_under_its_usual_names(rate, tmp_path):
    assert read(matlab_file(tmp_path, {"ecg": LEADS, **rate}), unit="mV").rate == 250


def test_a_stated_gain_is_used_or_asked_about_but_never_ignored(tmp_path):
    def reading(steps, **given):
        stated = {"ecg": wiggle() + 1024, "fs": 250, "gain": steps, "baseline": 1024}
        return read(matlab_file(tmp_path, stated), **given)

    for record in (reading(200, unit="mV"), reading(0.005, unit="mV"), reading(0.2, gain=200)):
        np.testing.assert_allclose(record.physical(), LEADS)
    assert "gain of 24 was not used" in reading(24, unit="uV").warnings[0]
    with pytest.raises(MissingInformation, match=r"gain of 0\.005"):
        reading(0.005, unit="V")


@pytest.mark.parametrize("name", ["offset", "add_offset", "resolution"])
def test_another_figure_beside_raw_values_is_not_passed_over_in_silence(name, tmp_path):
    def warnings(values):
        return read(matlab_file(tmp_path, {"ecg": values, "fs": 250, name: 5}), unit="uV").warnings

    assert "of 5 was not used; zero=" in warnings(wiggle())[0]
    assert not warnings(wiggle() / 4)


@pytest.mark.parametrize("name", ["dt", "Ts", "interval", "sampling_period"])
def test_an_interval_in_seconds_gives_the_rate(name, tmp_path):
    assert read(matlab_file(tmp_path, {"ecg": LEADS, name: 1 / 360}), unit="mV").rate == 360
    with pytest.raises(MissingInformation, match="sampling rate"):
        read(matlab_file(tmp_path, {"ecg": LEADS, name: 4}), unit="mV")


def stamp(n):
    return START + dt.timedelta(milliseconds=4 * n)


SHEETS = {
    "titles": [["Visit 3"], [], ["t (ms)", "ECG (mV)"], *([4 * n, v] for n, v in enumerate(LEADS[0]))],
    "indented": [[None, "t (ms)", "ECG (mV)"], *([None, 4 * n, v] for n, v in enumerate(LEADS[0]))],
    "dates": [["time", "ECG\n(mV)"], *([stamp(n), v] for n, v in enumerate(LEADS[0]))],
    "times": [["time", "ECG (mV)"], *([stamp(n).time(), v] for n, v in enumerate(LEADS[0]))],
    "text": [
        ["t (ms)", "ECG (mV)"],
        *([str(4 * n), f"{v}".replace(".", ",")] for n, v in enumerate(LEADS[0])),
    ],
    "pasted": [["t (ms);ECG (mV)"], *([f"{4 * n};{v}"] for n, v in enumerate(LEADS[0]))],
    "one column": [["Sampling rate: 250 Hz"], ["ECG (mV)"], *([v] for v in LEADS[0])],
}


@pytest.mark.parametrize("way", SHEETS)
def test_a_sheet_reads_the_same_however_it_is_filled(way, tmp_path):
    record = read(workbook_file(tmp_path, Notes=[["Taken at rest"]], Data=SHEETS[way]))
    assert (record.rate, record.leads[0].name) == (250, "ECG") and "left out: Notes" in record.warnings[-1]
    np.testing.assert_allclose(record.physical(), LEADS[:1])


def test_several_sheets_or_files_are_records_to_choose_from(tmp_path):
    sheets = workbook_file(tmp_path, rest=SHEETS["titles"], load=SHEETS["titles"][:103])
    files = zip_file(tmp_path, {"a.csv": csv_text(), "b.csv": "\n".join(csv_text().split("\n")[:101])})
    for path in (sheets, files):
        with pytest.raises(MissingInformation, match="2 records"):
            read(path)
        assert [read(path, record=index).length for index in (0, 1)] == [200, 100]


def test_acqknowledge(tmp_path):
    path = samples.acqknowledge_file(tmp_path)
    record = read(path)
    assert (record.rate, record.annotations) == (250, (Annotation(30, '"', "stood"),))
    np.testing.assert_allclose(record.physical(), LEADS + 1, atol=1e-12)
    with pytest.raises(UnreadableFile, match="cut short"):
        read(save(tmp_path, "cut.acq", path.read_bytes()[:-99]))


def test_schiller_takes_the_rhythm_and_the_patient(tmp_path):
    record = read(samples.schiller_file(tmp_path))
    np.testing.assert_allclose(record.physical(), wiggle() * 0.0025)
    assert record.patient == Patient(
        family_name="Müller", id="7", birth_date=dt.date(1960, 1, 31), sex="female"
    )
    assert (record.measurements.pr, record.statements) == (214, ("Sinus rhythm", "AV block"))
    assert dt.datetime.combine(record.start_date, record.start_time) == START
    assert "average beats" in record.warnings[0]


def test_nothing_unpacked_is_left_behind(tmp_path, monkeypatch):
    for name in ("temporary", "wfdb"):
        (tmp_path / name).mkdir()
    expected = read(samples.wfdb_file(tmp_path / "wfdb"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    record = read(zip_file(tmp_path, {f"../{file.name}": file.read_bytes() for file in expected.files}))
    np.testing.assert_array_equal(record.samples(), expected.samples())
    assert (record.files, record.annotations) == ((tmp_path / "r.zip",), expected.annotations)
    with pytest.raises(MissingInformation):
        read(save(tmp_path, "r.gz", gzip.compress(b"1\n5\n2\n")))
    assert not list((tmp_path / "temporary").iterdir())


def test_archives_past_the_limit_or_within_each_other_are_refused(tmp_path, monkeypatch):
    packed = MAKERS["gzip"](tmp_path)
    with pytest.raises(UnreadableFile, match="compressed too"):
        read(zip_file(tmp_path, {"r.csv.gz": packed.read_bytes()}))
    monkeypatch.setattr(archive, "MOST_UNPACKED", 1000)
    for path in (packed, MAKERS["zip"](tmp_path)):
        with pytest.raises(UnreadableFile, match="unpacks to over the limit"):
            read(path)


def test_a_folder_s_labels_lists_and_papers_are_no_records(tmp_path):
    np.save(tmp_path / "labels.npy", np.arange(99) % 5)
    workbook_file(tmp_path, patients=[["name", "age"], *([f"P{n}", 40 + n % 9] for n in range(99))])
    zip_file(tmp_path, {"a.txt": "Dear doctor", "b.pdf": "%PDF-"})
    assert find_records(tmp_path) == []


def test_the_command_line_chooses_a_record_and_shows_the_guess(tmp_path, capsys):
    path = str(
        npy_file(tmp_path, [np.column_stack([np.arange(200) / 250, row]) for row in (*LEADS, LEADS[0])])
    )
    assert main(["info", path, "--unit", "mV"]) == 1
    assert "--record chooses one, from 0 to 2" in capsys.readouterr().err
    assert main(["info", path, "--unit", "mV", "--record", "1"]) == 0
    assert "(time: array:0; leads: array:1)" in capsys.readouterr().err
    opened = []
    for words in ([path], [path, "--record", "0"]):
        assert cli.run(words, lambda *given: opened.append(given[2]) or 0) == 0
    assert opened == [{}, {"record": 0}]
