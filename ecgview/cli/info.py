"""`ecgview info`: what a file holds, without decoding it."""

import argparse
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
    if is_ecgz(path):
        facts |= _compression_facts(path)
    terminal.tell("warning", *record.warnings)
    if arguments.json:
        terminal.print_json(facts)
    else:
        _print_facts(facts)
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
        "comments": record.comments,
        "annotations": dict(Counter(mark.symbol for mark in record.annotations).most_common()),
        "warnings": record.warnings,
    }


def _compression_facts(path: Path) -> dict[str, Any]:
    from ecgview.codec.decoder import open_container

    container = open_container(path)
    header = container.header
    return {
        "format_version": container.version,
        "settings": header.settings.keywords(),
        "size": container.size,
        "cr": container.cr,
        "blocks": header.block_count,
    }


def _print_facts(facts: dict[str, Any]) -> None:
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
        ]
    rows.append(("Annotations", ", ".join(f"{n:,} {symbol}" for symbol, n in facts["annotations"].items())))
    rows += [("Comment", comment) for comment in facts["comments"]]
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
