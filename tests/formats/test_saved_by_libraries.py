"""Tables and arrays as pandas, NumPy and h5py save them unless told otherwise."""

import h5py
import numpy as np
import pandas as pd
import pytest

from ecgview import read
from tests.synthetic import synthetic_ecg

NAMES = ["I", "II", "V1"]
VALUES = np.round(synthetic_ecg(seconds=4, rate=250, leads=3).physical(), 3)
MICROVOLTS = np.round(1000 * VALUES).astype(np.int16)
TIMES = np.arange(1000) / 250
NIGHT = pd.date_range("2024-03-04 23:59:58", periods=1000, freq="4ms")
FRAME = pd.DataFrame(VALUES.T, columns=NAMES)


@pytest.mark.parametrize(
    ("table", "given"),
    [
        pytest.param(FRAME.assign(t=TIMES, phase=np.repeat(["rest", "walk"], 500)), {}, id="stages"),
        pytest.param(FRAME.assign(date=NIGHT.date, time=NIGHT.time), {}, id="dates past midnight"),
        pytest.param(FRAME.T, {"fs": 250}, id="transposed"),
        pytest.param(FRAME.set_index(TIMES).T, {}, id="transposed with times"),
    ],
)
def test_a_frame_with_its_index(table, given, tmp_path):
    table.to_csv(tmp_path / "r.csv")
    record = read(tmp_path / "r.csv", unit="mV", **given)
    assert (record.rate, [lead.name for lead in record.leads]) == (250, NAMES)
    np.testing.assert_allclose(record.physical(), VALUES, atol=1e-9)


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("numbers", [[0, 1], [0, 1, 2], [1, 2], [1, 2, 3]], ids=str)
def test_the_columns_numbers_are_no_samples(numbers, index, tmp_path):
    count = len(numbers)
    pd.DataFrame(MICROVOLTS[:count].T, columns=numbers).to_csv(tmp_path / "r.csv", index=index)
    np.testing.assert_allclose(read(tmp_path / "r.csv", fs=250, unit="uV").physical(), VALUES[:count])


def test_a_first_sample_of_1_at_time_0_stays(tmp_path):
    np.savetxt(tmp_path / "r.csv", np.c_[range(1001), [1, *MICROVOLTS[0]]], "%d", ",")
    assert read(tmp_path / "r.csv", fs=250, unit="uV").length == 1001


def test_the_index_among_a_frames_records_is_no_channel(tmp_path):
    np.save(tmp_path / "r.npy", FRAME.assign(time=TIMES).to_records())
    np.testing.assert_allclose(read(tmp_path / "r.npy", unit="mV").physical(), VALUES, atol=1e-9)


@pytest.mark.parametrize("name", ["scale", "scale_factor", "lsb", "conversion"])
def test_a_stated_scale_is_never_passed_over_in_silence(name, tmp_path):
    for unit, scale in (("mV", 0.001), ("uV", 4.88)):
        with h5py.File(tmp_path / f"{unit}.h5", "w") as file:
            file.create_dataset("ecg", data=MICROVOLTS).attrs.update({"fs": 250, "unit": unit, name: scale})
    assert "4.88 was not used" in read(tmp_path / "uV.h5").warnings[0]
    record = read(tmp_path / "mV.h5")
    assert "0.001 was taken as mV per step" in record.warnings[0]
    np.testing.assert_allclose(record.physical(), VALUES)


@pytest.mark.parametrize(("names", "mark"), [(NAMES, ""), (NAMES[:1], ""), (NAMES, "<NA>")])
def test_a_gap_in_every_lead_keeps_its_length(names, mark, tmp_path):
    frame = FRAME[names].copy()
    frame[100:150] = frame[700:701] = np.nan
    frame.to_csv(tmp_path / "r.csv", index=False, na_rep=mark)
    frame.to_excel(tmp_path / "r.xlsx", index=False, na_rep=mark)
    for file in ["r.csv", "r.xlsx"] if len(names) > 1 else ["r.csv"]:
        np.testing.assert_allclose(read(tmp_path / file, fs=250, unit="mV").physical(), frame.T, atol=1e-9)


def test_a_subjects_number_is_no_lead(tmp_path):
    FRAME.assign(subject=17).to_csv(tmp_path / "r.csv")
    assert [lead.unit for lead in read(tmp_path / "r.csv", fs=250, unit="mV").leads] == [*["mV"] * 3, "NU"]


def test_a_fill_value_is_a_gap_and_a_rate_may_be_in_kilohertz(tmp_path):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        values = file.create_dataset("ecg", data=MICROVOLTS)
        values[1, 5:9] = values.attrs["_FillValue"] = -9999
        values.attrs.update(fs_kHz=0.25, unit="uV")
    record = read(tmp_path / "r.h5")
    assert record.rate == 250 and np.argwhere(np.isnan(record.physical())).tolist() == [
        [1, n] for n in range(5, 9)
    ]


def test_arrays_saved_one_after_another_are_named_and_can_be_chosen(tmp_path):
    with (tmp_path / "r.npy").open("wb") as out:
        for lead in VALUES:
            np.save(out, lead)
    assert "left out: array_2, array_3" in read(tmp_path / "r.npy", fs=250, unit="mV").warnings[0]
    np.testing.assert_allclose(
        read(tmp_path / "r.npy", fs=250, unit="mV", columns=[0, 1, 2]).physical(), VALUES
    )
