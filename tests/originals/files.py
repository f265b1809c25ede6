"""Files of each layout, with odd line ends. `python -m tests.originals.files` adds golden ones."""

import base64
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecgview import MISSING, Lead, Record, write
from ecgview.core.file_stamp import Stamp

GOLDEN = Path(__file__).parents[1] / "golden" / "restore"


def signal(leads=3, length=700, seed=0, gaps=True):
    """Within 12 bits, and rough enough that a second copy of it would show in a file's size."""
    steps = np.random.default_rng(seed).integers(-25, 26, (leads, length))
    samples = steps.cumsum(axis=1).clip(-2000, 2000)
    if gaps:
        samples[-1, length // 2 : length // 2 + 9] = MISSING
    return samples


def filled(samples, gap):
    return np.where(samples == MISSING, gap, samples)


def interleaved(samples, end=b"\n", dtype="<i2"):
    spare = np.arange(samples.shape[1]) % 16
    return {"r.bin": b"head\0" + end + np.vstack([filled(samples, -32768), spare]).T.astype(dtype).tobytes()}


def planar(samples, end=b"\n"):
    return {"r.bin": b"\0" + end.join(filled(row, -(2**31)).astype(">i4").tobytes() for row in samples)}


def pairs(samples, end=b"\n"):
    values = filled(samples, -2048).T.ravel() & 0xFFF
    a, b = np.append(values, [0] * (len(values) % 2)).astype(int).reshape(-1, 2).T
    lines = [b"r %d 250 %d" % samples.shape, *[b"sub/r.dat 212+3 200"] * len(samples), b""]
    content = np.stack([a, a >> 8 | b >> 8 << 4, b], 1).astype(np.uint8).tobytes()
    return {"r.hea": end.join(lines), "r.atr": b"", "sub/r.dat": b"pad" + content}


def records(samples, end=b"\n"):
    """BDF, as far as its samples go: data records of 20, with a slower channel."""
    count, widths = samples.shape[1] // 20, [20] * len(samples) + [3]
    fields = b" " * 216 * len(widths) + b"".join(b"%-8d" % each for each in widths) + b" " * 32 * len(widths)
    rows = [filled(row, 0)[: 20 * count].reshape(count, 20) for row in samples]
    frames = np.hstack([*rows, np.arange(3 * count).reshape(count, 3) ** 2 % 2**23]).astype("<i4")
    content = frames.reshape(-1, 1).view(np.uint8)[:, :3].tobytes()
    return {"r.bdf": b"\xffBIOSEMI".ljust(252) + b"%-4d" % len(widths) + fields + content + end}


def in_base64(samples, end=b"\n"):
    rows = [samples[0, :150] // 2, *filled(samples, 0)]  # a median beat comes first
    texts = [base64.encodebytes(row.astype("<i2").tobytes()).replace(b"\n", end + b"  ") for row in rows]
    return {"r.xml": b"<ecg>" + b"".join(b"<data>" + end + text + b"</data>" for text in texts) + b"</ecg>"}


def lists(samples, end=b"\n", encoding="utf-8"):
    def listed(row):
        return end.decode().join(",".join(map(str, row[at : at + 37])) + "," for at in range(0, len(row), 37))

    leads = "".join(f"<digits>{listed(row)}</digits>" for row in filled(samples, -32768))
    return {"r.xml": f"\ufeff<ecg name='Zoë'>{leads}</ecg>".encode(encoding)}


def table(samples, end=b"\n", cell="{:.3f}", mark="."):
    def line(number, row):
        cells = ["" if each == MISSING else cell.format(each / 200) for each in row]
        return ";".join([f"{number // 250:02}:{number % 250 * 0.004:06.3f}", *cells]).replace(".", mark)

    lines = ["time;V1;V2", *(line(number, row) for number, row in enumerate(samples.T))]
    return {"r.csv": end.join(each.encode() for each in lines)}


MAKERS = {
    "interleaved": interleaved,
    "big-endian": lambda *given: interleaved(*given, dtype=">i2"),
    "planar": planar,
    "pairs": pairs,
    "records": records,
    "base64": in_base64,
    "lists": lists,
    "utf-16-le": lambda *given: lists(*given, encoding="utf-16-le"),
    "utf-16-be": lambda *given: lists(*given, encoding="utf-16-be"),
    "table": table,
    "trimmed": lambda *given: table(*given, cell="{:g}", mark=","),
}


def record_of(samples, files, folder):
    """As a reader would give it, so that the layouts are tested apart from any reader."""
    paths = tuple(folder / name for name in files)
    for path, content in zip(paths, files.values(), strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    record = Record.from_samples(samples, 250, [Lead("I")] * len(samples))
    return replace(record, files=paths, stamps=tuple(map(Stamp.of, paths)))


if __name__ == "__main__":
    for name, make in MAKERS.items():
        with TemporaryDirectory() as folder:
            if not (path := GOLDEN / f"v3-{name}.ecgz").exists():
                samples = signal(length=300)
                write(record_of(samples, make(samples), Path(folder)), path, restore=True)
