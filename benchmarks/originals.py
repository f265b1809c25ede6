"""Sizes of files that restore their originals, by kind of file, beside xz, zstd, FLAC and WavPack.

    python -m benchmarks.originals FOLDER... [--most N]

Each folder is one kind, and gives a row. Every .ecgz is restored and compared. xz -9 and zstd -19 get the
record's files end to end. FLAC and WavPack get only the samples, so they could restore nothing.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import numpy as np

import ecgview
from ecgview.formats import find_records

_PROGRAMS = ("xz", "zstd", "flac", "wavpack")


def _packed(content: bytes, command: str) -> int:
    return len(subprocess.run(command.split(), input=content, capture_output=True, check=True).stdout)


def _audio_sizes(record: ecgview.Record) -> tuple[int, int]:
    """FLAC takes at most eight channels, so it gets each lead alone. The rate only labels a stream."""
    samples = record.samples()
    samples[samples == ecgview.MISSING] = 0
    width = next(each for each in (2, 3, 4) if np.abs(samples).max() < 2 ** (8 * each - 1))

    def raw(values: np.ndarray) -> bytes:
        return np.ascontiguousarray(values, "<i4").reshape(-1, 1).view(np.uint8)[:, :width].tobytes()

    flac = "flac -8 -c --no-padding --no-seektable --force-raw-format --endian=little --sign=signed"
    flac += f" --channels=1 --bps={8 * width} --sample-rate=8000 -"
    wavpack = f"wavpack -hh -x3 --raw-pcm=8000,{8 * width}s,{len(samples)},le samples.raw -o samples.wv"
    with TemporaryDirectory() as folder:
        Path(folder, "samples.raw").write_bytes(raw(samples.T))
        subprocess.run(wavpack.split(), cwd=folder, capture_output=True, check=True)
        return sum(_packed(raw(row), flac) for row in samples), Path(folder, "samples.wv").stat().st_size


def _sizes(source: Path) -> tuple[int, ...]:
    """Ours, the original's, and each peer's."""
    record = ecgview.read(source)
    originals = [file.read_bytes() for file in record.files]
    with TemporaryDirectory() as folder:
        ecgview.write(record, path := Path(folder, "x.ecgz"), restore=True)
        if [file.read_bytes() for file in ecgview.restore(path, Path(folder, "back"))] != originals:
            raise SystemExit(f"{source} does not come back")
        ours, content = path.stat().st_size, b"".join(originals)
    general = _packed(content, "xz -9 -T1 -c"), _packed(content, "zstd -19 -c")
    return ours, len(content), *general, *_audio_sizes(record)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--most", type=int, default=3, help="records of each folder, from the first")
    arguments = parser.parse_args()
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        parser.error(f"{' and '.join(missing)} must be installed")
    print("| Kind | Records | Original | xz | zstd | FLAC | WavPack |\n|---|" + "--:|" * 6)
    for folder in arguments.folders:
        rows = []
        for source in find_records(folder)[: arguments.most]:
            try:
                rows.append(_sizes(source))
            except ecgview.errors.MissingInformation as error:
                print(error, file=sys.stderr)
        ours, *others = map(geometric_mean, zip(*rows, strict=True)) if rows else [0]
        shares = " | ".join(f"{ours / other:.2f}" for other in others)
        print(f"| {folder.name} | {len(rows)} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
