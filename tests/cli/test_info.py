import json
from dataclasses import replace

from ecgview import write
from ecgview.core.losses import BY_DEVICE, Errors, Losses
from tests.formats.test_details import RECORD


def test_info_gives_the_patient_s_record_and_the_losses(ecgview):
    write(replace(RECORD, losses=Losses((BY_DEVICE,), Errors(30, 12.5))), "a.hea")
    facts, shown = json.loads(ecgview("info a.hea --json").out), ecgview("info a.hea").out
    assert facts["patient"].items() >= {"birth_date": "2020-07-02", "age": 0.667, "sex": "female"}.items()
    assert (facts["measurements"]["qt"], facts["statements"][1], facts["confirmed"]) == (
        402,
        "Abnormal ECG",
        True,
    )
    assert (facts["study"]["time"], facts["device"]["notch"]) == ("23:59:00", 50)
    assert facts["fidelity"] == {
        "lossy": True,
        "steps": [BY_DEVICE],
        "largest_sample_error": 30,
        "largest_wave_error": 12.5,
        "rms_error": None,
    }
    once = ("van Dam, Zoë", "8 months", "QT 402 ms", "Abnormal ECG", BY_DEVICE, "12.5", "a remark")
    assert [shown.count(words) for words in once] == [1] * len(once)
