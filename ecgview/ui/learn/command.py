"""The command line that repeats what the window shows."""

from pathlib import Path

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from ecgview.core.progress import Progress
from ecgview.explain.command_line import compress_command
from ecgview.formats import write
from ecgview.ui.dialogs import common
from ecgview.ui.state import Source, State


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
