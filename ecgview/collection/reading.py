"""Opening a record with options that may be meant for other files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgview import formats
from ecgview.core.record import LeadChoice, Record
from ecgview.errors import Contradiction, Problem
from ecgview.formats.options import OPTION_NAMES


def read_among_many(source: Path, leads: LeadChoice | None, options: Mapping[str, Any]) -> Record:
    """A rate, unit or gain is meant for the other files wherever this one has its own."""
    try:
        return formats.read(source, leads=leads, **options)
    except Contradiction as refusal:
        if options.get(refusal.option) is None:
            raise
        record = read_among_many(source, leads, {**options, refusal.option: None})
        warning = Problem(
            f"the file gives its own {OPTION_NAMES[refusal.option]}",
            f"{{{refusal.option}}} was not used",
            **{refusal.option: None},
        )
        return replace(record, warnings=(warning, *record.warnings))
