"""The fields that describe an .ecgz file's signal and how it was coded."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.contract import FORMAT_VERSION
from ecgview.codec.methods import METHODS, TARGET_KINDS, Method, Option, OptionValue
from ecgview.codec.recipe import RECIPES
from ecgview.codec.settings import Settings
from ecgview.core.losses import UNKNOWN_ERRORS, Errors
from ecgview.core.record import Lead, Record
from ecgview.core.tolerances import Tolerances
from ecgview.errors import DamagedFile, InvalidRequest

MOST_LEADS = 1024
MOST_SAMPLES = 2**40  # over all leads; a 14-day, 12-lead Holter at 1 kHz has under 2**34
MOST_BLOCK_SAMPLES = 2**21  # over all leads
MOST_BLOCKS = 2**21
LOWEST_RATE, HIGHEST_RATE = 1e-6, 1e6
_LONGEST_BLOCK = 330_000  # so that even half an hour of one lead can be shared by threads, and salvaged

# Files store positions in these tables: only append.
_LIMB_AND_CHEST = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_NAMES = (
    *_LIMB_AND_CHEST,
    *(name.lower() for name in _LIMB_AND_CHEST),
    *("AVR", "AVL", "AVF", "MLII", "MLIII", "ECG", "ECG1", "ECG2", "V", "X", "Y", "Z", "vx", "vy", "vz"),
)
_UNITS = ("mV", "uV", "V", "mmHg", "NU")
# Files leave out a tolerance that has this value, whatever a release's defaults are.
_USUAL_TOLERANCES = {
    "sample": 50.0,
    "wave": 20.0,
    "st": 25.0,
    "qrs_peak": 25.0,
    "rms": 10.0,
    "interval": 10.0,
}

_NEW_GAIN, _NEW_BASELINE, _NEW_KIND = 1, 2, 4
_SIGNAL_ONLY, _LATER_START, _CHOSEN_LEADS = 1, 2, 4
_LEAD_BEFORE_FIRST = Lead("", 200, 0, "mV", 16)


@dataclass(frozen=True)
class Header:
    """`checksum` is that of the samples that were coded, or 0. `errors` are this coding's own.

    `block_version` is older than `version` in a file that was cut from an older one.
    """

    settings: Settings
    rate: float
    length: int
    leads: tuple[Lead, ...]
    block_count: int
    first_sample: int
    source_leads: tuple[int, ...]
    checksum: int = 0
    errors: Errors = UNKNOWN_ERRORS
    version: int = FORMAT_VERSION
    block_version: int = FORMAT_VERSION

    def __post_init__(self) -> None:
        if not 1 <= len(self.leads) <= MOST_LEADS:
            raise InvalidRequest(f"an .ecgz holds 1 to {MOST_LEADS} leads, not {len(self.leads)}")
        if not LOWEST_RATE <= self.rate <= HIGHEST_RATE:
            raise InvalidRequest(f"an .ecgz holds rates from 1 µHz to 1 MHz, not {self.rate:g} Hz")
        if self.length * len(self.leads) > MOST_SAMPLES:
            raise InvalidRequest(f"an .ecgz holds at most {MOST_SAMPLES:,} samples")
        if not 1 <= self.block_count <= min(self.length, MOST_BLOCKS):
            raise InvalidRequest(f"{self.length:,} samples cannot be in {self.block_count:,} blocks")
        if -(-self.length // self.block_count) * len(self.leads) > MOST_BLOCK_SAMPLES:
            raise InvalidRequest(f"a block holds at most {MOST_BLOCK_SAMPLES:,} samples")

    def block_span(self, number: int) -> tuple[int, int]:
        return number * self.length // self.block_count, (number + 1) * self.length // self.block_count

    def as_then(self, settings: Settings) -> Settings:
        """What `settings` meant to the release that coded these blocks, which lacked the later options."""
        later = {
            option.name: option.choices[0] if option.choices else 0
            for option in METHODS[settings.method].options
            if option.since > self.block_version
            and settings.options[option.name] == option.default_in(settings.recipe)
        }
        return settings.replace(**later)

    def block_at(self, sample: int) -> int:
        return ((sample + 1) * self.block_count - 1) // self.length


def block_length(record: Record, method: str) -> int:
    """The most samples of each lead that the method codes as one block."""
    return min(METHODS[method].block_samples // len(record.leads) or 1, _LONGEST_BLOCK)


def header_for(record: Record, settings: Settings) -> Header:
    count = math.ceil(record.length / block_length(record, settings.method))
    return Header(
        settings, record.rate, record.length, record.leads, count, record.first_sample, record.source_leads
    )


def write_header(out: ByteWriter, header: Header) -> None:
    chosen = header.source_leads != tuple(range(len(header.leads)))
    flags = _SIGNAL_ONLY * header.settings.signal_only + _CHOSEN_LEADS * chosen
    flags += _LATER_START * bool(header.first_sample)
    out.unsigned(len(header.leads) << 3 | flags)
    _write_settings(out, header.settings, header.block_version)
    out.number(header.rate)
    out.unsigned(header.length)
    out.unsigned(header.block_count)
    if header.first_sample:
        out.unsigned(header.first_sample)
    for index in header.source_leads if chosen else ():
        out.unsigned(index)
    for before, lead in zip((_LEAD_BEFORE_FIRST, *header.leads), header.leads, strict=False):
        _write_lead(out, lead, before)
    out.extend(header.checksum.to_bytes(4, "little"))
    if header.settings.target.kind != "lossless":
        out.errors(header.errors)


def read_header(source: ByteReader, version: int) -> Header:
    lead_count, flags = divmod(source.unsigned(MOST_LEADS << 3 | 7), 8)
    try:
        settings, block_version = _read_settings(source, version, bool(flags & _SIGNAL_ONLY))
        rate, length, block_count = source.number(), source.unsigned(), source.unsigned()
        first_sample = source.unsigned(MOST_SAMPLES) if flags & _LATER_START else 0
        source_leads = tuple(source.unsigned() if flags & _CHOSEN_LEADS else i for i in range(lead_count))
        leads = [_LEAD_BEFORE_FIRST]
        for _ in range(lead_count):
            leads.append(_read_lead(source, leads[-1]))
        header = Header(settings, rate, length, tuple(leads[1:]), block_count, first_sample, source_leads)
    except InvalidRequest as error:
        raise DamagedFile(f"its header is impossible: {error}") from None
    header = replace(header, version=version, block_version=block_version)
    if version < 3:
        needed = 2 if settings.within or settings.recipe != "tuned" else 1
        if needed != version:
            raise DamagedFile(f"its settings belong to format version {needed}, not {version}")
        return header
    checksum = int.from_bytes(source.take(4), "little")
    errors = UNKNOWN_ERRORS if settings.target.kind == "lossless" else source.errors()
    return replace(header, checksum=checksum, errors=errors)


def _write_settings(out: ByteWriter, settings: Settings, block_version: int) -> None:
    method = METHODS[settings.method]
    out.unsigned(method.code << 3 | list(TARGET_KINDS).index(settings.target.kind))
    if settings.within:
        _write_tolerances(out, settings.within)
    elif settings.target.kind != "lossless":
        out.number(settings.target.value)
    if not method.has_recipes:
        return
    names = [each.name for each in method.departures]
    departures = sum(1 << names.index(name) for name in settings.departures)
    stored = [
        option.choices.index(value) if option.choices else float(value)
        for option, value in zip(method.options, settings.options.values(), strict=True)
    ]
    flags = (settings.recipe == "paper", block_version < FORMAT_VERSION, departures, *stored)
    out.unsigned(sum(bool(flag) << bit for bit, flag in enumerate(flags)))
    if departures:
        out.unsigned(departures)
    for option, number in zip(method.options, stored, strict=True):
        if number:
            (out.unsigned if option.choices else out.number)(number)


def _read_settings(source: ByteReader, version: int, signal_only: bool) -> tuple[Settings, int]:
    """Also the format version of the blocks."""
    code, kind_number = divmod(source.unsigned(), 8)
    method = next((method for method in METHODS.values() if method.code == code), None)
    if method is None or kind_number >= len(TARGET_KINDS):
        raise DamagedFile(f"its header names an unknown method ({code}) or target ({kind_number})")
    kind = list(TARGET_KINDS)[kind_number]
    keywords: dict[str, Any] = {kind: True}
    if kind != "lossless":
        keywords[kind] = _read_tolerances(source, version) if kind == "within" else source.number()
    if method.has_recipes and version >= 3:
        flags = source.unsigned(2 ** (3 + len(method.options)) - 1)
        keywords["recipe"] = RECIPES[flags & 1]
        keywords["departures"] = _read_departures(source, method) if flags & 4 else ()
        for bit, option in enumerate(method.options, 3):
            keywords[option.name] = _read_option(source, option, bool(flags >> bit & 1))
        version = 2 if flags & 2 else version
    elif method.has_recipes:
        keywords |= {each.name: _read_option(source, each, each.since <= version) for each in method.options}
        if version == 2:
            keywords["recipe"] = RECIPES[source.unsigned(len(RECIPES) - 1)]
            keywords["departures"] = _read_departures(source, method)
    return Settings(method.name, signal_only=signal_only, **keywords), version


def _read_departures(source: ByteReader, method: Method) -> list[str]:
    made = source.unsigned(2 ** len(method.departures) - 1)
    return [each.name for bit, each in enumerate(method.departures) if made >> bit & 1]


def _write_tolerances(out: ByteWriter, tolerances: Tolerances) -> None:
    values = [(getattr(tolerances, name), usual) for name, usual in _USUAL_TOLERANCES.items()]
    out.unsigned(sum((value != usual) << bit for bit, (value, usual) in enumerate(values)))
    for value, usual in values:
        if value != usual:
            out.number(value or 0)


def _read_tolerances(source: ByteReader, version: int) -> dict[str, float | None]:
    """An interval tolerance of 0 is none, and a file before version 3 has none."""
    names = [name for name in _USUAL_TOLERANCES if version >= 3 or name != "interval"]
    stored = source.unsigned(2 ** len(names) - 1)
    values = {
        name: source.number() if stored >> bit & 1 else _USUAL_TOLERANCES[name]
        for bit, name in enumerate(names)
    }
    return {**values, "interval": values.get("interval") or None}


def _read_option(source: ByteReader, option: Option, is_stored: bool) -> OptionValue:
    if option.choices:
        return option.choices[source.unsigned(len(option.choices) - 1) if is_stored else 0]
    return source.number() if is_stored else 0


def _write_lead(out: ByteWriter, lead: Lead, before: Lead) -> None:
    changes = _NEW_GAIN * (lead.gain != before.gain) + _NEW_BASELINE * (lead.baseline != before.baseline)
    changes += _NEW_KIND * ((lead.unit, lead.resolution) != (before.unit, before.resolution))
    name_code = 1 if lead.name == _name_after(before) else _code_in(_NAMES, lead.name, first=2)
    out.unsigned(name_code << 3 | changes)
    if not name_code:
        out.text(lead.name)
    if changes & _NEW_GAIN:
        out.number(lead.gain)
    if changes & _NEW_BASELINE:
        out.number(lead.baseline)
    if changes & _NEW_KIND:
        unit_code = _code_in(_UNITS, lead.unit, first=1)
        out.unsigned(unit_code << 5 | lead.resolution - 1)
        if not unit_code:
            out.text(lead.unit)


def _read_lead(source: ByteReader, before: Lead) -> Lead:
    name_code, changes = divmod(source.unsigned(len(_NAMES) + 1 << 3 | 7), 8)
    name = (_name_after(before), *_NAMES)[name_code - 1] if name_code else source.text()
    gain = source.number() if changes & _NEW_GAIN else before.gain
    baseline = source.number() if changes & _NEW_BASELINE else before.baseline
    if not changes & _NEW_KIND:
        return Lead(name, gain, baseline, before.unit, before.resolution)
    unit_code, bits = divmod(source.unsigned(len(_UNITS) << 5 | 31), 32)
    return Lead(name, gain, baseline, _UNITS[unit_code - 1] if unit_code else source.text(), bits + 1)


def _name_after(lead: Lead) -> str:
    """The next name in the table, which is what usually follows."""
    return _NAMES[_code_in(_NAMES, lead.name, first=1) % len(_NAMES)]


def _code_in(table: tuple[str, ...], text: str, first: int) -> int:
    return table.index(text) + first if text in table else 0
