"""`ecgview info`: what a file holds, without decoding it."""

import argparse
from collections import Counter
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgview.cli import arguments as flags
from ecgview.cli import many, terminal
from ecgview.codec.settings import Settings
from ecgview.core.clock import clock

if TYPE_CHECKING:
    from ecgview.collection.describing import Description
    from ecgview.core.record import Record

SUMMARY = "describe records and .ecgz files, whose checksums are all tested"
EXAMPLES = """
ecgview info 100.hea
ecgview info 100.ecgz --json
ecgview info packed --csv records.csv
"""

_HEADS = "File,Result,Patient,ID,Date,>Length,>Leads,>Bytes,>CR,Verdict,>Largest error µV"
_COLUMNS = (
    *("start_date", "start_time", "duration", "rate", "lead_count", "size", "cr"),
    *("verdict", "largest_sample_error", "restores", "error"),
)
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
    parser.usage = "%(prog)s FILE|FOLDER... [options]"
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="any file that ecgview reads, or a folder"
    )
    flags.add_leads(parser)
    many.declare(parser)
    flags.add_force(parser)
    flags.add_jobs(parser, "all")
    flags.add_read_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ecgview import formats
    from ecgview.collection.describing import facts_of

    if many.is_asked_for(arguments):
        return _list(arguments)
    (path,) = arguments.files
    record = formats.read(path, leads=arguments.leads, **flags.read_options(arguments))
    facts = facts_of(path, record)
    terminal.tell("warning", *record.warnings)
    if arguments.json:
        terminal.print_json(facts)
    else:
        _print_facts(facts, _detail_rows(record))
    return 0


def _list(arguments: argparse.Namespace) -> int:
    from ecgview.collection.describing import describing

    options, count, size = flags.read_options(arguments) | {"leads": arguments.leads}, Counter[str](), 0
    with many.summary(arguments, arguments.files) as table:
        with terminal.ProgressBar("listing") as progress:
            run = describing(arguments.files, arguments.json, options, jobs=arguments.jobs, progress=progress)
            for each in run:
                as_json = (each.facts or {"file": str(each.file)}) | {"error": each.error}
                table.add(each.file, _row(each), _line(each), as_json, each.warnings)
                count["failed" if each.error else "listed"] += 1
                count[each.verdict] += 1
                size += each.size or 0
        total = many.counts({word: count[word] for word in ("listed", "failed")}, run.others)
        total += f"; {count['beyond']:,} beyond the tolerances" * bool(count["beyond"])
        return table.finish(_HEADS, run.others, f"{total}; {size:,} bytes in all")


def _row(found: "Description") -> dict[str, Any]:
    patient = {
        name: getattr(found.patient, name)
        for name in ("family_name", "given_name", "birth_date", "age", "sex")
    }
    first = {"file": found.file, "format": found.format, "patient_id": found.patient.id}
    return first | patient | {name: getattr(found, name) for name in _COLUMNS}


def _line(found: "Description") -> tuple[str, ...]:
    patient = found.patient
    return (
        str(found.file),
        "failed" if found.error else "",
        ", ".join(filter(None, (patient.family_name, patient.given_name))),
        patient.id or "",
        str(found.start_date or ""),
        "" if found.duration is None else clock(found.duration),
        *(terminal.figure(each, 0) for each in (found.lead_count, found.size)),
        terminal.figure(found.cr),
        many.loud(found.verdict),
        terminal.figure(found.largest_sample_error, 1),
    )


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
