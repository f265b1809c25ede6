"""The experiments of the four papers that use beats."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from benchmarks.papers_trials import (
    COLUMNS,
    RECIPES,
    authors_prds,
    cells,
    excerpt,
    mean_prd,
    mitdb,
    print_table,
    side_by_side,
    swept,
)
from ecgview import Lead, Record
from ecgview.codec.recipe import DEPARTURES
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
BY_SCENARIO = {"N": BY_WAVELET["bior6.8"], "O": (1.71, 3.08, 3.79, 4.64)}
ARRANGEMENTS = {
    **{name: {"scenario": name, "ordering": "cmeans"} for name in ("N", "O", "OR")},
    **{f"{name}, path": {"scenario": name, "ordering": "path"} for name in ("O", "OR")},
}

INCART_RECORDS = "I01 I08 I09 I12 I13 I18 I19 I22 I27 I33 I34 I36 I39 I42 I43"
EIGHT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
INCART_RATE, INCART_GAIN, INCART_BITS = 257, 306, 12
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


def reordering(data: Path) -> None:
    _scenario_table("spiht2d", {"": mitdb(data, REORDERING_RECORDS, 120)}, REORDERING_RATIOS, BY_SCENARIO)


def departures(data: Path) -> None:
    records = mitdb(data, REORDERING_RECORDS, 120)
    points = [(scenario, cr) for cr in (8, 32) for scenario in ("N", "O")]
    variants: dict[str, list[str]] = {"None: `paper`": []}
    variants |= {f"`{each.name}`": [each.name] for each in DEPARTURES}
    variants["All"] = [each.name for each in DEPARTURES]

    def row(names: list[str]) -> list[str]:
        options = {"recipe": "paper", "departures": names}
        return cells(mean_prd(records, "spiht2d", cr, scenario=each, **options) for each, cr in points)

    heads = ["Departure made", *(f"{scenario}, CR {cr}" for scenario, cr in points)]
    rows = ([title, *row(names)] for title, names in variants.items())
    print_table("spiht2d with one departure: mean PRD", heads, rows)


def wavelets(data: Path) -> None:
    records = mitdb(data, REORDERING_RECORDS, 120)

    def mean(wavelet: str, recipe: str) -> float:
        table = swept(records, "spiht2d", REORDERING_RATIOS, scenario="N", wavelet=wavelet, recipe=recipe)
        return float(np.mean([each["prd"] for each in table.means]))

    rows = (
        [name, *cells([np.mean(theirs), *(mean(name, recipe) for recipe in RECIPES)])]
        for name, theirs in BY_WAVELET.items()
    )
    print_table("spiht2d, scenario N: mean PRD over CR 8, 16, 24 and 32", ["Wavelet", *COLUMNS], rows)


def volumes(data: Path) -> None:
    """Other databases stand in for the paper's, so no published figure is put beside them."""
    headers = sorted((data / "ptbdb").glob("*.hea"))
    if not headers:
        raise UnreadableFile(f"there is no record in {data / 'ptbdb'}")
    like_incart = [_like_incart(excerpt(each, 30, EIGHT_LEADS)) for each in headers]
    two_leads = mitdb(data, REORDERING_RECORDS, 180, (0, 1))
    _scenario_table("spiht3d", {"PTB, ": like_incart, "MIT-BIH, ": two_leads}, (8, 16, 24), {})
    rows = ([method, *side_by_side(None, like_incart, method, 16)[1:]] for method in ("spiht2d", "spiht3d"))
    print_table("The third axis on PTB: mean PRD at CR 16", ["Method", *COLUMNS[1:]], rows)


def incart(folder: Path) -> None:
    records = [excerpt(folder / f"{name}.hea", 180, EIGHT_LEADS) for name in INCART_RECORDS.split()]
    _scenario_table("spiht3d", {"INCART, ": records}, VOLUME_RATIOS, VOLUME_BY_SCENARIO)
    for (scenario, cr), theirs in I01_BY_LEAD.items():
        tables = (swept(records[:1], "spiht3d", cr, scenario=scenario, recipe=each) for each in RECIPES)
        ours = [[row["prd"] for row in table.rows] for table in tables]
        rows = ([name, *cells(prds)] for name, *prds in zip(EIGHT_LEADS, theirs, *ours, strict=True))
        print_table(f"spiht3d on I01, {scenario}, CR {cr}: PRD", ["Lead", *COLUMNS], rows)


def _like_incart(record: Record) -> Record:
    """At that database's rate, gain and resolution, so that a ratio leaves as many bits for a beat."""
    signal = resample_poly(record.physical(), INCART_RATE, round(record.rate), axis=1, padtype="edge")
    leads = [Lead(lead.name, INCART_GAIN, resolution=INCART_BITS) for lead in record.leads]
    return Record.from_samples(np.rint(INCART_GAIN * signal), INCART_RATE, leads)


def _scenario_table(
    method: str,
    databases: Mapping[str, Sequence[Record]],
    ratios: Sequence[int],
    published: Mapping[str, Sequence[float]],
) -> None:
    def ours(**options: str) -> list[str]:
        tables = (swept(records, method, ratios, **options) for records in databases.values())
        return cells(each["prd"] for table in tables for each in table.means)

    def their_way(scenario: str) -> list[str]:
        return cells(
            np.mean([authors_prds(each, method, cr, scenario=scenario, recipe="paper") for each in records])
            for records in databases.values()
            for cr in ratios
        )

    rows = [[f"Published, {name}", *cells(theirs)] for name, theirs in published.items()]
    for recipe in RECIPES:
        rows += [[f"`{recipe}`, {name}", *ours(recipe=recipe, **each)] for name, each in ARRANGEMENTS.items()]
    rows += [[f"`paper`, {name}, measured their way", *their_way(name)] for name in ("N", "O", "OR")]
    heads = ["Recipe, scenario", *(f"{name}CR {cr}" for name in databases for cr in ratios)]
    print_table(f"{method}: mean PRD", heads, rows)


def sec(data: Path) -> None:
    records = mitdb(data, SEC_RECORDS, 120)
    rows = ([cr, *side_by_side(theirs, records, "sec", cr)] for cr, theirs in SEC_BY_RATIO.items())
    print_table("sec: mean PRD", ["CR", *COLUMNS], rows)
    points = [(recipe, cr) for cr in (4, 24) for recipe in RECIPES]
    rows = (
        [epe, *cells(mean_prd(records, "sec", cr, recipe=recipe, epe=epe) for recipe, cr in points)]
        for epe in (100, 99.9, 99, 95, 80)
    )
    print_table("sec: mean PRD by EPE", ["EPE", *(f"`{recipe}`, CR {cr}" for recipe, cr in points)], rows)
    rows = (
        [count, *side_by_side(theirs, mitdb(data, "117", 120), "sec", 8, cycles_per_row=count)]
        for count, theirs in SEC_BY_CYCLES.items()
    )
    print_table("sec on record 117 at CR 8: PRD", ["Cycles in a row", *COLUMNS], rows)


def qrs2d(data: Path) -> None:
    def row(name: str, cr: float, theirs: float, groups: int) -> list[str]:
        (record,) = mitdb(data, name, 600)
        found = swept([record], "qrs2d", cr, groups=groups, recipe=RECIPES).rows
        stored_rms = record.leads[0].step_microvolts * np.sqrt(np.mean(record.samples() ** 2.0))
        with_offset, prdns = (
            [100 * each["rms"] / stored_rms for each in found],
            [each["prdn"] for each in found],
        )
        return [f"{name}, CR {cr}, {groups} groups", *cells([theirs, *with_offset], 3), *cells(prdns)]

    heads = ["Record", *COLUMNS, *(f"PRDN, `{recipe}`" for recipe in RECIPES)]
    rows = (row(*point, groups) for point in QRS_POINTS for groups in (3, 5))
    print_table("qrs2d: PRD with the offset of 1024 left in", heads, rows)
