import json

import pytest

from ecgview import Annotation, read
from ecgview.__main__ import main
from ecgview.errors import Cancelled, InvalidRequest, UnreadableFile, UnwritableFile
from ecgview.formats import fetch
from tests.physionet_server import closed_port_url, record_files

pytestmark = pytest.mark.usefixtures("physionet")

MITDB = "/files/mitdb/1.0.0"


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_a_record_comes_whole_with_progress(physionet, tmp_path):
    physionet.publish("mitdb/1.0.0", ["119"], record_files("119", 700_000))
    shares = []
    (header,) = fetch("mitdb/119", tmp_path / "data", progress=shares.append)
    assert files_in(tmp_path / "data") == ["mitdb/119.atr", "mitdb/119.dat", "mitdb/119.hea"]
    assert header.with_suffix(".dat").read_bytes() == physionet.files[f"{MITDB}/119.dat"]
    assert read(header).annotations == (Annotation(5, "N"),)
    assert shares == sorted(shares) and shares[-1] == 1 and len(set(shares)) > 3


def test_what_is_cached_needs_no_network(physionet, tmp_path):
    first = fetch(["mitdb/119", "incartdb", "incartdb/I01"])
    assert [header.stem for header in first] == ["119", "I01", "I02"]
    physionet.requests.clear()
    assert fetch(["MITDB/1.0.0/119.hea", "incartdb"]) == first
    assert fetch("mitdb/119", tmp_path / "data") == fetch("mitdb/119", tmp_path / "data")
    assert not physionet.requests
    first[1].with_suffix(".dat").unlink()
    assert read(fetch("incartdb")[0]).length == 400


def test_records_in_folders_and_their_own_annotators(physionet, tmp_path):
    physionet.publish("ludb/1.0.1", ["data/1", "data/10"], {"data/1.ii": b"\7\4\0\0", "data/1.xws": b"x"})
    nested = {f"training/ptb-xl/g1/{name}": content for name, content in record_files("HR00001").items()}
    nested["training/ptb-xl/g1/RECORDS"] = b"HR00001"
    physionet.publish("challenge-2021/1.0.3", ["training/other/g1/", "training/ptb-xl/g1/"], nested)
    fetch(["ludb/1", "ptbxl"], tmp_path / "data")
    assert [name for name in files_in(tmp_path / "data") if not name.endswith((".atr", ".dat"))] == [
        "ludb/1.hea",
        "ludb/1.ii",
        "ptbxl/HR00001.hea",
    ]


def test_any_other_database_and_a_record_of_segments(physionet, tmp_path):
    segments = {f"p1/{file}": content for name in "ab" for file, content in record_files(name).items()}
    segments["p1/m.hea"] = b"m/3 1 360 900\na 400\n~ 100\nb 400\n"
    physionet.publish("other/2.0", ["p1/m", "p2/m"], segments)
    (header,) = fetch("other/p1/m", tmp_path / "data")
    assert header == tmp_path / "data/other/p1/m.hea" and read(header).length == 900


@pytest.mark.parametrize("fault", ["cut", "altered", "short", "absent", "stalled", "cancelled"])
def test_a_broken_download_leaves_nothing_and_a_rerun_mends_it(fault, physionet, tmp_path, monkeypatch):
    sound, signal = dict(physionet.files), f"{MITDB}/119.dat"
    if fault in ("cut", "stalled"):
        getattr(physionet, fault).add(signal)
    if fault == "stalled":
        monkeypatch.setattr("ecgview.formats.physionet._TIMEOUT_SECONDS", 0.5)
    if fault == "altered":
        physionet.files[signal] = sound[signal][::-1]
    if fault == "short":
        physionet.files[signal] = sound[signal][:100]
        del physionet.files[f"{MITDB}/SHA256SUMS.txt"]
    if fault == "absent":
        del physionet.files[signal]

    def progress(share):
        if fault == "cancelled" and share > 0:
            raise Cancelled

    with pytest.raises({"cancelled": Cancelled, "absent": InvalidRequest}.get(fault, UnreadableFile)):
        fetch("mitdb/119", tmp_path / "data", progress=progress)
    assert not files_in(tmp_path)
    physionet.files, physionet.cut, physionet.stalled = sound, set(), set()
    assert read(fetch("mitdb/119")[0]).length == 400


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mitdb/191", "no WFDB record '191'; it has 119"),
        ("nosuchdb/1", "does not have the database nosuchdb"),
        ("ptbdb", "does not have the list of records"),
        ("mitdb/../119", "no name on PhysioNet"),
    ],
)
def test_wrong_names(name, message):
    with pytest.raises(InvalidRequest, match=message):
        fetch(name)


@pytest.mark.parametrize(("status", "message"), [(403, "logged in"), (503, "error 503")])
def test_a_refusal_is_not_saved_as_the_file(status, message, physionet, tmp_path, monkeypatch):
    monkeypatch.setattr("ecgview.formats.physionet._BACKOFF_SECONDS", 0)
    physionet.files[f"{MITDB}/119.atr"] = status
    with pytest.raises(UnreadableFile, match=message):
        fetch("mitdb/119")
    assert not files_in(tmp_path)


def test_a_busy_server_is_asked_again(physionet):
    physionet.busy = [f"{MITDB}/RECORDS", f"{MITDB}/119.dat"]
    assert read(fetch("mitdb/119")[0]).length == 400
    assert not physionet.busy


@pytest.mark.parametrize("name", ["some-db", "some-db/1.0", "some-db/1.0/a"])
def test_a_version_may_have_two_parts(name, physionet):
    physionet.publish("some-db/1.0", ["a"])
    assert [header.stem for header in fetch(name)] == ["a"]


def test_bad_lines_in_a_list_are_reported_and_stop_nothing(physionet, tmp_path, capsys):
    physionet.publish(
        "other/1.0.3", ["low/a", "high/b"], {"RECORDS": b"low/zhigh/y\nlow/a\n../x\ngone/\nhigh/b"}
    )
    assert main(["fetch", "other", "-o", str(tmp_path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["records"] == [str(tmp_path / f"other/{name}.hea") for name in ("low/a", "high/b")]
    assert all(
        word in each for word, each in zip(("../x", "gone/", "zhigh"), printed["warnings"], strict=True)
    )
    with pytest.warns(UserWarning, match="low/zhigh/y is listed"):
        assert len(fetch("other")) == 2


def test_a_database_without_any_wfdb_record_is_an_error(physionet):
    physionet.publish("other/1.0.0", [], {"RECORDS": b"a.edf\nb.edf"})
    with pytest.raises(InvalidRequest, match=r"does not have other/b\.edf\.hea"):
        fetch("other", on_warning=print)


def test_a_header_cannot_name_a_file_elsewhere(physionet, tmp_path):
    physionet.publish("mitdb/1.0.0", ["119"], {"119.hea": b"119 1 360 400\n../119.dat 16\n"})
    with pytest.raises(UnreadableFile, match="no file beside it"):
        fetch("mitdb/119")
    assert not files_in(tmp_path)


def test_a_users_own_file_is_not_replaced(tmp_path):
    (tmp_path / "mitdb").mkdir()
    (tmp_path / "mitdb/119.hea").write_bytes(b"mine")
    with pytest.raises(UnwritableFile, match="already exists"):
        fetch("mitdb/119", tmp_path)
    assert files_in(tmp_path / "mitdb") == ["119.hea"]
    assert read(fetch("mitdb/119", tmp_path, overwrite=True)[0]).length == 400


def test_the_command_cites_and_says_in_one_line_that_it_is_offline(tmp_path, monkeypatch, capsys):
    assert main(["fetch", "mitdb/119", "-o", str(tmp_path / "data"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["records"] == [str(tmp_path / "data/mitdb/119.hea")] and "Moody" in printed["citations"][0]
    monkeypatch.setenv("ECGVIEW_PHYSIONET", closed_port_url())
    assert main(["fetch", "mitdb/208", "-o", str(tmp_path / "data")]) == 1
    assert (
        capsys.readouterr().err
        == "ecgview: error: cannot reach 127.0.0.1: check the connection to the internet\n"
    )
