"""What the manuals of releases 1 and 2 name stays where it is. Add each later release's names."""

import inspect
from importlib import import_module

import pytest

import ecgview
from ecgview.__main__ import main

READING = "fs unit gain zero columns time_column"
# Positional arguments in their order, then those that are given by name.
CALLS = {
    "read": f"path * {READING} leads salvage annotator",
    "write": "record path * settings overwrite jobs progress",
    "compress": "record settings * jobs progress",
    "decompress": "source * salvage jobs",
    "compare": "original other * beats tolerances progress",
    "compress_many": f"inputs out_folder settings * leads start duration {READING} annotator jobs executor "
    "overwrite progress on_result",
    "formats.fetch": "names folder * overwrite progress",
    "formats.list_channels": "path *",
    "formats.list_columns": "path *",
    "formats.list_annotators": "path *",
    "formats.read_annotations": "path *",
    "fidelity.smallest_within": "record tolerances *",
    "errors.remedy_of": "*",
    "Lead": "name gain baseline unit resolution *",
    "Annotation": "sample symbol note subtype channel number duration *",
    "Settings": "method * cr prd prdn rms max_error within lossless signal_only recipe departures",
    "Tolerances": "* sample wave st qrs_peak rms",
    "Record.from_physical": "values rate leads * details",
    "Record.from_samples": "samples rate leads * details",
    "Record.samples": "self start stop leads *",
    "Record.physical": "self start stop leads *",
    "Record.select": "self * leads start duration",
    "Record.spans": "self *",
}
ERRORS = "UnreadableFile MissingInformation DamagedFile UnwritableFile InvalidRequest"
ERRORS += " UnreachableTarget Cancelled"
TOLERANCES = "sample-tolerance wave-tolerance st-tolerance qrs-peak-tolerance rms-tolerance"
READ_FLAGS = f"{READING.replace('_', '-')} annotator"
FLAGS = {
    "compress": "output force json jobs leads start duration signal-only method lossless within-tolerances "
    "cr prd prdn rms max-error recipe departures wavelet scenario clusters coding parts epe cycles-per-row "
    f"groups entropy {TOLERANCES} {READ_FLAGS}",
    "decompress": "output force jobs leads start duration salvage",
    "compare": f"json leads no-beats beats-csv force {TOLERANCES} {READ_FLAGS}",
    "report": f"output force leads paper {TOLERANCES} {READ_FLAGS}",
    "info": f"json {READ_FLAGS}",
    "fetch": "output force json",
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_takes_its_arguments(name):
    home, _, own = name.rpartition(".")
    owner = import_module(f"ecgview.{home}") if home.islower() else getattr(ecgview, home, ecgview)
    found = inspect.signature(getattr(owner, own)).parameters
    in_order, by_name = map(str.split, CALLS[name].split("*"))
    positional = [each.name for each in found.values() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert positional[: len(in_order)] == in_order
    assert set(by_name) <= set(found)


def test_errors_and_results_keep_their_names(tmp_path):
    assert all(issubclass(getattr(ecgview.errors, name), Exception) for name in ERRORS.split())
    record = ecgview.Record.from_samples([[1, ecgview.MISSING, 3]], 360, [ecgview.Lead("II")])
    ecgview.write(record, tmp_path / "a.edf")
    results = ecgview.compress_many(tmp_path / "a.edf", tmp_path)
    for value, names in [
        (record, "rate length duration leads name start_date start_time comments annotations raw_bits"),
        (record, "warnings lossy"),
        (results, "others"),
        (results[0], "source output status size cr error warnings largest_sample_error largest_wave_error"),
        (ecgview.compare(record, record), "verdict leads findings to_json"),
        (ecgview.Settings(), "replace"),
    ]:
        assert [name for name in names.split() if not hasattr(value, name)] == []


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command, capsys):
    assert main([command, "--help"]) == 0
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= set(capsys.readouterr().out.split())
