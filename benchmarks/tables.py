"""Peak memory of reading a table, against 250 MB plus four times the file's size.

    python -m benchmarks.tables [--sizes MB...] [--only KIND...]

Each is written to a temporary folder, and read in a new process. It exits 1 if one is over. Needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

_READ = "import sys, ecgview; print(ecgview.read(sys.argv[1], fs=500, gain=200).length)"
_WAVE = np.rint(300 * np.sin(np.arange(5000) / 40) + np.random.default_rng(0).normal(0, 9, 5000)).astype(int)
_RAW = [str(value + 512) for value in _WAVE]
_TWELVE = [",".join(f"{_WAVE[(n + 99 * lead) % 5000] / 200:.3f}" for lead in range(12)) for n in range(5000)]


def _dated(n: int) -> str:
    minutes, seconds = divmod(n / 500, 60)
    return f"24/03/2020 {minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


# The text of sample n. Short rows are the hardest, since their numbers take more bytes than their letters.
KINDS: dict[str, Callable[[int], str]] = {
    "twelve-leads": lambda n: f"{n / 500:.3f},{_TWELVE[n % 5000]}\n",
    "one-column": lambda n: f"{_RAW[n % 5000]}\n",
    "timed-with-gaps": lambda n: f"{2 * n + n // 100_000 * 50},{_RAW[n % 5000]}\r\n",
    "counter": lambda n: f"{n % 256},{_RAW[n % 5000]}\n",
    "dated": lambda n: f"{_dated(n)};{_RAW[n % 5000]}\n",
    "one-row": lambda n: f"{_RAW[n % 5000]},",
}


def _write(path: Path, sample: Callable[[int], str], megabytes: float) -> int:
    count = 0
    with path.open("wb") as stream:
        while stream.tell() < megabytes * 1e6:
            stream.write("".join(map(sample, range(count, count + 5000))).encode())
            count += 5000
    return count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=float, nargs="+", default=[25, 250], metavar="MB")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=list(KINDS))
    arguments, is_over = parser.parse_args(), False
    print("| Table | File, MB | Peak, MB | Limit, MB | CPU, s |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for size, kind in ((size, kind) for size in arguments.sizes for kind in arguments.only):
            count = _write(path, KINDS[kind], size)
            with subprocess.Popen([sys.executable, "-c", _READ, path], stdout=subprocess.PIPE) as reader:
                _, status, usage = os.wait4(reader.pid, 0)
                if status or int(reader.communicate()[0]) < count:
                    sys.exit(f"the table {kind} was not read whole")
            peak, limit = usage.ru_maxrss * 1024 / 1e6, 250 + 4 * size
            seconds, is_over = usage.ru_utime + usage.ru_stime, is_over or peak > limit
            print(f"| {kind} | {size:g} | {peak:.0f} | {limit:.0f} | {seconds:.1f} |", flush=True)
    return int(is_over)


if __name__ == "__main__":
    sys.exit(main())
