"""The supported formats. A reader is a module with `read(path, given) -> Contents`."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType


@dataclass(frozen=True)
class Format:
    title: str
    module: str
    extensions: tuple[str, ...]

    def load(self) -> ModuleType:
        return import_module(f"ecgview.formats.{self.module}")


ECGZ = Format("ecgview compressed", "", (".ecgz",))
WFDB = Format("WFDB", "wfdb.reader", (".hea",))
EDF = Format("EDF", "edf.reader", (".edf", ".rec"))
BDF = Format("BDF", "edf.reader", (".bdf",))
DICOM = Format("DICOM waveform", "dicom", (".dcm", ".dicom"))
ISHNE = Format("ISHNE Holter", "ishne", (".ecg", ".ishne"))
MUSE = Format("GE MUSE XML", "xml.muse", (".xml",))
AECG = Format("HL7 aECG", "xml.aecg", (".xml",))
SIERRA = Format("Philips Sierra XML", "xml.sierra", (".xml",))
MATLAB = Format("MATLAB", "matlab.reader", (".mat",))
TEXT = Format("CSV or text", "text.reader", (".csv", ".tsv", ".txt"))

FORMATS = (ECGZ, WFDB, EDF, BDF, DICOM, ISHNE, MUSE, AECG, SIERRA, MATLAB, TEXT)
WRITERS = {".hea": "wfdb.writer", ".edf": "edf.writer", ".bdf": "edf.writer", ".csv": "text.writer"}


def _patterns(*formats: Format) -> tuple[str, ...]:
    extensions = dict.fromkeys(extension for kind in formats for extension in kind.extensions)
    return tuple(f"*{extension}" for extension in extensions)


FILE_FILTERS: dict[str, tuple[str, ...]] = {
    "All ECG files": _patterns(*FORMATS),
    **{kind.title: _patterns(kind) for kind in FORMATS},
    "All files": ("*",),
}
