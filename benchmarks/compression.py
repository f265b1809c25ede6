"""The predictive method's sizes, on records that are held out of its training.

    python -m benchmarks.compression DATA [--only ROW ...]

Every size is that of a whole signal-only file. Each file is decoded, and its target is checked here.
To add a figure, write a function that measures it and give it a line in `ROWS`. Needs imagecodecs.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.data_folder import add_data_folder
from ecgview import Record, Settings, compress, decompress, read
from ecgview.core.arrays import Floats
from training.records import held_out_records

ROUNDING = 1e-9  # the share by which this script's arithmetic may differ from the encoder's


@dataclass(frozen=True)
class RoundTrip:
    """A record, the size of its file, and the original less the decoded samples, in ADC steps."""

    record: Record
    size: int
    error: Floats

    @property
    def cr(self) -> float:
        return self.record.raw_bits / (8 * self.size)

    @property
    def rms(self) -> Floats:
        return root_mean_square(self.error)


@dataclass(frozen=True)
class Row:
    """One figure: `measure` gets the first `leads` and `seconds` of each held-out record of `database`."""

    title: str
    measure: Callable[[list[Record]], str]
    database: str = "mitdb"
    leads: int = 1
    seconds: float | None = None
    only_record: str | None = None

    def records(self, data: Path) -> list[Record]:
        headers = held_out_records(data, self.database)
        if self.only_record:
            headers = [header for header in headers if header.stem == self.only_record]
        return [read(header).select(leads=range(self.leads), duration=self.seconds) for header in headers]


def root_mean_square(signals: Floats) -> Floats:
    return np.sqrt(np.mean(np.square(signals, dtype=np.float64), axis=1))


def microvolts_per_step(record: Record) -> Floats:
    return np.array([lead.step_microvolts for lead in record.leads])


def round_trip(record: Record, method: str = "predictive", **target: Any) -> RoundTrip:
    content = compress(record, Settings(method, signal_only=True, **target), jobs=1)
    error = record.samples().astype(np.float64) - decompress(content, jobs=1).samples()
    return RoundTrip(record, len(content), error)


def check(record: Record, name: str, measured: Floats | float, limit: float) -> None:
    """A size means nothing if its file misses the target, so that ends the run."""
    if np.max(measured) > limit * (1 + ROUNDING):
        raise SystemExit(f"record {record.name}: {name} is {np.max(measured):g}, over {limit:g}")


def mean_and_range(values: list[float], digits: int) -> str:
    return f"{geometric_mean(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def ratio_at_prdn(records: list[Record], prdn: float) -> str:
    ratios = []
    for record in records:
        trip = round_trip(record, prdn=prdn)
        check(record, "PRDN", 100 * trip.rms / record.samples().std(axis=1), prdn)
        ratios.append(trip.cr)
    return mean_and_range(ratios, 1)


def gain_over_sz3(records: list[Record], bound: float) -> str:
    """For records of one lead; `bound` is in µV."""
    gains = []
    for record in records:
        samples, steps = record.samples()[0], bound / microvolts_per_step(record)[0]
        trip = round_trip(record, max_error=bound)
        their_size, theirs = peers.sz3(samples, steps)
        check(record, "the largest error in steps", np.abs(trip.error), steps)
        check(record, "SZ3's largest error in steps", np.abs(samples - theirs), steps)
        gains.append(their_size / trip.size)
    return mean_and_range(gains, 1)


def share_of_flac(records: list[Record]) -> str:
    shares = []
    for record in records:
        trip = round_trip(record, lossless=True)
        check(record, "the largest error in steps", np.abs(trip.error), 0)
        shares.append(trip.size / sum(peers.flac_size(lead) for lead in record.samples()))
    return mean_and_range(shares, 2)


def gain_over_spiht3d(records: list[Record], rms: float) -> str:
    gains = []
    for record in records:
        ours, theirs = round_trip(record, rms=rms), round_trip(record, "spiht3d", rms=rms)
        for trip in (ours, theirs):
            check(record, "the RMS error in µV", trip.rms * microvolts_per_step(record), rms)
        gains.append(theirs.size / ours.size)
    return mean_and_range(gains, 1)


def prd_at_ratio(records: list[Record], cr: float, with_offset: bool = False) -> str:
    """For one record of one lead. Some papers leave the ADC's offset in the signal, which lowers the PRD."""
    (record,) = records
    trip = round_trip(record, cr=cr)
    check(record, "the ratio asked for over the real one", cr / trip.cr, 1)
    signal = record.samples() - (0 if with_offset else record.leads[0].baseline)
    return f"{100 * trip.rms[0] / root_mean_square(signal)[0]:.2f}"


ROWS = {
    "ratio": Row("CR at PRDN 5%: MIT-BIH, first lead", lambda records: ratio_at_prdn(records, 5)),
    "bounded-25": Row(
        "Times smaller than SZ3, every sample within 25 µV: MIT-BIH, ten minutes of the first lead",
        lambda records: gain_over_sz3(records, 25),
        seconds=600,
    ),
    "bounded-50": Row("The same within 50 µV", lambda records: gain_over_sz3(records, 50), seconds=600),
    "lossless-mitdb": Row("Lossless size as a share of FLAC's: MIT-BIH, both leads", share_of_flac, leads=2),
    "lossless-ptbdb": Row("The same: PTB, 12 leads", share_of_flac, "ptbdb", leads=12),
    "lossless-ptbxl": Row("The same: PTB-XL", share_of_flac, "ptbxl", leads=12),
    "lossless-ludb": Row("The same: LUDB", share_of_flac, "ludb", leads=12),
    "lossless-cpsc2021": Row("The same: CPSC 2021, rescaled samples", share_of_flac, "cpsc2021", leads=2),
    "leads-ptbdb": Row(
        "Times smaller than `spiht3d`, 12 leads within 20 µV RMS: PTB",
        lambda records: gain_over_spiht3d(records, 20),
        "ptbdb",
        leads=12,
    ),
    "leads-ptbxl": Row("The same: PTB-XL", lambda records: gain_over_spiht3d(records, 20), "ptbxl", leads=12),
    "leads-ludb": Row("The same: LUDB", lambda records: gain_over_spiht3d(records, 20), "ludb", leads=12),
    "paper-117": Row(
        "PRD at CR 8: MIT-BIH 117, two minutes (printed: SPIHT 1.18, ESPIHT 1.02, SEC 1.01)",
        lambda records: prd_at_ratio(records, 8),
        seconds=120,
        only_record="117",
    ),
    "paper-220": Row(
        "PRD with the offset left in, at CR 22.1: MIT-BIH 220, ten minutes (printed by the QRS paper: 0.61)",
        lambda records: prd_at_ratio(records, 22.1, with_offset=True),
        seconds=600,
        only_record="220",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_data_folder(parser, "mitdb")
    parser.add_argument(
        "--only", nargs="+", choices=ROWS, default=list(ROWS), metavar="ROW", help=f"of {', '.join(ROWS)}"
    )
    arguments = parser.parse_args()
    # All are opened first, so that a missing record is reported before minutes of work.
    records = {name: ROWS[name].records(arguments.data) for name in arguments.only}
    print("| Row | Figure | Records | Geometric mean (range) |\n|---|---|--:|--:|")
    for name in arguments.only:
        row = ROWS[name]
        print(f"| `{name}` | {row.title} | {len(records[name])} | {row.measure(records[name])} |", flush=True)


if __name__ == "__main__":
    main()
