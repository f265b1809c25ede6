"""Annotation files in the MIT format of WFDB's annot(5)."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from ecgview.core.record import Annotation
from ecgview.formats.access import decode_field

COMMENT = '"'
# Codes 1 to 41 in order; 15 and 17 are not assigned. EDF and DICOM use these too, and import no wfdb.
SYMBOLS = {code: s for code, s in enumerate('NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r', 1) if s != " "}

_CODES = {symbol: code for code, symbol in SYMBOLS.items()}
_USER_CODES = range(42, 50)
_SKIP = 59
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(?:\.\d*)?)")
_DEFINITIONS, _END_OF_DEFINITIONS = "## annotation type definitions", "## end of definitions"
_MOST_NOTE_BYTES = 255
_PADDING_WORDS = 140  # more than the longest note


@dataclass(frozen=True)
class AnnotationFile:
    annotations: list[Annotation]
    rate: float | None  # ticks a second, where they are not the record's frames
    is_whole: bool


def unpack_annotations(content: bytes) -> AnnotationFile:
    """Everything up to the end mark, or up to where the content is cut.

    This calls the decoder of `wfdb.rdann`. rdann itself drops comments at the first sample, loops for
    ever on some of them, and loses the last annotation of a cut file without a word; only
    decoding a file tells whether it is such a case.
    """
    import wfdb

    words = np.frombuffer(content[: len(content) // 2 * 2] + bytes(2 * _PADDING_WORDS), np.uint8)
    fields = wfdb.io.annotation.proc_ann_bytes(words.reshape(-1, 2), None)
    samples, codes, subtypes, channels, numbers = (np.array(each, np.int64).tolist() for each in fields[:5])
    # Code 0 is the end mark, unless it moves on in time or closes the definitions at the start.
    ends = (
        at for at, code in enumerate(codes) if code > _SKIP or (not code and _is_last(samples, codes, at))
    )
    end = next(ends, len(codes))
    # Each word of padding reads as one more end mark, if the file was not cut inside an annotation.
    is_whole = not any(codes[end:]) and len(codes) - end >= _PADDING_WORDS and len(set(map(len, fields))) == 1
    text = cache(lambda note: decode_field(note.encode("latin-1")))
    rows = zip(samples[:end], codes, fields[5], subtypes, channels, numbers, strict=False)
    marks = [Annotation(at, _symbol(code), text(note), *rest) for at, code, note, *rest in rows if code]
    return _with_definitions(marks, is_whole)


def _is_last(samples: list[int], codes: list[int], at: int) -> bool:
    if at == 0:
        return samples[0] == 0
    closes_definitions = samples[at] == 0 and codes[at - 1] == _CODES[COMMENT] and any(codes[at:])
    return samples[at] == samples[at - 1] and not closes_definitions


def _symbol(code: int) -> str:
    return SYMBOLS.get(code) or f"[{code}]"


def _with_definitions(marks: list[Annotation], is_whole: bool) -> AnnotationFile:
    """Comments at the start of a file may give its time resolution and symbols of its own."""
    rate, defining, symbols, count = None, False, {}, 0
    for mark in marks:
        if mark.sample or mark.symbol != COMMENT:
            break
        if resolution := _RESOLUTION.match(mark.note):
            rate = float(resolution[1]) or None
        elif mark.note in (_DEFINITIONS, _END_OF_DEFINITIONS):
            defining = mark.note == _DEFINITIONS
        elif defining and (definition := re.match(r"(\d\d?) (\S+)", mark.note)):
            symbols[_symbol(int(definition[1]))] = definition[2]
        else:
            break
        count += 1
    kept = [replace(m, symbol=symbols[m.symbol]) if m.symbol in symbols else m for m in marks[count:]]
    return AnnotationFile(kept, rate, is_whole)


def write_annotations(annotations: Sequence[Annotation], folder: Path, name: str) -> list[str]:
    """Write the record's .atr file. Returns notes on what it cannot hold."""
    import wfdb

    codes = _CODES | {f"[{code}]": code for code in range(1, _SKIP) if code not in SYMBOLS}
    symbols = {mark.symbol for mark in annotations}
    foreign = sorted(symbol for symbol in symbols - codes.keys() if re.fullmatch(r"[!-~]{1,20}", symbol))
    defined = dict(zip(foreign, (code for code in _USER_CODES if f"[{code}]" not in symbols), strict=False))
    codes |= defined
    losses: set[str] = set()
    marks = [_storable(mark, codes, losses) for mark in sorted(annotations, key=lambda mark: mark.sample)]
    if all(map(_suits_wrann, marks)):
        wfdb.wrann(
            name,
            "atr",
            np.array([mark.sample for mark in marks]),
            symbol=[mark.symbol for mark in marks],
            subtype=np.array([mark.subtype for mark in marks]),
            chan=np.array([mark.channel for mark in marks]),
            num=np.array([mark.number for mark in marks]),
            aux_note=[mark.note for mark in marks],
            write_dir=str(folder),
        )
        # wrann writes through NumPy's `tofile`, which may stop short without an error.
        if not unpack_annotations((folder / f"{name}.atr").read_bytes()).is_whole:
            raise OSError("the annotations were cut short")
    else:
        lines = [_DEFINITIONS, *(f"{code} {s} {s}" for s, code in defined.items()), _END_OF_DEFINITIONS]
        preface = [Annotation(0, COMMENT, line) for line in lines] if defined else []
        (folder / f"{name}.atr").write_bytes(_packed([*preface, *marks], codes))
    return sorted(losses)


def _storable(mark: Annotation, codes: dict[str, int], losses: set[str]) -> Annotation:
    if mark.symbol not in codes:
        losses.add("some annotation symbols are not WFDB's, and became comments")
        mark = replace(mark, symbol=COMMENT, note=f"{mark.symbol} {mark.note}".strip())
    if mark.symbol == COMMENT and mark.sample == 0:
        losses.add("a comment at the first sample is written, but wfdb for Python does not show it")
    if mark.duration:
        losses.add("WFDB annotations have no duration: each is written at its onset")
    if not (-128 <= mark.subtype < 128 and -128 <= mark.number < 128 and 0 <= mark.channel < 256):
        losses.add("WFDB holds one byte of an annotation's subtype, channel and number")
    if not mark.note:
        return mark
    note = mark.note.encode(errors="replace")
    if len(note) > _MOST_NOTE_BYTES:
        losses.add(f"annotation notes were cut to WFDB's {_MOST_NOTE_BYTES} bytes")
    # wfdb stores one byte for each letter, so it is handed the bytes of UTF-8 as letters.
    return replace(mark, note=note[:_MOST_NOTE_BYTES].decode(errors="ignore").encode().decode("latin-1"))


def _suits_wrann(mark: Annotation) -> bool:
    fits = -128 <= mark.subtype < 128 and 0 <= mark.number < 128 and 0 <= mark.channel < 256
    return fits and mark.sample >= 0 and mark.symbol in _CODES and not re.search(r"[\t-\r]", mark.note)


def _packed(marks: Sequence[Annotation], codes: dict[str, int]) -> bytes:
    """Field by field through wfdb's encoder, for annotations that the format allows and `wrann` refuses."""
    import wfdb

    encode, content, previous = wfdb.io.annotation.field2bytes, bytearray(), Annotation(0, "")
    for mark in marks:
        interval = mark.sample - previous.sample
        while interval < 0:
            skip = max(interval, -(2**31))
            content += struct.pack("<HhH", _SKIP << 10, skip >> 16, skip & 0xFFFF)
            interval -= skip
        content.extend(encode("samptype", (interval, mark.symbol), codes))
        if mark.subtype:
            content.extend(encode("subtype", mark.subtype & 255, codes))
        if mark.channel != previous.channel:
            content.extend(encode("chan", mark.channel & 255, codes))
        if mark.number != previous.number:
            content.extend(encode("num", mark.number & 255, codes))
        if mark.note:
            content.extend(encode("aux_note", mark.note, codes))
        previous = mark
    return bytes(content) + b"\0\0"
