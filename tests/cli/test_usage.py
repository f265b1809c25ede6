import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import ecgview as package
from ecgview import Annotation, Lead, Record, Settings, cli, write
from ecgview.cli import terminal
from ecgview.codec.methods import METHODS


@pytest.mark.parametrize("command", ["", *cli.COMMANDS])
def test_help_has_examples(ecgview, command):
    done = ecgview(f"{command} --help")
    assert done.code == 0 and f"\n  ecgview {command}" in done.out.split("examples:")[1]


def test_help_lists_every_option_of_every_method(ecgview):
    text = ecgview("compress --help").out
    for method in METHODS.values():
        assert method.name in text
        assert all(f"--{option.name.replace('_', '-')} " in text for option in method.options)


def test_help_loads_no_heavy_library():
    script = "import sys; from ecgview.__main__ import main; main(['compress', '-h']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.split()
    assert b"ecgview.cli" in loaded and not {b"numpy", b"numba", b"PySide6"} & set(loaded)


def test_the_version(ecgview):
    assert ecgview("--version").out == f"ecgview {package.__version__}\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("compres a.hea", "did you mean 'compress'"),
        ("compress a.hea", "-o/--output"),
        ("compress a.hea -o b.zip", "must end in .ecgz"),
        ("compress a.hea b.hea -o c.ecgz", "need a folder"),
        ("compress a.hea -o b.ecgz --cr 8 --prdn 2", "one target"),
        ("compress a.hea -o b.ecgz --cr nan", "--cr"),
        ("compress a.hea -o b.ecgz --cr 0.5", "1 or more"),
        ("compress a.hea -o b.ecgz --method zip", "invalid choice"),
        ("compress a.hea -o b.ecgz --method spiht2d", "needs a target"),
        ("compress a.hea -o b.ecgz --method spiht2d --lossless", "only predictive"),
        ("compress a.hea -o b.ecgz --cr 8 --scenario O", "predictive has no --scenario"),
        ("compress a.hea -o b.ecgz --cr 8 --method spiht1d --scenario O", "--method spiht2d or spiht3d"),
        ("compress a.hea -o b.ecgz --cr 8 --method spiht2d --wavelet morl", "db1 to db38"),
        ("compress a.hea -o b.ecgz --jobs 0", "1 or more"),
        ("compress a.hea -o b.ecgz --start -1", "negative"),
        ("compress a.hea -o b.ecgz --duration 0", "above zero"),
        ("compress a.hea -o b.ecgz --leads I,,II", "no list of leads"),
        ("compress a.hea -o b.ecgz --forc", "unrecognized"),
        ("decompress a.ecgz -o b.txt", "must end in .hea"),
        ("report a.hea b.ecgz -o c.png", "must end in .pdf"),
        ("compare a.hea b.ecgz --no-beats --beats-csv c.csv", "not allowed"),
    ],
)
def test_wrong_usage_exits_2_and_writes_nothing(ecgview, line, cause):
    assert ecgview(line).failed(2, cause)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(("line", "code"), [("info absent.hea --json", 1), ("compress --json", 2)])
def test_json_is_valid_even_for_an_error(ecgview, line, code):
    done = ecgview(line)
    assert done.failed(code, done.json["error"])


def test_no_subcommand_opens_the_window():
    calls = []
    for words in ([], ["a.csv", "--fs", "250", "b.ecgz"]):
        assert cli.run(words, lambda *arguments: calls.append(arguments) or 0) == 0
    assert calls == [(None, None, {}), (Path("a.csv"), Path("b.ecgz"), {"fs": 250})]


def test_the_window_takes_a_span_of_a_record_but_not_of_an_ecgz():
    calls = []
    for words, code in (
        ("a.hea --start 5 --duration 120", 0),
        ("a.hea b.ecgz --start 5", 2),
        ("b.ecgz --start 5", 2),
    ):
        assert cli.run(words.split(), lambda *arguments: calls.append(arguments) or 0) == code
    assert calls == [(Path("a.hea"), None, {"start": 5, "duration": 120})]


@pytest.mark.parametrize(
    "command", ["info x.ecgz", "info x.ecgz --json", "compare x.ecgz x.ecgz", "info x.ecgz --leads 9"]
)
def test_control_codes_from_a_file_never_reach_the_terminal(ecgview, command):
    sly = "\x1b[2J\x9b\u202e\r\x07\nforged"
    details = {"name": sly, "comments": (sly,), "annotations": (Annotation(1, sly),)}
    write(
        Record.from_samples([0] * 9, 360, [Lead(sly, unit=sly)], **details),
        "x.ecgz",
        settings=Settings("spiht1d", rms=1),
    )
    done = ecgview(command)
    lines = (done.out + done.err).split("\n")
    assert any("forged" in line for line in lines)
    assert all(line.isprintable() and not line.startswith("forged") for line in lines)


def test_a_fault_of_the_program_is_one_line_too(ecgview, monkeypatch):
    monkeypatch.setattr(cli.info, "run", lambda _: 1 / 0)
    assert ecgview("info a.hea").failed(1, "unexpected ZeroDivisionError")


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_nothing_behind(ecgview, record, monkeypatch, interruption):
    monkeypatch.setattr(terminal.ProgressBar, "__call__", lambda *_: signal.raise_signal(interruption))
    before, handler = set(Path().iterdir()), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert ecgview("compress a.hea -o b.ecgz --method spiht1d --cr 8").failed(130, "interrupted")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert set(Path().iterdir()) == before


def test_a_closed_pipe_ends_the_command_quietly(record, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "ecgview", "info", tmp_path / "a.hea"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_terminal_without_a_micro_sign_still_gets_the_help():
    command, ascii_only = [sys.executable, "-m", "ecgview", "compress", "-h"], {"PYTHONIOENCODING": "ascii"}
    assert (
        b"25 uV"
        in subprocess.run(command, env=os.environ | ascii_only, capture_output=True, check=True).stdout
    )


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal_and_is_wiped(ecgview, record, monkeypatch, is_terminal):
    monkeypatch.setattr(terminal.ProgressBar, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    shown = ecgview("compress a.hea -o b.ecgz --method spiht1d --cr 8").err
    assert ("\rcompressing [" in shown and shown.endswith(" \r")) if is_terminal else not shown


def test_a_terminal_is_told_why_the_first_run_is_slow(capsys, monkeypatch):
    from numba.core.event import trigger_event

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with terminal.ProgressBar("compressing"), trigger_event("numba:compile"):
        assert "compiling" in capsys.readouterr().err
    with trigger_event("numba:compile"):
        assert "compiling" not in capsys.readouterr().err
