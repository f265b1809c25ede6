"""The toolbar, the traces and the overview together, with the commands for reading them."""

from dataclasses import replace
from functools import cached_property, partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QMenu, QVBoxLayout, QWidget

from ecgview.ui.actions import Actions
from ecgview.ui.dialogs.go_to import GoToDialog
from ecgview.ui.dialogs.print_view import PrintViewDialog
from ecgview.ui.jobs import Worker
from ecgview.ui.state import State
from ecgview.ui.traces.buffer import TRACES
from ecgview.ui.traces.canvas import MouseHandler, TraceCanvas
from ecgview.ui.traces.events import RhythmFinder
from ecgview.ui.traces.filters import BASELINE_HZ, LOW_PASS_HZ, MAINS_HZ
from ecgview.ui.traces.overview import Overview
from ecgview.ui.traces.paper import GAINS, LAYOUTS, MAGNIFICATIONS, SPEEDS, Paper
from ecgview.ui.traces.patient_line import PatientLine
from ecgview.ui.traces.pin import PinBar
from ecgview.ui.traces.toolbar import TraceToolbar

# Each command's text, the field of `Filters` that it switches, and the frequency.
_FILTERS = {
    "baseline_filter": (f"Filter the baseline ({BASELINE_HZ:g} Hz)", "high_pass", BASELINE_HZ),
    **{f"mains_{hertz}_filter": (f"Filter {hertz} Hz mains", "notch", hertz) for hertz in MAINS_HZ},
    "low_pass_filter": (f"Filter above {LOW_PASS_HZ} Hz", "low_pass", LOW_PASS_HZ),
}
_LEAST_PAPER_HEIGHT = 280
_CONTEXT_MENU = (
    ("pin", "flip_pinned"),
    tuple(_FILTERS),
    ("may_halve",),
    ("go_to_time", "events"),
    ("print_view",),
)


class TraceView(QWidget):
    def __init__(self, state: State, actions: Actions) -> None:
        super().__init__()
        self._state, self._actions = state, actions
        self.paper = Paper(state, self)
        self.canvas = TraceCanvas(state, self.paper)
        self.finder = RhythmFinder(state, self)
        self.overview = Overview(state, self.finder)
        self._mouse = MouseHandler(state, self.canvas)
        self._add_view_commands()
        self._add_filter_commands()
        self._add_go_commands()
        actions.add(
            "print_view", "File", "Print, save or report this view…", self._print, "Ctrl+Shift+P", group=30
        )
        self.patient = PatientLine(state, actions)
        self.pins = PinBar(state, self.paper, actions)
        self.toolbar = TraceToolbar(state, self.paper, actions)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.toolbar)
        layout.addWidget(self.pins)
        layout.addWidget(self.patient)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(self.overview)
        self.canvas.view_changed.connect(self._follow_view)
        self.canvas.loader.loaded.connect(self.overview.start_reading)
        self.overview.chosen.connect(self._jump)
        self.toolbar.symbols.currentIndexChanged.connect(self._take_symbol)
        self.paper.changed.connect(self._follow_paper)
        state.source_changed.connect(self._take_source)
        self._take_source()

    def wanted_height(self) -> int:
        """For the whole 3×4 page, or else for a lead or two."""
        paper = max(self.canvas.wanted_height(), _LEAST_PAPER_HEIGHT)
        rows = (self.toolbar, self.pins, self.patient, self.overview)
        beside = sum(max(row.sizeHint().height(), row.minimumHeight()) for row in rows if not row.isHidden())
        return round(paper) + beside

    def _add_view_commands(self) -> None:
        paper, canvas = self.paper, self.canvas
        for name, key in zip(TRACES, "ORE", strict=True):
            action = self._actions.add(
                f"show_{name}", "View", f"Show the {name}", partial(self._toggle, name), key, group=20
            )
            action.setCheckable(True)
        for name, text, run, keys, group in (
            ("flip", "Flip between original and reconstruction", paper.flip, ["F"], 20),
            ("overlay", "Show all the traces", paper.overlay, ["A"], 20),
            ("layout", "Next layout", partial(self._cycle, "layout", tuple(LAYOUTS)), ["L"], 30),
            ("speed", "Next paper speed", partial(self._cycle, "speed", SPEEDS), ["S"], 30),
            ("gain", "Next gain", partial(self._cycle, "gain", GAINS), ["G"], 30),
            (
                "may_halve",
                "Halve the gain to fit tall waves",
                lambda: paper.change(may_halve=not paper.may_halve),
                [],
                30,
            ),
            (
                "magnify",
                "Next residual magnification",
                partial(self._cycle, "magnification", MAGNIFICATIONS),
                ["M"],
                30,
            ),
            ("zoom_in", "Zoom in", lambda: canvas.zoom_to(paper.zoom * 2**0.5), ["+", "="], 40),
            ("zoom_out", "Zoom out", lambda: canvas.zoom_to(paper.zoom / 2**0.5), ["-"], 40),
            ("true_scale", "True scale", lambda: canvas.zoom_to(1.0), ["0"], 40),
            ("calipers", "Calipers", self._switch_calipers, ["C"], 50),
            ("clear", "Clear the calipers", self._clear_calipers, ["Esc"], 50),
        ):
            self._actions.add(name, "View", text, run, *keys, group=group)
        for name in ("may_halve", "calipers"):
            self._actions[name].setCheckable(True)

    def _add_filter_commands(self) -> None:
        for name, (text, field, hertz) in _FILTERS.items():
            action = self._actions.add(
                name, "View", text, partial(self._toggle_filter, field, hertz), group=60
            )
            action.setCheckable(True)

    def _add_go_commands(self) -> None:
        canvas = self.canvas
        for name, text, run, key, group in (
            ("next_mark", "Next annotation of the chosen type", partial(self._go_to_annotation, 1), "N", 20),
            (
                "previous_mark",
                "Previous annotation of the chosen type",
                partial(self._go_to_annotation, -1),
                "P",
                20,
            ),
            ("mark_type", "Choose the next type", self._next_symbol, "T", 20),
            ("go_to_time", "Go to a time…", self._ask_time, "Ctrl+G", 30),
        ):
            self._actions.add(name, "Go", text, run, key, group=group)
        events = self._actions.add("events", "Go", "Pauses, runs and rhythms", lambda: None, "H", group=30)
        events.setCheckable(True)
        # Sliders and tables need these keys too, so they work here only while the traces have the focus.
        for name, text, run, key in (
            ("later", "A little later", partial(canvas.pan, 0.1), "Right"),
            ("earlier", "A little earlier", partial(canvas.pan, -0.1), "Left"),
            ("next_page", "Next page", partial(canvas.pan, 1), "PgDown"),
            ("previous_page", "Previous page", partial(canvas.pan, -1), "PgUp"),
            ("start", "Start of the record", partial(canvas.centre_on, 0), "Home"),
            ("end", "End of the record", partial(canvas.centre_on, float("inf")), "End"),
            ("next_lead", "Next lead", partial(self._move_lead, 1), "Down"),
            ("previous_lead", "Previous lead", partial(self._move_lead, -1), "Up"),
        ):
            action = self._actions.add(name, "Go", text, run, key, group=10)
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            canvas.addAction(action)

    def _take_source(self) -> None:
        has_original = self._state.source is None or self._state.source.has_original
        for name in ("show_original", "show_residual", "flip"):
            self._actions[name].setEnabled(has_original)
        rate = self._state.record.rate if self._state.record else 0
        for name, (_, _, hertz) in _FILTERS.items():
            self._actions[name].setEnabled(hertz < rate / 2)
        self.toolbar.events.setVisible(self.finder.is_long)
        self.toolbar.list_symbols(self.canvas.annotations.counts)
        self.paper.change(shown=frozenset(TRACES if has_original else ["reconstruction"]))

    def _follow_paper(self) -> None:
        self._actions["may_halve"].setChecked(self.paper.may_halve)
        for name in TRACES:
            self._actions[f"show_{name}"].setChecked(name in self.paper.shown)
        for name, (_, field, hertz) in _FILTERS.items():
            self._actions[name].setChecked(getattr(self.paper.filters, field) == hertz)

    def _follow_view(self, start: int, stop: int) -> None:
        self.overview.show_view(start, stop)
        self.pins.follow(start, stop)
        if geometry := self.canvas.paper_geometry():
            self.toolbar.show_magnification(geometry.magnification)

    def _toggle_filter(self, field: str, hertz: float) -> None:
        is_on = getattr(self.paper.filters, field) == hertz
        self.paper.change(filters=replace(self.paper.filters, **{field: 0 if is_on else hertz}))

    def _ask_time(self) -> None:
        if record := self._state.record:
            dialog = GoToDialog(record, self)
            dialog.chosen.connect(self._state.go_to)
            dialog.open()

    @cached_property
    def _print_worker(self) -> Worker:
        return self._state.jobs.worker()

    def _print(self) -> None:
        if self._state.record:
            PrintViewDialog(self._state, self.paper, self.canvas, self._print_worker, self).open()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for group in _CONTEXT_MENU:
            menu.addActions([self._actions[name] for name in group])
            menu.addSeparator()
        menu.popup(event.globalPos())

    def _toggle(self, name: str) -> None:
        self.paper.change(shown=self.paper.shown ^ {name})

    def _cycle(self, name: str, choices: tuple[object, ...]) -> None:
        choices = tuple(choice for choice in choices if choice != "page" or self.paper.fills_page)
        self.paper.change(**{name: choices[(choices.index(getattr(self.paper, name)) + 1) % len(choices)]})

    def _switch_calipers(self) -> None:
        self._mouse.set_measuring(self._actions["calipers"].isChecked())

    def _clear_calipers(self) -> None:
        self._actions["calipers"].setChecked(False)
        self._switch_calipers()

    def _jump(self, sample: int) -> None:
        self.canvas.centre_on(sample)
        self.canvas.setFocus()

    def _move_lead(self, direction: int) -> None:
        if leads := self.paper.leads:
            self._state.select_lead(leads[(leads.index(self._state.lead) + direction) % len(leads)])

    def _take_symbol(self) -> None:
        self.canvas.wanted_symbol = self.toolbar.symbols.currentData()
        self.canvas.viewport().update()

    def _next_symbol(self) -> None:
        symbols = self.toolbar.symbols
        symbols.setCurrentIndex((symbols.currentIndex() + 1) % symbols.count())
        self._state.noted.emit(f"N and P go to: {symbols.currentText()}")

    def _go_to_annotation(self, direction: int) -> None:
        """From the selected beat if it is in view, or else from the view's edge."""
        start, stop = self.paper.start - 1, self.paper.start + self.canvas.samples_in_view
        cursor, symbol = self._state.cursor, self.canvas.wanted_symbol
        origin = (
            cursor if cursor is not None and start <= cursor <= stop else start if direction > 0 else stop
        )
        found = self.canvas.annotations.neighbour(origin, direction, symbol)
        if found is None:
            kind = "annotation" if symbol is None else f"{symbol} annotation"
            self._state.noted.emit(f"There is no {'later' if direction > 0 else 'earlier'} {kind}.")
        else:
            self._state.go_to(found)
