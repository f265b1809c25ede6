"""`ecgview info`: what a file holds, without decoding it."""

import argparse
import datetime as dt
from collections import Counter
from dataclasses import asdict
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgview.cli import arguments as flags
from ecgview.cli import terminal
from ecgview.codec.settings import Settings
from ecgview.core.clock import clock

if TYPE_CHECKING:
    from ecgview.core.record import Record

SUMMARY = "describe a record or an .ecgz, whose checksums are all tested"
EXAMPLES = """
ecgview info 100.hea
ecgview info 100.ecgz --json
"""

_ERRORS = ("largest_sample_error", "largest_wave_error", "rms_error")
_STUDY = {
    "description": "{}",
    "id": "number {}",
    "accession_number": "accession {}",
    "institution": "{}",
    "department": "{}",
    "physician": "physician {}",
    "technician": "technician {}",
}
_DEVICE = {
    "manufacturer": "{}",
    "model": "{}",
    "serial_number": "serial number {}",
    "software": "software {}",
}


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("file", type=Path, metavar="FILE", help="any file that ecgview reads")
    flags.add_leads(parser)
    flags.add_json(parser)
    flags.add_read_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ecgview import formats
    from ecgview.formats.detect import is_ecgz

    path = arguments.file
    record = formats.read(path, leads=arguments.leads, **flags.read_options(arguments))
    facts = {"file": str(path), "format": formats.describe_format(path), **_record_facts(record)}
    facts |= _compression_facts(path) if is_ecgz(path) else {"restores": None}
    terminal.tell("warning", *record.warnings)
    if arguments.json:
        terminal.print_json(facts)
    else:
        _print_facts(facts, _detail_rows(record))
    return 0


def _record_facts(record: "Record") -> dict[str, Any]:
    return {
        "name": record.name,
        "rate": record.rate,
        "length": record.length,
        "duration": record.duration,
        "first_sample": record.first_sample,
        "start_date": record.start_date and record.start_date.isoformat(),
        "start_time": record.start_time and record.start_time.isoformat(),
        "leads": [asdict(lead) for lead in record.leads],
        "source_leads": record.source_leads,
        "patient": _group(record.patient),
        "study": _group(record.study),
        "device": _group(record.device),
        "measurements": _group(record.measurements),
        "statements": record.statements,
        "confirmed": record.confirmed,
        "fidelity": {
            "lossy": bool(record.losses),
            "steps": record.losses.steps,
            **dict(zip(_ERRORS, record.losses.errors if record.losses else (0.0, 0.0, 0.0), strict=True)),
        },
        "comments": record.comments,
        "annotations": dict(Counter(mark.symbol for mark in record.annotations).most_common()),
        "warnings": record.warnings,
    }


def _group(group: Any) -> dict[str, Any]:
    return {
        name: value.isoformat() if isinstance(value, dt.date | dt.time) else value
        for name, value in asdict(group).items()
    }


def _detail_rows(record: "Record") -> list[tuple[str, str]]:
    from ecgview.core import captions
    from ecgview.core.comments import other_comments

    def listed(group: object, forms: dict[str, str]) -> str:
        return "; ".join(form.format(value) for name, form in forms.items() if (value := vars(group)[name]))

    patient, bounds = record.patient, captions.bounds_text(record.losses.errors)
    # A console's code page may lack both signs.
    figures = captions.cart_figures(record.measurements).replace("−", "-").replace("°", " deg")
    return [
        ("Patient", "; ".join(captions.patient_facts(patient))),
        ("Born", str(patient.birth_date or "") if patient.age is not None else ""),
        ("Study", listed(record.study, _STUDY)),
        ("Device", listed(record.device, _DEVICE)),
        ("Filters", captions.filters_text(record.device)),
        ("Cart measured", figures),
        *(("Statement", statement) for statement in record.statements),
        ("Confirmed", {True: "yes", False: "no", None: ""}[record.confirmed]),
        *(("Lossy step", step) for step in record.losses.steps),
        ("Largest errors", bounds or "not known" if record.losses else ""),
        *(("Comment", comment) for comment in other_comments(record)),
    ]


def _compression_facts(path: Path) -> dict[str, Any]:
    from ecgview.codec.decoder import open_container
    from ecgview.originals.restoring import sound_originals

    container = open_container(path)
    header = container.header
    return {
        "format_version": container.version,
        "settings": header.settings.keywords(),
        "size": container.size,
        "cr": container.cr,
        "blocks": header.block_count,
        "restores": [asdict(each) for each in sound_originals(container)],
    }


def _print_facts(facts: dict[str, Any], details: list[tuple[str, str]]) -> None:
    rows = [
        ("File", facts["file"]),
        ("Format", facts["format"]),
        ("Name", facts["name"]),
        ("Rate", f"{facts['rate']:g} Hz"),
        ("Length", f"{clock(facts['duration'])} ({facts['length']:,} samples)"),
        ("Start", " ".join(filter(None, (facts["start_date"], facts["start_time"])))),
    ]
    if facts["first_sample"]:
        rows.append(("Excerpt", f"from {facts['first_sample'] / facts['rate']:g} s of its source"))
    if "settings" in facts:
        rows += [
            ("Settings", str(Settings(**facts["settings"]))),
            ("Size", f"{facts['size']:,} bytes, CR {facts['cr']:.2f}"),
            ("Blocks", f"{facts['blocks']:,}, all sound"),
            *(("Restores", f"{each['name']} ({each['size']:,} bytes)") for each in facts["restores"]),
        ]
    rows.append(("Annotations", ", ".join(f"{n:,} {symbol}" for symbol, n in facts["annotations"].items())))
    rows += details
    terminal.print_table([row for row in rows if row[1]], "<<")
    terminal.say()
    # An .ecgz is indexed from 0, whatever its leads were in their source.
    indices = range(len(facts["leads"])) if "settings" in facts else facts["source_leads"]
    row_of = itemgetter("name", "unit", "gain", "baseline", "resolution")
    leads = [
        (str(index), name, unit, f"{gain:g}", f"{baseline:g}", str(bits))
        for index, (name, unit, gain, baseline, bits) in zip(
            indices, map(row_of, facts["leads"]), strict=True
        )
    ]
    terminal.print_table([("", "Lead", "Unit", "Gain", "Baseline", "Bits"), *leads], "><<>>>")
