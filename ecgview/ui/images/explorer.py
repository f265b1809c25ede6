"""The method's images, zoomed as one, with the row and the column under the pointer as curves."""

import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from ecgview.explain.inspection import BeatImage, Outline, Picture, Step, Volume
from ecgview.ui.images.beats import BeatImageView
from ecgview.ui.images.heatmap import Cell, Heatmap, levels_of
from ecgview.ui.images.plot import Profile
from ecgview.ui.state import State
from ecgview.ui.text import one_line, plain_label, plain_tooltip
from ecgview.ui.theme import small_font
from ecgview.ui.widgets import ShortenedLabel

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview

_MOST_IMAGES = 3
_IMAGE_WIDTH, _CURVES_WIDTH = 225, 240  # the least that can be read
_BAR_WIDTH = 60
_HEIGHT_FOR_CURVES_BELOW = 340
_ROWS_SAMPLED = 200
_CENTRED = "Position from R"


class ImageExplorer(QWidget):
    """Call `fill` when there is a preview with images, and again when it or the lead changes."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._count = 0
        self._pointer: tuple[int, Cell] | None = None  # the image's number, and its cell
        self.images = [BeatImageView(state, colour_bar=False) for _ in range(_MOST_IMAGES)]
        self.row_curve, self.column_curve = Profile(), Profile()
        self.caption = ShortenedLabel(by=". ")
        self.caption.setProperty("role", "muted")
        self.dropped = plain_label(role="warning", wrap=True)
        self.leads = QComboBox()
        self.leads.addItems(["Chosen lead", "All leads"])
        self.leads.setAccessibleName("Leads in the images")
        self.leads.setStyleSheet("QComboBox { padding: 0 2px 0 6px; }")
        self.centred = QCheckBox("Centre on the QRS")
        self.centred.setToolTip(
            "Wrap each row around, so that R lies in the middle. The file does not change"
        )
        self._lay_out()
        for number, image in enumerate(self.images):
            image.peers = self.images
            self._follow_pointer(image, number)
            image.box.sigRangeChangedManually.connect(self._draw_curves)
        self.column_curve.box.sigResized.connect(self._draw_curves)
        self.leads.currentIndexChanged.connect(self._choose)
        self.centred.toggled.connect(self._choose)
        state.cursor_changed.connect(self._follow_cursor)
        state.theme_changed.connect(self._draw_curves)

    def _lay_out(self) -> None:
        top, self._images, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        self._body = QBoxLayout(QBoxLayout.Direction.LeftToRight)
        self._curves = QBoxLayout(QBoxLayout.Direction.TopToBottom)
        for widget in (self.caption, self.dropped, self.leads, self.centred):
            widget.setFont(small_font(self))
            top.addWidget(widget, widget in (self.caption, self.dropped))
        for image in self.images:
            image.setMinimumSize(120, 40)
            self._images.addWidget(image)
        self._curves.addWidget(self.row_curve, 1)
        self._curves.addWidget(self.column_curve, 1)
        self._body.addLayout(self._images)
        self._body.addLayout(self._curves)
        for each in (self._images, self._curves, self._body, layout):
            each.setSpacing(0)
        top.setContentsMargins(8, 1, 8, 1)
        top.setSpacing(10)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(top)
        layout.addLayout(self._body, 1)

    @property
    def pointed_image(self) -> BeatImageView:
        return self.images[self._cell()[0]]

    def fill(self) -> None:
        state, preview = self._state, self._state.preview
        assert preview is not None
        inspection = preview.inspection
        with QSignalBlocker(self.centred):
            self.centred.setChecked(state.preferences.get("images/centred", False))
        self.leads.setVisible(inspection.volume is not None)
        self.centred.setVisible(inspection.beat_image is not None)
        self._describe(preview)
        if volume := self._volume():
            self._show_montage(preview, volume)
        else:
            self._show_lead(inspection.images[:_MOST_IMAGES])
        for image in self.images[self._count :]:
            image.show_message("")
        self.images[0].share_view()
        self._draw_curves()
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _choose(self) -> None:
        self._state.preferences.set("images/centred", self.centred.isChecked())
        self._pointer = None
        if self._state.preview and self._state.preview.inspection.images:
            self.fill()

    def _describe(self, preview: "Preview") -> None:
        state, reasons = self._state, [each.reason for each in preview.inspection.dropped]
        name = one_line(preview.original.leads[state.lead].name)
        scope = f"{'The volume' if self._volume() else f'Lead {name}'}, {state.span_text(preview.original)}."
        self.caption.show_text(f"{scope} One beat to a row. Wheel: zoom. Drag: pan. Double click: show all.")
        self.dropped.setText(f"{scope} {preview.inspection.why_dropped}")
        self.dropped.setToolTip(plain_tooltip("\n".join(reasons)))
        self.caption.setVisible(not reasons)
        self.dropped.setVisible(bool(reasons))

    def _volume(self) -> Volume | None:
        preview = self._state.preview
        return preview.inspection.volume if preview and self.leads.currentIndex() else None

    def _beats(self) -> BeatImage | None:
        return self._state.preview.inspection.beat_image if self._state.preview else None

    def _wrapped(self, values: NDArray[Any], are_beats: bool) -> tuple[NDArray[Any], dict[str, Any]]:
        """Rows of beats with R in the middle if that is wanted, and the looks of their heat map."""
        beats, columns = self._beats(), values.shape[-1]
        if not (self.centred.isChecked() and are_beats and beats):
            return values, {}
        looks = {"first_column": -(columns // 2), "column_label": _CENTRED}
        return np.roll(values, columns // 2 - beats.r_column, axis=-1), looks

    def _show_lead(self, steps: list[Step]) -> None:
        lead, common = self._state.lead, None
        self._count = 0
        for image, step in zip(self.images, steps, strict=False):
            picture = step.view
            assert isinstance(picture, Picture)
            self._count += 1
            if lead not in picture.values:
                image.show_picture(picture, step.title)
                return
            values, looks = self._wrapped(picture.values[lead], picture.order is not None)
            own = levels_of(picture.values[lead], wide_range=picture.wide_range)
            common = common or own
            levels = own if picture.is_small or picture.wide_range else common
            image.explanation = textwrap.fill(step.explanation, 70)
            image.show_picture(replace(picture, values={lead: values}), step.title, levels=levels, **looks)

    def _show_montage(self, preview: "Preview", volume: Volume) -> None:
        """The leads side by side, so that a row is still one beat. `_draw_curves` adds the slice."""
        lead, (count, rows, columns) = self._state.lead, volume.values.shape
        values, _ = self._wrapped(volume.values, volume.order is not None)
        picture = Picture(
            {lead: np.hstack(list(values))},
            "Each lead's image",
            "Row",
            None if volume.order is None else {lead: volume.order},
            tuple(Outline("", 0, number * columns, rows, columns) for number in range(count)),
        )
        derived = ", ".join(preview.original.leads[index].name for index in volume.derived)
        title = f"All leads but {derived}, which are worked out from I and II" if derived else "All leads"
        self._count = 2
        for image in self.images:
            image.explanation = ""
        self.images[0].show_picture(
            picture, title, column_names=_names(preview, volume), unit=_unit(preview, volume)
        )

    def _show_slice(self, volume: Volume, row: int) -> None:
        preview, montage, across = self._state.preview, self.images[0].plot, self.images[1]
        assert preview is not None and montage is not None
        names = _names(preview, volume)
        values, looks = self._wrapped(volume.values[:, row], volume.order is not None)
        title = f"{_row_name(self.images[0], row)} across the leads"
        plot = Heatmap(
            values, title, "Position in the row", "Lead", montage.unit, montage.levels, row_names=names
        )
        across.order, across.marked_row = None, None
        across.show_plot(replace(plot, describe_row=lambda place: f"Lead {names[place]}", **looks))
        across.set_levels(self.images[0].levels())

    def _arrange(self) -> None:
        is_below = self.height() >= _HEIGHT_FOR_CURVES_BELOW
        across, down = QBoxLayout.Direction.LeftToRight, QBoxLayout.Direction.TopToBottom
        self._body.setDirection(down if is_below else across)
        self._curves.setDirection(across if is_below else down)
        room = self.width() - (0 if is_below else _CURVES_WIDTH)
        count = min(self._count, max(room // _IMAGE_WIDTH, 2))
        widths = (5, 2, 0) if self._volume() else (1, 1, 1)
        scales = [image.plot and image.plot.levels for image in self.images[:count]]
        bars = [
            number < count and scales[number] not in scales[number + 1 :] for number in range(_MOST_IMAGES)
        ]
        for number in sorted(
            range(_MOST_IMAGES), key=bars.__getitem__
        ):  # those that give up a bar come first
            image, has_bar = self.images[number], bars[number]
            image.setVisible(number < count)
            image.show_bar(has_bar)
            self._images.setStretch(number, room * widths[number] // sum(widths) + _BAR_WIDTH * has_bar)
        self._body.setStretch(0, 2 if is_below else room)
        self._body.setStretch(1, 0 if self.row_curve.isHidden() else 1 if is_below else _CURVES_WIDTH)

    def _follow_pointer(self, image: BeatImageView, number: int) -> None:
        image.pointed.connect(lambda row, column: self._point(number, row, column))

    def _point(self, number: int, row: int, column: int) -> None:
        if self._volume() and number:  # the slice: its cell is a column of the montage
            source = self.images[number].plot
            assert source is not None
            number, (row, column) = 0, (self._cell()[1][0], row * source.values.shape[1] + column)
        self._pointer = number, (row, column)
        plot = self.images[number].plot
        for image in self.images:
            is_alike = image.plot and plot and image.plot.extent == plot.extent
            image.mark_column(column if is_alike else None)
        self._draw_curves()

    def _follow_cursor(self) -> None:
        number, (_, column) = self._cell()
        if (row := self.images[number].marked_row) is not None and self.isVisible():
            self._pointer = number, (row, column)
            self._draw_curves()

    def _cell(self) -> tuple[int, Cell]:
        """Where the pointer last was; at first, the column that varies most from row to row."""
        if self._pointer is not None:
            number, (row, column) = self._pointer
            plot = self.images[number].plot
            if plot and row < len(plot.values) and column < plot.values.shape[1]:
                return self._pointer
        first = self.images[0]
        if first.plot is None:
            return 0, (0, 0)
        jumps = np.abs(np.diff(first.plot.values[:_ROWS_SAMPLED], axis=0)).sum(axis=0)
        return 0, (
            len(first.plot.values) // 2 if first.marked_row is None else first.marked_row,
            int(jumps.argmax()),
        )

    def _draw_curves(self) -> None:
        number, (row, column) = self._cell()
        image, plot, volume = self.images[number], self.images[number].plot, self._volume()
        for curve in (self.row_curve, self.column_curve):
            curve.setVisible(plot is not None)
        if plot is None:
            return
        across, down = image.box.viewRange()
        values, first, place, label = plot.values[row], plot.first_column, column, plot.column_label
        name = _row_name(image, row)
        if volume:
            self._show_slice(volume, row)
            slice_plot = self.images[1].plot
            assert slice_plot is not None
            lead, place = divmod(column, volume.values.shape[2])
            values, first, label = slice_plot.values[lead], slice_plot.first_column, slice_plot.column_label
            name, across = f"{name}, lead {slice_plot.row_names[lead]}", [first, first + len(values) - 1]
        self.row_curve.show_frame(f"{name}, in {plot.unit}", label, "")
        self.row_curve.show_curves({"row": values}, first, tuple(across))
        self.column_curve.show_frame(f"Column {first + place}".replace("-", "−"), "Row", "")
        self.column_curve.show_curves(self._columns(image, plot.values[:, column]), 1, tuple(down))

    def _columns(self, image: BeatImageView, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """A column of an image, in the order recorded and in the order that the method gave its beats."""
        beats, volume = self._beats(), self._volume()
        order = volume.order if volume else beats.order.get(self._state.lead) if beats else None
        if beats is None or order is None or image.order is None or len(values) != len(order):
            return {"column": values}
        recorded = values[np.argsort(image.order)]
        if not (np.diff(order) < 0).any():
            return {"as recorded": recorded}
        return {"as recorded": recorded, "reordered" if beats.reordered else "grouped": recorded[order]}


def _row_name(image: BeatImageView, row: int) -> str:
    is_beat = image.order is not None and row < len(image.order)
    return f"Beat {image.order[row] + 1}" if image.order is not None and is_beat else f"Row {row + 1}"


def _names(preview: "Preview", volume: Volume) -> list[str]:
    return [preview.original.leads[index].name for index in volume.leads]


def _unit(preview: "Preview", volume: Volume) -> str:
    units = {preview.original.leads[index].display_unit for index in volume.leads}
    return units.pop() if len(units) == 1 else "own unit"
