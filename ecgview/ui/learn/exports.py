"""What a student takes away: figures as PNG, arrays as NPY, curves as CSV, and the command line."""

import csv
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QBuffer, QPoint
from PySide6.QtGui import QColor, QGuiApplication, QImage
from PySide6.QtWidgets import QWidget

from ecgview.core.atomic import atomic_output
from ecgview.core.progress import Progress
from ecgview.explain.command_line import compress_command
from ecgview.formats import write
from ecgview.ui.dialogs import common
from ecgview.ui.learn.view import Table
from ecgview.ui.state import Source, State
from ecgview.ui.text import one_line
from ecgview.ui.theme import colours

_PICTURE_SCALE = 2  # sharp enough for a slide or a printed page


class Saver:
    """Asks where to save, and writes in the background."""

    def __init__(self, parent: QWidget, state: State) -> None:
        self._parent, self._state = parent, state

    def picture(self, widget: QWidget, name: str) -> None:
        image = QImage(widget.size() * _PICTURE_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PICTURE_SCALE)
        image.fill(QColor(colours().surface))
        # A chart has a `render` of its own, with other arguments.
        QWidget.render(widget, image, QPoint(), renderFlags=QWidget.RenderFlag.DrawChildren)
        buffer = QBuffer()
        image.save(buffer, "PNG")  # type: ignore[call-overload]
        content = bytes(buffer.data().data())
        self._save(name, "PNG picture", ".png", lambda path: path.write_bytes(content))

    def array(self, values: NDArray[Any], name: str) -> None:
        def write(path: Path) -> None:
            content = io.BytesIO()  # NumPy's own writing to a file is silent when the disk is full
            np.save(content, values, allow_pickle=False)
            path.write_bytes(content.getbuffer())

        self._save(name, "NumPy array", ".npy", write)

    def table(self, rows: Table, name: str) -> None:
        def write(path: Path) -> None:
            with path.open("w", encoding="utf-8-sig", newline="") as out:
                csv.writer(out).writerows([_cell(value) for value in row] for row in rows)

        self._save(name, "CSV table", ".csv", write)

    def _save(self, name: str, kind: str, suffix: str, write: Callable[[Path], object]) -> None:
        path = common.ask_save_path(self._parent, self._state, f"Save {kind}", name + suffix, {kind: suffix})
        if path is None:
            return

        state = self._state
        inputs = state.source.files if state.source else ()

        def work(_: object) -> None:
            with atomic_output(path, overwrite=True, inputs=inputs) as scratch:
                write(scratch)

        state.jobs.single_use().submit(work, lambda _: state.noted.emit(f"Saved {path.name}"), writes=True)


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return one_line(value)
    return f"{value:.9g}" if value == value else ""


class CommandCopier:
    """Copies the command line that makes the file that Export would write."""

    def __init__(self, parent: QWidget, state: State) -> None:
        self._parent, self._state = parent, state
        self._saved: tuple[Source, Path] | None = None

    def copy(self) -> None:
        source = self._state.source
        if source is None or self._state.result is None:
            self._state.noted.emit("There is no result to repeat yet")
        elif not source.has_original:
            self._state.noted.emit("A command needs the original record: open it beside this file")
        elif source.path is not None:
            self._copy_for(source.path)
        elif self._saved and self._saved[0] is source and self._saved[1].exists():
            self._copy_for(self._saved[1])
        else:
            self._save_example(source)

    def _save_example(self, source: Source) -> None:
        """A built-in example has no file for a command to read, so it first gets one that loses nothing."""
        title, kinds = "Save the example, so that the command can read it", {"Lossless ECG": ".ecgz"}
        path = common.ask_save_path(self._parent, self._state, title, "example.ecgz", kinds)
        if path is None:
            return

        def work(progress: Progress) -> None:
            write(source.record, path, overwrite=True, progress=progress)

        def finish(_: object) -> None:
            self._saved = source, path
            if self._state.source is source:
                self.copy()

        self._state.jobs.single_use().submit(work, finish, title="Saving the example")

    def _copy_for(self, path: Path) -> None:
        state = self._state
        assert state.source is not None
        source, record = state.source, state.source.record
        # A saved example holds just the record that is open, so its leads and seconds count from there.
        is_file = source.path is not None
        is_cut = is_file and source.compressed is not None
        has_span = is_cut or (is_file and source.uncut is not None)
        line = compress_command(
            path.absolute(),
            f"{path.stem}-{state.settings.method}.ecgz",
            state.settings,
            leads=record.source_leads if is_cut or (is_file and "leads" in source.read_options) else None,
            start=round(record.first_sample / record.rate, 7) if is_file else 0,
            duration=round(record.duration, 7) if has_span else None,
            read_options=source.read_options,
        )
        QGuiApplication.clipboard().setText(line)
        state.noted.emit(f"Copied: {line}")
