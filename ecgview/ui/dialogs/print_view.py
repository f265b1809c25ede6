"""The view as it stands, with a note: printed, saved as a PDF, or added to the report."""

from collections.abc import Callable

from PySide6.QtCore import QBuffer, QIODevice
from PySide6.QtGui import QPageSize, QPdfWriter
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QDialogButtonBox, QLineEdit, QListWidget, QPushButton, QWidget

from ecgview.core.atomic import atomic_output
from ecgview.errors import EcgviewError
from ecgview.report import View
from ecgview.ui.dialogs import common
from ecgview.ui.jobs import Worker
from ecgview.ui.state import State
from ecgview.ui.text import in_window, one_line, plain_label
from ecgview.ui.traces.buffer import SampleBuffer, read_buffer
from ecgview.ui.traces.canvas import TraceCanvas
from ecgview.ui.traces.filters import Filters
from ecgview.ui.traces.paper import Paper
from ecgview.ui.traces.printing import PAGE_SECONDS, Printout, set_up_page

_MOST_SECONDS = 60
_MOST_LETTERS = 400


def choose_printer(parent: QWidget) -> QPrinter | None:
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    set_up_page(printer)
    return printer if QPrintDialog(printer, parent).exec() else None


class PrintViewDialog(common.Dialog):
    def __init__(
        self, state: State, paper: Paper, canvas: TraceCanvas, worker: Worker, parent: QWidget
    ) -> None:
        super().__init__(parent, "Print, save or report this view")
        assert state.record is not None
        self._state, self._paper, self._canvas, self._worker = state, paper, canvas, worker
        self._start, stop = canvas.span_in_view
        self._stop = min(stop, self._start + round(_MOST_SECONDS * state.record.rate))
        self._buffer: SampleBuffer | None = None
        span = f"{state.time_text(self._start)} to {state.time_text(self._stop)}"
        remarks = (
            "It is drawn at true scale, whatever the zoom.",
            f"Only the view's first {_MOST_SECONDS} s are taken." if self._stop < stop else "",
            "The display filters are left out." if paper.filters else "",
            "The patient is hidden on this page, but not in a report." if state.hides_patient else "",
        )
        self.note = QLineEdit(placeholderText="A note to go with it", maxLength=_MOST_LETTERS)
        self.note.setAccessibleName("Note")
        self.added = QListWidget()
        self.added.setAccessibleName("Views in the report")
        self.added.setMaximumHeight(5 * self.fontMetrics().height())
        self.remove_button = QPushButton("Remove from the report", autoDefault=False)
        self.remove_button.clicked.connect(self._remove)
        self.body.addWidget(plain_label(f"{span}, {paper.speed} mm/s, {paper.gain} mm/mV", role="heading"))
        self.body.addWidget(plain_label(" ".join(filter(None, remarks)), role="muted", wrap=True))
        self.body.addWidget(self.note)
        if state.report_views:
            self.body.addWidget(plain_label("In the report already", role="heading"))
            self.body.addWidget(self.added)
            self.body.addWidget(self.remove_button)
            for view in state.report_views:
                self.added.addItem(f"{state.time_text(view.start)}  {view.note}")
            self.added.setCurrentRow(self.added.count() - 1)
        self.report_button = self._button("Add to the report", self._add)
        self.save_button = self._button("Save as PDF…", self._save)
        self.print_button = self._button("Print…", self._print)
        self.report_button.setEnabled(bool(state.source and state.source.has_original))
        (self.report_button if self.report_button.isEnabled() else self.save_button).setDefault(True)
        self.setMinimumWidth(480)
        self.note.setFocus()
        self._read()

    def _button(self, text: str, run: Callable[[], None]) -> QPushButton:
        button = QPushButton(text, autoDefault=False)
        self.buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
        button.clicked.connect(run)
        return button

    def _read(self) -> None:
        source, start = self._state.source, self._start
        assert source is not None
        stop = min(self._stop + round(PAGE_SECONDS * source.record.rate), source.record.length)
        results = {"reconstruction": self._state.result, "pinned": self._state.pinned}
        self._take(None)
        self._worker.submit(lambda _: read_buffer(source, results, Filters(), start, stop), self._take)
        self.finished.connect(self._worker.cancel)

    def _take(self, buffer: SampleBuffer | None) -> None:
        self._buffer = buffer
        for button in (self.save_button, self.print_button):
            button.setEnabled(buffer is not None)

    def _printout(self) -> Printout:
        assert self._buffer is not None
        marks = self._canvas.annotations, self._canvas.calipers, self.note.text()
        return Printout(self._state, self._paper, self._buffer, self._start, self._stop, *marks)

    def _add(self) -> None:
        state, paper, geometry = self._state, self._paper, self._canvas.paper_geometry()
        strips = geometry.strips if geometry else []
        leads = [lead for lead in paper.leads if any(strip.lead == lead for strip in strips)] or [state.lead]
        note = one_line(self.note.text()).strip()
        state.report_views.append(View(self._start, self._stop, leads, note, paper.speed, paper.gain))
        state.noted.emit(f"Added as view {len(state.report_views)}. File → Report writes the report.")
        self.accept()

    def _remove(self) -> None:
        del self._state.report_views[self.added.currentRow()]
        self.added.takeItem(self.added.currentRow())
        self.remove_button.setEnabled(self.added.count() > 0)

    def _save(self) -> None:
        state = self._state
        assert state.source is not None
        stem = "" if state.hides_patient else state.source.record.name
        name = f"{stem or 'ecg'}-{state.time_text(self._start).replace(':', '-')}.pdf"
        if (path := common.ask_save_path(self, state, "Save the view", name, {"PDF": ".pdf"})) is None:
            return
        out = QBuffer()
        out.open(QIODevice.OpenModeFlag.WriteOnly)
        writer = QPdfWriter(out)
        is_letter = state.preferences.report_paper() == "Letter"
        writer.setPageSize(QPageSize(QPageSize.PageSizeId.Letter if is_letter else QPageSize.PageSizeId.A4))
        set_up_page(writer)
        self._printout().draw(writer)
        content = bytes(out.data().data())
        inputs = state.source.files

        def write(_: object) -> None:
            with atomic_output(path, overwrite=True, inputs=inputs) as scratch:
                scratch.write_bytes(content)

        self.accept()
        self._worker.submit(write, lambda _: state.noted.emit(f"Saved {path.name}."), writes=True)

    def _print(self) -> None:
        if printer := choose_printer(self):
            try:
                self._printout().draw(printer)
            except EcgviewError as error:
                self._state.failed.emit(in_window(error))
            else:
                self.accept()
