"""The licence texts of whatever a bundle really holds, found from where each of its files came."""

import os
import re
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

FILE_NAME = "THIRD-PARTY-NOTICES.txt"

_HERE = Path(__file__).resolve().parent
_LICENCE = re.compile(r"(licen[cs]e|copying|copyright|notice)(?!.*\.(py|pyc|pyi)$)", re.IGNORECASE)
_MICROSOFT = re.compile(r"(vcruntime|msvcp|vcomp|concrt|ucrtbase|api-ms-win).*\.dll", re.IGNORECASE)
_QT = """\
Qt and Qt for Python are © The Qt Company Ltd and other contributors. They are used unchanged under the GNU
Lesser General Public License, version 3, which follows with the General Public License that it builds on.
They are separate shared libraries among this program's files, which you may replace with your own builds.
Their source: https://download.qt.io/official_releases/ (under qt and QtForPython).
The work of others inside Qt: https://doc.qt.io/qt-6/licenses-used-in-qt.html
"""


def gather(sources: Iterable[str]) -> str:
    """The text of the notices for a bundle of these files.

    Raises:
        LookupError: No licence can be found for one of them.
    """
    owners = {
        _key(package.locate_file(file)): package
        for package in metadata.distributions()
        for file in package.files or ()
    }
    sections: dict[str, str] = {"ecgview": _read(_HERE.parent / "NOTICES.md") + _read_all(_own_licences())}
    for source in sorted(set(sources)):
        if package := owners.get(_key(source)):
            if (title := f"{package.name} {package.version}") not in sections:
                sections[title] = _of_package(package)
        elif not _is_ours(Path(source)):
            title, text = _of_other(Path(source))
            sections[title] = text
    # Debian's texts only point to the common licences, which it keeps in one place.
    for name in re.findall(r"/usr/share/common-licenses/[\w.-]*\w", "".join(sections.values())):
        if Path(name).is_file():
            sections[f"The text of {name}"] = _read(Path(name))
    titles = sorted(sections, key=lambda title: (title != "ecgview", title.lower()))
    contents = "This program holds the following. Their notices come in the same order.\n\n"
    contents += "".join(f"  {title}\n" for title in titles)
    return contents + "".join(f"\n\n{'=' * 79}\n{title}\n{'=' * 79}\n\n{sections[title]}" for title in titles)


def _of_package(package: metadata.Distribution) -> str:
    if package.name.lower().startswith("shiboken"):
        return "Part of Qt for Python: see PySide6.\n"
    if package.name.lower().startswith("pyside"):  # whose wheels carry no licence text
        return _QT + _read_all(sorted((_HERE / "third_party").glob("Qt-*")))
    files = [Path(package.locate_file(file)) for file in package.files or () if _is_licence(file.parts)]
    files += sorted((_HERE / "third_party").glob(f"{package.name}-*"))  # which its wheel leaves out
    if text := _read_all(file for file in files if file.is_file()):
        return text
    raise LookupError(f"{package.name} comes with no licence text")


def _is_licence(parts: tuple[str, ...]) -> bool:
    return bool(_LICENCE.match(parts[-1])) or (parts[0].endswith(".dist-info") and "licenses" in parts)


def _of_other(file: Path) -> tuple[str, str]:
    """Python's own files, and the libraries of the system that the bundle is built on."""
    if _MICROSOFT.fullmatch(file.name):
        return (
            "Microsoft C and C++ runtime",
            "© Microsoft Corporation; distributable code of Visual Studio.\n",
        )
    library, home = Path(sysconfig.get_path("stdlib")).resolve(), Path(sys.base_prefix).resolve()
    is_inside = file.resolve().is_relative_to(library if home == Path("/usr") else home)
    if is_inside or file.name.startswith("libpython"):
        texts = [place / "LICENSE.txt" for place in (library, home) if (place / "LICENSE.txt").is_file()]
        return f"Python {sys.version.split()[0]}", _read(texts[0])
    if package := _debian_package(file):
        return f"{package} (system library)", _read(Path("/usr/share/doc", package, "copyright"))
    for folder in file.resolve().parents[:3]:  # as Homebrew and conda lay them out
        if texts := [
            path for path in sorted(folder.iterdir()) if path.is_file() and _LICENCE.match(path.name)
        ]:
            return file.name, _read_all(texts)
    raise LookupError(f"no licence text was found for {file}")


def _debian_package(file: Path) -> str | None:
    real = str(file.resolve())
    with suppress(FileNotFoundError):
        for name in (real, real.removeprefix("/usr")):
            found = subprocess.run(["dpkg-query", "-S", name], capture_output=True, text=True, check=False)
            if found.returncode == 0:
                return found.stdout.splitlines()[-1].partition(":")[0]
    return None


def _is_ours(file: Path) -> bool:
    return any(file.is_relative_to(_HERE.parent / folder) for folder in ("ecgview", "bundle", "resources"))


def _own_licences() -> list[Path]:
    return sorted((_HERE.parent / "ecgview").rglob("LICENSE*"))


def _key(path: object) -> str:
    return os.path.normcase(os.path.normpath(str(path)))


def _read(file: Path) -> str:
    return file.read_text("utf-8", "replace")


def _read_all(files: Iterable[Path]) -> str:
    texts = {_read(file): file.name for file in files}
    return "".join(f"\n--- {name} ---\n\n{text}" for text, name in texts.items())
