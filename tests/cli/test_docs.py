"""Every command and example that the help and the manual show is run, in order."""

import re
from pathlib import Path

import pytest

from ecgview import __all__ as public_names
from ecgview import cli, write
from ecgview.formats.examples import EXAMPLES

DOCS = Path(__file__).parents[2] / "docs"


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def named_files(tmp_path, monkeypatch, physionet):
    """Stand-ins for the files and the server that the pages name."""
    monkeypatch.chdir(tmp_path)
    record = EXAMPLES["mitbih208"].load().select(duration=40)
    Path("records").mkdir()
    for name in ("100.hea", "records/100.hea", "records/101.edf"):
        write(record, name)
    Path("watch.csv").write_text("\n".join(map(str, record.physical()[0].round(3))))


def run_all(ecgview, text):
    lines = [re.split(r"  +", line)[0] for line in text.splitlines() if line.startswith("ecgview ")]
    assert lines
    for line in lines:
        done = ecgview(line.removeprefix("ecgview"))
        assert done.code == 0, f"{line}: {done.err}"


def test_the_commands_in_the_manual_run(ecgview):
    run_all(ecgview, "".join(code_blocks("command-line.md", "sh")))


def test_the_examples_in_the_help_run(ecgview):
    run_all(ecgview, "".join(command.EXAMPLES for command in cli.COMMANDS.values()))


def test_the_manual_names_every_flag_but_the_methods_own(ecgview):
    page = (DOCS / "command-line.md").read_text(encoding="utf-8")
    for command in cli.COMMANDS:
        text = re.sub(r"the methods' options:.*?\n\n", "", ecgview(f"{command} -h").out, flags=re.DOTALL)
        assert not [flag for flag in re.findall(r"--[a-z][a-z-]+", text) if flag not in page]


def test_the_python_examples_run_and_every_public_name_is_documented():
    names = {}
    for block in code_blocks("api.md", "python"):
        exec(block, names)
    assert max(lead.prdn for lead in names["comparison"].leads) <= 5
    assert [result.status for result in names["results"]] == ["written", "written"]
    page = (DOCS / "api.md").read_text(encoding="utf-8")
    assert not [name for name in public_names if f"`{name}" not in page]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_in_the_manual_leads_somewhere():
    for page in (*DOCS.parent.glob("*.md"), *DOCS.glob("*.md")):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / (name or page.name)
            assert target.is_file(), f"{page.name}: {name}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {name}#{anchor}"
