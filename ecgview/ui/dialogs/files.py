"""Choosing files, from the folder that was used last."""

import re
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ecgview.ui.dialogs.messages import Message
from ecgview.ui.state import State


def ask_open_paths(parent: QWidget, state: State, title: str, *, only_ecgz: bool = False) -> list[Path]:
    from ecgview.formats import FILE_FILTERS

    kinds = {"Compressed ECG": ("*.ecgz",)} if only_ecgz else FILE_FILTERS
    filters = [f"{name} ({' '.join(patterns)})" for name, patterns in kinds.items()]
    folder = state.preferences.get("folders/open", "")
    chosen, _ = QFileDialog.getOpenFileNames(
        parent, title, folder, ";;".join(dict.fromkeys([*filters, "All files (*)"]))
    )
    if chosen:
        state.preferences.set("folders/open", str(Path(chosen[0]).parent))
    return [Path(name) for name in chosen]


def ask_save_path(
    parent: QWidget, state: State, title: str, suggested_name: str, kinds: Mapping[str, str]
) -> Path | None:
    """A path with one of the extensions in `kinds` (title to extension). Replacing it has been agreed to."""
    filters = {f"{name} (*{extension})": extension for name, extension in kinds.items()}
    folder = state.preferences.get("folders/save", state.preferences.get("folders/open", ""))
    suggestion = Path(folder, re.sub(r"[^\w .+-]", "_", suggested_name))  # the name may come from a file
    name, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    if path.suffix.lower() not in kinds.values():
        path = path.with_name(path.name + filters.get(kind, next(iter(kinds.values()))))
        if path.exists() and not Message(parent, f"{path.name} already exists", accept="Replace it").exec():
            return None
    state.preferences.set("folders/save", str(path.parent))
    return path
