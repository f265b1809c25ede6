"""The chosen wavelet, drawn, beside its length, symmetry and vanishing moments. All come from PyWavelets."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ecgview.core.arrays import Floats
from ecgview.ui.plotting import draw_line, envelope
from ecgview.ui.state import State
from ecgview.ui.text import plain_label, plain_tooltip
from ecgview.ui.theme import colours, small_font

_PICTURE_WIDTH = 104
_LEVEL = 6  # of `wavefun`: 64 points for each tap
_MEANINGS = (
    "The signal is taken apart with the analysis wavelet, and built again from shifted and stretched "
    "copies of the synthesis wavelet.\n"
    "Length: the filter's taps. A long wavelet spreads the error of a sharp QRS over its neighbours.\n"
    "Symmetry: a symmetric wavelet does not shift a wave's parts against one another.\n"
    "Vanishing moments: with n of them, a stretch that follows a polynomial of degree below n has no details."
)


@dataclass(frozen=True, eq=False)
class WaveletFacts:
    """Each tuple is of the analysis and then the synthesis wavelet; an orthogonal one is both."""

    shapes: tuple[Floats, ...]
    lengths: tuple[int, ...]
    moments: tuple[int, ...]
    symmetry: str

    def __str__(self) -> str:
        lengths, moments = (" and ".join(map(str, each)) for each in (self.lengths, self.moments))
        roles = "Analysis (grey) and synthesis" if len(self.shapes) > 1 else "Orthogonal"
        return f"Length {lengths}, {self.symmetry}\n{moments} vanishing moments\n{roles}"


@cache
def facts_of(name: str) -> WaveletFacts:
    import pywt  # the first paint need not wait for it

    wavelet = pywt.Wavelet(name)
    functions = wavelet.wavefun(level=_LEVEL)
    if wavelet.orthogonal:
        return WaveletFacts(
            (functions[1],), (wavelet.dec_len,), (wavelet.vanishing_moments_psi or 0,), wavelet.symmetry
        )
    # PyWavelets pads a pair to one length, and lists the numbers in its name, which need not be its moments.
    filters = [np.trim_zeros(np.array(taps)) for taps in (wavelet.dec_hi, wavelet.rec_hi)]
    lengths, moments = tuple(map(len, filters)), tuple(map(_vanishing_moments, filters))
    return WaveletFacts((functions[1], functions[3]), lengths, moments, wavelet.symmetry)


def _vanishing_moments(taps: Floats) -> int:
    powers = np.linspace(-1, 1, len(taps)) ** np.arange(len(taps))[:, None]
    return int((np.abs(powers @ taps) > 1e-7).argmax())


class WaveletCard(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.facts: WaveletFacts | None = None
        self.text = plain_label(role="muted")
        self.text.setFont(small_font(self))
        self.text.setMinimumHeight(3 * QFontMetrics(small_font(self)).lineSpacing())
        self.setToolTip(plain_tooltip(_MEANINGS))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(_PICTURE_WIDTH + 8, 3, 0, 0)
        layout.addWidget(self.text)
        state.settings_changed.connect(self._follow)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.facts is None:
            return
        theme, middle = colours(), (self.height() + 3) / 2
        with QPainter(self) as painter:
            painter.fillRect(0, 3, _PICTURE_WIDTH, self.height(), QColor(theme.surface))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            inks = (theme.faint, theme.accent)[-len(self.facts.shapes) :]
            for shape, ink in zip(self.facts.shapes, inks, strict=True):
                x, y = envelope(shape, 0, len(shape) / _PICTURE_WIDTH / 2)
                painter.setPen(QColor(ink))
                height = (middle - 5) * y / np.abs(shape).max()
                draw_line(painter, x * _PICTURE_WIDTH / len(shape), middle - height, bold=False)

    def _follow(self) -> None:
        if name := self._state.settings.options.get("wavelet"):
            self.facts = facts_of(name)
            self.text.setText(str(self.facts))
            self.update()
