import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from ecgview import MISSING, Annotation, Lead, Record, Settings, compress, decompress
from ecgview.codec.decoder import open_container
from ecgview.codec.methods import METHODS
from ecgview.errors import InvalidRequest
from tests.synthetic import synthetic_ecg

DETAILS = {
    "name": "Müller, Zoë \x1b[31m",
    "start_date": dt.date(1987, 3, 9),
    "start_time": dt.time(0, 0, 0, 250, dt.timezone(dt.timedelta(hours=-5))),
    "comments": ("69 M", "", "two\nlines", "心电图"),
    "annotations": (
        Annotation(0, "+", "(AFIB", subtype=-3, channel=1, number=7),
        Annotation(40, "N"),
        Annotation(40, "", "electrode off", duration=1 / 3),
        Annotation(12, "V", duration=0.0),
    ),
}
LEADS = (
    Lead("MLII", 200, 1024, "mV", 11),
    Lead("MLII", -1 / 3, -70_000.5, "uV", 24),
    Lead("Température", 1e-3, 0, "°C", 1),
    Lead("vz", 1e-3, 0, "", 32),
    Lead("", 2000, 0, "V", 16),
    Lead("I", 2000, 0, "V", 16),
)


def described_record():
    samples = np.random.default_rng(0).integers(-500, 500, (len(LEADS), 300))
    samples[0, :5] = samples[1, 100:200] = samples[1, -1] = samples[2] = MISSING
    samples[3] = 2**31 - 1
    places = {"first_sample": 2**33, "source_leads": (5, 4, 0, 300, 2, 1)}
    return Record.from_samples(samples, 128.0000001, LEADS, **places, **DETAILS)


def test_everything_about_a_record_comes_back():
    record = described_record()
    back = decompress(compress(record))
    for name in ("rate", "length", "leads", "first_sample", "source_leads", *DETAILS):
        assert getattr(back, name) == getattr(record, name), name
    assert np.array_equal(back.samples(), record.samples())


def test_signal_only_keeps_no_detail():
    back = decompress(compress(described_record(), Settings(signal_only=True)))
    assert not any(getattr(back, name) for name in DETAILS)
    assert back.leads == LEADS


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_the_settings_come_back_at_either_end_of_every_option(method):
    flat = Record.from_samples(np.zeros(1000), 360, [Lead("I")])
    for end in (0, -1):
        options = {
            option.name: (option.choices or (option.low, option.high))[end] for option in method.options
        }
        settings = Settings(method.name, prdn=1 / 3, **options)
        assert open_container(compress(flat, settings)).header.settings == settings


@pytest.mark.parametrize("method", METHODS)
def test_all_but_the_payload_of_one_lead_takes_sixty_bytes_or_fewer(method):
    record = replace(synthetic_ecg(60, leads=1), leads=LEADS[:1], first_sample=216_000, source_leads=(1,))
    container = open_container(compress(record, Settings(method, cr=12.5, signal_only=True)))
    assert container.size - sum(container.block_sizes) <= 60


def test_a_file_opens_from_its_path_or_its_bytes(tmp_path):
    content = compress(described_record())
    path = tmp_path / "dossier é.ecgz"
    path.write_bytes(content)
    assert {decompress(source).name for source in (path, str(path), bytearray(content))} == {DETAILS["name"]}


@pytest.mark.parametrize(
    ("rate", "leads", "length", "cause"),
    [(360, 1025, 1, "1 to 1024 leads"), (2e6, 1, 1, "1 MHz"), (360, 2, 2**40, "at most")],
)
def test_a_record_past_the_limits_is_refused_before_it_is_read(rate, leads, length, cause):
    with pytest.raises(InvalidRequest, match=cause):
        compress(Record(rate, (Lead("I"),) * leads, length, reader=None))
