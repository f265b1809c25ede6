"""An embedded stream, played from its first bit plane to its last. Every frame is a real decode."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from ecgview.codec.contract import StageCache
from ecgview.codec.methods import METHODS
from ecgview.core.record import Record
from ecgview.explain.inspection import Curves, Picture
from ecgview.ui.images.beats import BeatImageView
from ecgview.ui.images.values import levels_of
from ecgview.ui.learn.charts import CurveChart
from ecgview.ui.learn.view import View, lead_prdn
from ecgview.ui.saving import Table
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, in_window, plain_label
from ecgview.ui.widgets import Slider

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview

STOPS_PER_PLANE = 4
_FRAME_MS = 160
_SECONDS_SHOWN = 3
_EXPLANATION = (
    "The stream sends every coefficient's highest bit first, then the next, one bit plane at a time. "
    "Cut it anywhere and it still decodes: this is what a receiver would see as the bytes arrive."
)


@dataclass(frozen=True, eq=False)
class Frame:
    """What `size` bytes of the file decode to. `plane` counts from 1; 0 is the side information alone."""

    stop: int
    size: int
    plane: int
    decoded: Record
    image: Picture | None
    prdn: tuple[float | None, ...]


def plane_edges(preview: "Preview") -> list[int]:
    """The payload's size where each bit plane starts, and at its end."""
    from ecgview.explain.preview import payload_range  # late: it loads Numba

    shortest, longest = payload_range(preview)
    return sorted(
        {shortest, longest, *(at for at in preview.inspection.bit_planes if shortest < at < longest)}
    )


def stops_between(edges: list[int]) -> list[int]:
    """Equal steps within each plane. Planes double in size, so even steps would skip the early ones."""
    shares = range(STOPS_PER_PLANE)
    inner = (
        low + (high - low) * share // STOPS_PER_PLANE for low, high in pairwise(edges) for share in shares
    )
    return [*inner, edges[-1]]


class BitPlaneView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.frame_shown: Frame | None = None
        self._preview: Preview | None = None
        self._edges: list[int] = []
        self._worker, self._cache = state.jobs.worker(), StageCache(4)
        self._clock = QTimer(self, interval=_FRAME_MS)
        self._clock.timeout.connect(self._advance)
        self.play = QPushButton("Play")
        self.play.setCheckable(True)
        self.play.setFixedWidth(5 * self.fontMetrics().height())
        self.play.toggled.connect(self._set_playing)
        self.slider = Slider()
        self.slider.setPageStep(STOPS_PER_PLANE)
        self.slider.setAccessibleName("Bytes received")
        self.slider.valueChanged.connect(self._slide)
        self.reading = plain_label(role="heading")
        self.reading.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.image, self.chart = BeatImageView(state), CurveChart(state, _SECONDS_SHOWN)
        self.figure = QWidget()
        self._lay_out()

    def _lay_out(self) -> None:
        pictures, controls, layout = QHBoxLayout(self.figure), QHBoxLayout(), QVBoxLayout(self)
        pictures.setSpacing(0)
        pictures.addWidget(self.image, 1)
        pictures.addWidget(self.chart, 1)
        controls.setSpacing(12)
        controls.addWidget(self.play)
        controls.addWidget(self.slider, 1)
        for each in (pictures, layout):
            each.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(plain_label(_EXPLANATION, wrap=True))
        layout.addWidget(self.figure, 1)
        layout.addWidget(self.reading)
        layout.addLayout(controls)

    def refresh(self) -> None:
        preview = self.state.preview
        if preview is not self._preview or preview is None:
            self._start_over(preview)
        if self._edges:
            self._draw()
            self._fetch()

    def pause(self) -> None:
        self.play.setChecked(False)
        self._worker.cancel()

    def advance(self, by: int) -> None:
        self.slider.setValue(self.slider.value() + by * STOPS_PER_PLANE)

    def toggle_playing(self) -> None:
        self.play.click()

    def caption(self) -> str:
        return f"{self.reading.text()}. {super().caption()}"

    def arrays(self) -> dict[str, NDArray[Any]]:
        image = self.frame_shown and self.frame_shown.image
        return {"decoded_so_far": np.stack(list(image.values.values()))} if image else {}

    def table(self) -> Table | None:
        return self.chart.table()

    def _start_over(self, preview: "Preview | None") -> None:
        self.pause()
        self._preview, self.frame_shown = preview, None
        obstacle = self._obstacle(preview)
        self._edges = [] if obstacle or preview is None else plane_edges(preview)
        self.play.setEnabled(not obstacle)
        self.slider.setEnabled(not obstacle)
        self.reading.clear()
        self.image.setVisible(bool(preview and not obstacle and preview.inspection.decoded_image))
        if obstacle:
            self.chart.show_message(obstacle)
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(STOPS_PER_PLANE * max(len(self._edges) - 1, 0))
            self.slider.setValue(self.slider.maximum())

    def _obstacle(self, preview: "Preview | None") -> str:
        if preview is None:
            return self.why_empty()
        if not METHODS[preview.settings.method].embedded:
            others = ", ".join(name for name, method in METHODS.items() if method.embedded)
            return (
                f"{preview.settings.method} is not embedded: its stream must arrive whole, so there are no "
                f"bit planes to play.\nThese methods have them: {others}."
            )
        return (
            "" if preview.inspection.steps else "Every lead is flat or missing here, so there is no stream."
        )

    def _set_playing(self, playing: bool) -> None:
        self.play.setText("Pause" if playing else "Play")
        if not playing:
            self._clock.stop()
            return
        if self.slider.value() == self.slider.maximum():
            self.slider.setValue(0)
        self._clock.start()

    def _advance(self) -> None:
        if self.slider.value() == self.slider.maximum():
            self.play.setChecked(False)
        elif not self._worker.busy:
            self.slider.setValue(self.slider.value() + 1)

    def _slide(self) -> None:
        # A running decode is left to finish: replacing it at every move would show nothing during a drag.
        if not self._worker.busy:
            self._fetch()

    def _fetch(self) -> None:
        from ecgview.explain.preview import partial  # late: it loads Numba

        preview, edges, stop = self._preview, self._edges, self.slider.value()
        if preview is None or not edges or (self.frame_shown and self.frame_shown.stop == stop):
            return

        def decode(_: object) -> Frame:
            payload = stops_between(edges)[stop]
            decoded, inspection = partial(preview, payload, self._cache)
            size, plane = preview.size - edges[-1] + payload, bisect_left(edges, payload)
            return Frame(
                stop, size, plane, decoded, inspection.decoded_image, lead_prdn(preview.original, decoded)
            )

        self._worker.submit(
            decode, self._receive, on_error=lambda error: self.chart.show_message(in_window(error))
        )

    def _receive(self, frame: Frame) -> None:
        self.frame_shown = frame
        self._draw()
        self._fetch()

    def _draw(self) -> None:
        frame, preview, lead = self.frame_shown, self._preview, self.state.lead
        if frame is None or preview is None:
            return
        records = {"original": preview.original, "decoded": frame.decoded}
        curves = {name: record.physical(leads=[lead])[0] for name, record in records.items()}
        self.chart.show_curves(Curves({lead: curves}), f"Lead {preview.original.leads[lead].name}")
        if frame.image and (final := preview.inspection.decoded_image):
            levels = levels_of(final.values[lead]) if lead in final.values else None
            self.image.show_picture(frame.image, "The image so far", levels=levels)
        place = f"Plane {frame.plane} of {len(self._edges) - 1}" if frame.plane else "Side information"
        cr = preview.original.raw_bits / (8 * frame.size)
        error = "" if frame.prdn[lead] is None else f"  ·  PRDN {frame.prdn[lead]:.2f}%"
        self.reading.setText(f"{place}  ·  {byte_size(frame.size)}  ·  CR {cr:.1f}{error}")
