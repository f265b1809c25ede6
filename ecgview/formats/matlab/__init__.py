"""MATLAB files, bare or with the .info file of wfdb2mat: which variables hold the leads, and their scale.

One with a .hea is read as WFDB.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgview.core.arrays import Floats
from ecgview.core.lead_names import standard_name
from ecgview.core.units import voltage_unit
from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.access import decode_text, load
from ecgview.formats.columns import (
    MOST_COLUMNS,
    MOST_USUAL_LEADS,
    contents_of,
    contents_of_columns,
    find_columns,
    runs_across,
)
from ecgview.formats.contents import Contents
from ecgview.formats.detect import sibling
from ecgview.formats.labels import is_ecg_name, is_other_name, listing, one_line
from ecgview.formats.matlab import labchart
from ecgview.formats.matlab.matrices import Variables, read_variables
from ecgview.formats.options import ReadOptions
from ecgview.formats.quantisation import quantise
from ecgview.formats.text.headings import name_and_unit, rate_of_interval
from ecgview.formats.timing import Column, is_time_or_counter

_RATE_NAME = re.compile(
    r"(^|[._])(fs|srate|sfreq|sampl(e|ing)_?(rate|freq[a-z]*))(_|$)|^fs(?=ecg)", re.IGNORECASE
)
_NAMES_NAME = re.compile(r"labels?|(lead|chan(nel)?|sig(nal)?)_?(names?|s)", re.IGNORECASE)
_NUMBER = r"([-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d\d?)?)"
_INFO_RATE = re.compile(rf"Sampling\s+frequency:\s*{_NUMBER}\s*Hz", re.IGNORECASE)
_INFO_ROW = re.compile(rf"^ *\d+\s+(\S.*?)[ \t]+{_NUMBER}[ \t]+{_NUMBER}[ \t]+(\S+)[ \t]*$", re.MULTILINE)
_FEWEST_SAMPLES = 17  # a shorter variable is a detail, not a signal
_CHOOSING = "{columns} chooses the variables"


def read(path: Path, options: ReadOptions) -> Contents:
    warnings: list[str] = []
    variables = read_variables(load(path), warnings)
    if labchart.recognises(variables):
        return labchart.read(variables, options, warnings)
    if info := sibling(path, ".info"):
        return replace(_read_with_info(variables.matrices, info, options, warnings), companions=[info])
    vectors = _vectors(variables)
    columns = [column for each in vectors.values() for column in each]
    chosen = _signal_names(variables.matrices, vectors)
    if options.columns:
        names = [column.name for column in columns]
        wanted = {columns[index] for choice in options.columns for index in find_columns(names, choice)}
        chosen = [name for name, each in vectors.items() if wanted & set(each)]
    else:
        _refuse_doubts(chosen[0], variables, warnings)
    length = len(vectors[chosen[0]][0].values)
    times = [name for name, each in vectors.items() if name not in chosen and _is_time(each, length)]
    others = [
        name
        for name in vectors
        if name not in chosen + times and variables.matrices[name].size >= _FEWEST_SAMPLES
    ]
    if others and not options.columns:
        kind = "cell" if "{" in chosen[0] else "variable"
        cause = f"the {kind} {listing(chosen)} was read; left out: {listing(others + variables.unread)}"
        warnings.append(Problem(cause, _CHOOSING, columns=None))
    elif variables.unread:
        warnings.append(f"left out, as no real vector or matrix: {listing(variables.unread)}")
    usual = [column for name in times + chosen for column in vectors[name]]
    return contents_of_columns(columns, options, warnings, usual=usual)


def column_names(path: Path) -> list[str]:
    variables = read_variables(load(path), [])
    if labchart.recognises(variables):
        return [column.name for block in labchart.blocks(variables) for column in block]
    return (
        []
        if sibling(path, ".info")
        else [column.name for each in _vectors(variables).values() for column in each]
    )


def preview(path: Path) -> str:
    matrices = read_variables(load(path), []).matrices
    lines = [f"{name}: {each.shape[0]} × {each.shape[1]} {each.dtype}" for name, each in matrices.items()]
    first = _rows(matrices[_largest(matrices)])[:8, :12].T
    return "\n".join([*map(one_line, lines[:10]), "", *("\t".join(f"{v:g}" for v in row) for row in first)])


def _largest(matrices: Mapping[str, np.ndarray]) -> str:
    if not matrices:
        raise UnreadableFile("it holds no vector or matrix of real numbers")
    return max(matrices, key=lambda name: (name == "val", matrices[name].size))


def _field(name: str) -> str:
    """'ecg' for 'subject.ecg{2}'."""
    return re.sub(r"[{(]\d+[})]", "", name).split(".")[-1]


def _vectors(variables: Variables) -> dict[str, list[Column]]:
    """Each variable's rows or columns, whichever are longer. A matrix's are 'name:0', 'name:1' and so on."""
    matrices, largest = variables.matrices, _largest(variables.matrices)
    if min(matrices[largest].shape) > MOST_COLUMNS:
        raise UnreadableFile("its matrix of {} × {} is no set of leads".format(*matrices[largest].shape))
    vectors = {}
    for name, matrix in matrices.items():
        if name != largest and (max(matrix.shape) < _FEWEST_SAMPLES or min(matrix.shape) > MOST_COLUMNS):
            continue
        rows, rate = _rows(matrix), _rate(name, variables)
        labels = _texts(variables, _NAMES_NAME, name, len(rows))
        units = _texts(variables, re.compile("units?", re.IGNORECASE), name, len(rows))
        is_telling = len(rows) == 1 and (is_ecg_name(_field(name)) or is_other_name(_field(name)))
        vectors[name] = [
            Column(
                labels[index] or (name if len(rows) == 1 else f"{name}:{index}"),
                voltage_unit(units[index])
                or (units[index] if labels[index] else None)
                or name_and_unit(_field(name))[1],
                values,
                is_named=bool(labels[index]) or is_telling or _field(name).lower() in ("t", "time"),
                rate=rate,
            )
            for index, values in enumerate(rows)
        ]
    return vectors


def _texts(variables: Variables, pattern: re.Pattern[str], name: str, count: int) -> list[str]:
    """A text for each of the largest matrix's `count` vectors, from a variable that has as many."""
    found = (texts for key, texts in variables.texts.items() if pattern.fullmatch(_field(key)))
    fitting = [texts for texts in found if len(texts) == count]
    is_meant = name == _largest(variables.matrices) and not is_time_or_counter(
        Column(name, None, _rows(variables.matrices[name])[0]), is_at_edge=count == 1
    )
    return fitting[0] if fitting and is_meant else [""] * count


def _rate(name: str, variables: Variables) -> float | None:
    """Among several rates, the one whose name shares most with the variable's: fs_ecg, or ecg.fs."""
    rates = {key: float(each.item()) for key, each in variables.matrices.items() if each.size == 1}
    if "isi" in rates and (units := variables.texts.get("isi_units")):  # BIOPAC's interval
        return rate_of_interval(f"{rates['isi']} {units[0]}")
    own = set(re.split(r"[._]", name.lower()))

    def merit(key: str) -> tuple[bool, int]:
        words = set(re.split(r"[._]", _RATE_NAME.sub("_", key).lower())) - {""}
        return words <= own, len(words & own)

    keys = [key for key, rate in rates.items() if _RATE_NAME.search(key) and 0 < rate < np.inf]
    fitting = [key for key in keys if merit(key)[0] or not is_other_name(key)]
    best = {rates[key] for key in fitting if merit(key) == max(map(merit, fitting))}
    return best.pop() if len(best) == 1 else None


def _is_time(vectors: list[Column], length: int) -> bool:
    (first, *rest) = vectors
    return not rest and len(first.values) == length and is_time_or_counter(first, is_at_edge=True)


def _signal_names(matrices: Mapping[str, np.ndarray], vectors: Mapping[str, list[Column]]) -> list[str]:
    """PhysioNet's `val`, or what is named as an ECG, or else the largest that is named as nothing else."""

    def merit(name: str) -> tuple[bool, bool, bool, bool, int]:
        is_signal = not _is_time(vectors[name], max(matrices[name].shape))
        is_ecg = any(is_ecg_name(_field(part)) for part in name.split("."))
        return name == "val", is_signal, not is_other_name(_field(name)), is_ecg, matrices[name].size

    best = max(vectors, key=merit)
    if standard_name(_field(best)):  # a variable for each lead
        return [name for name in vectors if standard_name(_field(name)) and merit(name) == merit(best)]
    return [best]


def _refuse_doubts(name: str, variables: Variables, warnings: list[str]) -> None:
    matrix = variables.matrices[name]
    count, length = sorted(matrix.shape)
    if is_other_name(_field(name)) or (length < _FEWEST_SAMPLES and variables.unread):
        unread = f"; no real vector or matrix: {listing(variables.unread)}" if variables.unread else ""
        cause = f"none of its variables seems to be an ECG: {listing(list(variables.matrices))}{unread}"
        raise UnreadableFile(Problem(cause, _CHOOSING, columns=None))
    if count > MOST_USUAL_LEADS:
        doubt = f"each of the {count} rows or columns of {name} may be a beat or a recording of its own"
        if length < 10 * count or runs_across(_rows(matrix).T):
            raise UnreadableFile(Problem(doubt, "{columns} says which to read as leads", columns=None))
        warnings.append(f"{doubt}, but they were read as leads")


def _rows(matrix: np.ndarray) -> Floats:
    """One row for each lead; time runs along the longer side."""
    with np.errstate(invalid="ignore"):  # a signalling NaN is a gap like any other
        rows = matrix.astype(float)
    rows = rows.T if rows.shape[0] > rows.shape[1] else rows
    rows[~np.isfinite(rows)] = np.nan
    if matrix.dtype.kind == "i" and matrix.dtype.itemsize > 1:
        rows[rows == np.iinfo(matrix.dtype).min] = np.nan  # WFDB's mark for a missing sample
    return rows


def _read_with_info(
    matrices: Mapping[str, np.ndarray], path: Path, options: ReadOptions, warnings: list[str]
) -> Contents:
    rows = _rows(matrices[_largest(matrices)])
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
