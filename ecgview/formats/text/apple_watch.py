"""The ECG files of an Apple Health export. Their keys are translated, so values are known by their form."""

import datetime as dt
import re
from collections.abc import Sequence

from ecgview.core.patient import Device, Patient
from ecgview.core.spellings import date_of
from ecgview.core.units import voltage_unit
from ecgview.errors import UnreadableFile
from ecgview.formats.columns import contents_of
from ecgview.formats.contents import Contents
from ecgview.formats.labels import one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.quantisation import quantise
from ecgview.formats.text.layout import NUMBER, SINGLE, Layout, bare, is_row
from ecgview.formats.text.table import Text, read_table

_HEADER_LINES = 30
_SAMPLE = re.compile(r"[-+−]?\d+([.,;\t]\d+)?([eE][-+]?\d+)?")
_RATE = re.compile(r"(\d{3,4}(?:[.,]\d+)?)\s*[^\W\d]+\.?")  # '512 hertz' in any language
_MODEL = re.compile(r"\bWatch\d+,\d")
_RECORDED = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [-+]\d{4}")


def recognises(lines: Sequence[str]) -> bool:
    return _is_whole(_header(lines)[0]) or any(_MODEL.search(line) for line in lines[:_HEADER_LINES])


def _is_whole(pairs: Sequence[tuple[str, str]]) -> bool:
    values = [value for _, value in pairs]
    return len(values) >= 5 and voltage_unit(values[-1]) == "uV" and any(map(_RATE.fullmatch, values[-4:]))


def read(text: Text, options: ReadOptions) -> Contents:
    pairs, first_row = _header(text.head)
    if not _is_whole(pairs):
        raise UnreadableFile("it is from an Apple Watch, but its rate or unit is missing or out of place")
    values, warnings = [value for _, value in pairs], list[str]()
    rate = next(filter(None, map(_RATE.fullmatch, reversed(values))))[1]
    # A decimal comma is not quoted, so a spreadsheet may have split the value at it.
    cells = (re.sub(r'"?[,;\t] ?"?', ",", _trimmed(line)) for line in text.lines(first_row))
    samples = read_table(
        cells, Layout(SINGLE, first_row, [NUMBER]), warnings, is_ended=text.is_ended
    ).columns[0]
    if samples is None:
        raise UnreadableFile("it holds no samples")
    name = "I" if re.search(r"\bI$", values[-2]) else values[-2]
    signal = quantise(name, samples, 1, "uV", warnings)
    contents = contents_of([signal], float(rate.replace(",", ".")), None, warnings)
    contents.comments = [f"{key}: {value}" for key, value in pairs[:-2] if value]
    if recorded := next(filter(_RECORDED.fullmatch, values), None):
        _add_details(contents, values[:-2], values.index(recorded))
        try:
            contents.began_at(dt.datetime.strptime(recorded, "%Y-%m-%d %H:%M:%S %z"))
        except ValueError:
            warnings.append(f"{recorded!r} is no valid date and time")
    return contents


def _add_details(contents: Contents, values: Sequence[str], recorded: int) -> None:
    """The name and date of birth stand before the recording's time, and the watch's finding after it."""
    before, after = list(map(one_line, values[:recorded])), list(map(one_line, values[recorded + 1 :]))
    born = next(filter(None, map(date_of, before)), None)
    has_name = before and not re.search(r"\d{4}", before[0])
    contents.patient = Patient(family_name=before[0] if has_name else None, birth_date=born)
    contents.statements = [text for text in after[:1] if text and not re.search(r"\d[.,]\d|^\d", text)]
    software = next((text for text in after if re.fullmatch(r"\d\d?(\.\d+)+", text)), None)
    contents.device = Device(
        manufacturer="Apple", model=next(filter(_MODEL.search, after), None), software=software
    )


def _trimmed(line: str) -> str:
    return line.strip(' ,;\t\n"')


def _header(lines: Sequence[str]) -> tuple[list[tuple[str, str]], int]:
    """The keys and values down to the unit, and the index of the next line."""
    pairs = []
    for index, line in enumerate(lines[:_HEADER_LINES]):
        if _SAMPLE.fullmatch(_trimmed(line)):
            break
        if is_row(line):
            key, value = [*re.split(r"[,;\t]", bare(line), maxsplit=1), ""][:2]
            pairs.append((bare(key), _trimmed(value)))
            if voltage_unit(pairs[-1][1]):
                return pairs, index + 1
    return [], 0
