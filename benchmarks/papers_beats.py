"""The experiments of the four papers that use beats."""

from pathlib import Path

import numpy as np

from benchmarks.papers_trials import beside, excerpt, lead_prds, mean_prds, mitdb, print_table, ratio_heads
from ecgview import Record
from ecgview.errors import UnreadableFile

REORDERING_RECORDS = "100 101 102 103 107 117 118 119 201 209 212 215 217 219 234"
REORDERING_RATIOS = (8, 16, 24, 32)
BY_WAVELET = {
    "db6": (2.02, 3.52, 4.84, 5.93),
    "db14": (2.07, 4.22, 5.47, 6.21),
    "db22": (2.04, 4.24, 5.92, 7.24),
    "sym6": (1.90, 3.60, 4.76, 5.68),
    "sym8": (1.89, 3.43, 4.71, 5.74),
    "sym10": (1.99, 3.94, 4.73, 5.86),
    "coif2": (1.96, 3.61, 4.55, 5.90),
    "coif3": (1.94, 3.53, 4.83, 5.49),
    "coif4": (1.92, 3.57, 4.54, 5.43),
    "bior2.2": (2.06, 3.69, 5.22, 6.04),
    "bior4.4": (1.99, 3.61, 4.71, 5.75),
    "bior6.8": (1.94, 3.29, 4.50, 6.10),
}
BY_SCENARIO = {"N": BY_WAVELET["bior6.8"], "O": (1.71, 3.08, 3.79, 4.64), "OR": None}

INCART_RECORDS = "I01 I08 I09 I12 I13 I18 I19 I22 I27 I33 I34 I36 I39 I42 I43"
EIGHT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
VOLUME_RATIOS = (4, 8, 12, 16, 20, 24)
VOLUME_BY_SCENARIO = {
    "N": (1.03, 1.40, 1.86, 2.55, 2.76, 3.10),
    "O": (0.79, 0.96, 1.15, 1.48, 1.79, 1.86),
    "OR": (0.82, 1.05, 1.14, 1.43, 1.61, 1.77),
}
I01_BY_LEAD = {
    ("N", 8): (4.56, 1.27, 3.33, 3.11, 1.96, 2.56, 1.74, 1.54),
    ("N", 16): (10.14, 4.58, 6.03, 11.59, 10.56, 5.59, 9.42, 5.06),
    ("OR", 8): (3.30, 1.52, 3.79, 2.65, 1.93, 1.74, 1.63, 1.39),
    ("OR", 16): (9.17, 3.60, 5.89, 8.33, 6.60, 5.69, 4.30, 4.60),
}

SEC_RECORDS = "104 107 111 112 115 116 117 118 119"
SEC_BY_RATIO = {4: 1.07, 8: 1.83, 12: 3.24, 24: 5.61}
SEC_BY_CYCLES = {1: 1.01, 2: 1.34, 5: 1.23, 7: 1.27}

QRS_POINTS = (("100", 15.3, 0.502), ("220", 22.1, 0.61))


def wavelets(data: Path) -> None:
    records = mitdb(data, REORDERING_RECORDS, 120)
    rows = (
        [name, *beside(mean_prds(records, "spiht2d", REORDERING_RATIOS, scenario="N", wavelet=name), theirs)]
        for name, theirs in BY_WAVELET.items()
    )
    print_table("spiht2d, scenario N: mean PRD by wavelet", ratio_heads("Wavelet", REORDERING_RATIOS), rows)


def reordering(data: Path) -> None:
    records = mitdb(data, REORDERING_RECORDS, 120)
    rows = (
        [name, *beside(mean_prds(records, "spiht2d", REORDERING_RATIOS, scenario=name), theirs)]
        for name, theirs in BY_SCENARIO.items()
    )
    print_table("spiht2d: mean PRD by scenario", ratio_heads("Scenario", REORDERING_RATIOS), rows)


def volumes(data: Path) -> None:
    """PTB stands in for the paper's database, so no published figure is put beside it."""
    headers = sorted((data / "ptbdb").glob("*.hea"))
    if not headers:
        raise UnreadableFile(f"there is no record in {data / 'ptbdb'}")
    _volume_tables("PTB", headers[0].stem, [excerpt(each, 30, EIGHT_LEADS) for each in headers], False)


def incart(folder: Path) -> None:
    records = [excerpt(folder / f"{name}.hea", 180, EIGHT_LEADS) for name in INCART_RECORDS.split()]
    _volume_tables("INCART", "I01", records, True)


def _volume_tables(database: str, first_name: str, records: list[Record], is_theirs: bool) -> None:
    rows = [
        [
            name,
            *beside(
                mean_prds(records, "spiht3d", VOLUME_RATIOS, scenario=name), theirs if is_theirs else None
            ),
        ]
        for name, theirs in VOLUME_BY_SCENARIO.items()
    ]
    rows.append(["spiht2d, OR", *beside(mean_prds(records, "spiht2d", VOLUME_RATIOS))])
    print_table(f"spiht3d on {database}: mean PRD by scenario", ratio_heads("Scenario", VOLUME_RATIOS), rows)
    by_lead = (
        [
            f"{name}, CR {cr}",
            *beside(lead_prds(records[0], "spiht3d", cr, scenario=name), theirs if is_theirs else None),
        ]
        for (name, cr), theirs in I01_BY_LEAD.items()
    )
    print_table(f"spiht3d on {database} {first_name}: PRD by lead", ["Scenario", *EIGHT_LEADS], by_lead)


def sec(data: Path) -> None:
    records = mitdb(data, SEC_RECORDS, 120)
    rows = [["99.9, the default", *beside(mean_prds(records, "sec", SEC_BY_RATIO), SEC_BY_RATIO.values())]]
    rows += [
        [f"{epe}", *beside(mean_prds(records, "sec", SEC_BY_RATIO, epe=epe))] for epe in (100, 99, 95, 80)
    ]
    print_table("sec: mean PRD by EPE", ratio_heads("EPE", SEC_BY_RATIO), rows)
    ours = np.ravel([mean_prds(mitdb(data, "117", 120), "sec", [8], cycles_per_row=n) for n in SEC_BY_CYCLES])
    heads = ["Cycles in a row", *map(str, SEC_BY_CYCLES)]
    print_table("sec on record 117 at CR 8", heads, [["PRD", *beside(ours, SEC_BY_CYCLES.values())]])


def qrs2d(data: Path) -> None:
    def row(name: str, cr: float, theirs: float) -> list[str]:
        (record,) = mitdb(data, name, 600)
        three, five = (lead_prds(record, "qrs2d", cr, "zero", groups=groups)[0] for groups in (3, 5))
        others = [lead_prds(record, "qrs2d", cr, about)[0] for about in ("baseline", "mean")]
        return [f"{name}, CR {cr}", *(f"{value:.3f}" for value in (theirs, three, five)), *beside(others)]

    heads = ["Record", "Paper", "Three groups", "Five groups", "Five groups, PRD", "Five groups, PRDN"]
    print_table("qrs2d: PRD with the offset of 1024 left in", heads, (row(*point) for point in QRS_POINTS))
