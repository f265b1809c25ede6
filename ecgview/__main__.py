"""The `ecgview` command: a subcommand, or else the window."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecgview import cli


def main(argv: Sequence[str] | None = None) -> int:
    """Run with these arguments, or with the process's own, and return the exit code."""
    if argv is None:
        _tune_process()
    return cli.run(sys.argv[1:] if argv is None else argv, _open_window)


def _tune_process() -> None:
    # Blocks already spread over the cores; BLAS threads would only spin beside them and slow the start.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Numba and SciPy load a great many objects that never die. Searching them for cycles, while they
    # load and again on leaving, would take a third of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _open_window(record: Path | None, compressed: Path | None, read_options: dict[str, Any]) -> int:
    from ecgview.ui.app import run

    return run(record, compressed, read_options)


if __name__ == "__main__":
    sys.exit(main())
