"""The supported formats, and which one a file has: by its content, then by its extension.

A reader is a module with `read(path, options) -> Contents`.
"""

import re
import zipfile
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ecgview.errors import UnreadableFile
from ecgview.formats.access import BinaryFile, decode_text, failing_as
from ecgview.formats.wfdb.header import files_named, looks_like_header
from ecgview.formats.wfdb.reader import is_annotator_file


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
DICOM = Format("DICOM waveform", "dicom.reader", (".dcm", ".dicom"))
SCP = Format("SCP-ECG", "scp", (".scp",))
ISHNE = Format("ISHNE Holter", "ishne", (".ecg", ".ishne"))
MUSE = Format("GE MUSE XML", "xml.muse", (".xml",))
AECG = Format("HL7 aECG", "xml.aecg", (".xml",))
SIERRA = Format("Philips Sierra XML", "xml.sierra", (".xml",))
CARDIOSOFT = Format("GE CardioSoft XML", "xml.cardiosoft", (".xml",))
MATLAB = Format("MATLAB", "matlab", (".mat",))
TEXT = Format("CSV or text", "text", (".csv", ".tsv", ".txt"))
SCHILLER = Format("Schiller SEMA XML", "xml.schiller", (".xml",))
ACQKNOWLEDGE = Format("BIOPAC AcqKnowledge", "acqknowledge", (".acq",))
NUMPY = Format("NumPy", "arrays.numpy_files", (".npy", ".npz"))
HDF5 = Format("HDF5", "arrays.hdf5", (".h5", ".hdf5"))
EXCEL = Format("Excel", "workbook", (".xlsx", ".xlsm"))
ARCHIVE = Format("gzip or zip", "archive", (".gz", ".zip"))

FORMATS = (
    *(ECGZ, WFDB, EDF, BDF, DICOM, SCP, ISHNE, MUSE, CARDIOSOFT, AECG, SIERRA, SCHILLER),
    *(ACQKNOWLEDGE, MATLAB, NUMPY, HDF5, TEXT, EXCEL, ARCHIVE),
)
WRITERS = {
    ".hea": "wfdb.writer",
    ".edf": "edf.writer",
    ".bdf": "edf.writer",
    ".csv": "text.writer",
    ".dcm": "dicom.writer",
}


def _patterns(*formats: Format) -> tuple[str, ...]:
    extensions = dict.fromkeys(extension for kind in formats for extension in kind.extensions)
    return tuple(f"*{extension}" for extension in extensions)


FILE_FILTERS: dict[str, tuple[str, ...]] = {
    "All ECG files": _patterns(*FORMATS),
    **{kind.title: _patterns(kind) for kind in FORMATS},
    "All files": ("*",),
}


_ECGZ_MAGIC = b"ECGZ"
_SNIFFED_BYTES = 1 << 14
_EDF_CLOCK = rb".{160}[ \d]\d\D[ \d]\d\D.{10}\d"
_SIGNATURES = {
    _ECGZ_MAGIC: ECGZ,
    rb"0 {7}" + _EDF_CLOCK: EDF,
    rb"\xffBIOSEMI": BDF,
    rb".{128}DICM": DICOM,
    # Some carts leave out the mark, but section 0 always starts by pointing to itself, at byte 7.
    rb".{16}SCPECG|.{8}\0\0(..\0\0).{8}\0\0\1\x07\0\0\0": SCP,
    rb"ISHNE1\.0": ISHNE,
    rb"MATLAB (5\.0|7\.3)": MATLAB,
    rb"\x93NUMPY": NUMPY,
    rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n": HDF5,
}
_XML_ROOTS = {
    "restingecg": MUSE,
    "cardiologyxml": CARDIOSOFT,
    "annotatedecg": AECG,
    "restingecgdata": SIERRA,
    "schilleredi": SCHILLER,
}
_EXPORT = "export it as EDF, DICOM, WFDB or CSV"
_PICTURE = "it holds a picture of an ECG at best, not its samples"
_UNSUPPORTED = {
    rb"@.MFR ": ("an MFER file", _EXPORT),
    rb"ALIVE\0": ("an AliveCor Kardia file", _EXPORT),
    rb"GDF \d": ("a GDF file", _EXPORT),
    rb"(\xef\xbb\xbf)?Brain ?Vision Data Exchange": ("a BrainVision file", _EXPORT),
    rb'(\xef\xbb\xbf)?\s*[\[{].*"resourceType"\s*:|[^>]*(>\s*<[^>]*)?xmlns="http://hl7.org/fhir"': (
        "an HL7 FHIR resource",
        _EXPORT,
    ),
    rb"ANN  1\.0": ("an ISHNE annotation file", "open the .ecg file"),
    rb"%PDF-": ("a PDF document", _PICTURE),
    rb"\x89PNG\r\n": ("a PNG image", _PICTURE),
    rb"\xff\xd8\xff": ("a JPEG image", _PICTURE),
    rb"GIF8[79]a": ("a GIF image", _PICTURE),
    rb"II\*\x00\x08\0\0\0|MM\x00\*\0\0\0\x08": ("a TIFF image", _PICTURE),
    rb"BM.{4}\0{4}.{4}[\x28\x6c\x7c]\0\0\0": ("a BMP image", _PICTURE),
    rb"PK\x03\x04.*opendocument\.spreadsheet": ("an OpenDocument spreadsheet", "save it as .xlsx or CSV"),
    rb"\xd0\xcf\x11\xe0": ("an old Excel or Word file", "save it as .xlsx or CSV"),
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar": (
        "an archive other than gzip or zip",
        "unpack it first",
    ),
    rb"RIFF.{4}WAVE": ("a WAV sound file", _EXPORT),
    rb"\s*(\{\s*\"|\[\s*[\[{])": ("a JSON file", _EXPORT),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the file itself with git lfs pull"),
}
# It has no mark, but starts with a version, a length, a count of channels and an interval.
_ACQKNOWLEDGE = (
    rb"..[\x1e-\xff]\0\0\0..\0\0[^\0]\0.{11}[\x3f\x40]|..\0\0\0[\x1e-\xff]\0\0..\0[^\0].{4}[\x3f\x40]"
)
_UNSUPPORTED_EXTENSIONS = {".mwf": "MFER", ".eeg": "BrainVision or other EEG", ".tif": "TIFF image"}


def identify(path: Path) -> tuple[Format, Path]:
    """The format, and the file to read: for a WFDB record, its header."""
    if not path.is_file():
        return WFDB, _header_of_bare_name(path)
    if path.suffix.lower() == ".info" and (matrix := sibling(path, ".mat")):
        path = matrix
    start = BinaryFile(path).read(0, _SNIFFED_BYTES)
    signed = next((kind for mark, kind in _SIGNATURES.items() if re.match(mark, start, re.DOTALL)), None)
    if signed in (None, MATLAB) and (header := _header_naming(path)):
        return WFDB, header
    if not start:
        raise UnreadableFile("the file is empty")
    return signed or _unsigned_format(path, start), path


def sibling(path: Path, extension: str) -> Path | None:
    """The file of the same name with another extension, in either letter case."""
    candidates = (path.with_suffix(extension), path.with_suffix(extension.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def _header_of_bare_name(path: Path) -> Path:
    if path.name and (header := sibling(path.with_name(f"{path.name}.hea"), ".hea")):
        return header
    if path.suffix.lower() == ".dat" and (header := sibling(path, ".hea")):
        return header  # whose reader says that the signal file is missing
    if path.is_dir():
        next(path.iterdir(), None)  # if it cannot be opened, that is the thing to say
        raise UnreadableFile("it is a folder; name a file in it")
    raise UnreadableFile("it is not an ordinary file" if path.exists() else "there is no such file")


def _header_naming(path: Path) -> Path | None:
    """The WFDB header of which this is a signal or annotation file."""
    extension = path.suffix.lower()
    header = sibling(path, ".hea") if extension != ".hea" else None
    if header and (extension == ".dat" or is_annotator_file(path)):
        return header
    if header and extension == ".mat":
        return header if _names(header, path, if_broken=True) else None
    others = sorted(path.parent.glob("*.hea")) if extension == ".dat" else []
    return next((each for each in ([header] if header else others) if _names(each, path)), None)


def _names(header: Path, file: Path, *, if_broken: bool = False) -> bool:
    try:
        return file.name.casefold() in map(str.casefold, files_named(header))
    except (UnreadableFile, OSError):
        return if_broken


def _unsigned_format(path: Path, start: bytes) -> Format:
    extension = path.suffix.lower()
    for mark, (name, advice) in _UNSUPPORTED.items():
        if re.match(mark, start, re.DOTALL):
            raise UnreadableFile(f"it is {name}, which is not supported; {advice}")
    if start.startswith(b"PK\x03\x04"):
        return _zipped_format(path)
    if start.startswith(b"\x1f\x8b\x08"):
        return ARCHIVE
    if re.match(_ACQKNOWLEDGE, start, re.DOTALL):
        return ACQKNOWLEDGE
    text = decode_text(start)
    if root := _xml_root(text).rpartition(".")[2]:
        if root.lower() not in _XML_ROOTS:
            raise UnreadableFile(
                f"it is XML of the kind <{root[:40]}>; only GE, HL7 aECG, Philips and Schiller are read"
            )
        return _XML_ROOTS[root.lower()]
    if extension == ".hea" or looks_like_header(text):
        return WFDB
    is_text = not re.search("[\x00-\x08\x0e-\x19]", text)
    if is_text and extension != ".ecgz":
        return TEXT
    if extension in _UNSUPPORTED_EXTENSIONS:
        raise UnreadableFile(f"{_UNSUPPORTED_EXTENSIONS[extension]} files are not supported; {_EXPORT}")
    if extension in (".dat", ".atr"):
        raise UnreadableFile(f"a WFDB {extension} file needs its header, and {path.stem}.hea is missing")
    for kind in (ECGZ, EDF, BDF, DICOM, SCP, MATLAB, ACQKNOWLEDGE):
        if extension == kind.extensions[0]:
            return kind
    raise UnreadableFile(
        "it is no ECG file of a known kind, such as WFDB, EDF, DICOM, XML, an array or a table"
    )


def _zipped_format(path: Path) -> Format:
    with failing_as("it is a zip archive that is cut or damaged"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return EXCEL
    if "[Content_Types].xml" in names:
        raise UnreadableFile("it is an Office document, but no .xlsx workbook")
    return NUMPY if all(name.endswith(".npy") for name in names) else ARCHIVE


def _xml_root(text: str) -> str:
    if not text.lstrip().startswith("<"):
        return ""
    root = re.search(
        r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", re.sub(r"<!--.*?(-->|$)", "", text, flags=re.DOTALL)
    )
    return root[1] if root else ""


def is_ecgz(path: Path) -> bool:
    """Whether the file starts as an .ecgz does. Why a file cannot be read is for its reader to say."""
    try:
        with path.open("rb") as stream:
            return stream.read(len(_ECGZ_MAGIC)) == _ECGZ_MAGIC
    except OSError:
        return False
