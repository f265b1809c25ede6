"""Add golden files of the present format version: python -m tests.golden.make NAME...

Existing files are never remade. Each .npz holds what its .ecgz decoded to when it was written.
"""

import datetime as dt
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgview import MISSING, Annotation, Lead, Record, Settings, compress, decompress
from ecgview.codec.contract import FORMAT_VERSION
from ecgview.codec.methods import METHODS
from ecgview.core.losses import Errors, Losses
from ecgview.core.patient import Device, Measurements, Patient, Study
from tests.synthetic import synthetic_ecg

FOLDER = Path(__file__).parent
DETAILS = {
    "name": "golden",
    "start_date": dt.date(2026, 12, 20),
    "start_time": dt.time(8, 30, 1, 250_000),
    "comments": ("synthetic", "größer µV"),
    "annotations": (Annotation(90, "N"), Annotation(250, "+", "(AFIB", 1, 2, 3, 1.5)),
}
FACTS = {
    "patient": Patient(
        family_name="Muster",
        given_name="Zoë",
        id="G-1",
        birth_date=dt.date(2026, 4, 20),
        age=2 / 3,
        sex="female",
        full_name="Muster^Zoë^Anna",
    ),
    "study": Study(
        uid="2.25.1",
        id="S1",
        accession_number="A1",
        date=dt.date(2026, 12, 20),
        time=dt.time(8, 15),
        description="Resting ECG",
        institution="Clinic",
        department="Ward",
        physician="Doctor",
        technician="Nurse",
    ),
    "device": Device(
        manufacturer="Maker",
        model="Cart",
        serial_number="7",
        software="1.0",
        high_pass=0.05,
        low_pass=150,
        notch=50,
    ),
    "measurements": Measurements(
        heart_rate=72, pr=150, qrs=90, qt=380, qtc=416, p_axis=45, qrs_axis=-30, t_axis=0
    ),
    "statements": ("Sinus rhythm", "Cannot rule out anterior infarct"),
    "confirmed": False,
    "losses": Losses(("spiht2d, CR 8", "predictive, PRDN 2%"), Errors(40.0, 12.5, None)),
}
LEADS = (
    Lead("I", 1000, 0, "mV", 12),
    Lead("II", 1000, 0, "mV", 12),
    Lead("III", 1000, 0, "mV", 12),
    Lead("off", 1 / 3, -0.5, "cmH2O", 24),
)


def awkward():
    """Beats of two classes, hum, a limb lead that follows from two others, a flat lead and a gap."""
    pair = synthetic_ecg(12, 200, ectopic_every=4, gain=1000).samples()
    pair += np.rint([[40], [15]] * np.sin(np.arange(pair.shape[1]) * np.pi / 2 + 1)).astype(np.int32)
    samples = np.stack([*pair, pair[1] - pair[0], np.full(pair.shape[1], 7)])
    samples[3, 100:130] = samples[:3, 1500:1510] = MISSING
    return Record.from_samples(samples, 200, LEADS, **DETAILS)


def cases():
    record = awkward()
    made = {method: (record, Settings(method, cr=8)) for method in METHODS}
    made |= {
        f"spiht2d-{name}": (record, Settings("spiht2d", prdn=5, scenario=name, wavelet="db6"))
        for name in "NO"
    }
    made["spiht3d-prd"] = record, Settings("spiht3d", prd=6, scenario="O", wavelet="coif2")
    made["spiht1d-plain"] = record, Settings("spiht1d", rms=20, coding="plain")
    made["espiht-parts"] = record, Settings("espiht", cr=10, parts=3, coding="plain")
    made["sec-rows"] = record, Settings("sec", cr=10, cycles_per_row=2, epe=95)
    made["qrs2d-three"] = record, Settings("qrs2d", cr=6, groups=3)
    papers = {
        name: Settings(name, cr=8, recipe="paper") for name, each in METHODS.items() if each.has_recipes
    }
    made |= {f"{name}-paper": (record, settings) for name, settings in papers.items()}
    many_beats = synthetic_ecg(215, 64, 1, gain=60)
    for name in ("spiht2d", "qrs2d"):
        made[f"{name}-paper-long"] = many_beats, papers[name].replace(cr=10, signal_only=True)
    made["spiht2d-departures"] = (
        many_beats,
        papers["spiht2d"].replace(
            cr=12, signal_only=True, departures=("rigid_qrs", "one_array", "arithmetic")
        ),
    )
    made["spiht3d-paper-leads"] = synthetic_ecg(8, 128, 9), papers["spiht3d"].replace(signal_only=True)
    made["spiht2d-path"] = record, Settings("spiht2d", cr=8, clusters=2, levels=3, row_length=96)
    made["spiht3d-path"] = record, papers["spiht3d"].replace(ordering="path", departures=["rigid_qrs"])
    made["spiht2d-spline"] = record, papers["spiht2d"].replace(departures=["spline"], wavelet="dmey")
    made["spiht2d-own"] = record, Settings("spiht2d", cr=8, scenario="O", ordering="own", wavelet="haar")
    made["espiht-levels"] = (
        record.select(duration=7.015),
        Settings("espiht", cr=8, levels=9, wavelet="bior3.5"),
    )
    rows = synthetic_ecg(260, 64, 1, gain=60)  # more than 2⁸ beats, so that they could take more levels
    for name in ("spiht2d", "spiht3d"):
        made[f"{name}-levels"] = rows, Settings(name, cr=20, levels=12, signal_only=True)
    made["predictive-patient"] = replace(record, **FACTS), Settings(rms=20)
    made["predictive-lossless"] = record, Settings()
    made["predictive-tables"] = rescaled(), Settings()
    made["predictive-bounded"] = record, Settings(max_error=25)
    made["predictive-narrow"] = synthetic_ecg(6, 100, 1, noise=0.1), Settings(max_error=5, signal_only=True)
    made["predictive-mixed"] = (
        replace(record, leads=(*LEADS[:2], Lead("ABP", 12.8, 0, "mmHg"), LEADS[3])),
        Settings(rms=15, signal_only=True),
    )
    made["predictive-long"] = synthetic_ecg(36, 500, 1, gain=1000), Settings(prdn=6, signal_only=True)
    made["predictive-no-beats"] = record.select(leads=[1, 0], start=0.5, duration=0.9), Settings(prdn=2)
    made["predictive-wide"] = wide(), Settings(rms=3, signal_only=True)
    made["predictive-wide-lossless"] = wide(), Settings(signal_only=True)
    made["predictive-within"] = record, Settings(within=True)
    made["predictive-within-own"] = (
        synthetic_ecg(5, 500, noise=0.015, gain=1000),
        Settings(within={"sample": 40, "wave": 12.5, "st": 8, "qrs_peak": 3, "rms": 30}, signal_only=True),
    )
    made["predictive-within-interval"] = (
        synthetic_ecg(6, 200),
        Settings(within={"interval": 4}, signal_only=True),
    )
    made["predictive-blocks"] = two_blocks(), Settings(rms=10, signal_only=True)
    return made


def backwards(rows):
    return range(rows.shape[1])[::-1]


def wide():
    """24-bit samples, with a long pause and spikes."""
    ecg = synthetic_ecg(9, 128, 1, gain=400_000)
    samples = ecg.samples() + 2_000_000
    samples[0, 380:760] = 2_000_000 + np.arange(380) % 3
    samples[0, 5::333] = 8_000_000
    return Record.from_samples(samples, ecg.rate, [Lead("V1", 400_000, 2_000_000, "mV", 24)])


def rescaled():
    """Lattices with gaps, exceptions and a change of step, leads that are sums of others, and a comb."""
    i, ii, v1, v2 = synthetic_ecg(8, 200, 4).samples()
    time = np.arange(len(i))
    limbs = np.trunc(4.88 * np.array([i, ii, ii - i, -(i + ii) // 2]))
    changing = np.where(time < len(time) / 2, 7 * v1 + 3, v1)
    resampled = np.interp(0.8 * time, time, 5 * v2)
    samples = np.trunc([*limbs, limbs[0] + limbs[1], changing, resampled])
    samples[5, 50::300] += 2
    samples[2, 400:410] = MISSING
    return Record.from_samples(samples, 200, [Lead("ECG", 1000)] * len(samples))


def two_blocks():
    """Nearly all missing, so that the file is small and quick to decode."""
    samples = np.full((1000, 1600), MISSING)
    samples[0] = synthetic_ecg(8, 200, 1).samples()[0]
    return Record.from_samples(samples, 200, [Lead("I")] * len(samples))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        record, settings = cases()[name]
        path = FOLDER / f"v{FORMAT_VERSION}-{name}.ecgz"
        if not path.exists():
            order = backwards if settings.options.get("ordering") == "own" else None
            path.write_bytes(compress(record, settings, order=order))
            np.savez_compressed(path.with_suffix(".npz"), samples=decompress(path).samples())
