"""Export of the record or a span of it, compressed or reconstructed, in the background."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from ecgview.codec.decoder import decompress
from ecgview.codec.settings import Settings
from ecgview.core import compilation
from ecgview.core.atomic import check_output
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import Record
from ecgview.fidelity import Verdict, compare
from ecgview.formats import write
from ecgview.ui.actions import Actions
from ecgview.ui.coder import code_whole
from ecgview.ui.dialogs.common import ask_save_path, inform
from ecgview.ui.dialogs.export import ExportDialog, Span
from ecgview.ui.dialogs.folder import FolderDialog
from ecgview.ui.jobs import Worker
from ecgview.ui.state import Source, State
from ecgview.ui.text import byte_size, sentence


class Exporter(QObject):
    def __init__(self, state: State, actions: Actions, window: QWidget) -> None:
        super().__init__(window)
        self._state, self._window = state, window
        self._worker = state.jobs.worker()
        self._view = (0, 1)
        self._folder_dialog: FolderDialog | None = None
        self._action = actions.add("export", "File", "Export…", self._ask, "Ctrl+E", "Ctrl+S", group=30)
        actions.add("folder", "File", "Compress a folder…", self.compress_folder, "Ctrl+Shift+F", group=40)
        state.source_changed.connect(self._enable)
        self._worker.changed.connect(self._enable)
        self._enable()

    @cached_property
    def _trial_worker(self) -> Worker:
        return self._state.jobs.worker()

    def compress_folder(self, folder: Path | None = None) -> None:
        self._folder_dialog = self._folder_dialog or FolderDialog(self._state, self._window)
        self._folder_dialog.present(folder)

    def follow(self, start: int, stop: int) -> None:
        """The span on the paper, which the dialog offers."""
        self._view = (start, stop)

    def export(
        self, path: Path, settings: Settings, span: Span | None = None, *, checked: bool = False
    ) -> None:
        """The path's extension says what is written. A file that is there is replaced, unless it is open.

        A lossy result is held against the tolerances afterwards, unless it was `checked` in full before.
        """
        source = self._state.source
        if source is None:
            return
        span = span or (0, source.record.length)
        is_safe = settings.target.kind == "lossless" or settings.within == self._state.tolerances

        def finish(saved: _Saved) -> None:
            self._state.noted.emit(saved.summary)
            if saved.notes:
                inform(self._window, saved.summary, "\n\n".join(map(sentence, saved.notes)))
            if source.has_original and not (checked or is_safe):
                self._check(path, saved)

        self._worker.submit(
            lambda progress: _write(source, span, path, settings, progress),
            finish,
            title=f"Exporting {path.name}",
            writes=True,
            on_cancel=lambda: self._state.noted.emit("Export cancelled: nothing was written."),
        )

    def _check(self, path: Path, saved: "_Saved") -> None:
        limits = self._state.tolerances

        def work(progress: Progress) -> Verdict:
            decoded = saved.decoded or decompress(path)
            return compare(saved.original, decoded, wedd=False, tolerances=limits, progress=progress).verdict

        def tell(verdict: Verdict) -> None:
            self._state.noted.emit(f"{saved.summary} {verdict}")
            if verdict.is_warning:
                inform(self._window, f"{path.name} is saved, but keep its original", str(verdict))

        self._worker.submit(work, tell, title=f"Checking {path.name}")

    def _enable(self) -> None:
        # A second export would cancel the first. It may cancel the check of one.
        self._action.setEnabled(self._state.source is not None and not self._worker.is_writing)

    def _ask(self) -> None:
        dialog = ExportDialog(self._state, self._view, self._trial_worker, self._window)
        dialog.accepted.connect(lambda: self._ask_path(dialog))
        dialog.open()

    def _ask_path(self, dialog: ExportDialog) -> None:
        source, settings, span, trial = self._state.source, dialog.settings(), dialog.span(), dialog.trial()
        assert source is not None and span is not None
        title, extension = dialog.kind()
        name = source.path.stem if source.path else source.record.name or Path(source.title).stem
        if span != (0, source.record.length):
            name += f"_from_{self._state.time_text(span[0]).replace(':', '-')}"
        name += ("" if extension == ".ecgz" else "_reconstructed") + extension
        if path := ask_save_path(self._window, self._state, "Export", name, {title: extension}):
            self.export(path, settings, span, checked=trial is not None and trial.part is None)


@dataclass(frozen=True)
class _Saved:
    """`decoded` is what was written, unless that is an .ecgz."""

    summary: str
    notes: list[str]
    original: Record
    decoded: Record | None = None


def _write(source: Source, span: Span, path: Path, settings: Settings, progress: Progress) -> _Saved:
    compilation.watch()
    check_output(path, source.files, overwrite=True)  # before the wait; `write` checks its companions
    record, replaces = replace(source.record.excerpt(*span), files=source.files), path.exists()
    if path.suffix.lower() == ".ecgz":
        write(record, path, settings=settings, overwrite=replaces, progress=progress)
        size = path.stat().st_size
        return _Saved(
            f"Saved {path.name}: {byte_size(size)}, CR {record.raw_bits / (8 * size):.2f}.", [], record
        )
    if source.compressed and source.compressed.settings == settings:
        decoded = source.compressed.decoded.excerpt(*span)
    else:
        decoded = code_whole(record, settings, part_of(progress, 0, 0.6)).decoded
        progress = part_of(progress, 0.6, 1)
    notes = write(replace(decoded, files=source.files), path, overwrite=replaces, progress=progress)
    return _Saved(f"Saved {path.name}.", notes, record, decoded)
