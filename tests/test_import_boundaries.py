import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import ecgview

PACKAGE = Path(ecgview.__file__).parent


@cache
def imported_names(file):
    names = []
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{file}: a relative import would slip past this test"
            origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names += [f"{origin}{alias.name}." for alias in node.names]
    return names


def importers(*prefixes):
    """The top-level modules and folders of the package that import any of these, anywhere in their code."""
    return {
        file.relative_to(PACKAGE).parts[0]
        for file in PACKAGE.rglob("*.py")
        if any(name.startswith(prefixes) for name in imported_names(file))
    }


def test_only_the_window_imports_qt():
    assert importers("PySide6.", "shiboken6.", "pyqtgraph.", "PyQt") == {"ui"}


def test_only_the_entry_point_imports_the_window_or_the_command_line():
    assert importers("ecgview.ui.") == {"ui", "__main__.py"}
    assert importers("ecgview.cli.") == {"cli", "__main__.py"}


def test_the_codec_knows_nothing_of_files_or_measures():
    assert "codec" not in importers("ecgview.formats.", "ecgview.fidelity.", "ecgview.report.")


def test_restoring_depends_on_no_reader():
    names = [name for file in (PACKAGE / "originals").glob("*.py") for name in imported_names(file)]
    assert names and not [
        name for name in names if name.startswith(("ecgview.formats.", "ecgview.originals.encoder."))
    ]


def test_only_the_package_itself_imports_the_api():
    assert importers("ecgview.api.") == {"__init__.py"}


def test_finding_beats_needs_neither_the_codec_nor_the_measures():
    assert "beats" not in importers("ecgview.codec.", "ecgview.fidelity.")


def test_the_modules_of_fidelity_import_no_circle():
    modules = {file.stem: imported_names(file) for file in (PACKAGE / "fidelity").glob("*.py")}
    needs = {
        module: {name.split(".")[2] for name in names if name.startswith("ecgview.fidelity.")}
        for module, names in modules.items()
    }
    TopologicalSorter(needs).prepare()  # raises on a circle
    assert "wording" in needs["comparison"]


def test_every_public_name_loads():
    assert all(getattr(ecgview, name) is not None for name in ecgview.__all__)


def test_the_codec_knows_nothing_of_the_teaching_views():
    assert "codec" not in importers("ecgview.explain.")
