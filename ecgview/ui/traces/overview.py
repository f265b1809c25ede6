"""The whole record at a glance: a lead, the heart rate, and the error against the tolerances."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from ecgview.core.arrays import Booleans, Floats, runs
from ecgview.core.tolerances import exceeds
from ecgview.ui.plotting import colour_table, draw_line, image_of
from ecgview.ui.state import State
from ecgview.ui.text import in_window, one_line, show_readout
from ecgview.ui.theme import STALE_OPACITY, colours, small_font, tinted
from ecgview.ui.traces.events import RhythmFinder
from ecgview.ui.traces.summary import ErrorSummary, SignalSummary, summarise_errors, summarise_signal

Align = Qt.AlignmentFlag

_BAND = 9  # the height of the error colours
_SIGNAL_HEIGHT, _TREND_HEIGHT = 46, 64
_DARKEST_MULTIPLE = 8
# The heart rate's means do not depend on the width, or its range would change with the window.
_TREND_SECONDS, _MOST_TREND_POINTS = (5, 10, 15, 30, 60, 120, 180, 300, 600), 500


class Overview(QWidget):
    chosen = Signal(object)  # a sample

    def __init__(self, state: State, finder: RhythmFinder) -> None:
        super().__init__()
        self._state, self._finder, self._worker = state, finder, state.jobs.worker()
        self._view = (0, 0)
        self._reading = self._is_read = False
        self._record_layer: QPixmap | None = None
        self._background: QPixmap | None = None  # that layer, with the errors and captions
        self._captions: list[str] = []
        self.signal: SignalSummary | None = None
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("Overview of the record")
        state.source_changed.connect(self._forget)
        state.stale_changed.connect(self._find_rhythm)
        for signal in (state.lead_changed, state.theme_changed, finder.changed):
            signal.connect(self._redraw)
        for signal in (state.dimming_changed, state.comparison_changed, state.tolerances_changed):
            signal.connect(self._redraw_errors)
        self._redraw()

    def start_reading(self) -> None:
        """Call it once the first samples are there, so as not to compete with them."""
        record, worker = self._state.record, self._worker
        if record and not self._reading:
            self._reading = True
            worker.submit(
                lambda progress: summarise_signal(record, progress, worker.publish),
                self._finish_reading,
                on_partial=self._take_signal,
                on_error=lambda error: self._state.noted.emit(
                    f"The overview is incomplete: {in_window(error)}"
                ),
            )

    def show_view(self, start: int, stop: int) -> None:
        if self._view != (start, stop):
            self._view = (start, stop)
            self.update()

    def area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(10, self.fontMetrics().height() + 4, -10, -5)

    def errors(self) -> ErrorSummary | None:
        """A bin for each pixel."""
        state = self._state
        if state.record is None or state.comparison is None:
            return None
        return summarise_errors(state.record, state.comparison, state.tolerances, int(self.area().width()))

    def heart_rates(self) -> Floats | None:
        record, rhythm = self._state.record, self._finder.rhythm
        if record is None or rhythm is None:
            return None
        least = record.duration / _MOST_TREND_POINTS
        seconds = next((each for each in _TREND_SECONDS if each >= least), least)
        return rhythm.heart_rates(record.length, max(round(record.duration / seconds), 2))

    def hover_text(self, share: float) -> str:
        """Of the place at a share of the record."""
        state, errors, rates = self._state, self.errors(), self.heart_rates()
        lines = [state.time_text(share * state.record.length)] if state.record else []
        if rates is not None and np.isfinite(rate := rates[int(share * len(rates))]):
            lines.append(f"{rate:.0f} beats/min")
        if errors:
            pixel = int(share * len(errors.lost))
            if errors.lost[pixel]:
                lines.append("Samples are LOST")
            if np.isfinite(errors.largest[pixel]):
                lines.append(f"Largest error {errors.largest[pixel]:,.5g} {errors.unit}")
            if exceeds(errors.multiple[pixel], 1):
                lines.append(f"{errors.multiple[pixel]:.1f} times a tolerance")
        return "\n".join(lines)

    def _forget(self) -> None:
        self._worker.cancel()
        self._reading, self._is_read, self.signal = False, False, None
        self._redraw()

    def _take_signal(self, summary: SignalSummary) -> None:
        self.signal = summary
        self._redraw()

    def _finish_reading(self, summary: SignalSummary) -> None:
        self._take_signal(summary)
        self._is_read = True
        self._find_rhythm()

    def _find_rhythm(self) -> None:
        """Last of all, so that the first result does not wait for it."""
        if self._finder.is_long and self._is_read and not self._state.stale:
            self._finder.start()

    def _redraw(self) -> None:
        has_trend = self._finder.is_long or self._finder.rhythm is not None
        self.setFixedHeight(self.fontMetrics().height() + (_TREND_HEIGHT if has_trend else _SIGNAL_HEIGHT))
        self._record_layer = None
        self.update()

    def _redraw_errors(self) -> None:
        self._background = None
        self.update()

    def _by_pixel(self, bins: np.ndarray, keep: np.ufunc) -> np.ndarray:
        width = int(self.area().width())
        return keep.reduceat(bins, np.arange(width) * len(bins) // width)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (record := self._state.record) is None:
            return
        share = min(max((event.position().x() - self.area().left()) / self.area().width(), 0), 0.999999)
        show_readout(self, event.position(), self.hover_text(share))
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.chosen.emit(int(share * record.length))

    def paintEvent(self, event: QPaintEvent) -> None:
        size, record = self.size() * self.devicePixelRatioF(), self._state.record
        if self._record_layer is None or self._record_layer.size() != size:
            self._record_layer, self._background = QPixmap(size), None
            self._record_layer.setDevicePixelRatio(self.devicePixelRatioF())
            self._record_layer.fill(QColor(colours().window))
            with QPainter(self._record_layer) as painter:
                self._captions = self._draw_record(painter)
        if self._background is None:
            self._background = self._record_layer.copy()
            with QPainter(self._background) as painter:
                self._draw_errors_and_captions(painter)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._background)
            if record:
                area = self.area()
                left, right = (area.left() + area.width() * sample / record.length for sample in self._view)
                painter.setPen(QPen(QColor(colours().accent), 2))
                painter.setBrush(tinted(colours().accent, 0.12))
                painter.drawRect(QRectF(left - 1, area.top(), right - left + 2, area.height() - _BAND - 1))

    def _draw_record(self, painter: QPainter) -> list[str]:
        """Returns its captions, the most important first."""
        state, record, area = self._state, self._state.record, self.area()
        painter.setFont(small_font(self))
        painter.fillRect(area, QColor(colours().surface))
        if record is None:
            return []
        rates = self.heart_rates()
        has_trend = rates is not None and np.isfinite(rates).any()
        captions = [
            one_line(record.leads[state.lead].name),
            f"{state.time_text(0)} to {state.time_text(record.length)}",
        ]
        if self.signal:
            painter.setOpacity(0.4 if has_trend else 1)
            self._draw_signal(painter, self.signal, np.sign(record.leads[state.lead].gain))
            painter.setOpacity(1)
            self._hatch(painter, self._by_pixel(self.signal.gaps[state.lead], np.logical_or), "missing")
        if rates is not None and has_trend:
            captions.insert(0, self._draw_trend(painter, rates))
        return captions

    def _draw_errors_and_captions(self, painter: QPainter) -> None:
        area, errors, captions = self.area(), self.errors(), list(self._captions)
        painter.setFont(small_font(self))
        room = area.right() - (self._draw_errors(painter, errors) if errors else 0) - area.left()
        while painter.fontMetrics().horizontalAdvance("  ·  ".join(captions)) > room and captions:
            captions.pop()
        painter.setPen(QColor(colours().muted))
        painter.drawText(QRectF(area.left(), 2, area.width(), area.top()), "  ·  ".join(captions))

    def _draw_signal(self, painter: QPainter, signal: SignalSummary, polarity: float) -> None:
        lead, area = self._state.lead, self.area()
        if np.isnan(signal.low[lead]).all():
            return
        values = polarity * np.array(
            [self._by_pixel(signal.low[lead], np.fmin), self._by_pixel(signal.high[lead], np.fmax)]
        )
        least, most = np.nanpercentile(values, (0.5, 99.5))
        height = round((area.height() - _BAND - 6) * self.devicePixelRatioF())
        ends = np.rint(np.clip((most - values) / ((most - least) or 1), 0, 1) * (height - 1))
        rows = np.arange(height)[:, None]
        ink = np.uint32(QColor(colours().faint).rgb())
        pixels = ((ends.min(axis=0) <= rows) & (rows <= ends.max(axis=0))) * ink
        painter.drawImage(area.adjusted(0, 3, 0, -_BAND - 3), image_of(pixels))

    def _draw_trend(self, painter: QPainter, rates: Floats) -> str:
        """Returns its caption, which gives the scale."""
        box = self.area().adjusted(0, 3, 0, -_BAND - 3)
        slowest, fastest = np.nanmin(rates), np.nanmax(rates)
        span = max(fastest - slowest, 20)  # a steady rate is not to look erratic
        x = box.left() + (np.arange(len(rates)) + 0.5) * box.width() / len(rates)
        y = box.center().y() - (rates - (slowest + fastest) / 2) / span * box.height()
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(colours().text), 0))
        draw_line(painter, x, y, bold=True)
        painter.restore()
        ends = " to ".join(dict.fromkeys(f"{each:.0f}" for each in (slowest, fastest)))
        seconds = self._state.record.duration / len(rates) if self._state.record else 0
        each = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
        return f"Heart rate {ends}/min, as means of {each}"

    def _draw_errors(self, painter: QPainter, errors: ErrorSummary) -> float:
        """Returns the width of the key."""
        state, area = self._state, self.area()
        painter.save()
        painter.setOpacity(STALE_OPACITY if state.dims_result else 1)
        band = area.adjusted(0, area.height() - _BAND, 0, 0)
        painter.drawImage(band, image_of(_error_colours(errors.multiple)[None]))
        self._hatch(painter, errors.lost, "LOST")
        if errors.unit == "µV":
            title = "Tolerances:" if errors.covers_beats else "Sample and 20 ms tolerances:"
            keys = {"within": 0.7, "beyond": 1.5, f"{_DARKEST_MULTIPLE} times": _DARKEST_MULTIPLE}
        else:
            title = "Largest error:"
            keys = {"0": 0, f"{np.fmax.reduce(errors.largest):.3g} {one_line(errors.unit)}": 1}
        right, middle = area.right(), area.top() / 2
        painter.setPen(QColor(colours().muted))
        inks = _error_colours(np.array([np.nan, *keys.values()])).tolist()
        for text, ink in reversed(list(zip((title, *keys), inks, strict=True))):
            right -= painter.fontMetrics().horizontalAdvance(text)
            painter.drawText(QRectF(right, 2, area.width(), area.top()), text)
            swatch = QRectF(right - 12, middle - _BAND / 2, _BAND, _BAND)
            painter.fillRect(swatch, QColor.fromRgba(ink))
            right -= 20
        painter.restore()
        return area.right() - right

    def _hatch(self, painter: QPainter, pixels: Booleans, word: str) -> None:
        """At full height and in no colour of the scale, so that it cannot pass for a large error."""
        area, theme = self.area(), colours()
        ink = QColor(theme.text if word == "LOST" else theme.muted)
        for start, stop in runs(pixels):
            box = QRectF(area.left() + start, area.top(), max(stop - start, 2), area.height())
            is_narrow = box.width() < 8  # for a pattern to show
            painter.fillRect(box, ink if is_narrow and word == "LOST" else QColor(theme.border))
            painter.fillRect(box, QBrush(ink, Qt.BrushStyle.BDiagPattern))
            label = painter.boundingRect(box, Align.AlignCenter, word).adjusted(-4, 0, 4, 0)
            if label.width() < box.width():
                painter.fillRect(label, ink)
                painter.setPen(QColor(theme.surface))
                painter.drawText(label, Align.AlignCenter, word)


def _error_colours(multiples: Floats) -> np.ndarray:
    """Blues up to the tolerance, then orange to dark red; clear where nothing is known."""
    theme, known = colours(), np.nan_to_num(multiples.ravel())
    within = colour_table(theme.within, known)
    beyond = colour_table(theme.beyond, np.log(np.maximum(known, 1)) / np.log(_DARKEST_MULTIPLE))
    return np.where(exceeds(known, 1), beyond, within).reshape(multiples.shape) * ~np.isnan(multiples)
