"""`compress --deidentify`, for files and folders."""

import datetime as dt
import shutil
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

from ecgview import Patient, Settings, compress_many, read, verify, write
from ecgview.collection.deidentified import deidentified
from ecgview.errors import EcgviewError
from ecgview.formats import find_records
from tests.cli.test_deidentified import MARK, marked_record, rows, traces
from tests.synthetic import synthetic_ecg

SHARE = ("compress", "in", "-o", "out", "--deidentify", "key.csv")


def outputs(folder="out"):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def save(name, seed, **patient):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    write(replace(synthetic_ecg(2, seed=seed), patient=Patient(**patient)), name, overwrite=True)


@pytest.fixture
def ward(ecgview):
    save("in/Doe/a.edf", 1, id="H-1", family_name="Doe")
    save("in/Doe/b.dcm", 2, id="H-1", family_name="DOE")
    save("in/c.hea", 3)


def test_a_folder_gets_random_names_that_the_key_leads_back_from(ecgview, ward):
    Path("in/broken.edf").write_bytes(Path("in/Doe/a.edf").read_bytes()[:300])
    done = ecgview(*SHARE, "--manifest", "list.csv", "--json")
    assert done.code == 1 and "broken.edf" in done.err
    files = {
        Path(each["source"]).name: Path(each["output"]) for each in done.json["files"] if not each["error"]
    }
    assert files["a.edf"].parent == files["b.dcm"].parent != files["c.hea"].parent == Path("out")
    assert len(outputs()) == 3 and "Doe" not in str(outputs().keys())
    key = {Path(each["original_path"]).name: each for each in rows(Path("key.csv"))}
    for name, file in files.items():
        record, row = read(file), key[name]
        assert (file, record.name, record.patient.id) == (
            Path("out", f"{row['file']}.ecgz"),
            file.stem,
            row["patient"],
        )
        assert (
            np.array_equal(record.samples(), read(row["original_path"]).samples())
            and not verify(file).records[0].restores
        )
    assert key["a.edf"]["patient"] == key["b.dcm"]["patient"] != key["c.hea"]["patient"]
    assert (key["a.edf"]["original_id"], key["a.edf"]["original_name"]) == ("H-1", "Doe")
    assert ecgview("verify", "out", "--manifest", "list.csv").code == 0


def test_a_rerun_skips_after_a_move_and_a_changed_recording_gets_a_new_name(ecgview, ward):
    ecgview(*SHARE)
    first = outputs()
    shutil.move("in", "moved")
    shutil.move("key.csv", "moved")
    again = compress_many("moved", "out", deidentify="moved/key.csv")
    assert [each.status for each in again] == ["skipped"] * 3 and outputs() == first
    assert [each.source for each in again] == find_records("moved")[:3]
    save("moved/Doe/a.edf", 9, id="H-1")
    [new] = [
        each for each in compress_many("moved", "out", deidentify="moved/key.csv") if each.status == "written"
    ]
    assert (
        outputs().items() > first.items()
        and len({read(each).patient.id for each in new.output.parent.iterdir()}) == 1
    )


def test_other_processes_write_the_same_files_in_the_order_of_their_names(ecgview, ward):
    shutil.copytree("in", "copy")
    order = []
    compress_many(["in", "copy"], "out", deidentify="key.csv", jobs=1, on_result=order.append)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        compress_many(["in", "copy"], "again", deidentify="key.csv", executor=pool)
    assert outputs() == outputs("again") and len(outputs()) == 6
    assert [each.output for each in order] == sorted(each.output for each in order)


def test_no_file_comes_before_the_key_and_a_file_that_changes_meanwhile_fails(ecgview, ward):
    def change(share):
        assert Path("key.csv").exists() or not outputs()
        if Path("key.csv").exists() and not changed:
            changed.append([save(name, 7, id="H-2") for name in ("in/Doe/a.edf", "in/Doe/b.dcm", "in/c.hea")])

    changed = []
    results = compress_many("in", "out", deidentify="key.csv", jobs=1, progress=change)
    assert sum("has changed" in each.error for each in results) >= 2


@pytest.mark.parametrize(
    "flags",
    [
        ("--deidentify", "out/key.csv"),
        ("--deidentify", "link/deep/key.csv"),
        ("--deidentify", "link.csv"),
        ("--deidentify", "key.csv", "--manifest", "link/list.csv"),
        ("--deidentify", "key.csv", "--csv", "out/list.csv"),
        ("--deidentify", "key.csv", "--manifest", "key.csv"),
        ("--deidentify", "key.csv", "--csv", "key.csv"),
    ],
)
def test_nothing_that_names_the_originals_goes_into_the_output_folder(ecgview, ward, flags):
    with suppress(OSError):
        Path("link").symlink_to("out", target_is_directory=True)
        Path("link.csv").symlink_to("out/key.csv")
    if not Path("link").is_symlink():  # Windows wants a privilege, and Wine only pretends
        pytest.skip("needs links")
    assert ecgview("compress", "in", "-o", "out", "--force", *flags).failed(1, "the ")
    assert not Path("out").exists() and not Path("key.csv").exists()


def test_other_files_in_the_output_folder_are_pointed_out(ecgview, ward):
    ecgview("compress", "in", "-o", "out")
    assert "also holds what was not de-identified: Doe, c.ecgz" in ecgview(*SHARE).err


@pytest.mark.parametrize("ending", [".hea", ".edf", ".dcm", ".csv", ".ecgz"])
def test_one_file_is_coded_afresh_even_where_it_could_be_cut(ecgview, ending):
    record = replace(marked_record().select(leads=[0, 1]), length=720, files=())
    write(record, f"{MARK}{ending}", settings=Settings("spiht1d", cr=2) if ending == ".ecgz" else None)
    target = ("--cr", "3") * (ending == ".ecgz")
    done = ecgview("compress", f"{MARK}{ending}", "-o", "a_copy.ecgz", "--deidentify", "key.csv", *target)
    assert done.code == 0 and "the key lies beside" in done.err and "may tell" not in done.err
    assert traces(f"{MARK}{ending}") and not traces("a_copy.ecgz")
    assert rows(Path("key.csv"))[0]["file"] == "a_copy.ecgz"
    assert (
        "may tell"
        in ecgview("compress", f"{MARK}{ending}", "-o", f"{MARK}2.ecgz", "--deidentify", "key.csv").err
    )


def test_no_reader_has_text_that_stays(shared):
    """Whatever a cart wrote, only short words of the lists are left."""
    count = 0
    for path in find_records(shared / "formats"):
        try:
            kept = deidentified(read(path), "R", "P") if path.stat().st_size < 1e6 else None
        except EcgviewError:
            continue
        if kept:
            count += 1
            texts = [text for lead in kept.leads for text in (lead.name, lead.unit)]
            assert all(len(text) <= 10 for text in texts + [mark.note for mark in kept.annotations]), path
            assert replace(kept.patient, age=None, sex=None) == Patient(id="P"), path
            assert not (kept.comments or kept.statements or kept.study or kept.device or kept.stamps), path
            assert not any(isinstance(each, dt.date | dt.time) for each in vars(kept).values()), path
    assert count > 10
