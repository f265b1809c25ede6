"""Export of the record or a span of it, compressed or reconstructed, and of an .ecgz's originals."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog, QWidget

from ecgview.codec.decoder import decompress, open_container
from ecgview.codec.settings import Settings
from ecgview.collection.deidentified import deidentified
from ecgview.collection.pseudonyms import Pseudonyms
from ecgview.core import compilation
from ecgview.core.atomic import check_output
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import Record
from ecgview.errors import EcgviewError
from ecgview.fidelity import Verdict, compare
from ecgview.formats import write
from ecgview.originals.listing import originals_of
from ecgview.originals.restoring import restore as restore_originals
from ecgview.ui.actions import Actions
from ecgview.ui.coder import code_whole
from ecgview.ui.dialogs.common import ask_open_paths, ask_save_path, inform, offer
from ecgview.ui.dialogs.export import ExportDialog, Span
from ecgview.ui.jobs import Worker
from ecgview.ui.state import Source, State
from ecgview.ui.text import byte_size, in_window, sentence

_CONTROLS = {"restore": "unticking “Keep the original files in it”"}


class Exporter(QObject):
    def __init__(self, state: State, actions: Actions, window: QWidget) -> None:
        super().__init__(window)
        self._state, self._window = state, window
        self._worker = state.jobs.worker()
        self._view = (0, 1)
        self._action = actions.add("export", "File", "Export…", self._ask, "Ctrl+E", "Ctrl+S", group=30)
        self._restore = actions.add("restore", "File", "Restore original…", self._ask_restore, group=30)
        state.source_changed.connect(self._enable)
        self._worker.changed.connect(self._enable)
        self._enable()

    @cached_property
    def _trial_worker(self) -> Worker:
        return self._state.jobs.worker()

    def follow(self, start: int, stop: int) -> None:
        """The span on the paper, which the dialog offers."""
        self._view = (start, stop)

    def export(
        self,
        path: Path,
        settings: Settings,
        span: Span | None = None,
        *,
        checked: bool = False,
        restore: bool = False,
        names: Pseudonyms | None = None,
    ) -> None:
        """The path's extension says what is written. A file that is there is replaced, unless it is open.

        A lossy result is held against the tolerances afterwards, unless it was `checked` in full before.
        With `names`, it is de-identified.
        """
        source = self._state.source
        if source is None:
            return
        span = span or (0, source.record.length)
        is_safe = settings.target.kind == "lossless" or settings.within == self._state.tolerances

        def finish(saved: _Saved) -> None:
            self._state.noted.emit(saved.summary)
            if saved.notes:
                inform(
                    self._window,
                    saved.summary,
                    "\n\n".join(sentence(in_window(each, _CONTROLS)) for each in saved.notes),
                )
            if source.has_original and not (checked or is_safe):
                self._check(path, saved)

        self._worker.submit(
            lambda progress: _write(source, span, path, settings, restore, names, progress),
            finish,
            title=f"Exporting {path.name}",
            writes=True,
            on_cancel=lambda: self._state.noted.emit("Export cancelled: nothing was written."),
        )

    def share(
        self, folder: Path, extension: str, key: Path, settings: Settings, span: Span, checked: bool
    ) -> None:
        """Export under a pseudonym, once that is in the key."""
        source = self._state.source
        assert source is not None

        def work(progress: Progress) -> Pseudonyms:
            from ecgview.collection.sharing import pseudonyms_into  # it loads the encoder

            return pseudonyms_into(
                folder, replace(source.record.excerpt(*span), files=source.files), key, progress
            )

        def finish(names: Pseudonyms) -> None:
            path = folder / f"{names.file}{extension}"

            def save() -> None:
                if self._state.source is source:  # the names are this record's alone
                    self.export(path, settings, span, checked=checked, names=names)
                else:
                    self._state.noted.emit("Another record was opened: nothing was exported.")

            if path.exists():
                offer(
                    self._window,
                    f"{path.name} already exists",
                    "It has this recording's name.",
                    "Replace it",
                    save,
                )
            else:
                save()

        self._worker.submit(work, finish, title="Writing the key", writes=True)

    def restore(self, file: Path, folder: Path, *, overwrite: bool = False) -> None:
        """Give back the original files of an .ecgz. Others of their names are replaced only if agreed."""

        def work(progress: Progress) -> list[Path]:
            compilation.watch()
            return restore_originals(file, folder, overwrite=overwrite, progress=progress)

        def finish(files: list[Path]) -> None:
            what = files[0].name if len(files) == 1 else f"{len(files):,} files"
            self._state.noted.emit(f"Restored {what} in {folder}, byte for byte.")

        def replace_them() -> None:
            self.restore(file, folder, overwrite=True)

        def fail(error: EcgviewError) -> None:
            if error.remedy and "overwrite" in error.remedy.arguments:
                cause, detail = in_window(error, {}), "It differs from the original. Nothing was written."
                offer(
                    self._window, self._state.masked(cause), detail, "Replace all that differ", replace_them
                )
            else:
                self._state.failed.emit(in_window(error))

        self._worker.submit(
            work,
            finish,
            title=f"Restoring {file.name}",
            writes=True,
            on_error=fail,
            on_cancel=lambda: self._state.noted.emit("Cancelled: nothing was restored."),
        )

    def _ask_restore(self) -> None:
        """The .ecgz that is open, or else one that the user picks."""
        state, source = self._state, self._state.source
        if source and source.compressed and source.compressed.path:
            files = [source.compressed.path]
        else:
            files = ask_open_paths(self._window, state, "Restore the original of", only_ecgz=True)
        start = state.preferences.get("folders/save", "")
        if files and (folder := QFileDialog.getExistingDirectory(self._window, "Restore into", start)):
            self.restore(files[0], Path(folder))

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
        self._restore.setEnabled(not self._worker.is_writing)

    def _ask(self) -> None:
        dialog = ExportDialog(self._state, self._view, self._trial_worker, self._window)
        dialog.accepted.connect(lambda: self._ask_path(dialog))
        dialog.open()

    def _ask_path(self, dialog: ExportDialog) -> None:
        source, settings, span, trial = self._state.source, dialog.settings(), dialog.span(), dialog.trial()
        assert source is not None and span is not None
        (title, extension), restore = dialog.kind(), dialog.restores()
        checked = trial is not None and trial.part is None
        if key := dialog.deidentify.key():
            start = self._state.preferences.get("sharing/folder", "")
            if folder := QFileDialog.getExistingDirectory(
                self._window, "Export under a random name into", start
            ):
                self._state.preferences.set("sharing/folder", folder)
                self.share(Path(folder), extension, key, settings, span, checked)
            return
        name = source.path.stem if source.path else source.record.name or Path(source.title).stem
        if source.uncut or span != (0, source.record.length):
            name += f"_from_{self._state.time_text(span[0]).replace(':', '-')}"
        name += ("" if extension == ".ecgz" else "_reconstructed") + extension
        if path := ask_save_path(self._window, self._state, "Export", name, {title: extension}):
            self.export(path, settings, span, checked=checked, restore=restore)


@dataclass(frozen=True)
class _Saved:
    """`decoded` is what was written, unless that is an .ecgz."""

    summary: str
    notes: list[str]
    original: Record
    decoded: Record | None = None


def _write(
    source: Source,
    span: Span,
    path: Path,
    settings: Settings,
    restore: bool,
    names: Pseudonyms | None,
    progress: Progress,
) -> _Saved:
    compilation.watch()
    check_output(path, source.files, overwrite=True)  # before the wait; `write` checks its companions
    record, replaces = replace(source.record.excerpt(*span), files=source.files), path.exists()
    notes: list[str] = []
    if names:
        record = deidentified(replace(record, warnings=()), names.record, names.patient)
        notes += [*names.warnings, *record.warnings]
    if path.suffix.lower() == ".ecgz":
        notes += write(
            record, path, settings=settings, restore=restore, overwrite=replaces, progress=progress
        )
        size, originals = path.stat().st_size, originals_of(open_container(path))
        summary = f"Saved {path.name}: {byte_size(size)}, CR {record.raw_bits / (8 * size):.2f}"
        if before := sum(each.size for each in originals):
            summary += f", {size / before:.1%} of the original, which it restores"
        return _Saved(f"{summary}.", notes, record)
    if source.compressed and source.compressed.settings == settings:
        decoded = source.compressed.decoded.excerpt(*span)
    else:
        decoded = code_whole(record, settings, part_of(progress, 0, 0.6)).decoded
        progress = part_of(progress, 0.6, 1)
    if names:  # the open .ecgz has details of its own
        decoded = deidentified(decoded, names.record, names.patient)
    notes += write(replace(decoded, files=source.files), path, overwrite=replaces, progress=progress)
    return _Saved(f"Saved {path.name}.", notes, record, decoded)
