"""What `--force` may not cost: a record's own file, a whole file for a cut one, or a file's privacy."""

import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ecgview import Annotation, Settings, compare, compress_many, decompress, read, write
from ecgview.errors import UnwritableFile
from ecgview.fidelity import write_beats_csv
from ecgview.formats import fetch
from tests.formats.samples import save, segmented_file
from tests.size_limit import size_limit
from tests.synthetic import synthetic_ecg

pytestmark = pytest.mark.usefixtures("ecgview")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists, not modes")

SETTINGS = Settings("spiht1d", cr=4)
COMMANDS = [
    *(f"decompress a.ecgz -o out/b.{extension}" for extension in ("hea", "edf", "bdf", "dcm", "csv")),
    "compress a.hea --method spiht1d --cr 4 -o out/b.ecgz",
    "compress a.ecgz --cr 8 -o out/b.ecgz",
    "compress a.hea --method spiht1d --cr 4 -o out",
    "report a.hea a.ecgz -o out/b.pdf",
    "compare a.hea a.ecgz --beats-csv out/b.csv",
]


def contents(folder="."):
    return {file: file.is_file() and file.read_bytes() for file in Path(folder).rglob("*")}


def names(record):
    assert all(file.is_absolute() for file in record.files)
    return [file.name for file in record.files]


@pytest.fixture
def pair():
    """Ten seconds as a.hea and a.ecgz, and a folder for outputs."""
    write(synthetic_ecg(10), "a.hea")
    write(synthetic_ecg(10), "a.ecgz", settings=SETTINGS)
    Path("out").mkdir()


def test_a_record_and_its_selections_know_all_its_files(pair):
    shutil.copy("a.atr", "a.qrs")
    assert names(read("a.dat").select(leads=1, start=1).excerpt(2, 9)) == ["a.hea", "a.dat", "a.atr", "a.qrs"]
    segments = ["m.hea", "layout.hea", "a.hea", "a.dat", "b.hea", "b.dat", "a.atr", "a.qrs"]
    assert names(read(segmented_file(Path()))) == segments
    assert names(read("a.ecgz", leads=0)) == ["a.ecgz"] and not decompress(Path("a.ecgz").read_bytes()).files


@pytest.mark.parametrize("name", ["m.hea", "layout.hea", "a.hea", "b.HEA", "m.HEA", "link.edf", "link.ecgz"])
def test_no_export_replaces_or_removes_a_file_of_its_record(name):
    save(Path(), "m.atr", b"\5\4\0\0")
    record = replace(read(segmented_file(Path())).select(leads=0, duration=0.1), annotations=())
    for link in ("link.edf", "link.ecgz"):
        os.link("b.dat", link)
    before = contents()
    with pytest.raises(UnwritableFile, match="an input is never replaced"):
        write(record, name, overwrite=True)
    assert contents() == before


def test_a_record_that_is_cut_loose_from_its_files_may_replace_them(pair):
    write(replace(read("a.hea").select(duration=2), files=()), "a.hea", overwrite=True)
    assert read("a.hea").duration == 2


@pytest.mark.parametrize(
    ("signal_file", "line"),
    [
        ("s.pdf", "report s.hea a.ecgz -o s.pdf"),
        ("s.pdf", "report a.hea s.hea -o s.pdf"),
        ("s.csv", "compare a.hea s.hea --beats-csv s.csv"),
        ("s.ecgz", "compress s.hea -o s.ecgz"),
    ],
)
def test_no_command_replaces_a_companion_of_its_inputs(ecgview, pair, signal_file, line):
    Path("s.hea").write_text(Path("a.hea").read_text().replace("a.dat", signal_file))
    shutil.copy("a.dat", signal_file)
    before = contents()
    assert ecgview(f"{line} --force").failed(1, "an input is never replaced") and contents() == before


def test_neither_a_table_of_beats_nor_another_records_output_replaces_an_input(pair):
    write(read("a.hea"), "table.csv")
    Path("out/s.hea").write_text(Path("a.hea").read_text().replace("a.dat", "a.ecgz"))
    signals = Path(shutil.copy("a.dat", "out/a.ecgz"))
    with pytest.raises(UnwritableFile, match="an input is never replaced"):
        write_beats_csv(compare(read("a.hea"), read("table.csv")), "table.csv", overwrite=True)
    results = compress_many(["a.hea", "out"], "out", SETTINGS, overwrite=True)
    assert [result.status for result in results] == ["failed", "written"]
    assert signals.read_bytes() == Path("a.dat").read_bytes()


@pytest.mark.parametrize("line", COMMANDS)
def test_a_cut_output_fails_and_replaces_nothing(ecgview, pair, line):
    assert ecgview(line).code == 0
    before = contents("out")
    size = max(map(len, before.values()))
    for limit in (size - 50, size // 2, 0):  # a date or an identifier changes the size a little
        with size_limit(limit):
            outcome = ecgview(f"{line} --force")
        assert outcome.code == 1 and "cannot write" in outcome.err and contents("out") == before


@pytest.mark.parametrize("largest", ["a.hea", "a.dat", "a.atr"])
def test_each_file_of_a_wfdb_record_is_whole_to_its_last_byte(largest):
    record = replace(
        synthetic_ecg(1 if largest == "a.dat" else 0.1),
        comments=["a long note " * 50] * (largest == "a.hea"),
        annotations=[Annotation(2000 * n, "+", "(N") for n in range(50 if largest == "a.atr" else 1)],
    )
    write(record, "a.hea")
    before = contents()
    for lost in range(1, 14):
        with (
            size_limit(len(before[Path(largest)]) - lost),
            pytest.raises(UnwritableFile, match="cannot write"),
        ):
            write(record, "a.hea", overwrite=True)
        assert contents() == before
    with size_limit(len(before[Path(largest)])):
        write(record, "a.hea", overwrite=True)
    assert np.array_equal(read("a.hea").samples(), record.samples())


def test_earlier_annotations_stay_until_their_record_is_replaced():
    write(synthetic_ecg(2), "a.hea")
    before, bare = contents(), replace(synthetic_ecg(1), annotations=())
    with size_limit(100), pytest.raises(UnwritableFile):
        write(bare, "a.hea", overwrite=True)
    assert contents() == before
    assert "a.atr" in write(bare, "a.hea", overwrite=True)[0] and not read("a.hea").annotations


def test_neither_a_download_nor_its_copy_is_kept_cut(physionet):
    for folder in (None, "out"):
        with size_limit(799), pytest.raises(UnwritableFile, match="too large"):
            fetch("mitdb/119", folder)
        assert not list(Path(folder or "cache").rglob("119.[hd]*"))
        assert read(fetch("mitdb/119", folder)[0]).length == 400


@posix_only
@pytest.mark.parametrize("line", COMMANDS)
def test_a_private_file_is_private_while_and_after_it_is_replaced(ecgview, pair, line, monkeypatch):
    assert ecgview(line).code == 0
    for file in contents("out"):
        file.chmod(0o600)
    modes, move = set(), Path.replace

    def watched(source, target):
        if target.parent == Path("out"):
            modes.update((source.stat().st_mode & 0o777, source.parent.stat().st_mode & 0o777))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", watched)
    assert ecgview(f"{line} --force").code == 0
    assert modes == {0o600, 0o700} and {file.stat().st_mode & 0o777 for file in contents("out")} == {0o600}


@posix_only
def test_a_new_file_has_the_usual_mode_and_a_new_companion_that_of_its_header():
    write(replace(synthetic_ecg(1), annotations=()), "a.hea")
    Path("plain").touch()
    assert Path("a.hea").stat().st_mode == Path("plain").stat().st_mode
    Path("a.hea").chmod(0o640)
    write(synthetic_ecg(1), "a.hea", overwrite=True)
    assert Path("a.atr").stat().st_mode & 0o777 == 0o640
