import json
import os
import subprocess
import sys
from dataclasses import replace

from ecgview import MISSING, Lead, Record, Settings, compress
from ecgview.codec.methods import METHODS
from tests.golden.make import FACTS, rescaled
from tests.synthetic import synthetic_ecg


def seed_files():
    """Every method and mode, on a record with a gap, a flat lead and a limb lead that can be derived."""
    ecg = synthetic_ecg(12, rate=125, leads=4)
    samples = ecg.samples()
    samples[2], samples[3] = samples[1] - samples[0], 5
    samples[3, 100:130] = MISSING
    record = Record.from_samples(samples, ecg.rate, [Lead(name) for name in ("I", "II", "III", "V1")])
    record = replace(record, annotations=ecg.annotations[:3], comments=("seed",), **FACTS)
    settings = {name: Settings(name, cr=12) for name in METHODS}
    papers = [name for name, method in METHODS.items() if method.has_recipes]
    settings |= {f"{name}-paper": Settings(name, cr=8, recipe="paper") for name in papers}
    settings["options"] = Settings(
        "spiht2d", cr=8, ordering="cmeans", levels=12, row_length=400, wavelet="bior3.1"
    )
    settings["filter"] = Settings(
        "spiht3d", cr=8, recipe="paper", departures="aligned_beats,rigid_qrs", ordering="path", row_length=16
    )
    settings |= {"lossless": Settings(), "bounded": Settings(max_error=25)}
    settings["within"] = Settings(within={"wave": 10, "qrs_peak": 4, "rms": 20})
    return {"tables": compress(rescaled())} | {
        name: compress(record, each) for name, each in settings.items()
    }


def test_no_bytes_take_a_decoder_out_of_bounds_or_raise_anything_but_a_refusal(tmp_path, request):
    files = seed_files()
    for name, content in files.items():
        (tmp_path / f"{name}.ecgz").write_bytes(content)
    done = subprocess.run(
        [sys.executable, "-m", "tests.codec.fuzz", "100", "0", *map(str, tmp_path.iterdir())],
        cwd=request.config.rootpath,
        env={**os.environ, "NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    outcomes = {name: set(counts) for name, counts in json.loads(done.stdout).items()}
    assert outcomes == {name: {"decoded", "refused"} for name in files}
