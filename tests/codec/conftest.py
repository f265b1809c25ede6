from dataclasses import replace

import pytest

from ecgview.codec import decoder
from ecgview.codec.methods import METHODS
from tests.synthetic import synthetic_ecg


@pytest.fixture
def short_blocks(monkeypatch):
    """Blocks of ten seconds of two leads, so that a short record has several."""
    for name, method in METHODS.items():
        monkeypatch.setitem(METHODS, name, replace(method, block_samples=7200))


@pytest.fixture
def minute(short_blocks):
    """A record of six blocks."""
    return synthetic_ecg(seconds=60)


@pytest.fixture
def decoded_blocks(monkeypatch):
    """The numbers of the blocks that readers decode, as they do so."""
    numbers, decode_block = [], decoder.decode_block

    def counting(header, number, *rest):
        numbers.append(number)
        return decode_block(header, number, *rest)

    monkeypatch.setattr(decoder, "decode_block", counting)
    return numbers
