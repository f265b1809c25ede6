import io
from dataclasses import replace

import numpy as np
import pytest

from ecgview import Record, Settings, compare, compress, decompress
from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.cutting import cut
from ecgview.codec.decoder import open_container
from ecgview.codec.tally import samples_checksum
from ecgview.core.losses import Errors
from tests.golden.make import FOLDER
from tests.synthetic import synthetic_ecg


def real_errors(original, decoded):
    leads = compare(original, decoded, beats=False).leads
    return np.max([(lead.max_error, lead.wave_error, lead.rms) for lead in leads], axis=0)


def cut_to(content, cr):
    out = io.BytesIO()
    cut(open_container(content), cr, out)
    return out.getvalue()


@pytest.mark.parametrize("settings", [Settings("spiht1d", cr=20), Settings(prdn=8), Settings(within=True)])
def test_a_file_states_its_errors_and_never_less(minute, settings):
    decoded = decompress(compress(minute, settings))
    real, stated = real_errors(minute, decoded), np.array(decoded.losses.errors)
    assert (real <= stated * (1 + 1e-6)).all() and (stated <= real * 1.001).all()


def test_losses_add_up_and_outlast_an_exact_copy_of_the_signal_alone():
    record = synthetic_ecg(10)
    first = decompress(compress(record, Settings("spiht1d", cr=20)))
    second = decompress(compress(first, Settings(max_error=25)))
    copy = decompress(compress(second, Settings(signal_only=True)))
    assert copy.losses.steps == ("spiht1d, CR 20", "predictive, Maximum error 25 µV")
    assert (real_errors(record, copy) <= copy.losses.errors).all()
    assert copy.select(duration=1).losses.errors.rms == copy.losses.errors.sample
    assert not decompress(compress(record)).losses


def test_a_cut_file_bounds_its_errors_against_the_original(minute):
    short = decompress(cut_to(compress(minute, Settings("spiht1d", cr=5)), 30))
    real = real_errors(minute, short)
    assert (real <= short.losses.errors).all() and (short.losses.errors <= 1.5 * real).all()


def test_an_older_file_is_cut_without_changing_what_its_blocks_mean():
    old = (FOLDER / "v2-spiht2d-paper.ecgz").read_bytes()
    new = cut_to(old, 2)
    assert open_container(new).version == 3
    assert np.array_equal(decompress(new).samples(), decompress(old).samples())
    assert decompress(new).losses.errors == Errors()


def test_an_older_file_has_the_bounds_of_its_target():
    assert decompress(FOLDER / "v2-predictive-within.ecgz").losses.errors == (50, 20, 10)
    assert decompress(FOLDER / "v1-predictive-bounded.ecgz").losses.errors == (25, 25, 25)


@pytest.mark.parametrize("settings", [Settings(), Settings("spiht1d", cr=20)], ids=str)
def test_the_header_tells_whether_it_was_made_from_these_very_samples(minute, settings):
    header, samples = open_container(compress(minute, settings)).header, minute.samples()
    samples[1, 12_345] += 1
    changed = replace(minute, reader=Record.from_samples(samples, minute.rate, minute.leads).reader)
    assert samples_checksum(header, minute) == header.checksum != samples_checksum(header, changed)


def test_bounds_are_rounded_up_and_one_too_large_is_unknown():
    out = ByteWriter()
    out.errors(Errors(1000.1, 70_000, None))
    assert ByteReader(bytes(out)).errors() == (1000.5, None, None)
