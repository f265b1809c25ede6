"""The experiments of the student's guide are run as they are printed."""

import re
import shutil
from pathlib import Path

import pytest

from ecgview import write
from ecgview.formats.examples import EXAMPLES
from tests.cli.test_docs import DOCS, code_blocks

(COMMAND,) = code_blocks("students.md", "sh")
NAMES = re.findall(r" (\d{3})(?= )", COMMAND.partition("-o")[0])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_one_command_gives_table_two_as_the_manual_has_it(ecgview, shared):
    for name in NAMES:
        for file in (shared / "data" / "mitdb").glob(f"{name}.*"):
            shutil.copy(file, file.name)
    done = ecgview(COMMAND.strip().removeprefix("ecgview"))
    printed = [float(line.split()[-3]) for line in done.out.splitlines()[1:9]]
    rows = re.findall(r"^\| `paper`, [NO] \|(.*)\|$", (DOCS / "papers.md").read_text("utf-8"), re.MULTILINE)
    assert (done.code, len(NAMES), Path("table2.svg").is_file()) == (0, 15, True)
    assert printed == pytest.approx([float(cell) for row in rows[:2] for cell in row.split("|")], rel=0.02)


def test_a_dozen_lines_try_a_new_order(capsys):
    write(EXAMPLES["mitbih208"].load().select(duration=120), "119.hea")
    (code,) = code_blocks("students.md", "python")
    exec(code, {})
    papers, mine = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert len(code.splitlines()) <= 12
    assert 0 < papers != mine < 2 * papers
