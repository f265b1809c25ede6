from dataclasses import replace
from pathlib import Path

import pytest

from ecgview import Settings, compress, compress_many, decompress, read, write
from ecgview.collection.walk import plan_outputs
from ecgview.errors import Cancelled, InvalidRequest
from tests.synthetic import synthetic_ecg

SETTINGS = Settings("spiht1d", cr=8)
FLAGS = "--method spiht1d --cr 8"


def save(name, seed=0):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    write(synthetic_ecg(5, seed=seed), name, overwrite=True)


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def statuses(*arguments, **options):
    return [result.status for result in compress_many(*arguments, **options)]


@pytest.fixture(autouse=True)
def three_records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["in/a.hea", "in/b.edf", "in/ward é/c.hea"]):
        save(name, seed)


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_folder_is_mirrored_and_each_file_is_what_compress_gives(jobs):
    seen, shares = [], []
    results = compress_many("in", "out", SETTINGS, jobs=jobs, on_result=seen.append, progress=shares.append)
    assert files_in("out") == ["a.ecgz", "b.ecgz", "ward é/c.ecgz"]
    assert seen == results and shares[-1] == pytest.approx(1)
    for result in results:
        assert result.output.read_bytes() == compress(read(result.source), SETTINGS)
        assert result.size == result.output.stat().st_size and 8 <= result.cr <= 8.24


def test_one_bad_file_stops_nothing_and_sets_the_exit_code(ecgview):
    Path("in/ab.hea").write_text("not a header")
    done = ecgview(f"compress in -o out {FLAGS}")
    assert done.failed(1, "ab.hea") and len(files_in("out")) == 3
    assert "3 written, 0 skipped, 1 failed" in done.out.splitlines()[-1]
    again = ecgview(f"compress in -o out {FLAGS} --json").json["files"]
    assert [file["status"] for file in again] == ["skipped", "failed", "skipped", "skipped"]


@pytest.mark.parametrize("settings", [SETTINGS, Settings(signal_only=True)], ids=str)
def test_a_rerun_redoes_only_what_is_absent_or_damaged(settings):
    a, b, c = (result.output for result in compress_many("in", "out", settings))
    contents, untouched = [path.read_bytes() for path in (a, b, c)], c.stat().st_mtime_ns
    a.unlink()
    b.write_bytes(contents[1][:-1])
    assert statuses("in", "out", settings) == ["written", "written", "skipped"]
    assert [path.read_bytes() for path in (a, b, c)] == contents and c.stat().st_mtime_ns == untouched
    assert statuses("in", "out", settings, overwrite=True) == ["written"] * 3


def test_an_output_with_other_settings_or_of_another_kind_needs_force():
    compress_many("in", "out", SETTINGS)
    Path("out/b.ecgz").write_text("precious")
    first, second, _ = compress_many("in", "out", SETTINGS.replace(cr=16))
    assert "has other settings (spiht1d, CR 8" in first.error and "overwrite=True" in second.error
    assert Path("out/b.ecgz").read_text() == "precious"


@pytest.mark.parametrize("settings", [SETTINGS, Settings()], ids=str)
def test_another_recording_of_the_same_name_and_shape_is_not_taken_for_done(settings):
    settings = settings.replace(signal_only=True)
    save("other/a.hea", seed=9)
    compress_many(["in/a.hea"], "out", settings)
    assert "holds other data" in compress_many(["other/a.hea"], "out", settings)[0].error


def test_changed_annotations_are_not_taken_for_done():
    compress_many("in/a.hea", "out", SETTINGS)
    write(replace(synthetic_ecg(5), comments=("reviewed",)), "in/a.hea", overwrite=True)
    assert statuses("in/a.hea", "out", SETTINGS) == ["failed"]


def test_names_that_clash_get_an_output_each():
    names = ["in/a.hea", "in/A.edf", "other/a.hea", "far/other/a.hea", "in/a.hea.csv"]
    for seed, name in enumerate(names):
        save(name, seed)
    results = compress_many(names, "out", SETTINGS)
    assert len({name.casefold() for name in files_in("out")}) == len(names)
    for result in results:
        assert result.output.read_bytes() == compress(read(result.source), SETTINGS)
    assert statuses(names, "out", SETTINGS) == ["skipped"] * len(names)


def test_a_record_named_several_times_is_compressed_once():
    inputs = [Path(name) for name in ("in/a.atr", "in/a.dat", "in/a.hea", "in/a", "in")]
    assert [output.name for _, output in plan_outputs(inputs, Path("out"))[0]] == [
        "a.ecgz",
        "b.ecgz",
        "c.ecgz",
    ]


def test_an_input_is_not_replaced_even_with_force():
    compress_many("in/a.hea", "out", SETTINGS)
    before = Path("out/a.ecgz").read_bytes()
    (result,) = compress_many("out/a.ecgz", "out", SETTINGS.replace(cr=16), overwrite=True)
    assert "is an input" in result.error and Path("out/a.ecgz").read_bytes() == before


def test_a_rerun_clears_a_killed_runs_scratch_and_spares_another_runs():
    for name in ("out/.ecgview-killed/a.ecgz", "out/.ecgview-busy/z.ecgz"):
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text("half")
    compress_many("in", "out", SETTINGS)
    assert [path.name for path in Path("out").glob(".*")] == [".ecgview-busy"]


def test_cancelling_keeps_the_finished_files_and_nothing_else():
    def cancel(share):
        if share > 0.4:
            raise Cancelled

    with pytest.raises(Cancelled):
        compress_many("in", "out", SETTINGS, jobs=1, progress=cancel)
    assert [path.name for path in Path("out").iterdir()] == ["a.ecgz"]


def test_a_selection_applies_to_every_file(ecgview):
    assert ecgview(f"compress in/a.hea in/b.edf -o out/ {FLAGS} --leads II --start 1 --duration 3").code == 0
    parts = [decompress(path) for path in Path("out").iterdir()]
    assert [(part.first_sample, part.length, part.source_leads) for part in parts] == [(360, 1080, (1,))] * 2


def test_a_warning_that_many_records_share_is_told_once(ecgview):
    harsh = "--method spiht1d --cr 20 --force"
    few = ecgview(f"compress in -o out {harsh}").err.splitlines()
    assert len(few) == 3 and "a.hea: errors exceed" in few[0]
    save("in/d.hea")
    many = ecgview(f"compress in -o out {harsh} --json")
    (line,) = many.err.splitlines()
    assert (
        "4 records (" in line and "and 1 more" in line and line.endswith("--within-tolerances keeps to them")
    )
    assert all(file["warnings"] for file in many.json["files"])


def test_a_folder_run_accounts_for_every_file(ecgview):
    samples = [f"{value:.3f}" for value in synthetic_ecg(2).physical()[0]]
    extras = {
        "row.txt": ",".join(samples),
        "serial.log": "\n".join(samples),
        "strap.csv": "device,ecg\n" + "\n".join(f"H10,{value}" for value in samples),
        "kardia.atc": "ALIVE\0\0\0",
        "notes.txt": "Seen on ward 7",
        "scan.pdf": "%PDF-1.7",
        "a.xws": "settings",
        ".hidden": "",
    }
    for name, content in extras.items():
        Path("in", name).write_text(content)
    results = compress_many("in", "out", fs=360, unit="mV")
    paths = [result.source for result in results] + [other.path for other in results.others]
    assert sorted(path.relative_to("in").as_posix() for path in paths) == files_in("in")
    assert {"row.ecgz", "serial.ecgz", "strap.ecgz"} < set(files_in("out"))
    assert [result.source.name for result in results if result.error] == ["kardia.atc"]
    passed_over = [other.path.name for other in results.others if not other.part_of]
    assert passed_over == [".hidden", "a.xws", "notes.txt", "scan.pdf"]
    command = "compress in -o out --fs 360 --unit mV"
    table = ecgview(command).out
    assert "PDF document" in table and "1 failed, 4 passed over" in table
    others = ecgview(f"{command} --json").json["others"]
    part = {"path": str(Path("in/a.dat")), "reason": "it belongs to a.hea", "part_of": str(Path("in/a.hea"))}
    assert part in others and len(others) == len(results.others)


def test_a_folder_without_records_is_an_error():
    Path("empty").mkdir()
    with pytest.raises(InvalidRequest, match="no records in empty"):
        compress_many("empty", "out")
    assert statuses(["empty", "in/a.hea"], "out", SETTINGS) == ["failed", "written"]


def test_no_output_leaves_its_folder(monkeypatch):
    save("in/ward é/a.hea")
    monkeypatch.chdir("in/ward é")
    plan, _ = plan_outputs([Path("../a.hea"), Path("a.hea")], Path("out"))
    assert [output.as_posix() for _, output in plan] == ["out/in/a.hea.ecgz", "out/ward é/a.hea.ecgz"]


def test_a_rate_and_unit_go_only_to_the_files_that_do_not_say():
    record = read("in/a.hea")
    Path("bare.csv").write_text("\n".join(map(str, record.samples()[0])))
    says, bare = compress_many(["in/a.hea", "bare.csv"], "out", SETTINGS, fs=123, unit="uV")
    assert (decompress(says.output).rate, decompress(bare.output).rate) == (record.rate, 123)
    assert [warning.split("; ")[1] for warning in says.warnings] == [
        "fs=... was not used",
        "unit=... was not used",
    ]
