import os
import threading
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# Child processes test this checkout too, from any folder, whether or not it is installed.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(__file__).resolve().parents[1]), os.environ.get("PYTHONPATH")])
)
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    """pytest-qt fails a test on an exception in a slot. One in a thread would only be a warning."""
    config.addinivalue_line("filterwarnings", "error::pytest.PytestUnhandledThreadExceptionWarning")


@pytest.fixture(scope="session")
def shared():
    """The folder of real records and device files: beside the checkout, or where ECGVIEW_TEST_FILES says."""
    folder = Path(os.environ.get("ECGVIEW_TEST_FILES") or Path(__file__).resolve().parents[2] / "shared")
    if not (folder / "data").is_dir():
        pytest.skip("needs real records; CONTRIBUTING.md says where they go")
    return folder


@pytest.fixture
def physionet(tmp_path, monkeypatch):
    """A stand-in for PhysioNet on loopback, and an empty cache for its records."""
    from tests.physionet_server import Server

    server = Server()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("ECGVIEW_PHYSIONET", server.url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("ecgview.formats.physionet.cache_folder", lambda: tmp_path / "cache")
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def started(monkeypatch):
    """Every process of its own that ecgview starts."""
    from ecgview.core import processes

    seen, start = [], processes.start
    monkeypatch.setattr(processes, "start", lambda *a, **k: seen.append(start(*a, **k)) or seen[-1])
    return seen
