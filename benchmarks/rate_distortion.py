"""All seven methods beside FLAC, SZ3 and JPEG 2000, on MIT-BIH records that the predictive weights never saw.

python -m benchmarks.rate_distortion DATA [--plot docs/images/rate-distortion.png]
"""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks import peers
from benchmarks.data_folder import add_data_folder
from benchmarks.papers_trials import excerpt, print_table, ratio_heads, swept
from ecgview import Record, compress
from ecgview.codec.methods import METHODS
from ecgview.core.arrays import Floats
from training.records import held_out_records

SECONDS = 300
RATIOS = (6, 8, 12, 16, 24, 32, 48, 64)
COLOURS = ("#000000", "#0072b2", "#56b4e9", "#009e73", "#8c6d31", "#e69f00", "#cc79a7", "#d55e00", "#777777")


def ratio_of(record: Record, size: int) -> float:
    return record.raw_bits / (8 * size)


def peer_errors(record: Record, trips: Iterable[tuple[int, Floats]]) -> Floats:
    """PRDN at `RATIOS`, interpolated between real round trips; NaN beyond them."""
    samples = record.samples()[0]
    points = sorted(
        (ratio_of(record, size), 100 * np.sqrt(np.mean((samples - decoded) ** 2)) / samples.std())
        for size, decoded in trips
    )
    ratios, errors = np.log(points).T
    return np.exp(np.interp(np.log(RATIOS), ratios, errors, left=np.nan, right=np.nan))


def curves(records: list[Record]) -> dict[str, Floats]:
    def mean_over_records(errors: Callable[[Record], object]) -> Floats:
        return np.mean([errors(record) for record in records], axis=0)

    result = {
        method: np.array([each["prdn"] for each in swept(records, method, RATIOS).means])
        for method in METHODS
    }
    result["JPEG 2000"] = mean_over_records(
        lambda r: peer_errors(r, (peers.jpeg2000(r.samples()[0], r.rate, psnr) for psnr in range(56, 112, 2)))
    )
    result["SZ3"] = mean_over_records(
        lambda r: peer_errors(r, (peers.sz3(r.samples()[0], bound) for bound in np.geomspace(0.9, 400, 24)))
    )
    return result


def plot(errors: dict[str, Floats], lossless: dict[str, float], path: Path) -> None:
    figure = Figure(figsize=(8, 4.8), dpi=110, layout="constrained")
    axes = figure.subplots()
    for (name, values), colour, marker in zip(errors.items(), COLOURS, "os+^vDPx*", strict=True):
        style = "-" if name in METHODS else "--"
        axes.loglog(RATIOS, values, style, color=colour, marker=marker, markersize=5, label=name)
    for name, ratio in lossless.items():
        axes.axvline(ratio, color="#999999", linewidth=1)
        axes.annotate(f" {name}", (ratio, 0.03), xycoords=("data", "axes fraction"), rotation=90, ha="right")
    axes.set(xlabel="Compression ratio", ylabel="Mean PRDN (%); lower is better")
    axes.set_xticks((3, 4, *RATIOS), map(str, (3, 4, *RATIOS)))
    axes.set_yticks((1, 2, 5, 10, 20, 50), ("1", "2", "5", "10", "20", "50"))
    axes.minorticks_off()
    axes.grid(color="#e5e5e5")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_data_folder(parser, "mitdb")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    headers = held_out_records(arguments.data, "mitdb")
    records = [excerpt(header, SECONDS) for header in headers]
    errors = curves(records)
    title = (
        f"Mean PRDN on the first lead's first {SECONDS} s of {', '.join(header.stem for header in headers)}"
    )
    rows = ([name, *(f"{value:.2f}" for value in values)] for name, values in errors.items())
    print_table(title, ratio_heads("Method", RATIOS), rows)
    sizes = {
        "FLAC": [peers.flac_size(record.samples()[0]) for record in records],
        "predictive, lossless": [len(compress(record)) for record in records],
    }
    lossless = {
        name: sum(record.raw_bits for record in records) / (8 * sum(each)) for name, each in sizes.items()
    }
    print("\nLossless CR: " + "; ".join(f"{name} {ratio:.2f}" for name, ratio in lossless.items()))
    if arguments.plot:
        plot(errors, lossless, arguments.plot)


if __name__ == "__main__":
    main()
