"""The current method, step by step and in its main images, from the arrays that the codec really used."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QGridLayout, QListWidget, QStackedWidget, QVBoxLayout

from ecgview.explain.inspection import Picture, Step
from ecgview.ui.images.beats import BeatImageView
from ecgview.ui.images.explorer import ImageExplorer
from ecgview.ui.images.values import levels_of
from ecgview.ui.learn.charts import CurveChart
from ecgview.ui.learn.view import View
from ecgview.ui.saving import Table
from ecgview.ui.state import State
from ecgview.ui.text import plain_label

_SECONDS_SHOWN = 10


class PipelineView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._titles: list[str] = []
        self._chosen = ""  # kept by title, so that a change of settings stays on the same step
        self.steps = QListWidget()
        self.steps.setAccessibleName("Steps of the method")
        self.steps.setFixedWidth(15 * self.fontMetrics().height() - 30)
        self.steps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.steps.setStyleSheet("QListView::item { padding: 3px 4px; }")
        self.steps.currentRowChanged.connect(self._choose)
        self.explanation = plain_label(wrap=True)
        self.explanation.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.dropped = plain_label(role="warning", wrap=True)
        self.image, self.chart = BeatImageView(state), CurveChart(state, _SECONDS_SHOWN)
        self.figure = self._pages = QStackedWidget()
        self._pages.addWidget(self.image)
        self._pages.addWidget(self.chart)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setHorizontalSpacing(10)
        layout.addWidget(self.steps, 0, 0, 3, 1)
        layout.addWidget(self.dropped, 0, 1)
        layout.addWidget(self.explanation, 1, 1)
        layout.addWidget(self._pages, 2, 1)
        layout.setRowStretch(2, 1)

    def refresh(self) -> None:
        preview = self.state.preview
        steps = preview.inspection.steps if preview else []
        self.dropped.setText(preview.inspection.why_dropped if preview else "")
        self.dropped.setVisible(bool(self.dropped.text()))
        self._titles = [step.title for step in steps]
        number = self._titles.index(self._chosen) if self._chosen in self._titles else 0
        with QSignalBlocker(self.steps):
            self.steps.clear()
            self.steps.addItems([f"{place}. {title}" for place, title in enumerate(self._titles, 1)])
            self.steps.setCurrentRow(number)
        self._show_step(number)

    def advance(self, by: int) -> None:
        self.steps.setCurrentRow(min(max(self.steps.currentRow() + by, 0), self.steps.count() - 1))

    def table(self) -> Table | None:
        return self.chart.table() if self._pages.currentWidget() is self.chart else None

    def _choose(self, number: int) -> None:
        if number >= 0:
            self._chosen = self._titles[number]
            self._show_step(number)

    def _show_step(self, number: int) -> None:
        preview = self.state.preview
        if preview is None or not preview.inspection.steps:
            self.explanation.clear()
            flat = "Every lead is flat or missing here, so the method has nothing to code."
            self.image.show_message(flat if preview else self.why_empty())
            self._pages.setCurrentWidget(self.image)
            return
        step = preview.inspection.steps[number]
        title = f"{step.title}, lead {preview.original.leads[self.state.lead].name}"
        self.explanation.setText(step.explanation)
        if isinstance(step.view, Picture):
            reach = _beats_reach(preview.inspection.steps, self.state.lead)
            self.image.show_picture(step.view, title + _count(step.view, self.state.lead), beats_reach=reach)
            self._pages.setCurrentWidget(self.image)
        else:
            self.chart.show_curves(step.view, title)
            self._pages.setCurrentWidget(self.chart)


class ImagesView(View):
    """The images of the Beats tab, with room to explore them."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.explorer = ImageExplorer(state)
        self.figure = self.explorer.figure
        self.message = plain_label(role="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.explorer)
        layout.addWidget(self.message)

    def refresh(self) -> None:
        preview = self.state.preview
        has_images = bool(preview and preview.inspection.images)
        self.message.setText("This method made no image of this span." if preview else self.why_empty())
        self.message.setVisible(not has_images)
        self.explorer.setVisible(has_images)
        if has_images:
            self.explorer.fill()

    def caption(self) -> str:
        return self.explorer.caption

    def table(self) -> Table | None:
        if not self.explorer.row_curve.isVisible():
            return None
        profiles = (self.explorer.row_curve, self.explorer.column_curve)
        points = [
            (f"{profile.title}: {name}", place, value)
            for profile in profiles
            for name, values in profile.curves.items()
            for place, value in enumerate(values, profile.first)
        ]
        return [("curve", "position", "value"), *points]


def _count(picture: Picture, lead: int) -> str:
    values = picture.values.get(lead)
    if picture.sent:
        (kept, size), whose = picture.sent, "the volume's "
    elif picture.wide_range and values is not None and not values.all():
        kept, size, whose = int(np.count_nonzero(values)), values.size, ""
    else:
        return ""
    return f": {kept:,} of {whose}{size:,} are not zero ({kept / size:.1%})"


def _beats_reach(steps: list[Step], lead: int) -> float:
    """The top of the colour scale of the method's first picture."""
    first = next(step.view for step in steps if isinstance(step.view, Picture))
    return levels_of(first.values[lead])[1] if lead in first.values else 0
