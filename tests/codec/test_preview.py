"""A preview is a block of the file that Export writes."""

import gc
import weakref

import numpy as np
import pytest

from ecgview import MISSING, Record, Settings, compress, decompress
from ecgview.codec.container import Container
from ecgview.codec.contract import StageCache
from ecgview.codec.methods import METHODS
from ecgview.errors import UnreachableTarget
from ecgview.explain.preview import preview
from tests.synthetic import synthetic_ecg

BLOCK = 10 * 360


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr("ecgview.codec.header._LONGEST_BLOCK", BLOCK)


def uneven_record(second_block=None):
    """Three blocks. The last is three times as tall, so a relative target differs from any one block's."""
    record = synthetic_ecg(30, ectopic_every=4)
    samples = record.samples()
    samples[:, 2 * BLOCK :] *= 3
    if second_block is not None:
        samples[:, BLOCK : 2 * BLOCK] = second_block
    return Record.from_samples(samples, record.rate, record.leads, comments=["a note that costs bytes"])


def check_every_block(record, settings):
    content, cache = compress(record, settings), StageCache()
    previews = [preview(record, settings, at=at, cache=cache) for at in range(5, record.length, BLOCK)]
    assert [each.block.content for each in previews] == [Container(content).block(n) for n in range(3)]
    assert np.array_equal(
        np.hstack([each.decoded.samples() for each in previews]), decompress(content).samples()
    )
    assert sum(each.size for each in previews) == pytest.approx(len(content), abs=6)
    assert all(sum(each.inspection.byte_shares.values()) == each.size for each in previews)


@pytest.mark.parametrize("target", [{"cr": 12}, {"prdn": 6}], ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_it_has_the_exports_bytes_and_samples(method, target):
    check_every_block(uneven_record(), Settings(method, **target))


@pytest.mark.parametrize("target", [{"cr": 40}, {"prd": 5}, {"rms": 20}], ids=str)
@pytest.mark.parametrize("second_block", [0, MISSING], ids=["flat", "missing"])
def test_it_gets_the_bytes_that_an_empty_block_leaves(second_block, target):
    check_every_block(uneven_record(second_block), Settings("spiht2d", **target))


def test_a_ratio_out_of_reach_names_the_spans_own_bytes():
    with pytest.raises(UnreachableTarget, match="this span takes at least"):
        preview(uneven_record(), Settings("spiht2d", cr=5000))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cr", [8, 50])
def test_a_preview_is_freed_without_the_cycle_collector(method, cr):
    """The window seldom runs the collector, and a preview holds a hundred megabytes."""
    gc.disable()
    try:
        made = preview(synthetic_ecg(10), Settings(method, cr=cr, signal_only=True))
        assert made.inspection.steps
        trace = weakref.ref(made._trace)
        del made
        assert trace() is None
    finally:
        gc.enable()
