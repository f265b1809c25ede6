"""Time and memory of listing and verifying folders of ten-second ECGs, as the folders grow.

    python -m benchmarks.archive FOLDER [--counts N...] [--jobs N]

A few of FOLDER's WFDB records, and their .ecgz files, are linked over and over into one flat folder.
It exits 1 if the largest folder takes over 1.3 times the CPU time a record, or the memory, of the smallest.
"""

import argparse
import os
import resource
import sys
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.releases import CHECKOUT, Release

_SOURCES, _LIMIT = 4, 1.3
_COMMANDS = (("info", "records"), ("info", "packed"), ("info", "packed", "--json"), ("verify", "packed"))


def _grow(work: Path, first: int, count: int) -> None:
    headers = sorted((work / "sources").glob("*.hea"))
    for number, header in zip(range(first, count), cycle(headers)):
        name = f"r{number:06}"
        (work / "records" / f"{name}.hea").write_bytes(
            header.read_bytes().replace(header.stem.encode(), name.encode())
        )
        os.link(header.with_suffix(".dat"), work / "records" / f"{name}.dat")
        os.link(header.with_suffix(".ecgz"), work / "packed" / f"{name}.ecgz")


def _cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="of resting ECGs, such as PTB-XL's")
    parser.add_argument("--counts", nargs="+", type=int, default=[1000, 10_000], metavar="N")
    parser.add_argument("--jobs", type=int, default=2)
    arguments, figures = parser.parse_args(), {}
    with TemporaryDirectory() as scratch:
        work = Path(scratch)
        for name in ("sources", "records", "packed"):
            (work / name).mkdir()
        # This process loads no codec: a child's peak memory starts at its parent's.
        program = Release([sys.executable, "-m", "ecgview"], work, {"PYTHONPATH": str(CHECKOUT)})
        for number, source in enumerate(sorted(arguments.folder.resolve().rglob("*.hea"))[:_SOURCES]):
            program.run("compress", source, "-o", "one.ecgz", "--force")
            program.run("decompress", "one.ecgz", "-o", f"sources/source{number}.hea")
        program.run("compress", "sources", "-o", "sources")
        program.run("verify", "sources")  # compiles
        counts = sorted(arguments.counts)
        print("| Command | Records | Time | CPU a record | Peak memory |\n|---|--:|--:|--:|--:|")
        for first, count in zip([0, *counts], counts, strict=False):
            _grow(work, first, count)
            for words in _COMMANDS:
                before = _cpu_seconds()
                cost = program.run(*words, "--jobs", arguments.jobs)
                each = 1000 * (_cpu_seconds() - before) / count
                figures[words, count] = each, cost.megabytes
                cells = f"{count:,} | {cost.seconds:.1f} s | {each:.1f} ms | {cost.megabytes:.0f} MB"
                print(f"| `{' '.join(words)}` | {cells} |", flush=True)
    pairs = (zip(figures[words, counts[-1]], figures[words, counts[0]], strict=True) for words in _COMMANDS)
    return int(any(large > _LIMIT * small for pair in pairs for large, small in pair))


if __name__ == "__main__":
    sys.exit(main())
