"""A lossless file stands in for its original: restore, verify, and what each refuses."""

import os
import shutil
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ecgview as api
from ecgview.codec.container import Section
from ecgview.codec.decoder import open_container
from ecgview.errors import Cancelled, DamagedFile, InvalidRequest, UnreadableFile, UnwritableFile
from ecgview.originals import restoring
from ecgview.originals.listing import fault_in_names, originals_of, pack_originals
from tests.codec.forgery import with_sections
from tests.formats import samples
from tests.originals.files import planar, record_of, signal

NAMES = ("a.hea", "a.dat", "a.atr")


def tree(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def packed(ecgview, record):
    assert "restores 3 files byte for byte" in ecgview("compress a.hea -o x.ecgz").out
    return Path("x.ecgz")


def relisted(packed, **changes):
    first, *rest = originals_of(open_container(packed))
    return with_sections(packed.read_bytes(), originals=pack_originals([replace(first, **changes), *rest]))


@pytest.mark.parametrize("kind", samples.MAKERS)
def test_every_kind_of_file_comes_back(ecgview, kind, tmp_path):
    (folder := tmp_path / "in").mkdir()
    source = samples.MAKERS[kind](folder)
    done = ecgview("compress -o x.ecgz", source)
    assert done.code == 0 and "keep the original" not in done.err and "not read" not in done.err
    assert ecgview("restore x.ecgz -o out").code == 0 and tree("out") == tree(folder)


def test_a_segments_annotations_come_back(ecgview, tmp_path):
    source = samples.segmented_file(tmp_path)
    marks = api.read(source).files[-1].with_suffix(".atr")
    marks.write_bytes(b"\x05\x04\0\0")
    ecgview("compress -o x.ecgz", source)
    assert marks.name in [each["name"] for each in ecgview("info x.ecgz --json").json["restores"]]


def test_without_restoring_the_warning_to_keep_the_original_stays(ecgview, tmp_path):
    source = samples.muse_file(tmp_path)
    for flags in ("--no-restore", "--rms 5", "--signal-only"):
        assert "median beats" in (said := ecgview(f"compress -o x.ecgz --force {flags}", source).err)
        assert "keep the original" in said


def test_a_remainder_that_outweighs_the_samples_is_named(ecgview, tmp_path, record):
    assert "--no-restore leaves it out" in ecgview("compress -o s.ecgz", samples.scp_file(tmp_path)).err
    done = ecgview("compress a.hea -o x.ecgz --json")
    assert not done.err and done.json["original_size"] == sum(Path(name).stat().st_size for name in NAMES)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rms 10", "it is lossy"),
        ("--signal-only", "signal only"),
        ("--start 1", "a span"),
        ("--duration 5", "a span"),
        ("--leads 1", "choice of leads"),
        ("--no-restore", "made without them"),
    ],
)
def test_a_file_that_cannot_restore_says_why(ecgview, record, flags, cause):
    ecgview(f"compress a.hea -o x.ecgz {flags}")
    assert ecgview("restore x.ecgz -o out").failed(1, cause) and not Path("out").exists()
    assert cause in ecgview("verify x.ecgz").out and ecgview("verify x.ecgz").code == 0
    assert ecgview("verify x.ecgz --against a.hea").code == 1


def test_write_keeps_the_originals_only_when_asked(record, tmp_path):
    opened = api.read(tmp_path / "a.hea")
    api.write(opened, tmp_path / "x.ecgz")
    assert (tmp_path / "x.ecgz").read_bytes() == api.compress(opened)
    with pytest.raises(InvalidRequest, match="whole"):
        api.write(opened.select(duration=3), tmp_path / "y.ecgz", restore=True)


def test_a_copy_of_an_ecgz_restores_what_that_does(ecgview, packed):
    ecgview("compress x.ecgz -o y.ecgz")
    assert ecgview("verify y.ecgz --against a.hea").code == 0
    ecgview("compress a.hea -o bare.ecgz --no-restore")
    ecgview("compress bare.ecgz -o z.ecgz")
    assert ecgview("info z.ecgz --json").json["restores"] == []


@pytest.mark.parametrize("moment", [0, 0.5])
def test_a_file_that_changes_meanwhile_is_not_saved(record, tmp_path, moment):
    opened, marks = api.read(tmp_path / "a.hea"), tmp_path / "a.atr"
    content = marks.read_bytes()

    def change(share):
        if share >= moment:
            marks.write_bytes(content + b"\0\0")

    change(0)
    with pytest.raises(UnreadableFile, match=r"a\.atr has changed"):
        api.write(opened, tmp_path / "x.ecgz", restore=True, progress=change)
    assert not (tmp_path / "x.ecgz").exists()


def test_a_rerun_skips_only_what_restores_the_same_bytes(ecgview, record):
    ecgview("compress a.hea -o out/")
    assert "1 skipped" in ecgview("compress a.hea -o out/").out
    Path("a.hea").write_bytes(Path("a.hea").read_bytes() + b"\n")
    assert ecgview("compress a.hea -o out/").failed(1, "holds other data")


def test_verify_goes_by_content_alone(ecgview, packed):
    Path("in").mkdir()
    for name in NAMES:
        shutil.copy2(name, "in")
    Path("in/a.atr").rename("in/renamed")
    assert ecgview("verify x.ecgz --against in").code == 0
    before, content = Path("in/a.dat").stat(), bytearray(Path("a.dat").read_bytes())
    content[999] ^= 1
    Path("in/a.dat").write_bytes(content)
    os.utime("in/a.dat", ns=(before.st_atime_ns, before.st_mtime_ns))
    Path("in/.note").write_text("hidden")
    done = ecgview("verify x.ecgz gone.ecgz --against in missing --json")
    uncovered = {Path(each["path"]).name for each in done.json["originals"] if not each["covered"]}
    assert done.code == 1 and uncovered == {"a.dat", ".note", "missing"}
    assert [each["sound"] for each in done.json["records"]] == [True, False]


def test_a_listed_digest_is_never_taken_on_trust(ecgview, packed):
    Path("other").write_text("other")
    packed.write_bytes(relisted(packed, sha256=restoring.sha256_of(Path("other"))))
    assert "NOT COVERED" in ecgview("verify x.ecgz --against other").out
    assert ecgview("restore x.ecgz -o out/deep").failed(1, "a.hea does not come back")
    assert not Path("out").exists()


def test_verify_tests_the_samples_checksum(ecgview, record, monkeypatch):
    monkeypatch.setattr("ecgview.codec.encoder.measured", lambda header, _: replace(header, checksum=1))
    ecgview("compress a.hea -o x.ecgz --no-restore")
    assert ecgview("verify x.ecgz").failed(1, "samples fail their checksum")


@pytest.mark.parametrize("how", ["flipped", "cut"])
def test_damage_to_the_remainder_costs_no_samples(ecgview, packed, record, how):
    content = packed.read_bytes()
    packed.write_bytes(content[:-20] + (bytes([content[-20] ^ 1]) + content[-19:]) * (how == "flipped"))
    done = ecgview("decompress x.ecgz -o b.hea")
    assert done.code == 0 and "cannot be restored" in done.err
    assert np.array_equal(api.read("b.hea").samples(), record.samples())
    for line in ("info x.ecgz", "verify x.ecgz", "restore x.ecgz -o out"):
        assert ecgview(line).failed(1, "the remainder of its original files")
    assert "does not restore" in ecgview("compress x.ecgz -o y.ecgz").err


@pytest.mark.parametrize("how", ["padded", "details"])
def test_salvage_restores_if_the_damage_spared_all_that_it_needs(ecgview, packed, how):
    content, details = packed.read_bytes(), open_container(packed).section(Section.DETAILS)
    packed.write_bytes(content + bytes(9) if how == "padded" else content.replace(details, details[::-1]))
    assert ecgview("restore x.ecgz -o out").failed(1, "restore has that option too")
    assert ecgview("restore x.ecgz -o out --salvage").code == 0
    api.write(api.read(packed, salvage=True), "y.ecgz", restore=True)
    api.restore("y.ecgz", "again")
    assert tree("out") == tree("again") == {Path(name): Path(name).read_bytes() for name in NAMES}


def test_salvage_restores_nothing_from_damaged_samples(ecgview, packed):
    block = open_container(packed).block(0)
    packed.write_bytes(packed.read_bytes().replace(block, block[::-1]))
    assert ecgview("restore x.ecgz -o out --salvage").failed(1, "is damaged")
    assert not Path("out").exists()


def test_restoring_replaces_nothing_unasked(ecgview, packed):
    assert ecgview("restore x.ecgz -o .").code == 0  # the same bytes are there
    Path("out").mkdir()
    Path("out/a.dat").write_text("mine")
    assert ecgview("restore x.ecgz -o out").failed(1, "--force") and tree("out") == {Path("a.dat"): b"mine"}
    assert len(ecgview("restore x.ecgz -o out --force --json").json["restored"]) == 3
    assert tree("out") == {Path(name): Path(name).read_bytes() for name in NAMES}
    packed.write_bytes(relisted(packed, name="x.ecgz"))
    assert ecgview("restore x.ecgz -o . --force").failed(1, "is an input")


def test_a_cancelled_restore_leaves_nothing(packed):
    def cancel(share):
        if share:
            raise Cancelled("cancelled")

    with pytest.raises(Cancelled):
        api.restore(packed, "out", progress=cancel)
    assert not Path("out").exists()


def test_a_name_never_leads_outside_the_folder(packed, tmp_path):
    outside = str(tmp_path / "escaped")
    for name in (
        outside,
        "../escaped",
        "b/../../escaped",
        "C:x",
        "b/C:/x",
        "..\\x",
        "",
        ".",
        "a.dat",
        "a.dat/b",
    ):
        with pytest.raises(DamagedFile, match="name"):
            api.restore(relisted(packed, name=name), "out", overwrite=True)
    assert not Path("out").exists() and not Path(outside).exists()
    with pytest.raises(DamagedFile, match="limit"):
        api.restore(relisted(packed, size=2**40), "out")


def test_deep_names_are_checked_in_little_memory():
    names = [f"{number}/{'a/' * 500}b" for number in range(30)]
    tracemalloc.start()
    try:
        assert not fault_in_names([*names, "a", "a.b", "ab/c"])
        assert fault_in_names([*names, "a", "a.b", "a/c"])
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_a_name_too_long_for_the_disk_is_refused(packed):
    with pytest.raises(UnwritableFile, match="cannot write"):
        api.restore(relisted(packed, name="a" * 300), "out")
    assert not Path("out").exists()


def test_windows_gets_no_name_that_it_reserves(packed, monkeypatch):
    monkeypatch.setattr(restoring, "_WINDOWS", True)
    for name in ("aux.hea", "b/NUL", "com1 .txt", "ab:stream", "a.dat.", "what?"):
        with pytest.raises(UnwritableFile, match="no such name"):
            api.restore(relisted(packed, name=name), "out")
    assert api.restore(relisted(packed, name="auxiliary.hea"), "out")[0].name == "auxiliary.hea"


def test_names_that_the_disk_takes_for_one_are_refused(packed, monkeypatch):
    touch = Path.touch
    monkeypatch.setattr(Path, "touch", lambda path, **how: touch(path.with_name(path.name.lower()), **how))
    with pytest.raises(UnwritableFile, match="ignores case"):
        api.restore(relisted(packed, name="A.DAT"), "out", overwrite=True)


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_no_link_in_the_folder_is_followed_out_of_it(packed, tmp_path):
    for folder in ("out", "elsewhere"):
        Path(folder).mkdir()
    Path("out/sub").symlink_to(tmp_path / "elsewhere")
    Path("out/a.dat").symlink_to(tmp_path / "elsewhere" / "new")
    with pytest.raises(UnwritableFile, match="a link leads it out"):
        api.restore(relisted(packed, name="sub/a.hea"), "out", overwrite=True)
    with pytest.raises(UnwritableFile, match="as a link"):
        api.restore(packed, "out")
    api.restore(packed, "out", overwrite=True)
    assert not tree("elsewhere") and not Path("out/a.dat").is_symlink()


def test_lead_after_lead_takes_no_block_more_than_twice(tmp_path, monkeypatch):
    monkeypatch.setattr("ecgview.codec.header._LONGEST_BLOCK", 500)
    monkeypatch.setattr("ecgview.originals.pieces.SpanCache._AHEAD", 0)
    monkeypatch.setattr("ecgview.originals.encoder.binary._PIECE_VALUES", 400)
    files = planar(values := signal(5, 4000))
    api.write(record_of(values, files, tmp_path), path := tmp_path / "x.ecgz", restore=True)
    asked, decoded = [], api.decompress(path)
    counting = replace(decoded, reader=lambda *span: asked.append(span[0]) or decoded.reader(*span))
    monkeypatch.setattr(restoring, "decompress", lambda *_, **__: counting)
    assert api.restore(path, tmp_path / "out")[0].read_bytes() == files["r.bin"]
    assert len(set(asked)) == 8 and len(asked) <= 16
