"""What to export, over what span, and what each choice of fidelity would give."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from PySide6.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QLineEdit, QPushButton, QWidget

from ecgview.codec.contract import StageCache
from ecgview.codec.settings import Settings
from ecgview.collection.deidentified import deidentified
from ecgview.core.atomic import scratch_folder
from ecgview.core.clock import read_clock
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import Record
from ecgview.core.tolerances import Tolerances
from ecgview.errors import EcgviewError
from ecgview.fidelity import Verdict, compare
from ecgview.formats import read, write
from ecgview.ui.coder import code_block, code_whole
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.dialogs.deidentify import DeidentifyBox
from ecgview.ui.dialogs.presets import LOSSLESS, PresetChooser, RestoreBox
from ecgview.ui.jobs import Worker
from ecgview.ui.results import Result
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, in_window, plain_label, plain_tooltip, sentence
from ecgview.ui.theme import colours
from ecgview.ui.widgets import enable_choice

Span = tuple[int, int]

KINDS = {
    ".ecgz": "Compressed file",
    ".hea": "Reconstruction as WFDB",
    ".edf": "Reconstruction as EDF+",
    ".dcm": "Reconstruction as DICOM ECG",
    ".csv": "Reconstruction as CSV",
}
_MOST_CODED_UNASKED = 1_500_000  # samples over all leads
_STAND_INS = "R7KD2MXW4TB", "PH9CQ3ZN6GV"  # as long as pseudonyms, which only a real export gets


@dataclass(frozen=True)
class Trial:
    """A real file, decoded and reviewed. If it was only the `part` of a span, its `size` is scaled up."""

    size: int = 0
    verdict: Verdict | None = None
    part: Span | None = None
    problem: str = ""


class _Choice(NamedTuple):
    settings: Settings
    span: Span
    is_open_file: bool  # its reconstruction is saved as it is, and nothing is compressed
    restores: bool
    is_shared: bool


class ExportDialog(Dialog):
    """`view` is the span on the paper. The presets are tried on `worker`, the chosen one first."""

    def __init__(self, state: State, view: Span, worker: Worker, parent: QWidget) -> None:
        super().__init__(parent, "Export", "Export…")
        assert state.source is not None
        self._state, self._source, self._view, self._worker = state, state.source, view, worker
        self._trials: dict[_Choice, Trial] = {}
        self._trying: tuple[_Choice, bool] | None = None
        self.kinds, self.spans = QComboBox(), QComboBox()
        for extension, title in KINDS.items():
            self.kinds.addItem(f"{title} ({extension})", extension)
        self.spans.addItem(
            "The chosen span" if state.source.uncut else "Everything", (0, state.source.record.length)
        )
        self.spans.addItem("The view", view)
        self.spans.addItem("A span", None)
        self.start, self.stop = QLineEdit(), QLineEdit()
        self.presets = PresetChooser(state)
        self.deidentify = DeidentifyBox(state)
        self.restore = RestoreBox("Keep the original files in it, to restore byte for byte")
        self.keeping = plain_label(role="muted", wrap=True)
        self.basis = plain_label(role="muted", wrap=True)
        self.warning = plain_label(role="warning", wrap=True)
        self.measure_button = QPushButton("Measure all of it", autoDefault=False)
        self._arrange()
        if not state.source.has_original:
            enable_choice(self.kinds, ".ecgz", "Compressing a reconstruction again would add to its losses.")
            self.kinds.setCurrentIndex(1)
            self.presets.setEnabled(False)
        self.spans.activated.connect(self._choose_span)
        for field in (self.start, self.stop):
            field.textEdited.connect(self._type_span)
        self.presets.changed.connect(self._refresh)
        self.deidentify.changed.connect(self._refresh)
        self.restore.clicked.connect(self._refresh)
        self.kinds.activated.connect(self._refresh)
        self.measure_button.clicked.connect(lambda: self._try(self._choice(), in_full=True))
        self.finished.connect(self._stop_trying)
        self._choose_span()

    def kind(self) -> tuple[str, str]:
        """The title and the extension."""
        return KINDS[self.kinds.currentData()], self.kinds.currentData()

    def settings(self) -> Settings:
        return self.presets.settings()

    def span(self) -> Span | None:
        """None while the typed times make no span of the record."""
        if (listed := self.spans.currentData()) is not None:
            return listed[0], listed[1]
        record, first, last = self._source.record, read_clock(self.start.text()), read_clock(self.stop.text())
        if first is None or last is None:
            return None
        start, stop = (round(seconds * record.rate) - record.first_sample for seconds in (first, last))
        slack = record.rate / 10  # the record's ends are shown rounded
        if start < -slack or stop > record.length + slack:
            return None
        start, stop = max(start, 0), min(stop, record.length)
        return (start, stop) if start < stop else None

    def restores(self, title: str = "") -> bool:
        """Whether the file of a preset, or else of the chosen one, is to give back the original files."""
        return self.restore.is_wanted and not self._why_no_restore(title)

    def _why_no_restore(self, title: str = "") -> str:
        source, settings = self._source, self.presets.settings(title)
        if self.kinds.currentData() != ".ecgz":
            return "A reconstruction"
        if self.deidentify.key():
            return "A de-identified file"
        if settings.target.kind != "lossless":
            return "A lossy file"
        if settings.signal_only:
            return "The signal alone"
        is_whole = source.path and source.record.stamps and self.span() == (0, source.record.length)
        return "" if is_whole else "A span or a choice of leads"

    def trial(self, title: str = "") -> Trial | None:
        """Of a preset, or else of the chosen one."""
        choice = self._choice(title)
        return self._trials.get(choice) if choice else None

    def _choice(self, title: str = "") -> _Choice | None:
        span, settings, file = self.span(), self.presets.settings(title), self._source.compressed
        is_open_file = file is not None and file.settings == settings and self.kinds.currentData() != ".ecgz"
        is_shared = self.deidentify.key() is not None
        return _Choice(settings, span, is_open_file, self.restores(title), is_shared) if span else None

    def _arrange(self) -> None:
        times, form, foot = QHBoxLayout(), QFormLayout(), QHBoxLayout()
        for widget in (self.spans, plain_label("from"), self.start, plain_label("to"), self.stop):
            times.addWidget(widget)
        for widget, name in ((self.spans, "Span"), (self.start, "Start"), (self.stop, "End")):
            widget.setAccessibleName(name)
        form.addRow("Save", self.kinds)
        form.addRow("Span", times)
        foot.addWidget(self.basis, 1)
        foot.addWidget(self.measure_button)
        self.body.addLayout(form)
        self.body.addSpacing(4)
        self.body.addWidget(plain_label("Fidelity", role="heading"))
        self.body.addWidget(self.presets)
        self.body.addWidget(self.deidentify)
        self.body.addWidget(self.restore)
        self.body.addWidget(self.keeping)
        self.body.addLayout(foot)
        self.body.addWidget(self.warning, 1)
        for label in (self.basis, self.warning):  # so that the buttons stay put
            label.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.presets.verdicts[LOSSLESS].setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 36)

    def _choose_span(self) -> None:
        if (listed := self.spans.currentData()) is None:
            self.start.setFocus()
            self.start.selectAll()
        else:
            self.start.setText(self._state.time_text(listed[0], 1))
            self.stop.setText(self._state.time_text(listed[1], 1))
        self._refresh()

    def _type_span(self) -> None:
        self.spans.setCurrentIndex(self.spans.count() - 1)
        self._stop_trying()
        self._refresh()

    def _stop_trying(self) -> None:
        self._worker.cancel()
        self._trying = None

    def _refresh(self) -> None:
        titles = (self.presets.chosen, *self.presets.choices)
        missing = [self._choice(title) for title in titles if self.trial(title) is None]
        is_measuring_all = self._trying == (self._choice(), True)
        if missing and self._source.has_original and not is_measuring_all:
            self._try(missing[0], in_full=False)
        self._show()

    def _try(self, choice: _Choice | None, *, in_full: bool) -> None:
        if choice is None or self._trying == (choice, in_full):
            return
        state, record, (settings, span, *_) = self._state, self._source.record, choice
        limits, near = state.tolerances, None if in_full else sum(self._view) // 2 - span[0]
        file, shown, known = self._source.compressed, state.result, state.record_cache
        is_shown = shown and shown.settings == settings and not shown.path and state.is_whole(shown.decoded)

        def work(progress: Progress) -> Trial:
            is_all = span == (0, record.length)
            part, made = record if is_all else record.excerpt(*span), shown if is_shown and is_all else None
            made = None if choice.restores else made  # its size lacks the remainder
            if choice.restores and (near is None or record.length * len(record.leads) <= _MOST_CODED_UNASKED):
                return _restoring_trial(record, settings, limits, progress)
            if file and choice.is_open_file:
                made = replace(file, original=part, decoded=file.decoded.excerpt(*span))
            elif choice.is_shared:
                part, made, is_all = deidentified(part, *_STAND_INS), None, False
            return _trial(part, settings, limits, made, near, known if is_all else StageCache(), progress)

        def keep(trial: Trial) -> None:
            self._trials[choice], self._trying = trial, None
            self._refresh()

        def fail(error: EcgviewError) -> None:
            keep(Trial(problem=sentence(in_window(error))))

        self._worker.submit(work, keep, on_error=fail)
        self._trying = (choice, in_full)
        self._show()

    def _show(self) -> None:
        is_waiting = self._source.has_original and self.span() is not None
        for title in self.presets.choices:
            trial, size, verdict = self.trial(title), self.presets.sizes[title], self.presets.verdicts[title]
            if trial and trial.verdict:
                size.setText(f"{'about ' if trial.part else ''}{byte_size(trial.size)}")
                verdict.setText(trial.verdict.headline + (" (part)" if trial.part else ""))
            else:
                size.clear()
                verdict.setText("Cannot be made" if trial else "Measuring…" if is_waiting else "")
            verdict.setToolTip(plain_tooltip(str(trial.verdict or trial.problem)) if trial else "")
            ink = (
                colours().muted if trial is None else colours().warning if _warning(trial) else colours().text
            )
            verdict.setStyleSheet(f"QLabel {{ color: {ink}; }}")
        self._show_chosen(self.trial())

    def _show_chosen(self, trial: Trial | None) -> None:
        state, span = self._state, self.span()
        is_measuring_all = bool(self._trying and self._trying[1])
        self.measure_button.setVisible(bool(trial and trial.part))
        self.measure_button.setEnabled(not is_measuring_all)
        self.measure_button.setText("Measuring…" if is_measuring_all else "Measure all of it")
        self.warning.setText(_warning(trial) if trial else "")
        self._show_keeping()
        if span is None:
            whole = state.span_text(self._source.record)
            self.warning.setText(f"Type two times as min:s or h:min:s, within the {whole}.")
        if not self._source.has_original:
            self.basis.setText("Without the original, the reconstruction is saved as it is.")
        elif trial and trial.part:
            start, stop = (state.time_text(each - self._source.record.first_sample) for each in trial.part)
            self.basis.setText(
                f"Only {start} to {stop} was really compressed and checked: the size of the .ecgz is scaled "
                "up from it. The rest is checked after saving."
            )
        else:
            self.basis.setText(
                "Each size is that of a real .ecgz, decoded and checked against your tolerances."
            )
        self.accept_button.setEnabled(span is not None and not (trial and trial.problem))
        is_beyond = trial and trial.verdict and trial.verdict.is_warning
        self.accept_button.setText("Export anyway…" if is_beyond else "Export…")

    def _show_keeping(self) -> None:
        reason, source = self._why_no_restore(), self._source
        self.restore.set_possible(not reason)
        has_files = bool(source.path and source.has_original)
        self.keeping.setVisible(has_files)
        self.restore.setVisible(has_files)
        if self.restores():
            size = sum(sum(stamp.state[:1]) for stamp in source.record.stamps)
            self.keeping.setText(f"File → Restore original gives back all {byte_size(size)} of them.")
        else:
            self.keeping.setText(
                f"{reason or 'The record alone'} cannot restore any file: keep the original."
            )


def _restoring_trial(record: Record, settings: Settings, limits: Tolerances, progress: Progress) -> Trial:
    with scratch_folder() as folder:
        path, checking = folder / "trial.ecgz", part_of(progress, 0.75, 1)
        write(record, path, settings=settings, restore=True, progress=part_of(progress, 0, 0.75))
        verdict = compare(record, read(path), wedd=False, tolerances=limits, progress=checking).verdict
        return Trial(path.stat().st_size, verdict)


def _warning(trial: Trial) -> str:
    if trial.verdict and trial.verdict.is_warning:
        return f"{trial.verdict} Such a file can lose a wave, or show one that was not there."
    return trial.problem


def _trial(
    record: Record,
    settings: Settings,
    limits: Tolerances,
    made: Result | None,
    near: int | None,
    known: StageCache,
    progress: Progress,
) -> Trial:
    """Of a long record, only the block `near` a sample is coded, unless all is `made` already."""
    coding = part_of(progress, 0, 0.75)
    if made:
        result = made
    elif near is None or record.length * len(record.leads) <= _MOST_CODED_UNASKED:
        result = code_whole(record, settings, coding)
    else:
        result = code_block(record, settings, min(max(near, 0), record.length - 1), known, coding)
    assert result.original is not None
    decoded = result.decoded
    checking = part_of(progress, 0.75, 1)
    verdict = compare(
        result.original, decoded, whole=record, wedd=False, tolerances=limits, progress=checking
    ).verdict
    if decoded.length == record.length:
        return Trial(result.size, verdict)
    part = (decoded.first_sample, decoded.first_sample + decoded.length)
    return Trial(round(result.size * record.length / decoded.length), verdict, part)
