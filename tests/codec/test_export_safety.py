import errno
import os
import subprocess
import sys

import pytest

from ecgview import Settings, write
from ecgview.errors import Cancelled, UnwritableFile
from tests.synthetic import synthetic_ecg

SUFFIXES = [".ecgz", ".hea", ".edf", ".csv"]

# Writes over argv[1], and meets the named fate part of the way through.
WRITER = """
import os, sys
from dataclasses import replace
from ecgview import EcgviewError, Settings, write
from tests.synthetic import synthetic_ecg

path, fate = sys.argv[1:]
record = synthetic_ecg(seed=1)
options = {"settings": Settings("spiht1d", cr=4)} if path.endswith(".ecgz") else {}
if fate == "kill":
    os.fsync = lambda _: os._exit(9)  # no clean-up runs, as after a kill
else:
    import resource
    write(record, path + ".warm" + path[path.rindex("."):], **options)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
try:
    write(record, path, overwrite=True, **options)
except EcgviewError as error:
    sys.exit(str(error))
"""


def contents(folder):
    return {file.name: file.is_file() and file.read_bytes() for file in folder.iterdir()}


def export(path, seed, **options):
    if path.suffix == ".ecgz":
        options["settings"] = Settings("spiht1d", cr=4)
    write(synthetic_ecg(5, seed=seed), path, **options)


@pytest.fixture(params=SUFFIXES)
def old_file(request, tmp_path):
    path = tmp_path / f"old{request.param}"
    export(path, seed=0)
    return path


def run_writer(path, fate, request):
    command = [sys.executable, "-c", WRITER, str(path), fate]
    return subprocess.run(command, cwd=request.config.rootpath, capture_output=True, text=True, check=False)


def test_an_existing_file_is_replaced_only_when_asked(old_file):
    before = contents(old_file.parent)
    with pytest.raises(UnwritableFile, match="already exists"):
        export(old_file, seed=1)
    assert contents(old_file.parent) == before
    export(old_file, seed=1, overwrite=True)
    assert contents(old_file.parent).keys() == before.keys() and contents(old_file.parent) != before


def test_a_full_disk_leaves_the_old_file_whole_and_nothing_else(old_file, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(old_file.parent)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UnwritableFile, match="No space left"):
        export(old_file, seed=1, overwrite=True)
    assert contents(old_file.parent) == before


def test_cancelling_leaves_the_old_file_whole_and_nothing_else(old_file):
    def cancel(share):
        raise Cancelled

    before = contents(old_file.parent)
    with pytest.raises(Cancelled):
        export(old_file, seed=1, overwrite=True, progress=cancel)
    assert contents(old_file.parent) == before


@pytest.mark.parametrize("old_file", [".ecgz", ".hea"], indirect=True)
def test_a_kill_leaves_the_old_file_whole(old_file, request):
    before = contents(old_file.parent)
    assert run_writer(old_file, "kill", request).returncode == 9
    assert before.items() <= contents(old_file.parent).items()


@pytest.mark.parametrize("old_file", [".ecgz", ".hea"], indirect=True)
def test_a_write_that_the_system_stops_halfway_leaves_the_old_file_whole(old_file, request):
    pytest.importorskip("resource")
    before = contents(old_file.parent)
    done = run_writer(old_file, "no room", request)
    assert done.stderr.startswith(f"cannot write {old_file}")
    assert before.items() <= contents(old_file.parent).items()


def test_a_missing_folder_or_a_folder_in_the_way_is_named(tmp_path):
    (tmp_path / "taken.ecgz").mkdir()
    with pytest.raises(UnwritableFile, match="it is a folder"):
        export(tmp_path / "taken.ecgz", seed=0, overwrite=True)
    with pytest.raises(UnwritableFile, match=r"cannot write .*absent"):
        export(tmp_path / "absent" / "a.ecgz", seed=0)
