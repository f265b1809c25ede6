"""Two settings side by side: one is pinned as A, and the controls go on to B."""

from functools import cached_property
from weakref import WeakKeyDictionary

from PySide6.QtWidgets import QFrame, QGridLayout, QVBoxLayout, QWidget

from ecgview.codec.settings import Settings
from ecgview.core.progress import Progress
from ecgview.errors import EcgviewError
from ecgview.fidelity import Verdict, compare
from ecgview.ui.actions import Actions
from ecgview.ui.coder import code_block, code_whole
from ecgview.ui.jobs import Worker
from ecgview.ui.results import Result
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, in_window, one_line, plain_label, sentence
from ecgview.ui.theme import colours, dim, small_font
from ecgview.ui.traces.paper import Paper
from ecgview.ui.widgets import ShortenedLabel, action_button

_MOST_CODED_UNASKED = 1_500_000  # samples over all leads


class PinBar(QFrame):
    """Keeps the state's `pinned` result where the view is, and whole when B is. Hidden until A is pinned."""

    def __init__(self, state: State, paper: Paper, actions: Actions) -> None:
        super().__init__()
        self.setObjectName("pins")
        self._state, self._paper, self._actions = state, paper, actions
        self._worker = state.jobs.worker()
        self._centre = 0
        self._tried_whole: Result | None = None  # the B for which all of A was asked, and perhaps cancelled
        self._asked_whole: Result | None = None  # the B of which all was asked
        self._pin = actions.add("pin", "Codec", "Pin this result as A", self._switch, "Shift+A", group=20)
        self._pin.setCheckable(True)
        flip = actions.add("flip_pinned", "Codec", "Flip between A and B", paper.flip_pinned, "B", group=20)
        use = actions.add("use_pinned", "Codec", "Go back to A's settings", self._use_pinned, group=20)
        self._while_pinned = (flip, use)
        self.a, self.b = _Side(state, "A", "pinned"), _Side(state, "B", "reconstruction")
        layout = QGridLayout(self)
        layout.setContentsMargins(10, 4, 6, 4)
        layout.setVerticalSpacing(3)
        for column, side in enumerate((self.a, self.b)):
            layout.addWidget(side, 0, column, 2, 1)
            layout.setColumnStretch(column, 1)
        buttons = {"Flip": flip, "Both": actions["overlay"], "Use A": use, "Unpin": self._pin}
        for number, (text, action) in enumerate(buttons.items()):
            layout.addWidget(action_button(action, text, keeps_focus=False), number // 2, 2 + number % 2)
        for signal in (
            state.result_changed,
            state.pinned_changed,
            state.stale_changed,
            state.tolerances_changed,
            state.theme_changed,
            state.hiding_changed,
        ):
            signal.connect(self._refresh)
        state.dimming_changed.connect(self._dim)
        state.source_changed.connect(self._worker.cancel)
        paper.changed.connect(self._tell_hidden)
        self.hide()
        self._refresh()

    def follow(self, start: int, stop: int) -> None:
        self._centre = (start + stop) // 2
        self._keep_up()

    def _switch(self) -> None:
        state, shown = self._state, self._paper.shown
        self._worker.cancel()
        if state.pinned:
            state.set_pinned(None)
            self._paper.change(shown=shown - {"pinned"} | {"reconstruction"})
        else:
            state.set_pinned(state.result)
            self._paper.change(shown=shown | {"pinned"})
            state.noted.emit("Pinned as A. Change any setting to make B; the key B flips between them.")

    def _use_pinned(self) -> None:
        if self._state.pinned:
            self._state.set_settings(self._state.pinned.settings)

    def _refresh(self) -> None:
        state, pinned = self._state, self._state.pinned
        self._pin.setChecked(pinned is not None)
        self._pin.setEnabled(bool(pinned or (state.result and state.result.original and not state.stale)))
        for action in self._while_pinned:
            action.setEnabled(pinned is not None)
        if pinned is None and self.isHidden():
            return
        self.setVisible(pinned is not None)
        self.a.show_result(pinned)
        self.b.show_result(state.result if pinned else None)
        self._keep_up()
        self._match_spans()

    def _match_spans(self) -> None:
        """Where A and B cover different spans of a short record, all of it is compressed with both."""
        state, record, other = self._state, self._state.record, self._state.result
        if record is None or other is None or other is self._asked_whole or state.stale:
            return
        is_short = record.length * len(record.leads) <= _MOST_CODED_UNASKED
        if is_short and _lengths_differ(state) and not state.is_whole(other.decoded):
            self._asked_whole = other
            state.whole_record_wanted.emit()

    def _dim(self) -> None:
        dim(self.b, self._state.dims_result)

    def _tell_hidden(self) -> None:
        for side in (self.a, self.b) if self._state.pinned else ():
            side.show_title(is_drawn=side.trace in self._paper.shown)

    def _keep_up(self) -> None:
        state, record, pinned, other = self._state, self._state.record, self._state.pinned, self._state.result
        if record is None or pinned is None or state.is_whole(pinned.decoded) or self._worker.title:
            return
        settings, centre, known = pinned.settings, self._centre, state.record_cache
        wants_whole = other is not None and other is not self._tried_whole and state.is_whole(other.decoded)
        if not wants_whole and 0 <= centre - state.offset(pinned.decoded) < pinned.decoded.length:
            return
        if wants_whole:
            self._tried_whole = other

        def work(progress: Progress) -> Result:
            if wants_whole:
                return code_whole(record, settings, progress)
            return code_block(record, settings, centre, known, progress)

        self._worker.submit(
            work, state.set_pinned, title="Compressing with A's settings", on_error=self._fail
        )

    def _fail(self, error: EcgviewError) -> None:
        self._switch()
        self._state.failed.emit(f"A is unpinned, since its settings fail here: {in_window(error)}")


class _Side(QWidget):
    """One result's settings, size and verdict, headed in the colour of its trace."""

    def __init__(self, state: State, letter: str, trace: str) -> None:
        super().__init__()
        self._state, self._letter, self.trace = state, letter, trace
        self._result: Result | None = None
        self._asked: object = None
        self._is_drawn = True
        self._verdicts: WeakKeyDictionary[Result, Verdict] = WeakKeyDictionary()
        self.title, self.figures, self.verdict = (
            ShortenedLabel(),
            plain_label(wrap=True),
            plain_label(wrap=True),
        )
        self.title.setFont(small_font(self, bold=True))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for label in (self.title, self.figures, self.verdict):
            layout.addWidget(label)
        for label in (self.figures, self.verdict):
            label.setFont(small_font(self))
            label.setMinimumWidth(1)
        layout.addStretch()
        state.tolerances_changed.connect(self._verdicts.clear)

    @cached_property
    def _worker(self) -> Worker:
        return self._state.jobs.worker()

    def show_title(self, *, is_drawn: bool) -> None:
        result, self._is_drawn = self._result, is_drawn
        name = f"{one_line(self._state.masked(result.path.name))}, " if result and result.path else ""
        what = name + _told_apart(result.settings, self._state) if result else "no result"
        self.title.show_text(f"{self._letter}{'' if is_drawn else ' (hidden)'}:  {what}")
        self.title.set_colour(getattr(colours(), self.trace if is_drawn else "muted"))

    def show_result(self, result: Result | None) -> None:
        self._result = result
        self.show_title(is_drawn=self._is_drawn)
        if result is None or (original := result.original) is None:
            if self._asked:
                self._worker.cancel()
            self._asked = None
            self.figures.setText("")
            self.verdict.setText("")
            return
        span, limits = self._state.span_text(result.decoded), self._state.tolerances
        size = byte_size(result.size)
        if _lengths_differ(self._state):
            size = f"{byte_size(round(60 * result.size / result.decoded.duration))} a minute"
        self.figures.setText(f"{size}, CR {result.cr:.1f}; {span}")
        verdict = self._verdicts.get(result)
        self.verdict.setText(str(verdict or "Checking every beat…"))
        self.verdict.setStyleSheet(f"color: {colours().warning}" if verdict and verdict.is_warning else "")
        if verdict or self._asked == (result, limits):
            return

        whole = self._state.record

        def work(progress: Progress) -> Verdict:
            return compare(
                original, result.decoded, whole=whole, wedd=False, tolerances=limits, progress=progress
            ).verdict

        def keep(verdict: Verdict) -> None:
            if limits == self._state.tolerances:
                self._verdicts[result] = verdict
            self._asked = None
            self.show_result(self._result)

        self._asked = (result, limits)
        self._worker.submit(
            work, keep, on_error=lambda error: self.verdict.setText(sentence(in_window(error)))
        )


def _lengths_differ(state: State) -> bool:
    """Then their sizes say nothing of which setting gives the smaller file."""
    return bool(state.pinned and state.result and state.pinned.decoded.length != state.result.decoded.length)


def _told_apart(settings: Settings, state: State) -> str:
    """The method and target, and whatever else differs between A and B."""
    both = [set(str(each.settings).split(", ")) for each in (state.pinned, state.result) if each]
    named, shared = (settings.method, str(settings.target)), set.intersection(*both) if both else set()
    return ", ".join(part for part in str(settings).split(", ") if part in named or part not in shared)
