import json
from dataclasses import dataclass

import pytest

from ecgview import write
from ecgview.__main__ import main
from tests.synthetic import synthetic_ecg


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))

    def failed(self, code, cause):
        """Whether the command ended with this code and one line that names the cause."""
        assert (self.code, len(self.err.splitlines())) == (code, 1), self.err
        assert self.err.startswith("ecgview: error: ") and cause in self.err
        return True


@pytest.fixture
def ecgview(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def record(tmp_path):
    """Twenty seconds of leads I and II, saved as a.hea."""
    record = synthetic_ecg(20)
    write(record, tmp_path / "a.hea")
    return record
