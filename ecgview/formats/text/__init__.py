"""CSV and other text: plain tables, Apple Watch, OpenSignals, LabChart and BIOPAC."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from types import ModuleType

from ecgview.errors import UnreadableFile
from ecgview.formats.access import encoding_of, limited
from ecgview.formats.contents import Contents
from ecgview.formats.labels import is_ecg_name, is_other_name, one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.text import apple_watch, biopac, labchart, opensignals, plain
from ecgview.formats.text.layout import NUMBER, TEXT
from ecgview.formats.text.table import Text

_MOST_BYTES = 2**29
_SAMPLED_BYTES = 2**22
_PREVIEW_LINES = 20
_FEWEST_SAMPLES = 50
_DEVICES = (apple_watch, opensignals, labchart, biopac)


def _text(path: Path | Text) -> Text:
    if isinstance(path, Text):  # a workbook's sheet
        return path
    file = limited(path, _MOST_BYTES)
    encoding = encoding_of(file.read(0, _SAMPLED_BYTES))
    end = file.read(max(file.size - 8, 0), 8).rstrip(b"\0\x1a")

    def lines(first: int) -> Iterator[str]:
        with path.open(encoding=encoding, errors="replace") as stream:
            yield from islice(stream, first, None)

    return Text(lines, end.endswith((b"\n", b"\r")))


def read(source: Path | Text, options: ReadOptions) -> Contents:
    text = _text(source)
    return _reader(text.head).read(text, options)


def column_names(source: Path | Text) -> list[str]:
    text = _text(source)
    names = getattr(_reader(text.head), "column_names", None)
    return names(text) if names else []


def preview(source: Path | Text) -> str:
    lines = _text(source).head[:_PREVIEW_LINES]
    return "\n".join("\t".join(map(one_line, line[:200].split("\t"))) for line in lines)


def why_no_recording(source: Path | Text) -> str:
    """For a file found in a folder, which may be a note or a table of patients. Empty for a recording."""
    lines = (text := _text(source)).head
    # A .csv that cannot be read is to be reported; any other file may be prose.
    is_table = isinstance(source, Path) and source.suffix.lower() in (".csv", ".tsv")
    if _reader(lines) is not plain:
        return ""
    start = "\n".join(line[: 1 << 16] for line in lines)[: 1 << 16]
    numbers, words = len(re.findall(r"\d+(?:\.\d+)?", start)), len(re.findall(r"\b[^\W\d]\w+", start))
    if numbers >= _FEWEST_SAMPLES and numbers > 10 * words:
        return ""
    try:
        layout, headings, _ = plain.layout_and_headings(plain.tidied(text).head)
    except UnreadableFile:
        return "" if is_table else "it is text without columns of numbers"
    if not is_table and len(lines) - layout.first_row < _FEWEST_SAMPLES:
        return f"it is text with fewer than {_FEWEST_SAMPLES} rows of numbers"
    numeric = [each.name for at, each in enumerate(headings) if layout.kinds[at] == NUMBER]
    has_ecg = any(is_ecg_name(name) and not is_other_name(name) for name in numeric)
    has_labels = layout.kinds[0] == TEXT or layout.kinds.count(TEXT) > 1
    return "it is a table of labels, with no column named as an ECG" if has_labels and not has_ecg else ""


def _reader(lines: Sequence[str]) -> ModuleType:
    return next((device for device in _DEVICES if device.recognises(lines)), plain)
