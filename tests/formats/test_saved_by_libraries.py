"""Tables and arrays as pandas, NumPy and h5py save them unless told otherwise."""

import h5py
import numpy as np
import pandas as pd
import pytest

from ecgview import read
from ecgview.errors import MissingInformation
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


@pytest.mark.parametrize("count", [2, 3])
def test_the_columns_numbers_above_whole_numbers_are_no_samples(count, tmp_path):
    pd.DataFrame(MICROVOLTS[:count].T).to_csv(tmp_path / "r.csv", index=False)
    np.testing.assert_allclose(read(tmp_path / "r.csv", fs=250, unit="uV").physical(), VALUES[:count])


def test_a_first_sample_of_1_at_time_0_stays(tmp_path):
    np.savetxt(tmp_path / "r.csv", np.c_[range(1001), [1, *MICROVOLTS[0]]], "%d", ",")
    assert read(tmp_path / "r.csv", fs=250, unit="uV").length == 1001


def test_the_index_among_a_frames_records_is_no_channel(tmp_path):
    np.save(tmp_path / "r.npy", FRAME.assign(time=TIMES).to_records())
    np.testing.assert_allclose(read(tmp_path / "r.npy", unit="mV").physical(), VALUES, atol=1e-9)


@pytest.mark.parametrize("name", ["scale", "scale_factor", "lsb"])
def test_a_stated_scale_is_never_passed_over_in_silence(name, tmp_path):
    for unit, scale in (("mV", 0.001), ("uV", 4.88)):
        with h5py.File(tmp_path / f"{unit}.h5", "w") as file:
            file.create_dataset("ecg", data=MICROVOLTS).attrs.update({"fs": 250, "unit": unit, name: scale})
    assert "4.88 was not used" in read(tmp_path / "uV.h5").warnings[0]
    with pytest.raises(MissingInformation, match=r"0\.001"):
        read(tmp_path / "mV.h5")
    np.testing.assert_allclose(read(tmp_path / "mV.h5", gain=1000).physical(), VALUES)
