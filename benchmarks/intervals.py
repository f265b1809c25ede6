"""PR, QRS and QT against cardiologists' boundaries and GE's figures; in fibrillation; and under noise.

python -m benchmarks.intervals DATA [--cardiosoft FOLDER]

It also counts the pacing spikes that are lost within tolerances.
The thresholds were chosen on the odd-numbered LUDB records and CardioSoft files, and on other databases.
The even-numbered ones are held out: choose nothing by them.
"""

import argparse
from collections import Counter
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from benchmarks.beats import SAME_BEAT_MS, annotated_waves
from benchmarks.data_folder import add_data_folder
from ecgview import Record, Settings, compare, compress, decompress, read
from ecgview.core.tolerances import Tolerances
from ecgview.formats.xml import number_at, parse

NAMES = ("pr", "qrs", "qt")
# A wave's global boundary, as a position among the leads' boundaries from the outermost inward.
SECOND_LEAD, OUTERMOST_LEAD, MEDIAN_LEAD = 1, 0, None
FEWEST_LEADS = 6
STRIP_SECONDS = 10
NOISE_MICROVOLTS, SPIKE_MICROVOLTS = 5, (60, 80, 100)


def measured(record: Record, other: Record | None = None) -> np.ndarray:
    """PR, QRS and QT of `other`, or else of `record`; NaN where there is none."""
    intervals = compare(record, other or record).intervals.other
    return np.array([getattr(intervals, name) for name in NAMES], float)


def ludb_reference(header: Path, position: int | None = SECOND_LEAD) -> np.ndarray:
    """The median over the annotated beats of each one's global PR, QRS and QT."""
    by_lead = [annotated_waves(header, lead.name.lower()) for lead in read(header).leads]
    p, qrs, t = (np.concatenate([waves[symbol] for waves in by_lead]) for symbol in "pNt")

    def boundaries(waves: np.ndarray, low: float, high: float) -> tuple[float, float]:
        waves = waves[(low < waves[:, 1]) & (waves[:, 1] < high) & ~np.isnan(waves).any(axis=1)]
        if len(waves) < FEWEST_LEADS:
            return np.nan, np.nan
        if position is None:
            return np.median(waves[:, 0]), np.median(waves[:, 2])
        return np.sort(waves[:, 0])[position], np.sort(waves[:, 2])[-1 - position]

    beats = []
    for peak in by_lead[1]["N"][:, 1]:
        onset, end = boundaries(qrs, peak - SAME_BEAT_MS, peak + SAME_BEAT_MS)
        p_onset, t_end = boundaries(p, peak - 400, peak)[0], boundaries(t, peak + 100, peak + 550)[1]
        beats.append((onset - p_onset, end - onset, t_end - onset))
    return np.ma.median(np.ma.masked_invalid(beats), axis=0).filled(np.nan)


def ge_reference(path: Path) -> np.ndarray:
    root, names = parse(path), ("PQInterval", "QRSDuration", "QTInterval")
    return np.array([number_at(root, f"RestingECGMeasurements/{name}", default=np.nan) for name in names])


def agreement(found: np.ndarray, references: np.ndarray) -> str:
    """Mean ± SD of the differences, and how many of the ECGs with a reference have a figure."""
    cells = []
    for differences, reference in zip((found - references).T, references.T, strict=True):
        known, wanted = differences[~np.isnan(differences)], (~np.isnan(reference)).sum()
        cells.append(f"{known.mean():+.1f} ± {known.std(ddof=1):.1f} ({len(known)} of {wanted})")
    unfounded = (np.isnan(references[:, 0]) & ~np.isnan(found[:, 0])).sum()
    return f"{' | '.join(cells)} | {unfounded} of {np.isnan(references[:, 0]).sum()}"


def print_agreement(ludb: list[Path], cardiosoft: list[Path]) -> None:
    print("| ECGs | Reference | PR, ms | QRS, ms | QT, ms | PR in ECGs without |\n|---|---|--:|--:|--:|--:|")
    for part, remainder in (("Held out", 0), ("Development", 1)):
        headers = [path for path in ludb if int(path.stem) % 2 == remainder]
        found = np.array([measured(read(path)) for path in headers])
        for title, position in (
            ("second", SECOND_LEAD),
            ("outermost", OUTERMOST_LEAD),
            ("median", MEDIAN_LEAD),
        ):
            references = np.array([ludb_reference(path, position) for path in headers])
            print(f"| {part} | LUDB, {title} lead | {agreement(found, references)} |")
        if files := [path for path in cardiosoft if int(path.stem[-1]) % 2 == remainder]:
            found = np.array([measured(read(path)) for path in files])
            print(f"| {part} | GE 12SL | {agreement(found, np.array(list(map(ge_reference, files))))} |")


def strips_with_pr(record: Record) -> Counter[tuple[str, bool]]:
    """Counts by annotated rhythm, and by whether a PR is given, of strips that lie within one rhythm."""
    changes = [(mark.sample, mark.note) for mark in record.annotations if mark.note.startswith("(")]
    length, counts = round(STRIP_SECONDS * record.rate), Counter[tuple[str, bool]]()
    for (start, rhythm), (stop, _) in pairwise([*changes, (record.length, "")]):
        for first in range(start, stop - length, length):
            counts[rhythm, not np.isnan(measured(record.excerpt(first, first + length))[0])] += 1
    return counts


def print_fibrillation(data: Path) -> None:
    headers = [data / f"mitdb/{number}.hea" for number in (201, 202, 210, 219, 221)]
    headers = [path for path in headers if path.exists()] + sorted(data.glob("cpsc2021/*.hea"))
    counts = sum((strips_with_pr(read(path)) for path in headers), Counter[tuple[str, bool]]())
    print(f"\nStrips of {STRIP_SECONDS} s with a PR, in {', '.join(path.stem for path in headers)}:")
    for rhythm in ("(AFIB", "(N"):
        print(f"{rhythm[1:]}: {counts[rhythm, True]} of {counts[rhythm, True] + counts[rhythm, False]}")


def print_stability(paths: list[Path]) -> None:
    """With no limit on the intervals, so that what shows is how steady the marks are."""
    random, free = np.random.default_rng(0), Settings(within=Tolerances(interval=None))
    before, noisy, coded = [], [], []
    for record in map(read, paths):
        steps = np.array([[lead.step_microvolts] for lead in record.leads])
        noise = np.rint(random.normal(0, NOISE_MICROVOLTS, (len(steps), record.length)) / steps)
        before.append(measured(record))
        noisy.append(measured(Record.from_samples(record.samples() + noise, record.rate, record.leads)))
        coded.append(measured(record, decompress(compress(record, free))))
    print(f"\nChange in PR, QRS and QT of {len(paths)} ECGs, ms:")
    for title, after in ((f"{NOISE_MICROVOLTS} µV of noise", noisy), ("the tolerances in µV", coded)):
        changes, lost = np.abs(np.array(after) - before), (np.isnan(before) != np.isnan(after)).sum()
        print(
            f"{title}: median {np.nanmedian(changes, 0)}, most {np.nanmax(changes, 0)}, {lost} lost or gained"
        )


def print_spikes(paths: list[Path]) -> None:
    """A spike of one sample is put before every third beat, in each lead by turns."""
    kept: dict[int, list[float]] = {height: [] for height in SPIKE_MICROVOLTS}
    for record, height in product(map(read, paths), kept):
        beats, samples = compare(record, record).beats, record.samples()
        times = beats.marks[beats.is_beat][1::3] - round(0.06 * record.rate)
        leads = (np.arange(len(times)) + len(kept[height])) % len(record.leads)
        sizes = np.array([round(height / record.leads[lead].step_microvolts) for lead in leads])
        paced = samples.copy()
        paced[leads, times] += sizes
        content = compress(Record.from_samples(paced, record.rate, record.leads), Settings(within=True))
        kept[height] += ((decompress(content).samples() - samples)[leads, times] / sizes).tolist()
    print("\nSpikes of one sample that lose over half their height within the default tolerances:")
    for height, shares in kept.items():
        print(f"{height} µV: {sum(share < 0.5 for share in shares)} of {len(shares)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_folder(parser, "ludb", "mitdb")
    parser.add_argument("--cardiosoft", metavar="FOLDER", type=Path, help="numbered GE CardioSoft XML files")
    arguments = parser.parse_args()
    ludb = sorted(arguments.data.glob("ludb/*.hea"))
    cardiosoft = sorted(arguments.cardiosoft.glob("*.xml")) if arguments.cardiosoft else []
    print_agreement(ludb, cardiosoft)
    print_fibrillation(arguments.data)
    print_stability(ludb + cardiosoft)
    print_spikes(ludb + cardiosoft)


if __name__ == "__main__":
    main()
