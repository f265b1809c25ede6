"""Files that a release wrote must open, whole, in every later one."""

import os
import subprocess
import sys

import numpy as np
import pytest
import pywt

from ecgview import MISSING, decompress
from ecgview.codec.decoder import open_container
from ecgview.codec.methods import ALL_WAVELETS, METHODS, WAVELETS
from ecgview.codec.stages.wavelet import _gains
from tests.golden.make import DETAILS, FACTS, FOLDER, LEADS, awkward

FILES = sorted(FOLDER.glob("*.ecgz"))
DECODE_ALL = """
import sys, numpy, ecgview
for path in sys.argv[1:]:
    expected = numpy.load(path[:-4] + "npz")["samples"]
    assert numpy.array_equal(ecgview.decompress(path).samples(), expected), path
"""


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_golden_file_gives_the_samples_that_it_always_gave(path):
    assert np.array_equal(decompress(path).samples(), np.load(path.with_suffix(".npz"))["samples"])


def test_every_method_and_target_has_a_file():
    settings = [open_container(path).header.settings for path in FILES]
    assert {each.method for each in settings} == set(METHODS)
    assert {each.target.kind for each in settings} == set(METHODS["predictive"].targets)


@pytest.mark.parametrize("method", METHODS)
def test_a_golden_file_keeps_its_details_and_resembles_its_original(method):
    record, original = decompress(FOLDER / f"v1-{method}.ecgz"), awkward().samples()
    assert {name: getattr(record, name) for name in DETAILS} == DETAILS
    assert (record.rate, record.leads) == (200, LEADS)
    assert np.array_equal(record.samples() == MISSING, original == MISSING)
    assert (record.samples() - original).std() < 0.2 * original[original != MISSING].std()


@pytest.mark.parametrize("setting", [{"NUMBA_CPU_NAME": "generic"}, {"NUMBA_DISABLE_JIT": "1"}], ids=str)
def test_predictive_files_decode_to_the_same_samples_without_this_processor_or_any_compiler(setting):
    paths = [str(path) for path in FILES if "predictive" in path.stem]
    done = subprocess.run(
        [sys.executable, "-c", DECODE_ALL, *paths], env=os.environ | setting, capture_output=True, text=True
    )
    assert paths
    assert done.returncode == 0, done.stderr


def test_every_file_decodes_to_the_same_samples_on_an_untested_numba(tmp_path):
    script = f"""
import numba, warnings
numba.__version__ = "0.999.0"
warnings.simplefilter("error", numba.NumbaWarning)  # such as of a kernel that cannot be cached
{DECODE_ALL}
assert not {{"ecgview.core.kernel_compiler", "ecgview.core.kernel_cache"}} & set(sys.modules)
"""
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script, *FILES], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert any(tmp_path.rglob("*.nbi"))


def test_a_golden_file_keeps_its_patient_and_its_losses():
    record = decompress(FOLDER / "v3-predictive-patient.ecgz")
    kept = {name: value for name, value in (DETAILS | FACTS).items() if name != "losses"}
    assert {name: getattr(record, name) for name in kept} == kept
    assert record.losses.steps == (*FACTS["losses"].steps, "predictive, RMS error 20 µV")
    error = np.nanmax(np.abs(record.physical() - awkward().physical())[:3]) * 1000
    assert record.losses.errors.sample == pytest.approx(40 + error)
    assert record.losses.errors.rms is None


def test_the_filter_taps_that_files_depend_on_have_not_changed():
    taps = np.concatenate([np.ravel(pywt.Wavelet(name).filter_bank) for name in WAVELETS])
    assert taps @ np.arange(len(taps)) == pytest.approx(16325.681364030022, rel=1e-12)


def test_the_table_of_wavelets_has_all_of_pywavelets_with_their_places_taps_and_gains():
    assert sorted(ALL_WAVELETS) == sorted(pywt.wavelist(kind="discrete"))
    taps = np.concatenate([np.ravel(pywt.Wavelet(name).filter_bank) for name in ALL_WAVELETS[:106]])
    assert taps @ np.sin(np.arange(len(taps))) == pytest.approx(5.17269688247, abs=1e-9)
    gains = np.ravel([_gains(name, level) for name in ALL_WAVELETS[:106] for level in range(7)])
    assert 256 * gains @ np.arange(len(gains)) == 287478644
