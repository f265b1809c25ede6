"""MATLAB files, bare or with the .info file of wfdb2mat.

One with a .hea is read as WFDB.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ecgview.errors import UnreadableFile
from ecgview.formats import arrays
from ecgview.formats.access import BinaryFile, decode_text, load
from ecgview.formats.arrays.variables import Variables
from ecgview.formats.columns import contents_of
from ecgview.formats.contents import Contents
from ecgview.formats.detect import sibling
from ecgview.formats.matlab import labchart
from ecgview.formats.matlab.matrices import variables_in
from ecgview.formats.options import ReadOptions
from ecgview.formats.quantisation import quantise

_NUMBER = r"([-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d\d?)?)"
_INFO_RATE = re.compile(rf"Sampling\s+frequency:\s*{_NUMBER}\s*Hz", re.IGNORECASE)
_INFO_ROW = re.compile(rf"^ *\d+\s+(\S.*?)[ \t]+{_NUMBER}[ \t]+{_NUMBER}[ \t]+(\S+)[ \t]*$", re.MULTILINE)


def read(path: Path, options: ReadOptions) -> Contents:
    with _opened(path, warnings := list[str]()) as variables:
        if labchart.recognises(variables):
            return labchart.read(variables, options, warnings)
        if info := sibling(path, ".info"):
            return replace(_read_with_info(variables, info, options, warnings), companions=[info])
        return arrays.read_variables(variables, options, warnings)


def column_names(path: Path) -> list[str]:
    with _opened(path, []) as variables:
        if labchart.recognises(variables):
            return [column.name for block in labchart.blocks(variables) for column in block]
        return [] if sibling(path, ".info") else arrays.names_in(variables)


def preview(path: Path) -> str:
    with _opened(path, []) as variables:
        return arrays.describe(variables)


@contextmanager
def _opened(path: Path, warnings: list[str]) -> Iterator[Variables]:
    if BinaryFile(path).read(0, 10) == b"MATLAB 7.3":
        from ecgview.formats.arrays import hdf5  # slow to import

        with hdf5.opened(path) as variables:
            yield variables
    else:
        yield variables_in(load(path), warnings)


def _read_with_info(variables: Variables, path: Path, options: ReadOptions, warnings: list[str]) -> Contents:
    matrix = variables.arrays[arrays.largest(variables)]
    if len(matrix.shape) > 2:
        raise UnreadableFile(f"{path.name} describes a matrix, but the array has three dimensions")
    rows = arrays.rows_of(matrix)
    text = decode_text(load(path, 1 << 20)).replace("\xa0", " ")
    rate, described = _INFO_RATE.search(text), _INFO_ROW.findall(text)
    if not rate:
        raise UnreadableFile(f"{path.name} gives no sampling frequency")
    if len(described) != len(rows):
        raise UnreadableFile(
            f"{path.name} describes {len(described)} signals, but the matrix holds {len(rows)}"
        )
    signals = []
    for (name, gain, base, unit), values in zip(described, rows, strict=True):
        if not _number(gain):
            options.require(fs=False, unit=True, gain=True)
        steps, unit = (_number(gain), unit) if _number(gain) else options.scale(warnings)
        signals.append(quantise(name, values, steps, unit, warnings, _number(base)))
    contents = contents_of(signals, _number(rate[1]), None, warnings)
    contents.comments = re.findall(r"^Source:.*", text, re.MULTILINE)
    return contents


def _number(text: str) -> float:
    return float(text.replace(",", "."))
