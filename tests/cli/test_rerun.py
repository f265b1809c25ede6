"""A rerun skips only what was made from these very samples and details."""

import datetime as dt
import errno
import io
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from ecgview import (
    Lead,
    Losses,
    Measurements,
    Patient,
    Record,
    Settings,
    Tolerances,
    compress_many,
    read,
    write,
)
from ecgview.codec import encoder
from ecgview.codec.container import Container
from ecgview.codec.header import header_for
from ecgview.collection.file_job import FileJob, Task
from ecgview.collection.rerun import decodes_to, has_its_details
from ecgview.core.progress import silent
from tests.synthetic import synthetic_ecg

RECORD = synthetic_ecg(40)
SETTINGS = [Settings(), Settings(within=Tolerances()), Settings(prdn=5), Settings("spiht1d", cr=8)]


def changed(change):
    samples = RECORD.samples().copy()
    middle = slice(len(samples[0]) // 4, len(samples[0]) // 2)
    if change == "exchanged":
        samples = samples[::-1]
    elif change == "doubled":
        samples *= 2
    elif change == "flattened":
        samples[0, middle] = samples[0, middle.start]
    elif change == "one sample":
        samples[1, middle.stop] += 1
    return Record.from_samples(np.ascontiguousarray(samples), RECORD.rate, RECORD.leads)


def rerun(record, settings):
    write(record, "a.hea", overwrite=True)
    return compress_many("a.hea", "out", settings, restore=False)[0]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("has_checksum", [True, False])
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_changed_samples_are_not_skipped(monkeypatch, settings, has_checksum):
    if not has_checksum:  # as in the files of releases 1 and 2
        write_container = encoder.write_container
        monkeypatch.setattr(
            encoder,
            "write_container",
            lambda out, header, *rest: write_container(out, replace(header, checksum=0), *rest),
        )
    assert rerun(changed(""), settings).status == "written"
    is_proof = has_checksum or settings == Settings()
    for change in ("exchanged", "doubled", "flattened", *["one sample"] * is_proof):
        assert "holds other data" in rerun(changed(change), settings).error, change
    again = rerun(changed(""), settings)
    assert again.status == "skipped" and ("cannot show a small change" in str(again.warnings)) != is_proof


@pytest.mark.parametrize(
    "details",
    [
        {"patient": Patient(id="8")},
        {"measurements": Measurements(qt=400)},
        {"losses": Losses(("sec, CR 8",))},
    ],
    ids="".join,
)
def test_changed_details_are_not_skipped(monkeypatch, details):
    write(RECORD, "a.hea")
    task, record = Task(FileJob(Settings(rms=9)), Path("a.hea"), Path("a.ecgz")), read("a.hea")
    assert task().status == "written"
    monkeypatch.setattr(FileJob, "open", lambda *_, **__: replace(record, **details))
    assert "holds other data" in task().error


def test_an_original_with_other_bytes_but_the_same_record_is_not_skipped():
    write(RECORD, "a.hea")
    compress_many("a.hea", "out")
    Path("a.hea").write_bytes(Path("a.hea").read_bytes() + b"\n")
    assert "holds other data" in compress_many("a.hea", "out")[0].error


def test_a_damaged_file_of_other_samples_is_not_written_over():
    file = rerun(changed(""), Settings()).output
    file.write_bytes(damaged := file.read_bytes()[:-1])
    assert rerun(changed("one sample"), Settings()).error and file.read_bytes() == damaged


def test_a_cut_is_skipped_only_while_its_source_is_the_same():
    for change, status in (("", "written"), ("", "skipped"), ("doubled", "failed")):
        write(changed(change), "a.ecgz", settings=Settings("spiht1d", cr=8), overwrite=True)
        assert compress_many("a.ecgz", "out", Settings("spiht1d", cr=16))[0].status == status


def test_a_matrix_does_not_stand_for_an_unrelated_header():
    write(RECORD, "100.hea")
    savemat("100.mat", {"ecg": synthetic_ecg(5, seed=3).physical()[0].round(3)})
    (result,) = compress_many("100.mat", "out", fs=360, unit="mV")
    assert result.source == Path("100.mat") and read(result.output).duration == 5


def test_a_file_that_may_not_be_read_fails(ecgview, monkeypatch):
    Path("in").mkdir()
    write(RECORD, "in/a.edf")
    locked, opened = Path(shutil.copy("in/a.edf", "in/b.txt")), io.open

    def refusing(path, *arguments, **options):  # a mode would not stop root
        if str(path).endswith(locked.name):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return opened(path, *arguments, **options)

    monkeypatch.setattr(io, "open", refusing)
    assert ecgview("compress in -o out").failed(1, "b.txt: Permission denied")


@pytest.mark.parametrize("version", [1, 2, 3])
def test_only_earlier_releases_files_pass_for_within_tolerances_without_a_limit_on_intervals(version):
    header = replace(header_for(RECORD, Settings(within=Tolerances(interval=None))), version=version)
    assert FileJob(Settings(within=Tolerances())).matches(header, RECORD) == (version < 3)
    assert not FileJob(Settings(within=Tolerances(interval=4))).matches(header, RECORD)


def test_a_large_folder_is_not_listed_for_each_record_and_a_new_file_still_shows(monkeypatch):
    write(replace(RECORD, annotations=()), "a.hea")
    write(RECORD, "b.hea")
    for number in range(500):
        Path(f"{number}.txt").touch()
    os.utime(".", (1, 1))
    listed, listdir = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda folder: listed.append(folder) or listdir(folder))
    assert not any(read("a.hea").annotations for _ in range(10)) and len(listed) < 5
    shutil.copy("b.atr", "a.atr")
    assert read("a.hea").annotations


def test_an_earlier_releases_file_is_skipped_though_its_bound_lost_a_small_wave():
    small = np.tile([0] * 90 + [3] * 10 + [30] * 2, 100)
    record = Record.from_samples([small], 360, [Lead("II", gain=1000)])
    header = header_for(record, Settings(max_error=20))
    stored = Record.from_samples([np.where(small > 3, 11, 0)], 360, record.leads)
    assert decodes_to(header, stored, record, silent)
    assert not decodes_to(header, stored, Record.from_samples([2 * small], 360, record.leads), silent)


def test_an_earlier_releases_file_is_skipped_though_it_lacks_the_time_zone():
    file = Path(__file__).parents[1] / "golden" / "v1-predictive-lossless.ecgz"
    record = read(file)
    zoned = record.start_time.replace(tzinfo=dt.timezone(dt.timedelta(hours=1)))
    assert has_its_details(Container(file), replace(record, start_time=zoned))
    assert not has_its_details(Container(file), replace(record, start_time=zoned.replace(microsecond=7)))


def test_a_matrix_named_by_its_info_file_is_one_record_under_that_name():
    savemat("r.mat", {"val": RECORD.samples(0, 500)[:1].astype(np.int16)}, format="4")
    Path("r.info").write_text("Source: record 1\nSampling frequency: 360 Hz\n1\tII\t200\t0\tmV\n")
    (result,) = compress_many(["r.info", "r.mat"], "out")
    assert (result.source, result.output, result.status) == (Path("r.info"), Path("out/r.ecgz"), "written")
