"""Once lossy, always lossy."""

import io
from dataclasses import replace

import edfio
import numpy as np
import pydicom
import pytest
import wfdb

from ecgview import (
    MISSING,
    Lead,
    Record,
    Settings,
    Tolerances,
    compress,
    compress_many,
    decompress,
    read,
    write,
)
from ecgview.codec.methods import METHODS
from ecgview.core.losses import BY_DEVICE, DERIVED, UNNAMED, Errors, Losses, loss_lines, noticed_losses
from ecgview.core.tolerances import TITLES
from tests.formats import samples
from tests.formats.test_dicom_writing import assert_valid
from tests.synthetic import synthetic_ecg

RECORD = synthetic_ecg(4)
NOTICE = "lossy reconstruction: spiht1d, RMS error 12 uV"


@pytest.fixture(scope="module")
def reconstruction():
    return decompress(compress(RECORD, Settings("spiht1d", rms=12)))


def test_other_programs_see_the_notice_and_the_comments_stay_as_they_were(reconstruction, tmp_path):
    assert reconstruction.comments == RECORD.comments
    for suffix in ("hea", "edf"):
        write(reconstruction.select(start=1), tmp_path / f"r.{suffix}")
    assert wfdb.rdheader(str(tmp_path / "r")).comments[0] == NOTICE
    assert read(tmp_path / "r.hea").comments == (NOTICE, *RECORD.comments)
    assert {signal.prefiltering for signal in edfio.read_edf(tmp_path / "r.edf").signals} == {NOTICE}


def test_steps_and_bounds_last_through_further_conversions(reconstruction, tmp_path):
    first = replace(
        reconstruction, losses=Losses((BY_DEVICE,), Errors(1, 0.5, 0.25)).then(reconstruction.losses)
    )
    record = first
    for name in ("b.hea", "c.edf", "d.bdf", "d.dcm", "e.hea"):
        write(record, tmp_path / name)
        record = read(tmp_path / name)
        assert record.comments.count(NOTICE) == 1 and record.annotations == first.annotations
        assert record.losses.steps == (BY_DEVICE, "spiht1d, RMS error 12 µV")
        assert record.losses.errors == pytest.approx(first.losses.errors, rel=1e-8)
    assert decompress(compress(record, Settings(signal_only=True))).losses.steps == first.losses.steps
    assert any(NOTICE in note for note in write(record, tmp_path / "f.csv"))


def test_a_lossless_file_is_an_original():
    assert not decompress(compress(RECORD)).losses


def test_every_method_and_target_is_read_back_as_its_step():
    own = Tolerances(**dict.fromkeys(TITLES, 7.5))
    values = {"within": [Tolerances(), own], "lossless": []}
    for name, method in METHODS.items():
        for kind in method.targets:
            for value in values.get(kind, [2.5, 12]):
                losses = Losses((f"{name}, {Settings(name, **{kind: value}).target}",))
                assert noticed_losses(loss_lines(losses)) == losses


def test_a_step_never_holds_a_file_s_own_text():
    lines = ["lossy reconstruction: spiht1d, CR 8, for Jane Doe", "lossy reconstruction: Jane Doe"]
    assert replace(RECORD, comments=lines).losses == Losses((UNNAMED, "spiht1d, CR 8"))


def test_bounds_are_rounded_up_and_dropped_once_another_program_adds_a_step():
    lines = loss_lines(Losses((DERIVED,), Errors(1 / 3, None, 2)))
    assert noticed_losses(lines).errors == (0.333333334, None, 2)
    assert noticed_losses([NOTICE, *lines]).errors == Errors()


def test_the_edf_header_alone_tells_of_loss(reconstruction, tmp_path):
    write(reconstruction, tmp_path / "r.edf")
    edited = edfio.read_edf(io.BytesIO((tmp_path / "r.edf").read_bytes()))
    edited.set_annotations([])
    edited.write(tmp_path / "edited.edf")
    assert read(tmp_path / "edited.edf").losses == Losses(reconstruction.losses.steps)


def test_a_derived_dicom_stays_derived(tmp_path):
    dataset = samples.dicom_dataset()
    dataset.WaveformSequence[1].WaveformOriginality = "DERIVED"
    write(read(samples.dicom_file(tmp_path, dataset)), tmp_path / "copy.dcm")
    assert pydicom.dcmread(tmp_path / "copy.dcm").WaveformSequence[0].WaveformOriginality == "DERIVED"
    assert read(tmp_path / "copy.dcm").losses == Losses((DERIVED,))


@pytest.mark.parametrize("extension", ["edf", "dcm"])
def test_rounding_on_export_is_a_step_with_true_bounds(extension, tmp_path):
    rows = samples.wiggle(2) * [[1], [500]] + 3
    rows[0, 5] = MISSING
    record = Record.from_samples(rows, 500, [Lead(name, 1e6, resolution=24) for name in ("I", "II")])
    assert "rounds II to steps of 0.008 µV" in write(record, tmp_path / f"r.{extension}")[0]
    back = read(tmp_path / f"r.{extension}")
    assert back.losses == Losses(("rounded on export to steps of 0.008 µV",), Errors(*[0.004] * 3))
    np.testing.assert_allclose(back.physical()[0], record.physical()[0], rtol=0, atol=1e-15)
    assert 0 < 1000 * np.abs(back.physical() - record.physical())[1].max() <= 0.004
    if extension == "dcm":
        assert pydicom.dcmread(tmp_path / "r.dcm").WaveformSequence[0].WaveformOriginality == "DERIVED"
        assert_valid(tmp_path / "r.dcm")


def test_compressing_an_export_again_warns(reconstruction, tmp_path):
    for name, record in (("lossy", reconstruction), ("original", RECORD)):
        write(record, tmp_path / f"{name}.edf")
    results = compress_many(sorted(tmp_path.iterdir()), tmp_path / "out", Settings("spiht1d", rms=5), jobs=1)
    assert ["the losses add up" in " ".join(each.warnings) for each in results] == [True, False]
