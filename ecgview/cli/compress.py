"""`ecgview compress`: one file to an .ecgz, or many to a folder."""

import argparse
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import ecgview
from ecgview.cli import arguments as flags
from ecgview.cli import codec_flags, many, terminal
from ecgview.codec.settings import Settings
from ecgview.core.atomic import check_output

if TYPE_CHECKING:
    from ecgview.collection.file_job import BatchResult
    from ecgview.collection.runner import Results

SUMMARY = "compress records to .ecgz files"
EXAMPLES = """
ecgview compress 100.hea -o exact.ecgz                     lossless
ecgview compress 100.hea -o 100.ecgz --within-tolerances   the recommended lossy target
ecgview compress 100.hea -o 25.ecgz --max-error 25         every sample within 25 µV
ecgview compress 100.hea -o cr8.ecgz --method spiht2d --cr 8 --scenario O
ecgview compress cr8.ecgz -o cr16.ecgz --cr 16             cut an embedded file
ecgview compress records -o packed --prdn 2                a folder; a rerun resumes
ecgview compress records -o shared --deidentify key.csv    to share, under random names
ecgview compress records -o archive --manifest list.csv    lossless, with a list for verify
"""


_HEADS = "Record,Result,>Bytes,>CR,>Sample error µV,>20 ms error µV,Verdict,Restores,Output"
_COLUMNS = (
    *("source", "status", "output", "original_size", "size", "cr", "verdict"),
    *("largest_sample_error", "largest_wave_error", "restores", "error"),
)


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s INPUT... -o OUT.ecgz|FOLDER [options]"
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="records, or folders of them")
    flags.add_output(parser, "OUT", "an .ecgz file, or a folder")
    flags.add_selection(parser)
    codec_flags.declare(parser)
    parser.add_argument(
        "--no-restore",
        dest="restore",
        action="store_false",
        help="keep only the record: a lossless file otherwise gives back its original files, byte for byte",
    )
    flags.add_jobs(parser, "up to 3 for one .ecgz, all for a folder")
    parser.add_argument(
        "--manifest", metavar="LIST.csv", help="list each original and its file with checksums, for verify"
    )
    parser.add_argument(
        "--deidentify",
        metavar="KEY.csv",
        help="keep only the signal, labels, sex, age and measurements, under random names; "
        "the private KEY.csv leads back",
    )
    many.declare(parser)
    flags.add_read_options(parser)


def run(arguments: argparse.Namespace) -> int:
    compress = _compress_to_folder if _output_is_folder(arguments) else _compress_to_file
    settings = codec_flags.settings(arguments, arguments.inputs)
    if settings.method != "predictive" or settings.target.kind == "lossless":
        return compress(arguments, settings)
    from ecgview import precompile

    with precompile.on_another_core("code_segments"):
        return compress(arguments, settings)


def _output_is_folder(arguments: argparse.Namespace) -> bool:
    if not arguments.output:  # a shell variable that was never set
        raise flags.UsageError("the output has no name")
    output = Path(arguments.output)
    several = len(arguments.inputs) > 1 or arguments.inputs[0].is_dir()
    if output.is_dir() or arguments.output.endswith(("/", os.sep)):
        return True
    if output.suffix.lower() == ".ecgz":
        if several:
            raise flags.UsageError(f"several records need a folder as the output, not {output.name}")
        if arguments.manifest is not None or arguments.csv is not None:
            raise flags.UsageError(f"--manifest and --csv need a folder as the output, not {output.name}")
        return False
    if output.suffix and not several:
        raise flags.UsageError(f"the output must end in .ecgz, or in {os.sep} for a folder: {output.name!r}")
    return True


def _key(arguments: argparse.Namespace) -> Path | None:
    return None if arguments.deidentify is None else flags.output_path(arguments.deidentify, (".csv",))


def _compress_to_file(arguments: argparse.Namespace, settings: Settings) -> int:
    from ecgview.collection.file_job import FileJob

    source, output = arguments.inputs[0], Path(arguments.output)
    check_output(output, [source], overwrite=arguments.force)  # before a long file is parsed
    selection = arguments.leads, arguments.start, arguments.duration
    job = FileJob(settings, *selection, flags.read_options(arguments), arguments.restore)
    record = job.open(source)
    if key := _key(arguments):
        from ecgview.collection.sharing import SharingJob, pseudonyms_as

        job = SharingJob.of(job, pseudonyms_as(output, record, key))
        record = job.kept(record)
    with terminal.ProgressBar("compressing") as progress:
        result = job.write(
            source, record, output, overwrite=arguments.force, jobs=arguments.jobs, progress=progress
        )
    terminal.tell("warning", *result.warnings)
    if not arguments.json:
        terminal.say(f"{output}: {result.size:,} bytes, CR {result.cr:.2f} ({settings})")
        if result.original_size:
            terminal.say(_saving([result]))
        if result.largest_sample_error:
            sample, wave = _largest_errors(result)
            terminal.say(f"largest errors: {sample} µV in a sample, {wave} µV over 20 ms")
        return 0
    with terminal.ProgressBar("measuring") as progress:
        decoded = ecgview.decompress(output, jobs=arguments.jobs)
        comparison = ecgview.compare(record, decoded, beats=False, progress=progress)
    facts = {name: value for name, value in _as_json(result).items() if name != "error"}
    terminal.print_json(facts | {"settings": settings.keywords(), "leads": comparison.to_json()["leads"]})
    return 0


def _compress_to_folder(arguments: argparse.Namespace, settings: Settings) -> int:
    manifest = None if arguments.manifest is None else flags.output_path(arguments.manifest, (".csv",))
    if manifest and arguments.csv and manifest.resolve() == Path(arguments.csv).resolve():
        raise flags.UsageError("--manifest and --csv need a file each")
    if (key := _key(arguments)) and arguments.csv:
        from ecgview.collection.sharing import refuse_list

        refuse_list(Path(arguments.csv), key, Path(arguments.output), "table")
    with many.summary(arguments, arguments.inputs) as table:
        with terminal.ProgressBar("compressing") as progress:
            results = ecgview.compress_many(
                arguments.inputs,
                arguments.output,
                settings,
                leads=arguments.leads,
                start=arguments.start,
                duration=arguments.duration,
                restore=arguments.restore,
                manifest=manifest,
                deidentify=key,
                jobs=arguments.jobs,
                overwrite=arguments.force,
                progress=progress,
                **flags.read_options(arguments),
            )
        for each in results:
            row = {name: getattr(each, name) for name in _COLUMNS}
            row["restores"] = None if each.error else bool(each.restores)
            table.add(each.source, row, _line(each), _as_json(each), each.warnings)
        files = [_as_json(each) for each in results] if arguments.json else []
        return table.finish(
            _HEADS, results.others, _total(results), settings=settings.keywords(), files=files
        )


def _as_json(result: "BatchResult") -> dict[str, object]:
    return asdict(result) | {"source": str(result.source), "output": str(result.output)}


def _saving(results: "Sequence[BatchResult]") -> str:
    """Against the real bytes of the records' files."""
    size, before = sum(each.size or 0 for each in results), sum(each.original_size or 0 for each in results)
    line = f"{size / before:.1%} of the original {before:,} bytes"
    count, restoring = (
        sum(len(each.restores) for each in results),
        sum(bool(each.restores) for each in results),
    )
    if not count:
        return line
    whose = "" if restoring == len(results) else f" of {restoring:,} of the {len(results):,} records"
    return f"{line}; restores {count:,} {'file' if count == 1 else 'files'}{whose} byte for byte"


def _largest_errors(result: "BatchResult") -> tuple[str, ...]:
    return terminal.figure(result.largest_sample_error, 1), terminal.figure(result.largest_wave_error, 1)


def _line(result: "BatchResult") -> tuple[str, ...]:
    figures = terminal.figure(result.size, 0), terminal.figure(result.cr)
    errors = _largest_errors(result) if result.largest_sample_error else ("-", "-")
    restores = "yes" if result.restores else "no" if result.verdict in ("exact", "lossy source") else ""
    output = "" if result.error else str(result.output)
    return str(result.source), result.status, *figures, *errors, many.loud(result.verdict), restores, output


def _total(results: "Results[BatchResult]") -> str:
    line, verdicts = many.statuses(results), Counter(each.verdict for each in results)
    if verdicts["beyond"] or verdicts["within"] or verdicts["unchecked"]:
        line += f"; {verdicts['beyond']:,} beyond the tolerances"
    if verdicts["unchecked"]:
        line += f", {verdicts['unchecked']:,} unchecked (compare checks them)"
    if size := sum(each.size or 0 for each in results):
        raw_size = sum((each.size or 0) * (each.cr or 0) for each in results)
        line += f"; {size:,} bytes in all, CR {raw_size / size:.2f}"
    done = [each for each in results if not each.error]
    if done and all(each.original_size for each in done):
        saved = sum(each.original_size or 0 for each in done) - size
        line = f"{abs(saved):,} bytes {'saved' if saved >= 0 else 'more'}, at {_saving(done)}\n{line}"
    return line
