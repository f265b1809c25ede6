"""Put a built program through its work, as on a machine where it has never run.

python -m bundle.check PROGRAM
"""

import csv
import json
import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

import ecgview
from bundle import notices
from ecgview.codec.methods import METHODS
from ecgview.core.atomic import scratch_folder
from ecgview.core.processes import WORKER_FLAG
from ecgview.formats.detect import identify
from ecgview.formats.examples import EXAMPLES
from tests.formats.samples import MAKERS, hdf5_file, save
from tests.golden.make import FOLDER as GOLDEN
from tests.physionet_server import Server

_LONGEST_INNER_PATH = 150  # of Windows' 259 characters, which leaves the rest to the user's own folder
_LONGEST_COMMAND = 900  # seconds


class Program:
    """Runs in `folder` with an empty cache, and with nothing of Python's in its environment."""

    def __init__(self, path: Path, folder: Path) -> None:
        self.path, self.folder = path, folder
        self.environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA"))},
            **{name: str(folder / "home") for name in ("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME")},
            "WIN_PD_OVERRIDE_LOCAL_APPDATA": str(folder / "home"),  # platformdirs' cache on Windows
            "NUMBA_CACHE_DIR": str(folder / "compiled"),
            "QT_QPA_PLATFORM": "offscreen",
        }

    def __call__(self, *words: object, exit_code: int = 0, **changes: str) -> str:
        """What it printed: its errors, if it is meant to fail."""
        command = [str(word) for word in (self.path, *words)]
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment | changes,
            input=b"",
            capture_output=True,
            check=False,
            timeout=_LONGEST_COMMAND,
        )
        said, errors = (stream.decode(errors="replace") for stream in (done.stdout, done.stderr))
        require(
            done.returncode == exit_code, f"{' '.join(command)} ended with {done.returncode}:\n{said}{errors}"
        )
        compiled = sorted(file.name for file in (self.folder / "compiled").rglob("*.nbc"))
        require(not compiled, f"{' '.join(command)} had to compile {', '.join(compiled)}")
        return errors if exit_code else said


def require(condition: object, failure: str) -> None:
    if not condition:
        sys.exit(failure)


def _files_in(folder: Path) -> dict[Path, bytes]:
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def _matlab_73_file(folder: Path) -> Path:
    with h5py.File(folder / "r.mat", "w", userblock_size=512) as file:
        file["ecg_mV"], file["fs"] = np.sin(np.arange(400).reshape(2, 200)).round(2), [[250.0]]
    return save(folder, "r.mat", b"MATLAB 7.3 MAT-file".ljust(512) + (folder / "r.mat").read_bytes()[512:])


def starts(program: Program) -> None:
    require(ecgview.__version__ in program("--version"), "it is of another version")
    require("worker" in program(WORKER_FLAG), "it starts no worker, so a folder would get one core")
    home = program.path.parent
    inner = home.parent / "Resources" if sys.platform == "darwin" else home
    text = (inner / notices.FILE_NAME).read_text("utf-8")
    for words in (
        "GNU LESSER GENERAL PUBLIC LICENSE",
        "PYTHON SOFTWARE FOUNDATION",
        "numba",
        "PhysioNet",
        "The HDF Group",
        "libaec",
        *(f"\n{name} " for name in ("h5py", "openpyxl", "et_xmlfile", "bioread", "filelock", "chardet")),
    ):
        require(words in text, f"the notices lack {words}")
    longest = max((str(file.relative_to(home)) for file in home.rglob("*")), key=len)
    require(len(longest) <= _LONGEST_INNER_PATH, f"{longest} is too long a path for Windows")


def reads_every_kind_of_file(program: Program) -> None:
    """And the golden files, whose decoding must not differ by a sample."""
    expected = {}
    for kind, make in (MAKERS | {"matlab-7.3": _matlab_73_file}).items():
        (folder := program.folder / "kinds" / kind).mkdir(parents=True)
        path = make(folder)
        expected[identify(path)[1]] = ecgview.read(path).samples()
    for golden in GOLDEN.glob("*.ecgz"):
        expected[Path(shutil.copy(golden, program.folder))] = np.load(golden.with_suffix(".npz"))["samples"]
    files = json.loads(program("compress", *expected, "-o", "exact", "--json"))["files"]
    require(len(files) == len(expected), "it passed over some files")
    for file in files:
        samples = ecgview.decompress(program.folder / file["output"]).samples()
        require(np.array_equal(samples, expected[Path(file["source"])]), f"it misread {file['source']}")


def survives_a_file_that_hangs_hdf5(program: Program) -> None:
    """Only a second process can tell. Where none starts, the program would never end."""
    content = bytearray(hdf5_file(program.folder).read_bytes())
    heap = content.index(b"GCOL")
    content[heap + 16 : heap + 32] = bytes(16)
    said = program("info", save(program.folder, "r.h5", bytes(content)), exit_code=1)
    require("hangs or fails" in said, f"it refused the file for another reason: {said}")


def verifies_and_restores_every_kind(program: Program) -> None:
    program("compress", "kinds", "-o", "archive", "--manifest", "list.csv", "--jobs", 2)
    program("verify", "archive", "--manifest", "list.csv", "--against", "kinds")
    program("restore", "archive", "-o", "back")
    originals = _files_in(program.folder / "kinds")
    require(_files_in(program.folder / "back") == originals, "the originals came back changed")
    changed = save(program.folder / "back/csv", "r.csv", originals[Path("csv/r.csv")] + b"\n")
    program("verify", "archive/csv", "--against", changed, exit_code=1)


def compresses_with_every_method(program: Program) -> None:
    ecgview.write(EXAMPLES["mitbih208"].load().select(duration=40), program.folder / "a.hea")
    for method in METHODS:
        said = program("compress", "a.hea", "-o", f"{method}.ecgz", "--method", method, "--prdn", 5, "--json")
        require(0 < json.loads(said)["leads"][0]["prdn"] <= 5, f"{method} missed its target")
    program("compress", "a.hea", "-o", "a.ecgz", "--within-tolerances")


def compresses_folders(program: Program) -> None:
    """A few files are shared among threads, and many among processes."""
    record = EXAMPLES["mitbih208"].load().select(duration=10)
    for count in (2, 16):
        (records := program.folder / f"records{count}").mkdir()
        for number in range(count):
            ecgview.write(record, records / f"{number}.edf")
        program("compress", records, "-o", f"packed{count}", "--jobs", 2)
        packed = [ecgview.decompress(file).samples() for file in program.folder.glob(f"packed{count}/*.ecgz")]
        require(np.array_equal(packed, [record.samples()] * count), f"{count} files came back changed")


def lists_compares_and_exports_folders(program: Program) -> None:
    program("info", "packed16", "--csv", "info.csv")
    program("compare", "records16", "packed16", "--csv", "compare.csv")
    program("decompress", "packed16", "-o", "exports", "--format", "dcm")
    for name in ("info.csv", "compare.csv"):
        rows = [*csv.DictReader((program.folder / name).read_text("utf-8-sig").splitlines())]
        require([row["verdict"] for row in rows] == ["exact"] * 16, f"{name} has other verdicts")
    require(len([*program.folder.glob("exports/*.dcm")]) == 16, "it exported another number of files")


def deidentifies(program: Program) -> None:
    record = EXAMPLES["mitbih208"].load().select(duration=10)
    (named := program.folder / "named").mkdir()
    ecgview.write(replace(record, patient=ecgview.Patient(family_name="Doe", id="4711")), named / "Doe.dcm")
    program("compress", named, "-o", "shared", "--deidentify", "key.csv")
    (file,) = program.folder.glob("shared/*")
    copy = ecgview.decompress(file)
    require("Doe" not in f"{file.name} {copy.patient}", "the copy names the patient")
    require(np.array_equal(copy.samples(), ecgview.read(named / "Doe.dcm").samples()), "the copy differs")
    require("Doe" in (program.folder / "key.csv").read_text("utf-8"), "the key lacks the patient")


def sweeps(program: Program) -> None:
    for ending, mark in (("pdf", b"%PDF"), ("svg", b"<svg")):
        chart = program.folder / f"sweep.{ending}"
        said = program("sweep", "a.hea", "-o", f"{chart}.csv", "--cr", "8,16", "--chart", chart, "--json")
        require(len(json.loads(said)["means"]) == 2, "the sweep lacks a mean")
        require(mark in chart.read_bytes()[:400], f"the chart is no {ending}")


def exports_and_reports(program: Program) -> None:
    decoded = ecgview.decompress(program.folder / "a.ecgz").physical()
    for name in ("b.hea", "b.edf", "b.dcm", "b.csv"):
        program("decompress", "a.ecgz", "-o", name)
        exported = ecgview.read(program.folder / name).physical()
        require(np.allclose(exported, decoded, atol=1e-3), f"{name} has other samples")
    program("report", "a.hea", "a.ecgz", "-o", "a.pdf")
    require((program.folder / "a.pdf").read_bytes().startswith(b"%PDF"), "the report is no PDF")


def fetches(program: Program) -> None:
    """From a stand-in for PhysioNet on loopback."""
    with Server() as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        server.publish("bundle-check/1.0.0", ["r"])
        program(
            "fetch", "bundle-check/r", "-o", "fetched", ECGVIEW_PHYSIONET=server.url, no_proxy="127.0.0.1"
        )
        server.shutdown()
    require(any((program.folder / "fetched").rglob("r.dat")), "it fetched nothing")


def opens_the_window(program: Program) -> None:
    shown = program("--check-window", "records16", "worklist").splitlines()
    require({*EXAMPLES, *METHODS} <= set(shown), f"the window showed only {shown}")
    originals = _files_in(program.folder / "records16")
    require(_files_in(program.folder / "worklist/Restore") == originals, "the worklist restored other files")


PARTS: list[Callable[[Program], None]] = [
    starts,
    reads_every_kind_of_file,
    survives_a_file_that_hangs_hdf5,
    verifies_and_restores_every_kind,
    compresses_with_every_method,
    compresses_folders,
    lists_compares_and_exports_folders,
    deidentifies,
    sweeps,
    exports_and_reports,
    fetches,
    opens_the_window,
]

if __name__ == "__main__":
    with scratch_folder() as scratch:
        built = Program(Path(sys.argv[1]).resolve(), scratch.resolve())
        for part in PARTS:
            part(built)
            print(f"It {part.__name__.replace('_', ' ')}.", flush=True)
    print("It compiled nothing.")
