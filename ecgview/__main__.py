"""The `ecgview` command: a subcommand, or else the window. `ecgview-window` is the same with no console."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecgview.core import processes
from ecgview.core.allocator import tune_heap


def main(argv: Sequence[str] | None = None) -> int:
    """Run with these arguments, or with the process's own, and return the exit code."""
    if argv is None:
        _tune_process()
        processes.is_own_program = True
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None and words and words[0] in ("compress", "decompress", "compare", processes.WORKER_FLAG):
        # glibc would hand each block's arrays back to the system, and have them cleared again for the next.
        tune_heap(least_mapped=32 << 20, most_left_free=128 << 20)
    if words[:1] == [processes.WORKER_FLAG]:
        processes.serve()
    if words[:1] == ["--precompile"]:
        from ecgview import precompile  # loads NumPy, which `--help` does without

        return precompile.main(words[1:])
    from ecgview import cli

    return cli.run(words, _open_window)


def main_without_console() -> int:
    """`main` for a menu entry. Windows gives such a program no standard streams, so errors get a box."""
    sys.stdout = sys.stdout or _NoConsole()
    sys.stderr = sys.stderr or _NoConsole()
    return main()


class _NoConsole(io.StringIO):
    def write(self, text: str) -> int:
        if text.startswith("ecgview: "):  # what libraries print is not for the user
            _show_error(text.removeprefix("ecgview: ").removeprefix("error: ").strip())
        return len(text)


def _show_error(message: str) -> None:
    """Not with Qt, which may be what has failed."""
    if sys.platform == "win32":
        import ctypes

        error_icon = 0x10
        ctypes.windll.user32.MessageBoxW(None, message, "ecgview", error_icon)


def _tune_process() -> None:
    # Blocks already spread over the cores; BLAS threads would only spin beside them and slow the start.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Numba and SciPy load a great many objects that never die. Searching them for cycles, while they
    # load and again on leaving, would take a third of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _open_window(record: Path | None, compressed: Path | None, read_options: dict[str, Any]) -> int:
    from ecgview.ui.display import start_qt

    start_qt()  # first, since it explains why Qt cannot be imported
    from ecgview.ui.app import run

    return run(record, compressed, read_options)


if __name__ == "__main__":
    sys.exit(main())
