"""Resting ECGs in XML. Here is what their readers share: parsing with entities off, and checked values."""

import base64
import datetime as dt
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from numpy.typing import NDArray

from ecgview.core.patient import Measurements
from ecgview.core.spellings import figure_of, measured
from ecgview.errors import UnreadableFile
from ecgview.formats.access import decode_text, failing_as, load
from ecgview.formats.labels import one_line

_MOST_BYTES = 2**28
_DECLARED_ENCODING = re.compile(rb"^\s*<\?xml[^>]*encoding=[\"']([\w-]+)")


def parse(path: Path) -> Element:
    """The root element, with namespaces taken off every tag."""
    content = load(path, _MOST_BYTES)
    with failing_as("its XML is broken"):
        text = decode_text(content, *map(bytes.decode, _DECLARED_ENCODING.findall(content[:200])))
        try:
            root = fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, count=1, flags=re.DOTALL))
        except DefusedXmlException:
            raise UnreadableFile("its XML declares entities, which are not expanded for safety") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_at(element: Element, place: str) -> str:
    """The text of the first element on a path, or with 'path@name', its attribute; empty if there is none."""
    path, _, attribute = place.partition("@")
    found = element.find(path or ".")
    if found is None:
        return ""
    return " ".join((found.get(attribute, "") if attribute else " ".join(found.itertext())).split())


def label_at(element: Element, *places: str) -> str:
    """The text at the first of `places` that has any, fit to be shown."""
    return one_line(next(filter(None, (text_at(element, place) for place in places)), ""))


def figure_at(element: Element, *places: str) -> float | None:
    """A detail that is no number must not keep the signal from opening."""
    return figure_of(label_at(element, *places))


def measurements_at(root: Element, place: str, tags: Mapping[str, str]) -> Measurements:
    return measured(**{name: figure_at(root, f"{place}/{tag}") for tag, name in tags.items()})


def other_measurements(root: Element, place: str, read: Collection[str]) -> list[str]:
    """For `Contents.leave_out`."""
    others = (each for each in root.iterfind(f"{place}/*") if each.tag not in read)
    return ["other measurements"] if any((each.text or "").strip() for each in others) else []


def number_at(element: Element, *places: str, default: float | None = None) -> float:
    """The number at the first of `places` that has a value."""
    text = next(filter(None, (text_at(element, place) for place in places)), "")
    if not text and default is not None:
        return default
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not (value == 0 or 1e-12 < abs(value) < 1e12):
        name = places[0].rpartition("/")[2]
        raise UnreadableFile(
            f"its {name} is {text[:40]!r}, not a usable number" if text else f"it lacks {name}"
        )
    return value


def positive_at(element: Element, *places: str) -> float:
    value = number_at(element, *places)
    if value <= 0:
        raise UnreadableFile(f"its {places[0].rpartition('/')[2]} is {value:g}, but must be above zero")
    return value


def base64_bytes(text: str) -> bytes:
    with failing_as("its waveform is no sound Base64"):
        return base64.b64decode("".join(text.split()), validate=True)


def listed_integers(text: str) -> NDArray[np.int64]:
    with failing_as("its waveform is no list of whole numbers"):
        return np.array(text.split(), np.int64)


def details(root: Element, places: Mapping[str, str]) -> list[str]:
    return [f"{label}: {text}" for label, place in places.items() if (text := text_at(root, place))]


def present(root: Element, places: Mapping[str, str]) -> list[str]:
    """The labels of those places that hold anything."""
    found = {label: root.find(place) for label, place in places.items()}
    return [label for label, each in found.items() if each is not None and (len(each) or text_at(each, "."))]


def moment(text: str, layout: str) -> dt.datetime | None:
    try:
        return dt.datetime.strptime(text, layout)
    except ValueError:
        return None
