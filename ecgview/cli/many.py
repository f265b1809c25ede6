"""What the commands print about many files: a table, a CSV file or JSON, and the warnings."""

import argparse
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgview.cli import arguments as flags
from ecgview.cli import terminal
from ecgview.core.atomic import check_output, unnamed_file
from ecgview.core.tables import table_output
from ecgview.errors import prefixed, worded

if TYPE_CHECKING:
    from ecgview.collection.runner import Results
    from ecgview.collection.unpacking import Unpacked
    from ecgview.formats.folders import OtherFile

_MOST_NAMED = 3

Row = Mapping[str, Any]


def declare(parser: flags.Parser) -> None:
    parser.add_argument("--csv", metavar="OUT.csv", help="save a row for each file")
    flags.add_json(parser)


def is_asked_for(arguments: argparse.Namespace) -> bool:
    """Whether the command has several `files`, a folder, or a CSV file to fill."""
    return len(arguments.files) > 1 or arguments.files[0].is_dir() or arguments.csv is not None


class Summary:
    """Takes each file's result as it comes, and holds little of it. Nothing is printed before `finish`."""

    def __init__(self, arguments: argparse.Namespace, stack: ExitStack, inputs: list[Path]) -> None:
        self._inputs, self._lines = inputs, list[tuple[str, ...]]()
        self._errors, self._warnings = list[str](), dict[str, list[str]]()
        self._json = stack.enter_context(unnamed_file(None)) if arguments.json else None
        self._csv = None if arguments.csv is None else flags.output_path(arguments.csv, (".csv",))
        self._rows, self._overwrite = list[tuple[object, ...]](), arguments.force
        if self._csv:
            check_output(self._csv, inputs, overwrite=self._overwrite)

    def add(
        self, file: Path, row: Row, line: Sequence[str], as_json: Row, warnings: Iterable[str] = ()
    ) -> None:
        """`row` is for the CSV file and has the `error`, if any. `line` is for the table."""
        from ecgview.formats.contents import about_what_was_read

        if error := row["error"]:
            self._errors.append(_with_path(file, error))
        for warning in about_what_was_read(list(warnings)):
            self._warnings.setdefault(warning, []).append(str(file))
        self.add_row(file, row)
        if self._json:
            self._json.write(f"{json.dumps(terminal.for_json(as_json))}\n".encode())
        else:
            self._lines.append(tuple(line))

    def add_row(self, file: Path, row: Row) -> None:
        """To the CSV file alone."""
        if self._csv:
            self._inputs.append(file)
            if not self._rows:
                self._rows.append(tuple(row))
            self._rows.append(tuple(map(_cell, row.values())))

    def save_rows(self) -> None:
        """Only after the work, which might find the unfinished file in a folder that it searches."""
        if self._csv:
            with table_output(self._csv, overwrite=self._overwrite, inputs=self._inputs) as write_row:
                for row in self._rows:
                    write_row(row)

    def finish(self, heads: str, others: "Sequence[OtherFile]", total: str, **fields: Any) -> int:
        """Print it all, and give the exit code. Commas part the `heads`; > aligns one right."""
        self._tell_warnings()
        terminal.tell("error", *self._errors)
        if self._json:
            self._json.seek(0)
            rest = [
                {"path": str(each.path), "reason": each.reason, "part_of": each.part_of and str(each.part_of)}
                for each in others
            ]
            terminal.print_json_with("records", map(json.loads, self._json), fields | {"others": rest})
        else:
            self._print_table(heads.split(","))
            for other in others:
                if not other.part_of:
                    terminal.say(f"passed over {other.path}: {other.reason}")
            for line in total.splitlines():
                terminal.say(line)
        return int(bool(self._errors))

    def _print_table(self, heads: list[str]) -> None:
        shown = [n for n in range(len(heads)) if any(line[n] not in ("", "-") for line in self._lines)]
        rows = ([row[n] for n in shown] for row in ([head.lstrip(">") for head in heads], *self._lines))
        terminal.print_table(rows, "".join(">" if heads[n].startswith(">") else "<" for n in shown))

    def _tell_warnings(self) -> None:
        """One that many records share is told once, or it would bury the rest."""
        from ecgview.formats.labels import listing

        for warning, names in self._warnings.items():
            if len(names) > _MOST_NAMED:
                many = f"{len(names):,} records ({listing(names, _MOST_NAMED)}; --json names all)"
                terminal.tell("warning", prefixed(f"{many}: ", warning))
            else:
                terminal.tell("warning", *(_with_path(Path(name), warning) for name in names))


@contextmanager
def summary(arguments: argparse.Namespace, inputs: Iterable[Path]) -> Iterator[Summary]:
    """The CSV file is refused before the work, and appears after it."""
    with ExitStack() as stack:
        yield (table := Summary(arguments, stack, list(inputs)))
        table.save_rows()


def _with_path(file: Path, error: str) -> str:
    """A name alone may stand in many subfolders."""
    if str(file) in error:
        return error
    return prefixed(str(file).removesuffix(file.name) if error.startswith(file.name) else f"{file}: ", error)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return round(value, 4)
    if value is None or isinstance(value, int):
        return value
    return worded(value, terminal.flag) if isinstance(value, str) else str(value)


def counts(numbers: Mapping[str, int], others: "Sequence[OtherFile]" = ()) -> str:
    """Such as "3 written, 0 failed, 1 passed over"."""
    passed_over = sum(not other.part_of for other in others)
    pairs = [*numbers.items(), *[("passed over", passed_over)] * bool(passed_over)]
    return ", ".join(f"{number:,} {word}" for word, number in pairs)


def statuses(results: "Results[Any]") -> str:
    words = ("written", "skipped", "failed")
    return counts({word: sum(each.status == word for each in results) for word in words}, results.others)


def unpack(arguments: argparse.Namespace, title: str, function: "Callable[..., Results[Unpacked]]") -> int:
    """Run `decompress_many` or `restore_many`, and say what became of each file."""
    if not arguments.output:  # a shell variable that was never set
        raise flags.UsageError("the output has no name")
    with summary(arguments, arguments.files) as table:
        with terminal.ProgressBar(title) as progress:
            how = {"jobs": arguments.jobs, "overwrite": arguments.force, "progress": progress}
            results = function(arguments.files, arguments.output, **how)
        for each in results:
            output = each.output and str(each.output)
            row = {"file": str(each.file), "status": each.status, "output": output, "error": each.error}
            restored = [str(each.output.parent / name) for name in each.names] if each.output else []
            more = f" and {len(restored) - 1:,} more" * (len(restored) > 1)
            as_json = (
                row | {"warnings": each.warnings} | ({"restored": restored} if title == "restoring" else {})
            )
            table.add(
                each.file, row, (str(each.file), each.status, f"{output or ''}{more}"), as_json, each.warnings
            )
        return table.finish("File,Result,Output", results.others, statuses(results))


def loud(verdict: str) -> str:
    """In capitals, if it is one to look at."""
    return verdict.upper() if verdict in ("beyond", "lost") else verdict
