"""Nothing that a careful archivist does may cost an original."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from ecgview import Lead, Record, Settings, read, verify, write
from tests.synthetic import synthetic_ecg

LOSSY = "--max-error 40"


@pytest.fixture
def original(ecgview):
    Path("in").mkdir()
    for name in ("a.hea", "b.edf", "c.dcm", "d.csv"):
        write(synthetic_ecg(seconds=4), f"in/{name}")
    return {file: file.read_bytes() for file in Path("in").iterdir()}


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        *((name, LOSSY) for name in ("a.hea", "b.edf", "c.dcm", "d.csv")),
        ("a.hea", f"{LOSSY} --signal-only"),
        ("a.hea", "--start 1 --duration 2"),
        ("a.hea", "--leads 1"),
    ],
)
def test_an_export_never_replaces_an_original_that_it_holds_less_of(ecgview, original, name, flags):
    assert ecgview(f"compress in/{name} -o {name[0]}.ecgz {flags}").code == 0
    for force in ("", "--force"):
        refusal = ecgview(f"decompress {name[0]}.ecgz -o in/{name} {force}")
        assert refusal.code == 1 and "is the original of" in refusal.err
    assert {file: file.read_bytes() for file in original} == original


def test_an_earlier_export_is_replaced(ecgview, original):
    for flags, output in [("", "a"), ("", "a"), ("", "t"), (LOSSY, "t"), (LOSSY, "t")]:
        assert ecgview(f"compress in/a.hea -o t.ecgz --force {flags}").code == 0
        assert ecgview(f"decompress t.ecgz -o {output}.hea --force").code == 0
    assert read("t.hea").losses


def test_a_header_stands_for_its_files_by_its_bare_name_and_when_they_are_broken(original):
    write(read("in/a.hea"), "a.ecgz", settings=Settings(), restore=True)
    found = verify("a.ecgz", against="in/a")
    assert found.passed and {"a.hea", "a.dat"} <= {each.path.name for each in found.originals}
    Path("in/a.dat").write_bytes(b"")
    found = verify("a.ecgz", against="in/a.hea")
    assert [each.path.name for each in found.originals if not each.restored_by] == ["a.dat"]


def test_verify_warns_of_a_folder_that_holds_its_own_archive(original):
    write(read("in/a.hea"), "a.ecgz", restore=True)
    assert not verify("a.ecgz", against="in").warnings
    Path("in/packed").mkdir()
    shutil.copy("a.ecgz", "in/packed")
    (warning,) = verify("in/packed", against="in", jobs=1).warnings
    assert warning.startswith("in also holds .ecgz files")


def test_a_salvaged_copy_never_replaces_its_original(ecgview, original):
    write(Record.from_samples([np.arange(330_100) % 7], 360, [Lead("II")]), "in/a.hea", overwrite=True)
    write(read("in/a.hea"), "a.ecgz")
    content = bytearray(Path("a.ecgz").read_bytes())
    content[len(content) // 3] ^= 1
    Path("a.ecgz").write_bytes(content)
    assert ecgview("decompress a.ecgz -o in/a.hea --salvage --force").failed(1, "is the original of")


def test_the_table_of_results_is_no_original_of_the_folder_that_it_goes_to(ecgview, original):
    assert ecgview("compress in -o out --jobs 1").code == 0
    assert ecgview("verify out --against in --csv in/proof.csv --jobs 1").code == 0
    assert Path("in/proof.csv").read_text(encoding="utf-8").count(",covered,") == len(original)
