import os
import subprocess
import sys
from contextlib import suppress

import pytest

from ecgview import Lead, read
from ecgview.errors import UnreadableFile
from ecgview.formats import describe_format, find_records, preview_text
from ecgview.formats.examples import EXAMPLES
from tests.formats import samples
from tests.formats.samples import MAKERS, TWELVE, save


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"ALIVE\0\0\0", "Kardia"),
        (b"@ MFR ECG", "MFER"),
        (b"%PDF-1.7", "PDF"),
        (b"\x89PNG\r\n\x1a\n", "PNG image"),
        (b"Brain Vision Data Exchange Header File Version 1.0\n", "BrainVision"),
        (b'{"id": "7", "resourceType": "Observation"}', "FHIR"),
        (b'<?xml version="1.0"?>\n<Observation xmlns="http://hl7.org/fhir"/>', "FHIR"),
        (b"PK\x03\x04\0\0", "zip archive"),
        (b"<?xml version='1.0'?><OtherMakersXML/>", "<OtherMakersXML>"),
        (b'{"ecg": [1, 2]}', "JSON"),
        (b"Dear doctor,\nthank you.\n", "no columns of numbers"),
        (bytes(range(256)), "no ECG file of a known kind"),
        (b"", "empty"),
    ],
)
def test_other_kinds_are_named_in_the_refusal(content, message, tmp_path):
    with pytest.raises(UnreadableFile, match=rf"cannot read .*x\.ecg: .*{message}"):
        read(save(tmp_path, "x.ecg", content))


def test_a_folder_or_a_missing_file(tmp_path):
    with pytest.raises(UnreadableFile, match="it is a folder"):
        read(tmp_path)
    with pytest.raises(UnreadableFile, match="no such file"):
        read(tmp_path / "absent.edf")


def test_each_record_in_a_folder_is_found_once(tmp_path):
    expected = []
    for kind, make in MAKERS.items():
        (tmp_path / kind).mkdir()
        made = make(tmp_path / kind)
        expected.append(made.with_suffix(".mat") if kind == "info" else made)
    expected += [save(tmp_path, "broken.hea", "?"), save(tmp_path, "orphan.dat", bytes(9))]
    expected.append(save(tmp_path, "broken.csv", "?"))
    for name, content in {
        "README.txt": "2 notes",
        "labels.csv": "A1,5\nA2,7",
        "a.ecgz": "ECGZ",
        "._r.edf": "",
        "b.pdf": "%PDF-",
    }.items():
        save(tmp_path, name, content)
    assert find_records(tmp_path) == sorted(expected)


def test_description_and_preview(tmp_path):
    rows = "1\t2\n" * 15
    assert describe_format(samples.muse_file(tmp_path)) == "GE MUSE XML"
    assert preview_text(save(tmp_path, "r.txt", "a\t\x1b[1mb\n" + rows)) == "a\t[1mb\n" + rows[:-1]
    assert preview_text(samples.matlab_file(tmp_path)).startswith("val: 2 × 200 int16")


def test_examples():
    holter, resting = (EXAMPLES[key].load() for key in ("mitbih208", "twelve-lead"))
    assert (holter.samples(0, 3).tolist(), holter.duration) == ([[975, 981, 987]], 300)
    assert holter.leads == (Lead("MLII", 200, 1024, "mV", 11),)
    assert ([lead.name for lead in resting.leads], resting.duration) == (TWELVE, 10)


def test_the_common_paths_import_nothing_heavy(tmp_path):
    code = (
        "import sys, ecgview, ecgview.formats.examples as e; e.EXAMPLES['mitbih208'].load();"
        "ecgview.write(ecgview.read(sys.argv[1]), sys.argv[2]); print(*sys.modules)"
    )
    arguments = [sys.executable, "-c", code, samples.edf_file(tmp_path), tmp_path / "out.csv"]
    modules = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout.split()
    assert not {"wfdb", "scipy", "pandas", "sleepecg", "pydicom", "numba", "h5py", "openpyxl"} & set(modules)


def test_linked_folders_are_searched_once(tmp_path):
    for folder in ("study", "elsewhere"):
        (tmp_path / folder).mkdir()
    path = samples.edf_file(tmp_path / "elsewhere", "edf")
    with suppress(OSError):
        for name, target in {"a": "elsewhere", "again": "elsewhere", "loop": "study"}.items():
            (tmp_path / "study" / name).symlink_to(tmp_path / target, target_is_directory=True)
    if not (tmp_path / "study" / "a").is_dir():  # Windows wants a privilege, and Wine only pretends
        pytest.skip("links cannot be made here")
    assert find_records(tmp_path / "study") == [tmp_path / "study" / "a" / path.name]


def test_a_folder_that_cannot_be_opened_is_listed(tmp_path, monkeypatch):
    locked, scandir = tmp_path / "locked", os.scandir
    locked.mkdir()

    def refusing(path):
        if path == str(locked):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    assert find_records(tmp_path) == [locked]
