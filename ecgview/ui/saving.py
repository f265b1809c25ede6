"""What a student takes away: figures as PDF, SVG or PNG, arrays as NPZ, and curves as CSV."""

import io
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtWidgets import QWidget

from ecgview.codec.settings import Settings
from ecgview.core.atomic import atomic_output
from ecgview.core.tables import Verbatim, table_output
from ecgview.explain.archive import named_arrays
from ecgview.ui.dialogs import common
from ecgview.ui.figure_files import FIGURE_KINDS, figure_file
from ecgview.ui.state import State

Row = Sequence[str | float]
Table = Iterable[Row]  # it may be lazy, and is read off the GUI thread


class Saver:
    """Asks where to save, and writes in the background."""

    def __init__(self, parent: QWidget, state: State) -> None:
        self._parent, self._state = parent, state

    def figure(self, widget: QWidget, name: str, caption: str = "") -> None:
        """In the format that the typed name ends in."""
        if path := self._ask("Save the figure", name, FIGURE_KINDS):
            content = figure_file(widget, caption, path.suffix.lower())
            self._write_bytes(path, lambda: content)

    def arrays(self, others: Mapping[str, NDArray[Any]] | None = None) -> None:
        """All of the preview's, and any `others`."""
        preview = self._state.preview

        def packed() -> bytes:
            assert preview is not None
            arrays: dict[str, Any] = {**named_arrays(preview), **(others or {})}
            content = io.BytesIO()  # NumPy's own writing to a file is silent when the disk is full
            np.savez(content, **arrays)
            return content.getvalue()

        if preview and (path := self._ask("Save the arrays", "arrays", {"NumPy arrays": ".npz"})):
            self._write_bytes(path, packed)

    def table(self, rows: Table, name: str) -> None:
        def write(path: Path, inputs: Collection[Path]) -> None:
            with table_output(path, overwrite=True, inputs=inputs) as write_row:
                for row in rows:
                    write_row(map(_cell, row))

        if path := self._ask("Save the curves", name, {"CSV table": ".csv"}):
            self._write(path, write)

    def _ask(self, title: str, name: str, kinds: Mapping[str, str]) -> Path | None:
        record = self._state.record.name if self._state.record else ""
        suggestion = "-".join(re.findall(r"\w+", f"{record} {name}")).lower() + next(iter(kinds.values()))
        return common.ask_save_path(self._parent, self._state, title, suggestion, kinds)

    def _write_bytes(self, path: Path, content: Callable[[], bytes]) -> None:
        def write(path: Path, inputs: Collection[Path]) -> None:
            with atomic_output(path, overwrite=True, inputs=inputs) as scratch:
                scratch.write_bytes(content())

        self._write(path, write)

    def _write(self, path: Path, write: Callable[[Path, Collection[Path]], None]) -> None:
        state = self._state
        inputs = state.source.files if state.source else ()
        state.jobs.single_use().submit(
            lambda _: write(path, inputs), lambda _: state.noted.emit(f"Saved {path.name}"), writes=True
        )


def settings_text(settings: Settings) -> str:
    """For a caption: without the options that are left to the method."""
    return ", ".join(part for part in str(settings).split(", ") if not part.endswith(" 0"))


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return Verbatim(f"{value:.9g}") if value == value else ""
