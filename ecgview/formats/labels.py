"""Names, units and other text as files spell them."""

import re
import unicodedata
from collections.abc import Sequence

from ecgview.core.lead_names import standard_name
from ecgview.core.units import voltage_unit

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufeff]")
_ECG_NAME = re.compile(r"e[ck]g|^(ml|mcl|cm|cc|cs|mv|d)(i{1,3}|\d)$|^v\d?r?$|^v[xyz]$|^lead\b", re.IGNORECASE)
_FLAG_NAME = re.compile(r"(?<![a-z])(leads?)?(off|fail\w*|status|quality|flags?)(?![a-z])", re.IGNORECASE)

# SCP-ECG's numbers for leads, which DICOM's codes (CID 3001) share.
LEAD_CODES = {
    **dict(enumerate(("I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7"), 1)),
    **dict(enumerate(("V2R", "V3R", "V4R", "V5R", "V6R", "V7R", "X", "Y", "Z", "CC5", "CM5"), 10)),
    **dict(enumerate(("III", "aVR", "aVL", "aVF", "-aVR", "V8", "V9", "V8R", "V9R"), 61)),
    **dict(enumerate(("MCL1", "MCL2", "MCL3", "MCL4", "MCL5", "MCL6"), 92)),
    **dict(enumerate(("ES", "AS", "AI"), 131)),
}

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "µs", "usec", "μsec", "µsec", "micros", "microsec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}

RATE_NAME = re.compile(
    r"(^|[._/])(fs|srate|sfreq|samp(le|ling)?[_ ]?(rate|freq[a-z]*))(_|$| ?[(\[]hz)|^fs(?=ecg)"
    r"|(^|[./])(sr|hz|rate|freq(uency)?)$",
    re.IGNORECASE,
)

GAIN_NAME = r"(?:adc[ _]?)?gains?|scal(?:e|ing)(?:[ _]?factors?)?|lsb|sensitivity|conversion|multiplier"

# What loggers record beside an ECG, or work out from it, as a word of a column's or variable's name.
_OTHER_WORD = re.compile(
    r"hrv?|bpm|rri?|ibi|heartrate|rate|pulse|r?peaks?|qrs|onsets?|offsets?|phase|ann(ot\w*)?|beats?"
    r"|mark(er)?s?|events?|labels?|class|target|trig(ger)?|id|counter|index|status|quality|flags?|lo|(leads?)?off"
    r"|acc(el\w*)?[xyz]?|gyro?\w*|mag[xyz]?|[ag][xyz]|temp(erature)?|batt(ery)?|rssi|other|digital|unused"
    r"|ppg|pleth|spo|resp\w*|eda|gsr|a?bp|pressure|age|sex|subject|patient|participant"
)


def one_line(text: str) -> str:
    """Text without control codes or line breaks."""
    return _CONTROL.sub(" ", text).strip()


def standard_unit(unit: str) -> str:
    return voltage_unit(one_line(unit)) or one_line(unit)


def is_ecg_name(name: str) -> bool:
    return bool(standard_name(name) or (_ECG_NAME.search(name) and not _FLAG_NAME.search(name)))


def lead_code(name: str) -> int | None:
    """A lead's number in `LEAD_CODES`. Frank's leads are also spelled vx, vy and vz."""
    spelling = re.sub("^v(?=[xyz]$)", "", (standard_name(name) or name).casefold())
    return next((code for code, known in LEAD_CODES.items() if known.casefold() == spelling), None)


def is_other_name(name: str) -> bool:
    """Whether the name says that this is no ECG, as 'hr', 'AccelX' and 'ECG_R_Peaks' do."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
    return any(_OTHER_WORD.fullmatch(word.lower()) for word in words)


def states_rate(name: str, value: float) -> bool:
    """A bare `rate` or `freq` below 100 is rather the heart's or the mains'."""
    is_bare = re.search(r"(^|[./])(hz|rate|freq(uency)?)$", name, re.IGNORECASE)
    return bool(RATE_NAME.search(name)) and (100 <= value < 1e7 if is_bare else 0 < value < 1e7)


def to_ascii(text: str) -> str:
    """The nearest printable ASCII: accents dropped, anything else foreign as '?'."""
    plain = unicodedata.normalize("NFKD", one_line(text)).replace("μ", "u").replace("°", "deg")
    return "".join(c for c in plain if not unicodedata.combining(c)).encode("ascii", "replace").decode()


def listing(items: Sequence[str], most: int = 12) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def joined(words: Sequence[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def exact_number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")
