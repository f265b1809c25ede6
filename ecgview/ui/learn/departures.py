"""A method's departures from its paper, switched on one at a time, with what each is worth on the span."""

from dataclasses import dataclass

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ecgview.codec.methods import METHODS
from ecgview.codec.recipe import DEPARTURES
from ecgview.codec.settings import Settings
from ecgview.ui.actions import slot
from ecgview.ui.learn.view import Trial, Trials, View, lead_prdn, mean_prdn, ratio_of
from ecgview.ui.saving import Row, Table, settings_text
from ecgview.ui.state import State
from ecgview.ui.text import plain_label
from ecgview.ui.theme import colours, small_font

_STAND_IN = "spiht2d"  # for a method whose departures cannot be switched one at a time
_ALL = frozenset(each.name for each in DEPARTURES)
_LEAST_SCALE = 0.1  # the change that fills a bar, unless one is larger
_INVITATION = (
    "Tick a departure to use it. Its bar shows what it does to the error, with the others as they are."
)


@dataclass(frozen=True)
class Outcome:
    prdn: float | None
    scenario: str | None  # as really coded
    span: str


def _has_departures(settings: Settings) -> bool:
    return bool(METHODS[settings.method].departures)


def departures_of(settings: Settings) -> frozenset[str]:
    return _ALL if settings.recipe == "tuned" else frozenset(settings.departures)


def with_departures(settings: Settings, names: frozenset[str]) -> Settings:
    """The options stay, though the recipes' defaults differ: a tick must change only its own step."""
    if names == _ALL:
        return settings.replace(recipe="tuned", departures=(), **settings.options)
    return settings.replace(recipe="paper", departures=names, **settings.options)


class ChangeBar(QWidget):
    """A relative change of the error: leftwards for less, rightwards for more."""

    def __init__(self) -> None:
        super().__init__()
        self.change, self.scale = 0.0, _LEAST_SCALE
        self.setFixedSize(120, 18)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.draw(painter)

    def draw(self, painter: QPainter) -> None:
        theme, middle = colours(), self.width() / 2
        bar = QRectF(middle, 3, middle * self.change / self.scale, self.height() - 6).normalized()
        painter.fillRect(bar, QColor(theme.accent if self.change < 0 else theme.residual))
        painter.fillRect(QRectF(middle, 0, 1, self.height()), QColor(theme.muted))


class DeparturesView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state, state.stale_changed, state.settings_changed)
        self._base: Settings | None = None  # the current settings at a ratio, for a method with departures
        self._trials = Trials(state, "Trying each departure", self._measure, self._draw)
        self.summary = plain_label(wrap=True)
        self.summary.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.adopt = QPushButton(f"Use {_STAND_IN}")
        self.adopt.clicked.connect(self._adopt)
        self.boxes = {each.name: QCheckBox(each.title) for each in DEPARTURES}
        self.bars = {each.name: ChangeBar() for each in DEPARTURES}
        self.worths = {each.name: plain_label() for each in DEPARTURES}
        self.figure = QWidget()
        rows = QGridLayout(self.figure)
        for row, each in enumerate(DEPARTURES):
            meaning = plain_label(f"Paper: {each.paper}\nTuned: {each.tuned}", role="muted", wrap=True)
            meaning.setFont(small_font(self))
            worth = self.worths[each.name]
            worth.setMinimumWidth(self.fontMetrics().horizontalAdvance("00.00% → 00.00% "))
            for column, widget in enumerate((self.boxes[each.name], self.bars[each.name], worth, meaning)):
                rows.addWidget(widget, row, column)
            self.boxes[each.name].clicked.connect(slot(self._switch, each.name))
        rows.setColumnStretch(3, 1)
        rows.setHorizontalSpacing(12)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroller.setWidget(self.figure)
        top, layout = QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.summary, 1)
        top.addWidget(self.adopt)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(top)
        layout.addWidget(scroller, 1)

    def refresh(self) -> None:
        preview = self.state.preview
        if preview is None:
            self._base = None
            self._trials.stop()
        else:
            method = preview.settings.method if _has_departures(preview.settings) else _STAND_IN
            self._base = preview.settings.replace(method=method, cr=ratio_of(preview))
            chosen = departures_of(self._base)
            sets = [chosen, *(chosen ^ {each.name} for each in DEPARTURES), frozenset(), _ALL]
            self._trials.want([with_departures(self._base, names) for names in dict.fromkeys(sets)])
        self._draw()

    def pause(self) -> None:
        self._trials.stop()

    def caption(self) -> str:
        return f"{settings_text(self._base)}. {self._figures()}" if self._base else ""

    def table(self) -> Table | None:
        pairs = {each.name: self._without_and_with(each.name) for each in DEPARTURES}
        rows: list[Row] = [(name, *pair) for name, pair in pairs.items() if pair]
        return [("departure", "PRDN % mean without", "PRDN % mean with"), *rows] if rows else None

    def _measure(self, trial: Trial) -> Outcome:
        made = trial.preview()
        prdn = mean_prdn(lead_prdn(made.original, made.decoded))
        return Outcome(prdn, made.inspection.scenario, self.state.span_text(made.original))

    def _chosen(self) -> Settings:
        """What the boxes stand for: the state's settings, or else their stand-in."""
        settings = self.state.settings
        return settings if _has_departures(settings) else self._base or Settings(_STAND_IN, cr=16)

    def _adopt(self) -> None:
        self.state.set_settings(self._chosen())

    def _switch(self, name: str) -> None:
        settings = self.state.settings
        self.state.set_settings(with_departures(settings, departures_of(settings) ^ {name}))

    def _outcome(self, names: frozenset[str]) -> Outcome | None:
        return self._trials.outcomes.get(with_departures(self._base, names)) if self._base else None

    def _pair(self, name: str) -> list[Outcome | None]:
        chosen = departures_of(self._base) if self._base else frozenset()
        return [self._outcome(chosen - {name}), self._outcome(chosen | {name})]

    def _without_and_with(self, name: str) -> tuple[float, float] | None:
        without, with_it = (each and each.prdn for each in self._pair(name))
        return (without, with_it) if without and with_it else None

    def _draw(self) -> None:
        pairs = {name: self._without_and_with(name) for name in self.boxes}
        changes = {name: pair[1] / pair[0] - 1 for name, pair in pairs.items() if pair}
        is_live = self.state.source is not None and self.state.source.has_original
        is_own = _has_departures(self.state.settings)
        self.adopt.setVisible(is_live and not is_own)
        for name, box in self.boxes.items():
            box.setChecked(name in departures_of(self._chosen()))
            box.setEnabled(is_live and is_own)
            bar = self.bars[name]
            bar.change, bar.scale = changes.get(name, 0), max([_LEAST_SCALE, *map(abs, changes.values())])
            bar.update()
            self.worths[name].setText(self._worth(name))
        self.summary.setText(self._summary())

    def _worth(self, name: str) -> str:
        if (pair := self._without_and_with(name)) is None:
            return "…" if self._trials.running else "–"
        change = pair[1] / pair[0] - 1
        words = f"{abs(change):.1%} {'less' if change < 0 else 'more'} error"
        words = "no change" if abs(change) < 0.0005 else words
        before, after = ((each and each.scenario) or "no beats" for each in self._pair(name))
        coded = "" if before == after else f"\ncoded: {before} → {after}"
        return f"{words}\n{pair[0]:.2f}% → {pair[1]:.2f}%{coded}"

    def _summary(self) -> str:
        preview, base = self.state.preview, self._base
        if preview is None or base is None:
            return self.why_empty()
        other = preview.settings.method
        stand_in = f"{other} has no departures to tick, so these are {base.method}'s."
        return f"{_INVITATION if other == base.method else stand_in}\n{self._figures()}"

    def _figures(self) -> str:
        base = self._base
        assert base is not None
        sets = {
            "the paper's recipe": frozenset(),
            "your choice": departures_of(base),
            "all of them (tuned)": _ALL,
        }
        found = {
            words: outcome
            for words, names in sets.items()
            if (outcome := self._outcome(names)) and outcome.prdn
        }
        if not found:
            return ""
        figures = "; ".join(f"{words} {outcome.prdn:.2f}%" for words, outcome in found.items())
        return f"Mean PRDN at {base.target} ({next(iter(found.values())).span}): {figures}."
