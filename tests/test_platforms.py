"""What Windows and macOS do differently, played by mocks so that every system tests it."""

import errno
import io
import os
import re
import stat
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import ecgview
from ecgview import Settings, cli, compress_many, read, write
from ecgview import __main__ as entry
from ecgview.cli import terminal
from ecgview.cli.arguments import expand_wildcards
from ecgview.codec import container
from ecgview.core import atomic
from ecgview.errors import UnwritableFile
from tests.synthetic import synthetic_ecg

SETTINGS = Settings("spiht1d", cr=4)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists, not modes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(atomic, "_WAITS", (0, 0, 0))


def contents():
    return {file.name: file.read_bytes() for file in Path().iterdir()}


def test_a_folder_that_denies_access_is_tried_once(monkeypatch):
    tries = []

    def deny(path, *_, **__):
        tries.append(path)
        assert len(tries) < 100, "it would hang"
        raise PermissionError(errno.EACCES, "Access is denied")

    record = synthetic_ecg(1)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt", "mkdir": deny}))
    monkeypatch.setattr(Path, "mkdir", deny)
    with pytest.raises(UnwritableFile, match=r"cannot write a\.csv: Access is denied"):
        write(record, "a.csv")
    assert len(tries) == 1


def test_neither_ecgview_nor_its_libraries_let_tempfile_make_anything(monkeypatch):
    for maker in ("_mkstemp_inner", "mkdtemp", "TemporaryFile"):
        monkeypatch.setattr(tempfile, maker, lambda *_, **__: pytest.fail("tempfile can hang on Windows"))
    monkeypatch.setattr(container, "_SPOOLED_IN_MEMORY", 10)
    record = synthetic_ecg(5)
    write(record, "a.ecgz", settings=SETTINGS)
    for name in ("a.hea", "a.edf", "a.dcm", "a.csv"):
        write(record, name)
        assert read(name).samples().shape == record.samples().shape
    assert entry.main(["report", "a.hea", "a.ecgz", "-o", "a.pdf"]) == 0
    sources = [file.read_text("utf-8") for file in Path(ecgview.__file__).parent.rglob("*.py")]
    uses = {line for text in sources for line in re.findall(r"(?:import|from) tempfile.*", text)}
    assert uses == {"from tempfile import gettempdir"}


def test_a_spool_that_moves_to_the_disk_keeps_its_blocks_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(container, "_SPOOLED_IN_MEMORY", 10)
    with container.block_spool(tmp_path) as spool:
        for number, content in [(0, b"first\r\n"), (1, b"second\n\x1a"), (2, b"third"), (0, b"again")]:
            spool.store(number, content)
        assert list(spool) == [b"again", b"second\n\x1a", b"third"]
    assert not contents()
    with container.block_spool(tmp_path / "absent") as spool, pytest.raises(FileNotFoundError):
        spool.store(0, bytes(11))


def test_an_export_is_made_in_a_folder_that_inherits_its_access_rights(monkeypatch):
    """On Windows, the mode 0o700 sets an owner-only access list, which files keep when moved out."""
    modes, mkdir = [], Path.mkdir
    monkeypatch.setattr(Path, "mkdir", lambda path, mode: (modes.append(mode), mkdir(path, mode)))
    monkeypatch.setattr(atomic, "_WINDOWS", True)
    write(synthetic_ecg(1), "a.csv")
    Path("plain").touch()
    assert modes == [0o777] and Path("a.csv").stat().st_mode == Path("plain").stat().st_mode


@posix_only
def test_scratch_among_the_temporary_files_is_private():
    with atomic.scratch_folder() as scratch, atomic.unnamed_file(None) as file:
        assert stat.S_IMODE(scratch.stat().st_mode) == 0o700
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == 0o600
    assert not scratch.exists()


def hold_open(monkeypatch, name, tries):
    """For so many tries, the file of this name can be neither moved nor replaced."""
    replace, refusals = Path.replace, iter(range(tries))

    def guarded(source, target):
        if Path(name) in (source, target) and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(atomic, "_WINDOWS", True)
    monkeypatch.setattr(Path, "replace", guarded)


@pytest.mark.parametrize("name", ["a.hea", "a.dat"])
@pytest.mark.parametrize("has_samples", [True, False])
def test_a_record_with_one_file_open_elsewhere_stays_as_it_was(monkeypatch, name, has_samples):
    write(synthetic_ecg(1), "a.hea")
    if not has_samples:
        Path("a.dat").unlink()
    before = contents()
    hold_open(monkeypatch, name, tries=99)
    with pytest.raises(UnwritableFile, match=f"cannot write {name}: it is open in another program"):
        write(synthetic_ecg(2), "a.hea", overwrite=True)
    assert contents() == before


def test_a_file_that_is_open_for_a_moment_is_waited_for(monkeypatch):
    write(synthetic_ecg(1), "a.hea")
    hold_open(monkeypatch, "a.hea", tries=2)
    write(synthetic_ecg(2), "a.hea", overwrite=True)
    assert read("a.hea").duration == 2 and set(contents()) == {"a.hea", "a.dat", "a.atr"}


@pytest.mark.parametrize("name", ["a.hea", "a.edf", "a.dcm", "a.csv", "a.ecgz"])
def test_an_open_record_holds_no_file_open_or_mapped(name):
    """Only Windows would refuse; Linux shows what is held."""
    write(synthetic_ecg(5), name, **({"settings": SETTINGS} if name == "a.ecgz" else {}))
    record = read(name)
    record.samples()
    if sys.platform == "linux":
        held = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
        assert str(Path.cwd()) not in " ".join([*held, Path("/proc/self/maps").read_text()])
    for file in Path().iterdir():
        file.unlink()
    assert not contents()


def test_scratch_paths_escape_the_limit_on_length():
    assert atomic._without_limit(r"C:\ward\..\ECGs") == r"\\?\C:\ECGs"
    assert atomic._without_limit(r"\\server\share\ECGs") == r"\\?\UNC\server\share\ECGs"
    assert atomic._without_limit(r"\\?\C:\ECGs") == r"\\?\C:\ECGs"


@pytest.mark.parametrize("name", ["a.hea", "a.edf", "a.dcm", "a.csv"])
def test_a_path_of_the_greatest_length_on_windows_is_written(tmp_path, name):
    path = tmp_path / ("x" * (238 - len(str(tmp_path)))) / name.rjust(19, "y")
    path.parent.mkdir()
    write(synthetic_ecg(1), path)
    assert len(str(path)) == 259 and read(path).duration == 1


def test_an_input_under_another_name_is_not_replaced(monkeypatch):
    Path("ecgs").mkdir()
    write(synthetic_ecg(5), "ecgs/a.ecgz", settings=SETTINGS)
    before = Path("ecgs/a.ecgz").read_bytes()
    if not Path("ECGS").exists():  # a link has the two names that a disk which ignores case gives
        Path("ECGS").mkdir()
        Path("ECGS/a.ecgz").hardlink_to("ecgs/a.ecgz")
    (result,) = compress_many("ecgs/a.ecgz", "ECGS", Settings("spiht1d", cr=8), overwrite=True)
    assert "is an input" in result.error and Path("ECGS/a.ecgz").read_bytes() == before


def test_wildcards_are_expanded_as_a_unix_shell_would():
    Path("ward [3]").mkdir()
    for name in ("b.dcm", "a.dcm", "-c.edf", ".hidden.dcm", "ward [3]/d.dcm"):
        Path(name).touch()
    words = ["*.dcm", "--force", "??.edf", str(Path("ward [3]/*")), "*.scp", "-o", "*.dcm"]
    assert expand_wildcards(words) == [
        *("a.dcm", "b.dcm", "--force", f".{os.sep}-c.edf", str(Path("ward [3]/d.dcm"))),
        *("*.scp", "-o", "*.dcm"),
    ]


def test_a_pattern_is_compressed_or_else_named(monkeypatch, capsys):
    monkeypatch.setattr(cli, "_SHELL_EXPANDS", False)
    for name in ("a.edf", "b.edf"):
        write(synthetic_ecg(5), name)
    assert entry.main(["compress", "*.edf", "-o", "out", "--method", "spiht1d", "--cr", "4"]) == 0
    assert sorted(file.name for file in Path("out").iterdir()) == ["a.ecgz", "b.ecgz"]
    assert entry.main(["info", "*.dcm"]) == 1
    assert "*.dcm: there is no such file" in capsys.readouterr().err


def test_a_closed_pipe_is_known_by_the_error_that_windows_gives():
    class Closed(io.StringIO):
        def flush(self):
            raise OSError(errno.EINVAL, "Invalid argument")

    with pytest.raises(BrokenPipeError):
        terminal.write("text", Closed())


@pytest.mark.parametrize("encoding, unit", [("utf-8", "µV"), ("cp1252", "uV"), ("cp932", "uV")])
def test_microvolts_survive_every_code_page(encoding, unit):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    terminal.write("25 µV", stream)
    assert stream.buffer.getvalue().decode() == f"25 {unit}"


def test_with_no_console_an_error_comes_in_a_box():
    script = """
import os, sys
from ecgview import __main__ as entry
entry._show_error = lambda message: os.write(1, message.encode())
sys.stdout = sys.stderr = None
sys.argv = ["ecgview-window", "a", "b", "c"]
sys.exit(entry.main_without_console())
"""
    root = Path(ecgview.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, check=False)
    assert (done.returncode, done.stdout) == (2, b"unrecognized arguments: c (see ecgview --help)")
