"""How the traces are read: scale, layout, which traces and leads show, and where the view starts."""

from typing import Any

from PySide6.QtCore import QObject, Signal

from ecgview.core.lead_names import standard_name, standard_order
from ecgview.ui.state import State
from ecgview.ui.traces.buffer import TRACES
from ecgview.ui.traces.filters import Filters

LAYOUTS = {"stacked": "Stacked", "single": "One lead", "page": "3×4 page"}
SPEEDS = (25, 50)  # mm/s
GAINS = (5, 10, 20)  # mm/mV
STANDARD_GAIN = 10
AUTOMATIC = 0
MAGNIFICATIONS = (AUTOMATIC, 1, 2, 5, 10, 20, 50)  # of the residual
LEAST_PAGE_LEADS = 8


class Paper(QObject):
    """A `zoom` above 1 enlarges the whole paper. Below 1 it squeezes time alone, and no squares are drawn."""

    changed = Signal()

    def __init__(self, state: State, parent: QObject | None) -> None:
        super().__init__(parent)
        self._state = state
        self.speed: int = self._remembered("speed", SPEEDS, 25)
        self.gain: int = self._remembered("gain", GAINS, STANDARD_GAIN)
        self.may_halve: bool = self._remembered("may_halve", (True, False), True)
        self.is_halved = False  # whether any lead on the screen is
        self.magnification: int = self._remembered("magnification", MAGNIFICATIONS, AUTOMATIC)
        self.layout = "stacked"
        self.pixels_per_mm = 96 / 25.4
        self.calibrated = False
        self.zoom = 1.0
        self.start = 0.0  # the sample at the left edge
        self.shown = frozenset(TRACES)  # and "pinned", while there is an A
        self.filters = Filters()
        self.hidden_leads: frozenset[int] = frozenset()
        state.source_changed.connect(self._reset)

    def change(self, **values: Any) -> None:
        for name, value in values.items():
            setattr(self, name, value)
            if name in ("speed", "gain", "may_halve", "magnification"):
                self._state.preferences.set(f"paper/{name}", value)
            elif name == "layout":
                self._state.preferences.set(f"paper/{self._layout_name}", value)
        self.changed.emit()

    def at_true_scale(self, pixels_per_mm: float) -> "Paper":
        """A copy for another device, with no zoom and no filters."""
        copy = Paper(self._state, None)
        for name in ("speed", "gain", "may_halve", "magnification", "layout", "shown", "hidden_leads"):
            setattr(copy, name, getattr(self, name))
        copy.pixels_per_mm = pixels_per_mm
        return copy

    def flip(self) -> None:
        """Show the original alone, then the reconstruction alone, and so on."""
        signals = {"original", "reconstruction", "pinned"}
        alone = "reconstruction" if self.shown & signals == {"original"} else "original"
        self.change(shown=self.shown - signals | {alone})

    def flip_pinned(self) -> None:
        """Show A without B, then B without A, and so on."""
        pair = {"pinned", "reconstruction"}
        alone = "reconstruction" if self.shown & pair == {"pinned"} else "pinned"
        self.change(shown=self.shown - pair | {alone})

    def overlay(self) -> None:
        self.change(shown=frozenset([*TRACES, "pinned"] if self._state.pinned else TRACES))

    @property
    def drawn(self) -> frozenset[str]:
        """`shown`, with each residual under its own name. That of A comes and goes with A."""
        if not {"pinned", "residual"} <= self.shown:
            return self.shown
        hidden = set() if "reconstruction" in self.shown else {"residual"}
        return self.shown - hidden | {"pinned_residual"}

    @property
    def square(self) -> float:
        """The side of a small square, in pixels."""
        return self.pixels_per_mm * max(self.zoom, 1)

    @property
    def pixels_per_second(self) -> float:
        return self.pixels_per_mm * self.speed * self.zoom

    @property
    def pixels_per_millivolt(self) -> float:
        return self.square * self.gain

    @property
    def leads(self) -> list[int]:
        """Every lead of the record, in the order of reading."""
        record = self._state.record
        return standard_order([lead.name for lead in record.leads]) if record else []

    @property
    def fills_page(self) -> bool:
        leads = self._state.record.leads if self._state.record else ()
        return len({standard_name(lead.name) for lead in leads} - {None}) >= LEAST_PAGE_LEADS

    def describe(self) -> str:
        if self.zoom < 1:
            return f"Zoomed out to {self.speed * self.zoom:.2g} mm/s: not true scale"
        squares = f"squares of {1 / self.speed:g} s × {1 / self.gain:g} mV"
        squares += ", unless a lead has its own gain" if self.is_halved else ""
        if self.zoom > 1:
            return f"Enlarged ×{self.zoom:.2g}: not true scale; {squares}"
        return f"True scale{'' if self.calibrated else ' (screen not calibrated)'}; {squares}"

    @property
    def _layout_name(self) -> str:
        return "twelve_lead_layout" if self.fills_page else "layout"

    def _remembered(self, name: str, choices: tuple[Any, ...], default: Any) -> Any:
        value = self._state.preferences.get(f"paper/{name}", default)
        return value if value in choices else default

    def _reset(self) -> None:
        choices = tuple(name for name in LAYOUTS if name != "page" or self.fills_page)
        self.layout = self._remembered(self._layout_name, choices, "page" if self.fills_page else "stacked")
        self.change(zoom=1.0, start=0.0, shown=frozenset(TRACES), hidden_leads=frozenset(), filters=Filters())
