"""The method's images, zoomed as one, with the row and the column under the pointer as curves."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QGridLayout, QHBoxLayout, QMenu, QVBoxLayout, QWidget

from ecgview.explain.inspection import BeatImage, Outline, Picture, Step, Volume
from ecgview.ui.actions import slot
from ecgview.ui.images.beats import BeatImageView
from ecgview.ui.images.choices import CURVES, ROLES, ImageChoices
from ecgview.ui.images.heatmap import Cell
from ecgview.ui.images.plot import Profile
from ecgview.ui.images.values import Heatmap, Levels, levels_of
from ecgview.ui.images.waterfall import Waterfall, show_waterfalls
from ecgview.ui.saving import Saver, settings_text
from ecgview.ui.state import State
from ecgview.ui.text import one_line

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview

_OUTCOME = ROLES.index("decoded")  # the place of the first image that is the decoder's
_IMAGE_WIDTH, _CURVES_WIDTH = 195, 240  # the least that can be read
_BAR_WIDTH = 60
_HEIGHT_FOR_CURVES_BELOW = 340
_ROWS_SAMPLED = 200
_ERROR_GAIN = 10  # fixed, since a scale that followed the error would hide what the sliders do to it


class ImageExplorer(QWidget):
    """Call `fill` when there is a preview with images, and again when it or the lead changes.

    `images` has a view for each of `ROLES`. `figure` holds all but the controls.
    """

    def __init__(self, state: State, *, can_save: bool = False) -> None:
        super().__init__()
        self._state = state
        self._shown: list[int] = []  # the numbers of the images
        self._filled: tuple[Preview, int] | None = None  # with the lead
        self._levels: Levels = (-1, 1)  # of the beats
        self._pointer: tuple[int, Cell] | None = None  # the image's number, and its cell
        self.images = [BeatImageView(state, colour_bar=False) for _ in ROLES]
        self.waterfalls = [Waterfall() for _ in ROLES]
        self.row_curve, self.column_curve = Profile(), Profile()
        self.choices, self.figure = ImageChoices(state), QWidget()
        self.figure.setBackgroundRole(QPalette.ColorRole.Base)  # where the plots leave a gap
        self.figure.setAutoFillBackground(True)
        if can_save:
            self._add_saving()
        self._lay_out()
        for number, image in enumerate(self.images):
            image.peers = self.images
            self._follow_pointer(image, number)
            image.box.sigRangeChanged.connect(slot(self._follow_zoom, number))
        self.column_curve.box.sigResized.connect(self._draw_curves)
        self.choices.changed.connect(self._choose)
        state.cursor_changed.connect(self._follow_cursor)
        state.theme_changed.connect(self._draw_curves)
        state.result_changed.connect(self._follow_result)

    def _add_saving(self) -> None:
        saver, self.save_menu = Saver(self, self._state), QMenu(self)
        self.save_menu.addAction(
            "Figure as PDF, SVG or PNG…", lambda: saver.figure(self.figure, "images", self.caption)
        )
        self.save_menu.addAction("Arrays as NPZ…", slot(saver.arrays))
        self.choices.add_menu("Save", self.save_menu)

    def _lay_out(self) -> None:
        self._images, layout = QHBoxLayout(), QVBoxLayout(self)
        self._body = QBoxLayout(QBoxLayout.Direction.LeftToRight, self.figure)
        self._curves = QBoxLayout(QBoxLayout.Direction.TopToBottom)
        views: list[QWidget] = [*self.images, *self.waterfalls]
        for view in views:
            view.setMinimumSize(60, 40)
            view.hide()
        for image in self.images:
            self._images.addWidget(image)
        self._grid = QGridLayout()  # of the waterfalls
        self._images.addLayout(self._grid)
        self._curves.addWidget(self.row_curve, 1)
        self._curves.addWidget(self.column_curve, 1)
        self._body.addLayout(self._images)
        self._body.addLayout(self._curves)
        for each in (self._images, self._grid, self._curves, self._body, layout):
            each.setSpacing(0)
            each.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.choices)
        layout.addWidget(self.figure, 1)

    @property
    def caption(self) -> str:
        """What a saved figure is of."""
        preview = self._state.preview
        return f"{self._scope(preview)} {settings_text(preview.settings)}" if preview else ""

    def fill(self) -> None:
        preview = self._state.preview
        assert preview is not None
        self._filled = preview, self._state.lead
        steps = self._steps()
        self.choices.offer(preview.inspection, {ROLES[number]: step.title for number, step in steps.items()})
        self.choices.describe(self._scope(preview), preview.inspection)
        if volume := self._volume():
            self._show_montage(preview, volume)
        else:
            self._show_lead(steps)
        for number, image in enumerate(self.images):
            if number not in self._shown:
                image.show_message("")
        self.images[self._shown[0]].share_view()
        self._arrange()
        self._draw_curves()
        self._draw_waterfalls()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()
        self._draw_curves()

    def _choose(self) -> None:
        self._pointer = None
        if self._state.preview and self._state.preview.inspection.images:
            self.fill()

    def _follow_result(self) -> None:
        """A stop that was coded ahead brings its decoded image, long before its preview."""
        state = self._state
        if not self.isVisible() or self._filled != (state.preview, state.lead):
            return
        assert state.preview is not None
        outcome = state.outcome
        if outcome is state.preview.inspection.outcome and state.preview_is_stale:
            return
        if self.choices.volume_role:
            self.fill()
            return
        for number, step in enumerate(outcome, _OUTCOME):
            if number in self._shown:
                self._show_step(number, step)
        if (self._pointer and self._pointer[0] >= _OUTCOME) or self._shown[0] >= _OUTCOME:
            self._draw_curves()
        self._draw_waterfalls()

    def _steps(self) -> dict[int, Step]:
        """By the number of their image."""
        assert self._state.preview is not None
        own = self._state.preview.inspection.images[:_OUTCOME]
        return dict(enumerate(own)) | dict(enumerate(self._state.outcome, _OUTCOME))

    def _scope(self, preview: "Preview") -> str:
        name = one_line(preview.original.leads[self._state.lead].name)
        whose = "The volume" if self._volume() else f"Lead {name}"
        return f"{whose}, {self._state.span_text(preview.original)}."

    def _volume(self) -> Volume | None:
        preview = self._state.preview
        return preview.inspection.volume if preview and self.choices.volume_role else None

    def _beats(self) -> BeatImage | None:
        return self._state.preview.inspection.beat_image if self._state.preview else None

    def _centred(
        self, values: NDArray[Any], order: NDArray[Any] | None
    ) -> tuple[NDArray[Any], dict[str, Any]]:
        """Rows of beats in `order` with R in the middle if that is wanted, and their heat map's looks."""
        if order is None or not self.choices.is_centred:
            return values, {}
        return centred(values, order), _centred_looks(values)

    def _show_lead(self, steps: dict[int, Step]) -> None:
        beats = _picture(steps[0]).values
        if self._state.lead not in beats:
            self._shown = [0]
            self._show_step(0, steps[0])  # which says why
            return
        self._levels = levels_of(beats[self._state.lead])
        self._shown = [number for number in steps if self.choices.shows(ROLES[number])]
        for number in self._shown:
            self._show_step(number, steps[number])

    def _show_step(self, number: int, step: Step) -> None:
        lead, image, picture, reach = self._state.lead, self.images[number], _picture(step), self._levels[1]
        if lead not in picture.values:
            image.show_picture(picture, step.title)
            return
        values, looks = self._centred(picture.values[lead], picture.order[lead] if picture.order else None)
        levels = (-reach / _ERROR_GAIN, reach / _ERROR_GAIN) if picture.is_small else self._levels
        image.explanation = step.explanation
        shown = replace(picture, values={lead: values})
        image.show_picture(shown, step.title, levels=levels, beats_reach=reach, **looks)

    def _show_montage(self, preview: "Preview", volume: Volume) -> None:
        """The leads side by side, so that a row is still one beat. `_draw_curves` adds the slice."""
        lead, (count, rows, columns) = self._state.lead, volume.values.shape
        values, title, reach = volume.values, self.choices.form.currentText(), levels_of(volume.values)[1]
        number, gain = ROLES.index(self.choices.volume_role or ""), 1
        if number >= _OUTCOME:
            each = _picture(self._steps()[number])
            values = np.stack([each.values[index] for index in volume.leads])
            gain = _ERROR_GAIN if each.is_small else 1
        values, _ = self._centred(values, volume.order)
        picture = Picture(
            {lead: np.hstack(list(values))},
            "Each lead's image",
            "Row",
            None if volume.order is None else {lead: volume.order},
            tuple(Outline("", 0, place * columns, rows, columns) for place in range(count)),
            is_small=gain > 1,
        )
        derived = ", ".join(preview.original.leads[index].name for index in volume.derived)
        title += f" ({derived} are worked out from I and II)" if derived else ""
        self._shown = [0, 1]
        for image in self.images:
            image.explanation = ""
        self.images[0].show_picture(
            picture,
            title,
            levels=(-reach / gain, reach / gain),
            beats_reach=reach,
            column_names=_names(preview, volume),
            unit=_unit(preview, volume),
        )

    def _show_slice(self, volume: Volume, row: int) -> None:
        preview, montage, across = self._state.preview, self.images[0].plot, self.images[1]
        assert preview is not None and montage is not None
        names = _names(preview, volume)
        values = montage.values[row].reshape(len(names), -1)
        looks = _centred_looks(values) if self.choices.is_centred and volume.order is not None else {}
        title = f"{_row_name(self.images[0], row)} across the leads"
        plot = Heatmap(
            values, title, "Position in the row", "Lead", montage.unit, montage.levels, row_names=names
        )
        across.order, across.marked_row = None, None
        across.show_plot(replace(plot, describe_row=lambda place: f"Lead {names[place]}", **looks))
        across.set_levels(self.images[0].levels())

    def _arrange(self) -> None:
        is_below, are_waterfalls = self.height() >= _HEIGHT_FOR_CURVES_BELOW, self.choices.array is not None
        across, down = QBoxLayout.Direction.LeftToRight, QBoxLayout.Direction.TopToBottom
        self._body.setDirection(down if is_below else across)
        self._curves.setDirection(across if is_below else down)
        plots = [self.images[number].plot for number in self._shown]
        are_waterfalls = are_waterfalls and all(plots)
        curves_fit = is_below or self.width() - _CURVES_WIDTH >= _IMAGE_WIDTH * len(plots)
        self.choices.tell_room(curves_fit)
        has_curves = curves_fit and self.choices.shows(CURVES) and any(plots) and not are_waterfalls
        for curve in (self.row_curve, self.column_curve):
            curve.setVisible(has_curves)
        for number, image in enumerate(self.images):
            image.setVisible(number in self._shown and not are_waterfalls)
        self._place_waterfalls(self._shown if are_waterfalls else [], 2 if is_below and len(plots) > 2 else 1)
        room = self.width() - _CURVES_WIDTH * (has_curves and not is_below)
        self._share_width(room)
        self._body.setStretch(0, 2 if is_below else room)
        self._body.setStretch(1, 0 if not has_curves else 1 if is_below else _CURVES_WIDTH)

    def _place_waterfalls(self, numbers: list[int], lines: int) -> None:
        across = max(-(-len(numbers) // lines), 1)
        for number, waterfall in enumerate(self.waterfalls):
            self._grid.removeWidget(waterfall)
            if number in numbers:
                self._grid.addWidget(waterfall, *divmod(numbers.index(number), across))
            waterfall.setVisible(number in numbers)

    def _share_width(self, room: int) -> None:
        """Neighbours that are alike share a colour bar and an axis of rows, and have equal room for data."""
        images = [self.images[number] for number in self._shown]
        scales = [image.plot and image.plot.levels for image in images]
        rows = [(image is self.images[0], image.plot and len(image.plot.values)) for image in images]
        with_bar = [image for at, image in enumerate(images) if scales[at] not in scales[at + 1 :]]
        for image in sorted(self.images, key=with_bar.__contains__):  # those that give up a bar come first
            image.show_bar(image in with_bar)
        for at, image in enumerate(images):
            if image.has_left_axis != (is_own := at == 0 or rows[at] != rows[at - 1]):
                image.has_left_axis = is_own
                image.restyle()
        margins = [image.left_width() + _BAR_WIDTH * (image in with_bar) for image in images]
        shares = (5, 2) if self._volume() else (1,) * len(images)
        for number, margin, share in zip(self._shown, margins, shares, strict=False):
            self._images.setStretch(number, max(room - sum(margins), 0) * share // sum(shares) + margin)

    def _draw_waterfalls(self) -> None:
        plots = [self.images[number].plot for number in self._shown]
        if self.choices.array is not None and all(plots):
            pairs = zip(self._shown, filter(None, plots), strict=True)
            show_waterfalls({self.waterfalls[number]: plot for number, plot in pairs}, self.choices.array)

    def _follow_zoom(self, number: int) -> None:
        if self._shown and self.images[number].plot and number == self._cell()[0]:
            self._draw_curves()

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
        number = self._shown[0] if self._shown else 0
        first = self.images[number]
        if first.plot is None:
            return number, (0, 0)
        jumps = np.abs(np.diff(first.plot.values[:_ROWS_SAMPLED], axis=0)).sum(axis=0)
        return number, (
            len(first.plot.values) // 2 if first.marked_row is None else first.marked_row,
            int(jumps.argmax()),
        )

    def _draw_curves(self) -> None:
        number, (row, column) = self._cell()
        image, plot, volume = self.images[number], self.images[number].plot, self._volume()
        if plot is None or (self.row_curve.isHidden() and not volume):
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


def centred(values: NDArray[Any], order: NDArray[Any]) -> NDArray[Any]:
    """R-to-R rows in `order`, each as the end of the cycle before it in time and then its own start.

    A row's own end is the upstroke of the next beat, which may be of another kind.
    """
    kept = values.shape[-1] - values.shape[-1] // 2
    before = values[..., np.argsort(order)[order - 1], kept:] * (order > 0)[:, None]
    return np.concatenate([before, values[..., :kept]], axis=-1)


def _centred_looks(values: NDArray[Any]) -> dict[str, Any]:
    return {"first_column": -(values.shape[-1] // 2), "column_label": "Position from R"}


def _picture(step: Step) -> Picture:
    assert isinstance(step.view, Picture)
    return step.view


def _row_name(image: BeatImageView, row: int) -> str:
    is_beat = image.order is not None and row < len(image.order)
    return f"Beat {image.order[row] + 1}" if image.order is not None and is_beat else f"Row {row + 1}"


def _names(preview: "Preview", volume: Volume) -> list[str]:
    return [preview.original.leads[index].name for index in volume.leads]


def _unit(preview: "Preview", volume: Volume) -> str:
    units = {preview.original.leads[index].display_unit for index in volume.leads}
    return units.pop() if len(units) == 1 else "own unit"
