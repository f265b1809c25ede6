import csv
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pypdf
import pytest

import ecgview as package
from ecgview import MISSING, Lead, Record, Settings
from ecgview.collection.sweep import combinations
from ecgview.errors import InvalidRequest
from tests.synthetic import synthetic_ecg

ECG = synthetic_ecg(20, ectopic_every=4)
FIGURES = ("prd", "prdn", "rms", "max_error", "wave_error", "quality", "unit")


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, record in (("one", ECG), ("two", ECG.select(start=5))):
        Path("in", folder).mkdir(parents=True)
        package.write(record, f"in/{folder}/a.hea")


def rows_of(name):
    with Path(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_figures_are_those_of_compress_and_compare():
    samples = [*ECG.samples() + 900, [7] * ECG.length, [MISSING] * ECG.length]
    samples[0][100:300] = MISSING
    leads = [Lead("I", baseline=1024), Lead("ABP", 12.8, unit="mmHg"), Lead("flat"), Lead("off")]
    record = Record.from_samples(samples, ECG.rate, leads)
    lists = {"method": ["spiht2d", "qrs2d"], "cr": [30, 12], "prdn": 5}
    rows = iter(package.sweep(record, **lists).rows)
    for settings in combinations(**lists):
        content = package.compress(record, settings)
        for lead in package.compare(record, package.decompress(content), beats=False).leads:
            row = next(rows)
            assert (row["lead"], row["bytes"]) == (lead.name, len(content))
            assert [row[name] for name in FIGURES] == pytest.approx([getattr(lead, name) for name in FIGURES])


def test_the_table_has_a_row_for_each_record_lead_and_combination_and_the_means_are_printed(ecgview):
    done = ecgview("sweep in -o t.csv --method spiht2d,spiht1d --scenario N,O --cr 8,16 --duration 12")
    rows = rows_of("t.csv")
    assert (done.code, len(rows)) == (0, 2 * 2 * 6)
    assert ",".join(rows[0]).startswith(
        "record,lead,method,recipe,scenario,target,value,bytes,cr,prd,prdn,rms"
    )
    assert {row["record"] for row in rows} == {"one/a", "two/a"}
    plain = [float(row["prdn"]) for row in rows if not row["scenario"] and float(row["value"]) == 16]
    assert done.out.splitlines()[6].split()[-2] == f"{sum(plain) / 4:.2f}"


def test_a_chart_is_a_drawing_that_names_its_lines(ecgview):
    for name in ("c.svg", "c.pdf"):
        line = f"sweep in -o t.csv --force --method spiht1d --wavelet haar,db6 --cr 8,16 --chart {name}"
        assert ecgview(line).code == 0
    for text in (
        "".join(ElementTree.parse("c.svg").getroot().itertext()),
        pypdf.PdfReader("c.pdf").pages[0].extract_text(),
    ):
        assert "wavelet haar" in text and "wavelet db6" in text and "2 records" in text


def test_a_failure_stops_nothing_and_leaves_no_misleading_mean(ecgview):
    package.write(ECG.select(duration=0.5), "short.hea")
    done = ecgview("sweep in short.hea gone.hea -o t.csv --method spiht1d --cr 2,40 --signal-only --json")
    answer = json.loads(done.out)
    assert (done.code, len(answer["errors"]), len(rows_of("t.csv"))) == (1, 2, 10)
    assert [(mean["records"], mean["prd"] is None) for mean in answer["means"]] == [(3, False), (2, True)]


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        ("--method spiht1d --cr 8 --scenario N", 2, "no option"),
        ("--method spiht2d,jpeg --cr 8", 2, "jpeg"),
        ("--cr 8,,16", 2, "--cr"),
        ("--chart c.png", 2, ".svg or .pdf"),
        ("--chart nowhere/c.svg", 1, "no folder"),
    ],
)
def test_a_wrong_request_is_refused_before_the_work(ecgview, flags, code, cause):
    assert ecgview(f"sweep in -o t.csv {flags}").failed(code, cause)
    assert not Path("t.csv").exists()


def test_an_input_is_never_replaced(ecgview):
    package.write(ECG, "in/b.csv")
    before = Path("in/b.csv").read_bytes()
    assert ecgview("sweep in -o in/b.csv --force --method spiht1d --cr 8").failed(1, "input")
    assert Path("in/b.csv").read_bytes() == before


def test_names_stay_text_and_apart():
    record = replace(ECG, name="=1+1", leads=(Lead("@x"), Lead("II")))
    package.sweep([record, record], method="spiht1d", cr=8, leads=[0]).write_csv("t.csv")
    assert [(row["record"], row["lead"]) for row in rows_of("t.csv")] == [
        ("'=1+1", "'@x"),
        ("'=1+1#2", "'@x"),
    ]


def test_a_recipe_and_departures_go_to_the_methods_that_have_them():
    found = combinations(
        method=["predictive", "spiht2d"], recipe=["paper", "tuned"], departures="spline", cr=8
    )
    paper = Settings("spiht2d", cr=8, recipe="paper", departures=["spline"])
    assert found == [Settings(cr=8), paper, Settings("spiht2d", cr=8)]
    with pytest.raises(InvalidRequest, match="empty"):
        combinations(cr=[])


def test_an_executor_gives_the_same_rows():
    with ThreadPoolExecutor(2) as pool:
        shared = package.sweep(["in", ECG], method="spiht1d", cr=8, executor=pool)
    assert len(shared.rows) == 6
    assert shared.rows == package.sweep(["in", ECG], method="spiht1d", cr=8, jobs=1).rows


def test_a_readers_warning_is_told_once():
    record = replace(ECG, name="odd", warnings=("it is cut short",))
    assert package.sweep(record, method="spiht1d", cr=[8, 16]).warnings == ["odd: it is cut short"]
