"""The command line. Each subcommand's module has `SUMMARY`, `EXAMPLES`, `declare` and `run`.

Nothing here imports NumPy until a command runs, so that help and usage errors come at once.
"""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ecgview import __version__
from ecgview.cli import compare, compress, decompress, fetch, info, report, restore, sweep, terminal, verify
from ecgview.cli.arguments import (
    Answered,
    Parser,
    UsageError,
    above_zero,
    add_read_options,
    expand_wildcards,
    given,
    read_options,
    zero_or_more,
)
from ecgview.errors import explain

WindowOpener = Callable[[Path | None, Path | None, dict[str, Any]], int]

COMMANDS = {
    "compress": compress,
    "decompress": decompress,
    "restore": restore,
    "verify": verify,
    "compare": compare,
    "info": info,
    "report": report,
    "sweep": sweep,
    "fetch": fetch,
}
_FAILED, _WRONG_USAGE, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141
_SHELL_EXPANDS = sys.platform != "win32"
_EXAMPLES = """
ecgview                                  the window, on a built-in example
ecgview 100.hea 100.ecgz                 the window, on a record and its compressed file
ecgview compress 100.hea -o 100.ecgz     lossless
ecgview compress --help                  methods, targets and their options
"""


def run(words: Sequence[str], open_window: WindowOpener) -> int:
    """Carry out a command line. Whatever goes wrong becomes one line and an exit code."""
    terminal.tolerate_any_text()
    try:
        with warnings.catch_warnings():
            if not sys.warnoptions:
                warnings.simplefilter("ignore")  # libraries' warnings speak to programmers
            return _dispatch(list(words) if _SHELL_EXPANDS else expand_wildcards(words), open_window)
    except Answered:
        return 0
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED, words)
    except BrokenPipeError:
        # Python flushes standard output once more as it leaves, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except UsageError as error:
        return _fail(str(error), _WRONG_USAGE, words)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        return _fail(explain(error), _FAILED, words)


def _dispatch(words: list[str], open_window: WindowOpener) -> int:
    if not words or words[0] not in COMMANDS:
        return _window(words, open_window)
    command = COMMANDS[words[0]]
    description = f"{command.SUMMARY[0].upper()}{command.SUMMARY[1:]}."
    parser = Parser(f"ecgview {words[0]}", description, command.EXAMPLES)
    command.declare(parser)
    arguments = parser.parse_intermixed_args(words[1:])
    with _terminate_as_interrupt():
        return command.run(arguments)


def _window(words: list[str], open_window: WindowOpener) -> int:
    if words and words[0].isalpha() and not any(Path().glob(f"{words[0]}*")):
        for meant in get_close_matches(words[0].lower(), COMMANDS, n=1):
            raise UsageError(f"there is no command or record {words[0]!r}; did you mean {meant!r}?")
    commands = "\n".join(f"  {name:<12}{command.SUMMARY}" for name, command in COMMANDS.items())
    parser = Parser("ecgview", f"View and compress ECG records.\n\ncommands:\n{commands}", _EXAMPLES)
    parser.usage = "ecgview [RECORD [COMPRESSED]]\n       ecgview COMMAND ..."
    parser.add_argument("original", nargs="?", type=Path, metavar="RECORD", help="open this in the window")
    parser.add_argument("compressed", nargs="?", type=Path, metavar="COMPRESSED", help="an .ecgz of it")
    parser.add_argument("--version", action="version", version=f"ecgview {__version__}")
    parser.add_argument("--start", type=zero_or_more, metavar="SECONDS", help="code the record from here")
    parser.add_argument("--duration", type=above_zero, metavar="SECONDS", help="and no more than this")
    add_read_options(parser)
    arguments = parser.parse_intermixed_args(words)
    span = given(arguments, ("start", "duration"))
    if span and (
        arguments.compressed or (arguments.original and arguments.original.suffix.lower() == ".ecgz")
    ):
        raise UsageError(
            "--start and --duration choose the span of a record to code; an .ecgz is shown whole"
        )
    return open_window(arguments.original, arguments.compressed, read_options(arguments) | span)


def _fail(message: str, code: int, words: Sequence[str]) -> int:
    with suppress(OSError):
        terminal.tell("error", message)
        if "--json" in words:
            terminal.print_json({"error": message})
    return code


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Let a subcommand that is told to terminate clear its scratch files first, as on Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
