"""Listing, verifying, comparing, exporting and restoring folders, and their manifest."""

import csv
import gc
import hashlib
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from ecgview import (
    Patient,
    Record,
    Settings,
    compare_many,
    compress_many,
    decompress_many,
    read,
    restore_many,
    verify,
    write,
)
from ecgview.errors import Cancelled
from tests.formats import samples
from tests.synthetic import synthetic_ecg

NAMES = ["in/=a.edf", "in/b.dcm", "in/ward é/c.hea"]


def save(name, seed=0, **details):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    write(replace(synthetic_ecg(5, seed=seed), **details), name, overwrite=True)


def tree(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")
    }


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def faults(*arguments, **options):
    return {each.file.name: each.fault for each in verify(*arguments, **options).records if each.error}


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(NAMES):
        save(name, seed, patient=Patient(family_name="@HYPERLINK(1)", id=f"P{seed}"))
    compress_many("in", "packed", manifest="list.csv")


def test_info_lists_records_and_compressed_files_and_accounts_for_the_rest(ecgview):
    Path("packed/cut.ecgz").write_bytes(Path("packed/b.ecgz").read_bytes()[:500])
    Path("packed/notes.txt").write_text("Seen on ward 7")
    done = ecgview("info in packed --csv rows.csv")
    assert done.failed(1, "cut.ecgz") and "6 listed, 1 failed, 1 passed over" in done.out and "P2" in done.out
    rows = rows_of("rows.csv")
    assert [row["verdict"] for row in rows] == ["", "", "", "exact", "exact", "", "exact"]
    assert (rows[1]["family_name"], rows[1]["duration"]) == ("'@HYPERLINK(1)", "5.0")
    assert ecgview("info packed --csv rows.csv").failed(1, "--force")
    found = ecgview("info packed --json").json
    assert found["records"][1] == ecgview("info packed/b.ecgz --json").json | {"error": ""}
    assert [Path(each["path"]).name for each in found["others"]] == ["notes.txt"]


def test_a_table_never_replaces_a_record_that_it_lists(ecgview):
    save("in/d.csv")
    before = tree("in")
    for command in ("info in", "compress in -o packed", "verify packed --against in"):
        done = ecgview(f"{command} --csv in/d.csv --force")
        assert done.code == 1 and "is an input" in done.err
    assert ecgview("compress in -o packed --manifest in/d.csv --force").failed(1, "is an input")
    assert tree("in") == before


def test_compare_gives_each_pair_its_verdict_and_names_what_has_no_partner(ecgview):
    done = ecgview("compress in -o lossy --method spiht1d --cr 20")
    assert "3 beyond the tolerances" in done.out and "bytes saved" in done.out
    shutil.copy("packed/b.ecgz", "lossy")
    Path("lossy/=a.ecgz").rename("lossy/stray.ecgz")
    done = ecgview("compare in lossy --csv rows.csv")
    assert done.code == 1 and done.out.splitlines()[-1] == "1 exact, 1 beyond the tolerances, 2 failed"
    assert "=a.edf has no .ecgz" in done.err and "stray.ecgz has no original" in done.err
    assert [row["verdict"] for row in rows_of("rows.csv")] == ["failed", "exact", "beyond", "failed"]
    alone = ecgview("compare --json", NAMES[2], "lossy/ward é/c.ecgz").json
    assert alone.items() < ecgview("compare in lossy --json").json["records"][2].items()


def test_restore_gives_the_tree_back_and_a_rerun_changes_nothing(ecgview):
    assert ecgview("restore packed -o back").code == 0 and tree("back") == tree("in")
    Path("back/b.dcm").write_text("precious")
    again = ecgview("restore packed -o back --json").json["records"]
    assert [each["status"] for each in again] == ["skipped", "failed", "skipped"]
    assert Path("back/b.dcm").read_text() == "precious" and len(again[2]["restored"]) == 3


@pytest.mark.parametrize("overwrite", [False, True])
def test_originals_of_one_name_are_neither_lost_nor_mixed(overwrite):
    save("other/c.hea", seed=9)
    compress_many(["in/ward é/c.hea", "other/c.hea"], "two")
    for number, file in enumerate(sorted(Path("two").rglob("*.ecgz"), reverse=True)):
        for copy in ("", "-copy") * (not number) or ("",):
            shutil.copy(file, f"two/{number}{copy}.ecgz")
    results = restore_many(sorted(Path("two").glob("*.ecgz")), "back", overwrite=overwrite, jobs=3)
    assert [bool(each.error or each.warnings) for each in results] == [False, False, True]
    assert tree("back/1-1") == tree("other") and tree("in/ward é").items() < tree("back").items()


@pytest.mark.parametrize("ending", ["hea", "edf", "bdf", "dcm", "csv"])
def test_each_export_has_files_of_its_own_and_a_rerun_skips_them(ending):
    for name in ("x.1", "x_1", "X 1"):
        shutil.copy("packed/=a.ecgz" if "." in name else "packed/b.ecgz", f"packed/{name}.ecgz")
    results = decompress_many("packed", "out", ending)
    assert [each.error for each in results] == [""] * 6
    for each in results:
        assert read(each.output).physical() == pytest.approx(read(each.file).physical(), abs=1e-3)
    assert {each.status for each in decompress_many("packed", "out", ending)} == {"skipped"}
    assert {each.status for each in decompress_many("packed", "out", ending, duration=2)} == {"failed"}


def test_a_folder_of_exports_needs_its_format(ecgview):
    assert ecgview("decompress packed -o out").failed(2, "--format")
    assert ecgview("decompress packed/b.ecgz -o b.edf --format dcm").failed(2, "dcm")
    assert "3 written" in ecgview("decompress packed -o out --format edf --csv rows.csv").out
    assert rows_of("rows.csv")[1]["output"] == str(Path("out/b.edf"))


def test_the_manifest_lists_each_original_and_is_the_same_after_a_rerun():
    rows, before = rows_of("list.csv"), Path("list.csv").read_bytes()
    assert rows[0]["original"] == "./=a.edf" and len(rows) == sum(map(bool, tree("in").values()))
    for row in rows:
        for folder, name, prefix in (("in", "original", "original_"), ("packed", "file", "")):
            content = Path(folder, row[name]).read_bytes()
            assert row[f"{prefix}sha256"] == hashlib.sha256(content).hexdigest()
            assert int(row[f"{prefix}size"]) == len(content) and row["verdict"] == "exact"
    Path("in/b.dcm").unlink()  # its file stays listed
    compress_many("in", "packed", manifest="list.csv")
    assert Path("list.csv").read_bytes() == before


def test_a_manifest_finds_what_is_damaged_changed_or_missing_after_a_move(ecgview):
    Path("packed").rename("moved")
    Path("in").rename("kept")
    assert ecgview("verify moved --manifest list.csv --against kept").code == 0
    assert verify("moved/ward é", manifest="list.csv", against="kept/ward é").passed
    assert verify("moved/b.ecgz", manifest="list.csv").passed
    shutil.copy("moved/b.ecgz", "moved/ward é/c.ecgz")
    Path("moved/b.ecgz").rename("moved/new.ecgz")
    Path("moved/=a.ecgz").write_bytes(Path("moved/=a.ecgz").read_bytes()[:-9])
    assert faults("moved", manifest="list.csv") == {
        "=a.ecgz": "damaged",
        "c.ecgz": "changed",
        "b.ecgz": "missing",
    }
    save("kept/b.dcm", seed=7)
    Path("kept/=a.edf").unlink()
    done = ecgview("verify moved --manifest list.csv --against kept --csv rows.csv")
    assert done.code == 1 and "new.ecgz is not in the manifest" in done.err
    assert (
        "b.dcm: NOT COVERED: it has changed" in done.out and "a.edf: NOT COVERED: it is missing" in done.out
    )
    Path("empty").mkdir()
    assert list(faults("empty", manifest="list.csv").values()) == ["missing"] * 3


def test_another_file_or_another_folders_manifest_is_not_replaced(ecgview):
    Path("mine.csv").write_text("a,b\n1,2\n")
    assert ecgview("compress in -o packed --manifest mine.csv").failed(1, "is no sound manifest")
    assert ecgview("verify packed --manifest mine.csv").failed(1, "is no manifest")
    assert ecgview("compress in/b.dcm -o other/ --manifest list.csv").failed(1, "lists other files")


def test_a_manifest_may_lie_in_either_folder(ecgview):
    for name in ("in/list.csv", "packed/list.csv"):
        assert [ecgview(f"compress in -o packed --manifest {name}").code for _ in range(2)] == [0, 0]
        assert ecgview(f"verify packed --manifest {name} --against in").code == 0
        Path(name).unlink()


def test_an_interrupted_run_lists_what_it_finished():
    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        compress_many("in", "lossy", Settings(rms=9), manifest="part.csv", jobs=1, on_result=cancel)
    assert [(row["file"], row["restores"]) for row in rows_of("part.csv")] == [("./=a.ecgz", "no")]


KILLED = """
import os, sys
from ecgview.__main__ import main

moves, replace = iter(range(int(sys.argv.pop(1)))), os.replace
os.replace = lambda *paths: replace(*paths) if next(moves, None) is not None else os._exit(9)
main(sys.argv[1:])
"""


@pytest.mark.parametrize(
    ("line", "moves"),
    [
        ("compress in -o OUT --manifest OUT/list.csv", 1),
        ("compress in -o OUT --manifest OUT/list.csv", 3),
        ("restore packed -o OUT", 3),
        ("decompress packed -o OUT --format hea", 1),
    ],
)
def test_runs_that_are_killed_and_rerun_give_the_same_files(ecgview, line, moves):
    words = line.replace("OUT", "again").split()
    killed = subprocess.run([sys.executable, "-c", KILLED, str(moves), *words, "--jobs", "1"], check=False)
    assert killed.returncode == 9 and any(Path("again").rglob(".ecgview-*"))
    assert ecgview("", *words).code == ecgview(line.replace("OUT", "whole")).code == 0
    assert tree("again") == tree("whole")


def test_no_record_is_left_for_the_cycle_collector():
    """It comes too seldom to keep the memory level over a large folder."""
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is Record for each in gc.get_objects())
        assert verify("packed", jobs=1).passed
        restore_many("packed", "back", jobs=1)
        decompress_many("packed", "out", "edf", jobs=1)
        compress_many("in", "again", jobs=1)
        compare_many("in", "packed", jobs=1)
        assert sum(type(each) is Record for each in gc.get_objects()) == before
    finally:
        gc.enable()


def test_parts_that_were_not_read_are_told_only_where_a_copy_loses_them(ecgview):
    samples.muse_file(Path("in"))
    assert "median beats" not in ecgview("info in").err and "median beats" in ecgview("info in --json").out
    assert "median beats" in ecgview("compress in -o bare --no-restore").err


def test_a_listing_holds_a_file_against_the_default_tolerances_not_its_own(ecgview):
    loose = "--sample-tolerance 500 --wave-tolerance 400 --rms-tolerance 200"
    made = ecgview(f"compress in/b.dcm -o held/ --within-tolerances {loose} --json").json
    assert made["records"][0]["verdict"] == "within"
    ecgview("compress in/b.dcm -o held/tight.ecgz --within-tolerances --sample-tolerance 40")
    ecgview("info held --csv rows.csv")
    assert [row["verdict"] for row in rows_of("rows.csv")] == ["beyond", "within"]


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [("", "lossy source"), ("--within-tolerances", "lossy source"), ("--rms 40", "beyond")],
)
def test_compress_and_info_agree_on_a_copy_of_a_lossy_record(ecgview, flags, verdict):
    Path("again").mkdir()
    ecgview("compress in/b.dcm -o once.ecgz --method spiht1d --cr 20")
    ecgview("decompress once.ecgz -o again/b.edf")
    ecgview(f"compress again -o twice --csv made.csv {flags}")
    ecgview("info twice --csv listed.csv")
    assert [row["verdict"] for row in rows_of("made.csv") + rows_of("listed.csv")] == [verdict] * 2
