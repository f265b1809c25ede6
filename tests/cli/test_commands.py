import csv
import json
from pathlib import Path

import numpy as np
import pytest

from ecgview import MISSING, Settings, Tolerances, decompress, read, write
from ecgview.codec.decoder import open_container
from ecgview.collection.file_job import FileJob
from tests.codec.conftest import short_blocks  # noqa: F401
from tests.codec.measures import errors, ratio
from tests.formats import samples

LOSSY = "--method spiht1d --cr 8"


def settings_of(path):
    return open_container(path).header.settings


@pytest.mark.parametrize("name", ["a.hea", "a.dat", "a"])
def test_with_no_target_nothing_is_lost(ecgview, record, name):
    done = ecgview("compress", name, "-o", "é b.ecgz")
    content = Path("é b.ecgz").read_bytes()
    assert (done.code, done.err) == (0, "")
    assert f"{len(content):,} bytes, CR {ratio(record, content):.2f} (predictive, lossless)" in done.out
    assert np.array_equal(decompress(content).samples(), record.samples())


@pytest.mark.parametrize("suffix", [".hea", ".edf", ".csv"])
def test_decompress_writes_the_chosen_leads_and_seconds(ecgview, record, suffix):
    ecgview(f"compress a.hea -o b.ecgz {LOSSY}")
    assert ecgview(f"decompress b.ecgz -o c{suffix} --leads ii --start 2 --duration 5").code == 0
    expected = decompress("b.ecgz").physical(720, 2520, [1])
    np.testing.assert_allclose(read(f"c{suffix}").physical(), expected, atol=1e-6)


def test_flags_reach_the_codec_and_json_gives_the_real_figures(ecgview, record):
    flags = (
        "--method spiht2d --scenario o --wavelet db6 --prdn 6 --leads 1 --start 4 --duration 10 --signal-only"
    )
    facts = ecgview(f"compress a.hea -o b.ecgz {flags} --jobs 1 --json").json
    part, content = record.select(leads=[1], start=4, duration=10), Path("b.ecgz").read_bytes()
    settings = Settings("spiht2d", prdn=6, scenario="O", wavelet="db6", signal_only=True)
    assert settings_of(content) == Settings(**facts["settings"]) == settings
    assert (facts["size"], facts["cr"]) == (len(content), ratio(part, content))
    assert [lead["prdn"] for lead in facts["leads"]] == pytest.approx(
        errors("prdn", part, decompress(content))
    )


@pytest.mark.parametrize("target", ["--prdn 30", "--method spiht1d --cr 40", "--max-error 10"])
def test_a_lossy_file_states_its_largest_errors_and_warns_if_a_wave_could_go(ecgview, record, target):
    done = ecgview(f"compress a.hea -o b.ecgz {target}")
    errors = 1000 * (decompress("b.ecgz").physical() - record.physical())
    means = np.lib.stride_tricks.sliding_window_view(errors, round(0.02 * record.rate), axis=1).mean(axis=2)
    sample, wave = np.abs(errors).max(), np.abs(means).max()
    assert f"{sample:.1f} µV in a sample, {wave:.1f} µV over 20 ms" in done.out
    assert done.err.count("\n") == done.err.count("--within-tolerances") == (target != "--max-error 10")
    facts = json.loads(ecgview(f"compress a.hea -o c.ecgz {target} --json").out)
    assert (facts["largest_sample_error"], facts["largest_wave_error"]) == pytest.approx((sample, wave))
    assert len(facts["warnings"]) == done.err.count("\n")


def test_a_file_within_the_users_own_tolerances_passes_compare_with_them(ecgview, record):
    own = "--sample-tolerance 90 --wave-tolerance 30 --st-tolerance 12.5 --rms-tolerance 20"
    done = ecgview(f"compress a.hea -o b.ecgz --within-tolerances {own}")
    assert (done.code, done.err) == (0, "")
    assert settings_of("b.ecgz").within == Tolerances(sample=90, wave=30, st=12.5, rms=20)
    assert json.loads(ecgview(f"compare a.hea b.ecgz {own} --json").out)["tolerances"]["within"]
    assert json.loads(ecgview("info b.ecgz --json").out)["settings"]["within"]["st"] == 12.5
    assert ecgview(f"compress a.hea -o c.ecgz {own}").failed(2, "needs --within-tolerances")
    assert ecgview("compress a.hea -o c.ecgz --within-tolerances --cr 9").failed(2, "one target")
    assert ecgview("compress a.hea -o c.ecgz --within-tolerances --method sec").failed(2, "only predictive")


def test_an_existing_output_is_refused_before_the_input_is_opened(ecgview, record, monkeypatch):
    Path("b.ecgz").write_text("precious")
    with monkeypatch.context() as patch:
        patch.setattr(FileJob, "open", None)
        assert ecgview(f"compress a.hea -o b.ecgz {LOSSY}").failed(1, "--force")
    assert Path("b.ecgz").read_text() == "precious"
    assert ecgview(f"compress a.hea -o b.ecgz {LOSSY} --force").code == 0
    assert decompress("b.ecgz").length == record.length


@pytest.mark.parametrize(
    "line",
    [
        "compress b.ecgz -o ./b.ecgz --cr 16 --force",
        "compare b.csv b.ecgz --beats-csv b.csv --force",
        "decompress packed.dat -o packed.hea --force",
    ],
)
def test_an_input_is_never_replaced(ecgview, record, line):
    write(record, "b.csv")
    write(record, "b.ecgz", settings=Settings("spiht1d", cr=8))
    Path("packed.dat").write_bytes(Path("b.ecgz").read_bytes())
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert ecgview(line).failed(1, "is an input")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("compress absent.hea -o b.ecgz", "absent.hea"),
        ("compress noise.bin -o b.ecgz", "noise.bin"),
        ("compress bare.csv -o b.ecgz", "--fs"),
        ("compress a.hea -o absent/b.ecgz", "there is no folder absent"),
        ("compress a.hea -o b.ecgz --leads V9", "V9"),
        ("compress a.hea -o b.ecgz --start 20", "outside the record of 20 s"),
        ("compress a.hea -o b.ecgz --method spiht1d --cr 9999", "cannot reach CR 9999"),
        ("decompress a.hea -o b.csv", "a.hea is not an .ecgz file"),
        ("decompress cut.ecgz -o b.csv", "cut short"),
        ("compress cut.ecgz -o b.ecgz --cr 30", "cut short"),
        ("compare a.hea a.hea --fs 500", "contradicts the file"),
        ("info cut.ecgz", "cut short"),
        ("compare a.hea cut.ecgz", "cut short"),
        ("report a.hea cut.ecgz -o b.pdf", "cut short"),
    ],
)
def test_bad_input_exits_1_and_leaves_nothing(ecgview, record, line, cause):
    Path("noise.bin").write_bytes(np.random.default_rng(0).bytes(5000))
    Path("bare.csv").write_text("0.1\n0.3\n-0.2\n" * 100)
    write(record, "cut.ecgz", settings=Settings("spiht1d", cr=8))
    Path("cut.ecgz").write_bytes(Path("cut.ecgz").read_bytes()[:-9])
    before = set(Path().iterdir())
    assert ecgview(line).failed(1, cause)
    assert set(Path().iterdir()) == before


def test_rate_and_unit_can_be_given_for_either_file_of_a_comparison(ecgview):
    Path("bare.csv").write_text("100\n300\n-200\n" * 100)
    assert ecgview("compress bare.csv -o b.ecgz --fs 250 --unit uV").code == 0
    assert decompress("b.ecgz").physical(0, 3).tolist() == [pytest.approx([0.1, 0.3, -0.2])]
    for pair in ("bare.csv b.ecgz", "b.ecgz bare.csv"):
        assert ecgview(f"compare {pair} --fs 250 --unit uV --json").json["leads"][0]["max_error"] == 0


def test_a_readers_warning_goes_to_standard_error(ecgview, record):
    Path("a.dat").write_bytes(Path("a.dat").read_bytes()[:12_000])
    done = ecgview(f"compress a.hea -o b.ecgz {LOSSY}")
    assert done.code == 0 and done.err.startswith("ecgview: warning: ")
    assert decompress("b.ecgz").length < record.length


def test_an_embedded_file_is_cut_without_being_decoded(ecgview, record, monkeypatch):
    ecgview("compress a.hea -o b.ecgz --method spiht2d --wavelet db6 --cr 6")
    monkeypatch.setattr("ecgview.codec.decoder.decode_block", None)
    done = ecgview("compress b.ecgz --cr 12 -o c.ecgz")
    assert (done.code, done.err) == (0, "")
    assert settings_of("c.ecgz") == Settings("spiht2d", wavelet="db6", cr=12)
    assert open_container("b.ecgz").block(0).startswith(open_container("c.ecgz").block(0))
    assert 12 <= ratio(record, Path("c.ecgz").read_bytes()) <= 12.36
    assert "nothing was cut" in ecgview("compress c.ecgz --cr 6 -o d.ecgz").err


def test_a_recipe_is_kept_by_a_cut_and_brings_its_own_defaults_when_changed(ecgview, record):
    ecgview("compress a.hea -o b.ecgz --method espiht --recipe paper --cr 6")
    assert ecgview("compress b.ecgz -o c.ecgz --cr 12").err == ""
    assert settings_of("c.ecgz") == Settings("espiht", cr=12, recipe="paper", coding="plain")
    assert "the losses add up" in ecgview("compress b.ecgz -o d.ecgz --cr 12 --recipe tuned").err
    assert settings_of("d.ecgz") == Settings("espiht", cr=12)
    assert ecgview("compress a.hea -o e.ecgz --recipe paper").failed(2, "follows no paper")


@pytest.mark.parametrize(
    ("first", "second", "warning"),
    [
        (LOSSY, "--cr 16 --wavelet db6", "the losses add up"),
        (LOSSY, "--cr 16 --duration 10", "the losses add up"),
        (LOSSY, "--lossless", "stays lost"),
        ("--lossless", LOSSY, ""),
    ],
)
def test_coding_an_ecgz_again_warns_if_it_had_lost_something(ecgview, record, first, second, warning):
    ecgview(f"compress a.hea -o b.ecgz {first}")
    done = ecgview(f"compress b.ecgz -o c.ecgz {second}")
    assert done.code == 0 and warning in done.err and bool(done.err) == bool(warning)


@pytest.mark.usefixtures("short_blocks")
def test_salvage_exports_the_damage_as_a_gap(ecgview, record):
    ecgview(f"compress a.hea -o b.ecgz {LOSSY}")
    content, expected = Path("b.ecgz").read_bytes(), decompress("b.ecgz").samples()
    block = open_container(content).block(1)
    Path("b.ecgz").write_bytes(content.replace(block, bytes(len(block))))
    assert ecgview("decompress b.ecgz -o c.hea").failed(1, "--salvage")
    done = ecgview("decompress b.ecgz -o c.hea --salvage")
    assert done.code == 0 and "warning: 10.0 s to 20.0 s is damaged" in done.err
    expected[:, 3600:] = MISSING
    assert np.array_equal(read("c.hea").samples(), expected)


@pytest.mark.parametrize("name", ["b.hea", "b.edf", "b.csv", "b.ecgz"])
def test_info_describes_every_format(ecgview, record, name):
    write(record, name)
    facts, text = ecgview(f"info {name} --json").json, ecgview(f"info {name}").out
    assert (facts["rate"], facts["length"], [lead["name"] for lead in facts["leads"]]) == (
        360,
        7200,
        ["I", "II"],
    )
    assert "360 Hz" in text and "0:20 (7,200 samples)" in text
    assert facts.get("size") == (Path(name).stat().st_size if name == "b.ecgz" else None)


def test_compare_finds_the_span_and_lead_of_an_ecgz_and_gives_its_ratio(ecgview, record):
    ecgview(f"compress a.hea -o b.ecgz {LOSSY} --leads II --start 5")
    part, content = record.select(leads=["II"], start=5), Path("b.ecgz").read_bytes()
    facts = ecgview("compare a.hea b.ecgz --json").json
    (lead,) = facts["leads"]
    assert facts["cr"] == ratio(part, content)
    for kind in ("prd", "prdn", "rms", "max_error"):
        assert [lead[kind]] == pytest.approx(errors(kind, part, decompress(content)))
    text = ecgview("compare a.hea b.ecgz").out
    assert f"CR {facts['cr']:.2f}" in text and f" {lead['prdn']:.2f} " in text


def test_compare_leads_with_the_verdict_by_the_given_tolerances(ecgview, record):
    ecgview("compress a.hea -o b.ecgz --method spiht1d --rms 2")
    verdicts = [
        ecgview(f"compare a.hea b.ecgz {flags}").out.splitlines()[2].partition(":")[0]
        for flags in ("", "--sample-tolerance 1", "--wave-tolerance 0.1 --no-beats")
    ]
    assert verdicts == ["Within your tolerances", "Beyond your tolerances", "Beyond your tolerances"]


def test_compare_takes_leads_and_tolerances_and_saves_the_beats(ecgview, record):
    ecgview(f"compress a.hea -o b.ecgz {LOSSY}")
    done = ecgview("compare a.hea b.ecgz --leads II --st-tolerance 0.123 --beats-csv beats.csv")
    assert "0.123 µV" in done.out and " CR " not in done.out
    with Path("beats.csv").open(encoding="utf-8-sig") as table:
        assert abs(len(list(csv.DictReader(table))) - len(record.annotations)) <= 1


@pytest.mark.parametrize(("flag", "page"), [("", b"595"), ("--paper letter", b"612 792")])
def test_report_writes_a_pdf_on_the_chosen_paper(ecgview, record, flag, page):
    ecgview(f"compress a.hea -o b.ecgz {LOSSY}")
    assert ecgview(f"report a.hea b.ecgz -o c.pdf {flag}").code == 0
    content = Path("c.pdf").read_bytes()
    assert content.startswith(b"%PDF") and page in content.split(b"/MediaBox")[1][:30]


def test_compare_never_pairs_a_chosen_lead_with_another(ecgview, record):
    write(record.select(leads="II"), "b.hea")
    assert ecgview("compare a.hea b.hea --leads I").failed(1, "none of the chosen leads")


def test_compare_finds_channels_at_another_rate(ecgview, tmp_path):
    path = samples.edf_file(tmp_path, "edf")
    write(read(path, leads="Resp"), "b.hea")
    for other in (["b.hea"], [path, "--leads", "Resp"]):
        (lead,) = ecgview("compare --no-beats --json", path, *other).json["leads"]
        assert (lead["name"], lead["max_error"]) == ("Resp", 0)


def test_an_output_without_a_name_is_not_the_current_folder(ecgview, record):
    assert ecgview("compress a.hea -o", "").failed(2, "no name")


def test_a_lossy_file_in_the_place_of_the_original_is_pointed_out(ecgview, record):
    ecgview(f"compress a.hea -o b.ecgz {LOSSY}")
    assert "itself lossy" in ecgview("compare b.ecgz a.hea --no-beats").err
    assert not ecgview("compare a.hea b.ecgz --no-beats").err
