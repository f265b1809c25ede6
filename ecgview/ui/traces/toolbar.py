"""The row above the traces: a legend that hides them, and the choices of paper."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QColor, QIcon, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLayout,
    QMenu,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QToolButton,
    QWidget,
)

from ecgview.beats.rhythm import symbol_name
from ecgview.ui.actions import Actions, slot
from ecgview.ui.state import State
from ecgview.ui.text import menu_text, one_line
from ecgview.ui.theme import colours
from ecgview.ui.traces.buffer import TRACES
from ecgview.ui.traces.paper import AUTOMATIC, GAINS, LAYOUTS, MAGNIFICATIONS, SPEEDS, Paper
from ecgview.ui.widgets import enable_choice

_ANY_SYMBOL = "Any label"


class TraceToolbar(QWidget):
    def __init__(self, state: State, paper: Paper, actions: Actions) -> None:
        super().__init__()
        self._state, self._paper = state, paper
        self.legend = {
            name: _button(actions[f"show_{name}"], name.capitalize(), flat=True) for name in TRACES
        }
        self.choices = {
            "magnification": self._choice(
                "magnification", {each: f"×{each}" for each in MAGNIFICATIONS} | {AUTOMATIC: "Auto ×5"}
            ),
            "layout": self._choice("layout", LAYOUTS),
            "speed": self._choice("speed", {each: f"{each} mm/s" for each in SPEEDS}),
            "gain": self._choice("gain", {each: f"{each} mm/mV" for each in GAINS}),
        }
        self.choices["magnification"].setToolTip("How much larger than the signals the residual is drawn")
        self.choices["magnification"].setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.symbols = _SymbolBox()
        self.symbols.setToolTip("The type of annotation that ‹ and › step through")
        self._annotation_controls = [
            _button(actions["previous_mark"], "‹"),
            self.symbols,
            _button(actions["next_mark"], "›"),
        ]
        self.lead_menu = QMenu(self)
        self.lead_menu.aboutToShow.connect(self._list_leads)
        self._leads = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        self._leads.setText("Leads")
        self._leads.setMenu(self.lead_menu)
        self.events = _button(actions["events"], "Events")
        paper_choices = [self.choices[name] for name in ("layout", "speed", "gain")]
        self._halves = (
            _row([*self.legend.values(), self.choices["magnification"], self.events]),
            _row(
                [
                    *paper_choices,
                    self._leads,
                    _button(actions["calipers"], "Calipers"),
                    *self._annotation_controls,
                ]
            ),
        )
        self._layout = QBoxLayout(QBoxLayout.Direction.LeftToRight, self)
        self._layout.setContentsMargins(6, 4, 6, 4)
        self._layout.setSpacing(4)
        for half, stretch in zip(self._halves, (1, 0), strict=True):
            self._layout.addLayout(half, stretch)
        paper.changed.connect(self._follow_paper)
        state.theme_changed.connect(self._follow_paper)
        self._look: object = None
        self._follow_paper()

    def list_symbols(self, counts: Mapping[str, int]) -> None:
        self.symbols.clear()
        self.symbols.addItem(_ANY_SYMBOL, None)
        for symbol, count in counts.items():
            self.symbols.addItem(f"{one_line(symbol)[:8]}  {symbol_name(symbol)} ({count:,})", symbol)
        self.symbols.view().setMinimumWidth(self.symbols.view().sizeHintForColumn(0) + 24)
        for widget in self._annotation_controls:
            widget.setVisible(bool(counts))
        self._wrap()

    def show_magnification(self, factor: float) -> None:
        """What the automatic choice comes to."""
        box = self.choices["magnification"]
        text = f"Auto ×{factor:g}" if self._paper.magnification == AUTOMATIC else "Auto"
        if box.itemText(0) != text:
            box.setItemText(0, text)

    def minimumSizeHint(self) -> QSize:
        return QSize(self._halves[1].minimumSize().width() + 12, super().minimumSizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._wrap()

    def _wrap(self) -> None:
        fits = sum(half.sizeHint().width() for half in self._halves) + 16 <= self.width()
        self._layout.setDirection(
            QBoxLayout.Direction.LeftToRight if fits else QBoxLayout.Direction.TopToBottom
        )

    def _choice(self, name: str, titles: Mapping[Any, str]) -> QComboBox:
        box = QComboBox()
        box.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # after a click, the arrows stay with the traces
        box.setAccessibleName(name.capitalize())
        for value, title in titles.items():
            box.addItem(title, value)
        box.activated.connect(lambda: self._paper.change(**{name: box.currentData()}))
        return box

    def _follow_paper(self) -> None:
        paper = self._paper
        look = (
            colours(),
            self._state.source,
            self.legend["residual"].isEnabled(),
            paper.shown,
            *(getattr(paper, name) for name in self.choices),
        )
        if look == self._look:  # as in panning
            return
        self._look = look
        for name, box in self.choices.items():
            box.setCurrentIndex(box.findData(getattr(paper, name)))
        reason = "" if paper.fills_page else "The page needs the standard twelve leads, or eight of them."
        enable_choice(self.choices["layout"], "page", reason)
        self.choices["magnification"].setEnabled(
            self.legend["residual"].isEnabled() and "residual" in paper.shown
        )
        self._leads.setVisible(paper.layout == "stacked" and len(paper.leads) > 1)
        self._wrap()
        for name, button in self.legend.items():
            swatch = QPixmap(14, 3)
            swatch.fill(QColor(getattr(colours(), name if name in paper.shown else "border")))
            button.defaultAction().setIcon(QIcon(swatch))

    def _list_leads(self) -> None:
        paper, record = self._paper, self._state.record
        self.lead_menu.clear()
        if record is None:
            return
        self.lead_menu.addAction("Show all", lambda: paper.change(hidden_leads=frozenset()))
        self.lead_menu.addSeparator()
        for index in paper.leads:
            action = self.lead_menu.addAction(menu_text(record.leads[index].name))
            action.setCheckable(True)
            action.setChecked(index not in paper.hidden_leads)
            action.triggered.connect(slot(self._toggle_lead, index))

    def _toggle_lead(self, index: int) -> None:
        self._paper.change(hidden_leads=self._paper.hidden_leads ^ {index})


class _SymbolBox(QComboBox):
    """The list names each type of annotation; the closed box has room only for its symbol."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAccessibleName("Type of annotation")
        self.setFixedWidth(self.fontMetrics().horizontalAdvance(_ANY_SYMBOL) + 32)

    def paintEvent(self, event: QPaintEvent) -> None:
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        option.currentText = self.currentText().split("  ")[0]
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


def _button(action: QAction, text: str, *, flat: bool = False) -> QToolButton:
    action.setIconText(text)
    action.setIconVisibleInMenu(False)
    action.setToolTip(f"{action.text()} ({action.shortcut().toString()})")
    button = QToolButton()
    button.setDefaultAction(action)
    if flat:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        button.setProperty("role", "flat")
    return button


def _row(widgets: list[QWidget]) -> QLayout:
    row = QHBoxLayout()
    row.setSpacing(4)
    for widget in widgets:
        row.addWidget(widget)
    row.addStretch()
    return row
