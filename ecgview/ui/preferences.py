"""What the window remembers between runs."""

import json
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QLocale, QStandardPaths

from ecgview.core.atomic import atomic_output
from ecgview.errors import UnwritableFile

Value = TypeVar("Value")

VERSION = 1
_LETTER_COUNTRIES = (QLocale.Country.UnitedStates, QLocale.Country.Canada, QLocale.Country.Mexico)


def default_path() -> Path:
    folder = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericConfigLocation)
    return Path(folder, "ecgview", "preferences.json")


class Preferences:
    """Named JSON values. A name never changes its meaning, and names of other versions are kept."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            stored = None
        self._values: dict[str, Any] = stored if isinstance(stored, dict) else {}

    def get(self, name: str, default: Value) -> Value:
        """The stored value if it has the type of `default`, or else `default`."""
        value: Any = self._values.get(name)
        if type(default) is float and type(value) is int:
            value = float(value)
        return value if type(value) is type(default) else default

    def set(self, name: str, value: Any) -> None:
        self._values[name] = value

    def report_paper(self) -> str:
        """A4 or Letter: as chosen, or else as is usual in the user's country."""
        usual = "Letter" if QLocale.system().territory() in _LETTER_COUNTRIES else "A4"
        stored = self.get("review/paper", usual)
        return stored if stored in ("A4", "Letter") else usual

    def save(self) -> None:
        """Raises `UnwritableFile`, and then leaves the saved ones as they were."""
        self._values["version"] = max(self.get("version", VERSION), VERSION)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UnwritableFile(f"cannot write {self._path}: {error.strerror}") from None
        with atomic_output(self._path, overwrite=True) as scratch:
            scratch.write_text(json.dumps(self._values, indent=1), encoding="utf-8")
