"""What a bundle holds and leaves out, so that it is small and does not depend on what else is installed."""

import re
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

CHECKOUT = Path(__file__).resolve().parents[1]

# For wfdb's plots and cloud storage, SleepECG's settings and downloads, and bioread's scripts and tests.
_UNUSED_PACKAGES = {"matplotlib", "aiohttp", "pyyaml", "tqdm", "docopt", "pytest"}
_UNUSED_MODULES = [
    *("tkinter", "readline", "curses", "sqlite3", "lib2to3", "pydoc_data", "xmlrpc"),
    *("PySide6.QtNetwork", "PySide6.QtDBus", "PySide6.QtTest", "pyqtgraph.opengl", "pyqtgraph.examples"),
    *("PIL._avif", "PIL._webp", "PIL._imagingft", "PIL._imagingcms", "PIL._imagingtk", "PIL.ImageQt"),
    *("numba.tests", "numba.pycc", "numba.np.ufunc.tbbpool", "numba.np.ufunc.omppool"),
]
# libmvec is part of the C library, and works only with the rest of its own version.
_UNUSED_FILES = re.compile(r"PySide6/(Qt/)?translations/|opengl32sw\.dll|/charset_files/|^libmvec\.so")
# Imported by name, which PyInstaller cannot see: by pyqtgraph, and by the beat detector.
HIDDEN_MODULES = ["PySide6.QtOpenGL", "PySide6.QtOpenGLWidgets", "sleepecg._heartbeat_detection"]


def needed_packages() -> set[str]:
    """ecgview's dependencies, and theirs."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    needed, lines = set[str](), list(project["dependencies"])
    for requirement in map(Requirement, lines):
        name, marker = canonicalize_name(requirement.name), requirement.marker
        if name not in needed | _UNUSED_PACKAGES and (not marker or marker.evaluate({"extra": ""})):
            needed.add(name)
            lines += metadata.requires(name) or []
    return needed


def excluded_modules() -> list[str]:
    """Libraries import many others if they happen to be there."""
    needed = needed_packages() | {"ecgview", "pyinstaller"}
    strangers = [
        module
        for module, packages in metadata.packages_distributions().items()
        if module.isidentifier() and not needed & set(map(canonicalize_name, packages))
    ]
    return sorted({*strangers, *_UNUSED_MODULES} - {"bundle"})


def own_modules() -> list[str]:
    """All of them: readers, methods and views are imported by name."""
    files = (file.relative_to(CHECKOUT).with_suffix("") for file in (CHECKOUT / "ecgview").rglob("*.py"))
    return sorted(".".join(file.parts).removesuffix(".__init__") for file in files)


def own_data() -> list[tuple[str, str]]:
    files = (file for file in (CHECKOUT / "ecgview").rglob("*.*") if file.suffix not in (".py", ".pyc"))
    return [(str(file), str(file.parent.relative_to(CHECKOUT))) for file in files if file.is_file()]


def is_used(destination: str) -> bool:
    return not _UNUSED_FILES.search(Path(destination).as_posix())
