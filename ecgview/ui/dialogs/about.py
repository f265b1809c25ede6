"""The version, the limits of use, and the credits."""

from PySide6.QtWidgets import QApplication, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from ecgview import __version__
from ecgview.formats.examples import EXAMPLES
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.text import plain_label

_LIMITS = (
    "ecgview is not a certified medical device and has no clinical approval. Its figures and quality classes "
    "measure a reconstruction; they do not say that it is fit for diagnosis."
)
_METHODS = (
    "SPIHT is Said and Pearlman's, and the beat detector Pan and Tompkins's. The published methods follow "
    "Isa et al. (beat reordering, 3D SPIHT), Sharifahmadian (enhanced SPIHT), Rezazadeh et al. (sub-band "
    "energy compression) and Abo-Zahhad et al. (QRS estimation). The quality classes are Zigel's."
)
_SOFTWARE = (
    "Qt and PySide6 (LGPL 3), pyqtgraph, NumPy, SciPy, Numba, PyWavelets, scikit-fuzzy, SleepECG, pydicom, "
    "sierraecg, soundfile, defusedxml, ReportLab and the DejaVu fonts."
)


class AboutDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "About ecgview")
        icon = QLabel(pixmap=QApplication.windowIcon().pixmap(56))
        name = QVBoxLayout()
        name.setSpacing(0)
        name.addWidget(plain_label(f"ecgview {__version__}", role="figure"))
        name.addWidget(plain_label("A desktop ECG viewer and compressor", role="muted"))
        top = QHBoxLayout()
        top.addWidget(icon)
        top.addLayout(name, 1)
        self.body.addLayout(top)
        self.body.addWidget(plain_label(_LIMITS, wrap=True))
        examples = "\n".join(f"{example.title}. {example.credit}" for example in EXAMPLES.values())
        for title, text in (("Methods", _METHODS), ("Examples", examples), ("Built with", _SOFTWARE)):
            self.body.addWidget(plain_label(title, role="heading"))
            self.body.addWidget(plain_label(text, role="muted", wrap=True))
        self.setMinimumWidth(560)
