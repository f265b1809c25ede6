import pickle

import pytest

from ecgview import Settings
from ecgview.codec.methods import METHODS, Option
from ecgview.errors import InvalidRequest


def test_nothing_is_lost_unasked():
    assert Settings() == Settings("predictive", lossless=True)


@pytest.mark.parametrize("method", METHODS)
def test_settings_can_be_made_again(method):
    settings = Settings(method, prdn=2.5, signal_only=True)
    copies = {Settings(**settings.keywords()), eval(repr(settings)), pickle.loads(pickle.dumps(settings))}
    assert copies == {settings}


def test_a_new_target_replaces_the_old_and_a_new_method_has_its_own_defaults():
    settings = Settings("spiht2d", cr=8, wavelet="db6", scenario="N")
    assert settings.replace(rms=10) == Settings("spiht2d", rms=10, wavelet="db6", scenario="N")
    assert settings.replace(method="spiht1d") == Settings("spiht1d", cr=8)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"method": "zip"}, "one of predictive, spiht2d"),
        ({"cr": 8, "prdn": 2}, "one target, not CR 8 and PRDN 2%"),
        ({"cr": 8, "lossless": True}, "one target"),
        ({"cr": 0.5}, "1 or more"),
        ({"rms": -1}, "0 or more"),
        ({"prd": float("nan")}, "0 or more"),
        ({"method": "spiht2d"}, "spiht2d needs a target"),
        ({"method": "spiht2d", "max_error": 25}, "only predictive"),
        ({"scenario": "O"}, "predictive has no option 'scenario'"),
        ({"method": "spiht2d", "cr": 8, "wavelet": "morl"}, "db1 to db38"),
    ],
)
def test_a_request_that_makes_no_sense_names_its_cause(keywords, cause):
    with pytest.raises(InvalidRequest, match=cause):
        Settings(**keywords)


def test_an_option_takes_text_and_gives_its_own_type():
    assert Option("rows", 4, "", low=1, high=8).checked("8") == 8
    assert Option("share", 0.5, "", low=0, high=1).checked("1e-1") == 0.1
    assert Option("scenario", "N", "", ("N", "OR")).checked("or") == "OR"


@pytest.mark.parametrize("value", ["0", "9", "2.5", "nan", "many", None])
def test_an_option_refuses_what_is_outside_its_range(value):
    with pytest.raises(InvalidRequest, match="whole number from 1 to 8"):
        Option("rows", 4, "", low=1, high=8).checked(value)
