import errno
import os
import subprocess
import sys

import pytest

from ecgview import Settings, write
from ecgview.errors import Cancelled, UnwritableFile
from tests.synthetic import synthetic_ecg

SUFFIXES = [".ecgz", ".hea", ".edf", ".csv"]

# Is killed while it writes over argv[1].
WRITER = """
import os, sys
from ecgview import Settings, write
from tests.synthetic import synthetic_ecg

options = {"settings": Settings("spiht1d", cr=4)} if sys.argv[1].endswith(".ecgz") else {}
os.fsync = lambda _: os._exit(9)  # no clean-up runs, as after a kill
write(synthetic_ecg(seed=1), sys.argv[1], overwrite=True, **options)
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
    assert subprocess.call([sys.executable, "-c", WRITER, str(old_file)], cwd=request.config.rootpath) == 9
    assert before.items() <= contents(old_file.parent).items()


def test_a_missing_folder_or_a_folder_in_the_way_is_named(tmp_path):
    (tmp_path / "taken.ecgz").mkdir()
    with pytest.raises(UnwritableFile, match="it is a folder"):
        export(tmp_path / "taken.ecgz", seed=0, overwrite=True)
    with pytest.raises(UnwritableFile, match=r"cannot write .*absent"):
        export(tmp_path / "absent" / "a.ecgz", seed=0)
