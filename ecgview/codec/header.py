"""The fields that describe an .ecgz file's signal and how it was coded."""

import math
from dataclasses import dataclass

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.methods import METHODS, TARGET_KINDS, Option, OptionValue
from ecgview.codec.recipe import RECIPES
from ecgview.codec.settings import Settings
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
_USUAL_TOLERANCES = {"sample": 50.0, "wave": 20.0, "st": 25.0, "qrs_peak": 25.0, "rms": 10.0}

_RECIPES_SINCE = 2  # the format version
_NEW_GAIN, _NEW_BASELINE, _NEW_KIND = 1, 2, 4
_SIGNAL_ONLY, _LATER_START, _CHOSEN_LEADS = 1, 2, 4
_LEAD_BEFORE_FIRST = Lead("", 200, 0, "mV", 16)


@dataclass(frozen=True)
class Header:
    settings: Settings
    rate: float
    length: int
    leads: tuple[Lead, ...]
    block_count: int
    first_sample: int
    source_leads: tuple[int, ...]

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

    @property
    def version(self) -> int:
        """The oldest format version that can hold the settings, so that older releases open all they can."""
        recipe_since = 1 if self.settings.recipe == "tuned" else _RECIPES_SINCE
        return max(TARGET_KINDS[self.settings.target.kind].since, recipe_since)

    def block_span(self, number: int) -> tuple[int, int]:
        return number * self.length // self.block_count, (number + 1) * self.length // self.block_count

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
    _write_settings(out, header.settings, header.version)
    out.number(header.rate)
    out.unsigned(header.length)
    out.unsigned(header.block_count)
    if header.first_sample:
        out.unsigned(header.first_sample)
    for index in header.source_leads if chosen else ():
        out.unsigned(index)
    for before, lead in zip((_LEAD_BEFORE_FIRST, *header.leads), header.leads, strict=False):
        _write_lead(out, lead, before)


def read_header(source: ByteReader, version: int) -> Header:
    lead_count, flags = divmod(source.unsigned(MOST_LEADS << 3 | 7), 8)
    try:
        settings = _read_settings(source, version, bool(flags & _SIGNAL_ONLY))
        rate, length, block_count = source.number(), source.unsigned(), source.unsigned()
        first_sample = source.unsigned(MOST_SAMPLES) if flags & _LATER_START else 0
        source_leads = tuple(source.unsigned() if flags & _CHOSEN_LEADS else i for i in range(lead_count))
        leads = [_LEAD_BEFORE_FIRST]
        for _ in range(lead_count):
            leads.append(_read_lead(source, leads[-1]))
        header = Header(settings, rate, length, tuple(leads[1:]), block_count, first_sample, source_leads)
    except InvalidRequest as error:
        raise DamagedFile(f"its header is impossible: {error}") from None
    if header.version != version:
        raise DamagedFile(f"its settings belong to format version {header.version}, not {version}")
    return header


def _write_settings(out: ByteWriter, settings: Settings, version: int) -> None:
    method = METHODS[settings.method]
    out.unsigned(method.code << 3 | list(TARGET_KINDS).index(settings.target.kind))
    if settings.within:
        _write_tolerances(out, settings.within)
    elif settings.target.kind != "lossless":
        out.number(settings.target.value)
    for option in method.options:
        value = settings.options[option.name]
        if option.choices:
            out.unsigned(option.choices.index(value))
        else:
            out.number(float(value))
    if method.has_recipes and version >= _RECIPES_SINCE:
        out.unsigned(RECIPES.index(settings.recipe))
        names = [each.name for each in method.departures]
        out.unsigned(sum(1 << names.index(name) for name in settings.departures))


def _read_settings(source: ByteReader, version: int, signal_only: bool) -> Settings:
    code, kind_number = divmod(source.unsigned(), 8)
    method = next((method for method in METHODS.values() if method.code == code), None)
    if method is None or kind_number >= len(TARGET_KINDS):
        raise DamagedFile(f"its header names an unknown method ({code}) or target ({kind_number})")
    kind = list(TARGET_KINDS)[kind_number]
    keywords: dict = {kind: True}
    if kind != "lossless":
        keywords[kind] = _read_tolerances(source) if kind == "within" else source.number()
    keywords |= {option.name: _read_option(source, option) for option in method.options}
    if method.has_recipes and version >= _RECIPES_SINCE:
        keywords["recipe"] = RECIPES[source.unsigned(len(RECIPES) - 1)]
        made = source.unsigned(2 ** len(method.departures) - 1)
        keywords["departures"] = [each.name for bit, each in enumerate(method.departures) if made >> bit & 1]
    return Settings(method.name, signal_only=signal_only, **keywords)


def _write_tolerances(out: ByteWriter, tolerances: Tolerances) -> None:
    values = [(getattr(tolerances, name), usual) for name, usual in _USUAL_TOLERANCES.items()]
    out.unsigned(sum((value != usual) << bit for bit, (value, usual) in enumerate(values)))
    for value, usual in values:
        if value != usual:
            out.number(value)


def _read_tolerances(source: ByteReader) -> dict[str, float]:
    stored = source.unsigned(2 ** len(_USUAL_TOLERANCES) - 1)
    return {
        name: source.number() if stored >> bit & 1 else usual
        for bit, (name, usual) in enumerate(_USUAL_TOLERANCES.items())
    }


def _read_option(source: ByteReader, option: Option) -> OptionValue:
    return option.choices[source.unsigned(len(option.choices) - 1)] if option.choices else source.number()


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
