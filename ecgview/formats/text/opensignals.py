"""OpenSignals text files, from BITalino and biosignalsplux boards. A line of JSON describes the columns."""

import datetime as dt
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecgview.core.arrays import Floats, Integers, Samples
from ecgview.core.patient import Device
from ecgview.core.record import Lead
from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.access import failing_as
from ecgview.formats.columns import contents_of
from ecgview.formats.contents import Contents
from ecgview.formats.labels import listing, one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.quantisation import quantise
from ecgview.formats.text.layout import NUMBER, SPACES, Layout
from ecgview.formats.text.table import Text, read_table
from ecgview.formats.timing import positions_after

# The ECG sensor's full scale in mV: supply voltage over amplification, from the makers' data sheets.
_FULL_SCALE = {"bitalino": 3300 / 1100, "biosignalsplux": 3000 / 1019}


@dataclass(frozen=True)
class _Sensor:
    column: int
    kind: str
    label: str
    bits: int
    board: str
    is_converted: bool


def recognises(lines: Sequence[str]) -> bool:
    return any(line.strip(' "').startswith("# OpenSignals") for line in lines[:5])


def read(text: Text, options: ReadOptions) -> Contents:
    lines = text.head
    warnings: list[str] = []
    with failing_as("its OpenSignals header is broken"):
        place = next((index for index, line in enumerate(lines[:10]) if "{" in line), 1)
        boards = sorted(
            json.loads(lines[place].strip("#\t ")).values(), key=lambda board: board.get("position", 0)
        )
        names, sensors = _describe(boards)
        rate = float(boards[0]["sampling rate"])
    rows = (index for index in range(place + 1, len(lines)) if re.search(r'\d[\s;,"]+\d', lines[index]))
    first_row = next(rows, len(lines) - 1)
    separator = next((mark for mark in "\t;," if mark in lines[first_row]), SPACES)
    layout = Layout(separator, first_row, [NUMBER] * len(names))
    table = read_table(text.lines(first_row), layout, warnings, is_ended=text.is_ended)
    columns = table.numbers
    has_ecg = any("ECG" in sensor.kind for sensor in sensors)
    signals = [
        _signal(
            sensor,
            sensors,
            columns[sensor.column],
            options,
            warnings,
            is_ecg=("ECG" if has_ecg else "RAW") in sensor.kind,
        )
        for sensor in sensors
    ]
    analogue = {sensor.column for sensor in sensors}
    if digital := [name for index, name in enumerate(names) if index not in analogue and name != "nSeq"]:
        warnings.append(f"the digital inputs and outputs were left out: {listing(digital)}")
    contents = contents_of(
        signals, rate, _positions(columns[0], warnings) if names[0] == "nSeq" else None, warnings
    )
    with suppress(KeyError, ValueError):
        contents.began_at(dt.datetime.strptime("{date} {time}".format(**boards[0]), "%Y-%m-%d %H:%M:%S.%f"))
    contents.comments = [f"{key}: {boards[0][key]}" for key in ("device", "comments") if boards[0].get(key)]
    contents.device = Device(model=one_line(str(boards[0].get("device") or "")))
    return contents


def _describe(boards: Sequence[dict[str, Any]]) -> tuple[list[str], list[_Sensor]]:
    """Each board's columns end with its sensors."""
    names, sensors = list[str](), list[_Sensor]()
    for board in boards:
        names += map(str, board["column"])
        kinds, resolutions = board["sensor"], board["resolution"]
        if not 0 < len(kinds) <= len(board["column"]):
            raise UnreadableFile("its OpenSignals header lists more sensors than columns, or none")
        resolutions = (
            resolutions[-len(kinds) :] if isinstance(resolutions, list) else [resolutions] * len(kinds)
        )
        device, is_converted = str(board.get("device", "")).lower(), bool(board.get("convertedValues"))
        for column, (kind, bits) in enumerate(zip(kinds, resolutions, strict=True), len(names) - len(kinds)):
            sensors.append(
                _Sensor(column, str(kind), names[column], min(max(int(bits), 1), 32), device, is_converted)
            )
    return names, sensors


def _signal(
    sensor: _Sensor,
    sensors: Sequence[_Sensor],
    values: Floats,
    options: ReadOptions,
    warnings: list[str],
    *,
    is_ecg: bool,
) -> tuple[Lead, Samples]:
    is_only = sum(each.kind == sensor.kind for each in sensors) == 1
    name = sensor.kind if is_only else f"{sensor.kind} {sensor.label}"
    if sensor.is_converted:
        return quantise(name, values, 1, "mV" if "ECG" in sensor.kind else "NU", warnings)
    full_scale = next((scale for board, scale in _FULL_SCALE.items() if sensor.board.startswith(board)), None)
    gain, unit = 1.0, "adu"
    if "ECG" in sensor.kind and full_scale and not options.gain:
        gain, unit = 2**sensor.bits / full_scale, "mV"
        cause = (
            f"the file gives no gain for {name}: that of the standard {sensor.board} ECG sensor "
            f"({gain:.5g} steps per mV) was taken"
        )
        warnings.append(Problem(cause, "{gain} sets another", gain=None))
    elif is_ecg:
        options.require(fs=False, unit=True, gain=True)
        gain, unit = options.scale(warnings)
    middle = 0 if unit == "adu" else 2 ** (sensor.bits - 1)
    zero = options.take_zero() if unit != "adu" else None
    lead, samples = quantise(name, values, gain, unit, warnings, middle if zero is None else zero)
    return replace(lead, resolution=sensor.bits), samples


def _positions(counter: Floats, warnings: list[str]) -> Integers | None:
    """nSeq counts samples, so it shows lost ones; a BITalino's wraps at 16."""
    if np.isnan(counter).any() or len(counter) < 2:
        return None
    increments = np.diff(counter, prepend=counter[0] - 1)
    if increments.min() < 0:
        increments %= 2 ** np.ceil(np.log2(min(max(counter.max(), 1), 2**32) + 1))
    return (
        positions_after(np.maximum(np.rint(increments) - 1, 0), warnings)
        if np.median(increments) == 1
        else None
    )
