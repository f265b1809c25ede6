"""`ecgview info`: what a file holds, without decoding it."""

import argparse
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
    from ecgview.collection.describing import facts_of

    path = arguments.file
    record = formats.read(path, leads=arguments.leads, **flags.read_options(arguments))
    facts = facts_of(path, record)
    terminal.tell("warning", *record.warnings)
    if arguments.json:
        terminal.print_json(facts)
    else:
        _print_facts(facts, _detail_rows(record))
    return 0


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
