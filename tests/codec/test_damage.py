import lzma
import tracemalloc

import numpy as np
import pytest

from ecgview import MISSING, Settings, compress, decompress
from ecgview.codec import details, header
from ecgview.codec.bytestream import ByteWriter
from ecgview.codec.decoder import open_container
from ecgview.errors import DamagedFile, UnreadableFile
from tests.codec.forgery import head_fields, with_head, with_sections
from tests.golden.make import FOLDER
from tests.synthetic import synthetic_ecg

SMALL = Settings("spiht1d", cr=60)


def flipped(content, bit):
    altered = bytearray(content)
    altered[bit // 8] ^= 1 << bit % 8
    return bytes(altered)


def place_of_block(content, number):
    return content.index(open_container(content).block(number))


@pytest.fixture(params=[8, 24], ids=["one block", "three blocks"])
def small_file(request, short_blocks):
    return compress(synthetic_ecg(request.param), SMALL)


@pytest.fixture
def six_blocks(minute):
    return compress(minute, SMALL)


def test_every_flipped_bit_is_detected_on_opening(small_file):
    for bit in range(8 * len(small_file)):
        with pytest.raises(UnreadableFile):
            decompress(flipped(small_file, bit))


def test_every_cut_and_any_extra_byte_is_detected_on_opening(small_file):
    for size in range(len(small_file)):
        with pytest.raises(DamagedFile, match="cut short"):
            decompress(small_file[:size])
    with pytest.raises(DamagedFile, match="bytes where"):
        decompress(small_file + b"\0")


def test_blocks_that_changed_places_are_detected(six_blocks):
    first, second, third = (place_of_block(six_blocks, number) for number in range(3))
    assert second - first == third - second
    swapped = six_blocks[:first] + six_blocks[second:third] + six_blocks[first:second] + six_blocks[third:]
    with pytest.raises(DamagedFile, match=r"block 1 of 6 \(0 s to 10 s\).*salvage=True"):
        decompress(swapped)


def test_a_file_that_is_damaged_after_opening_does_not_decode(six_blocks, tmp_path):
    path = tmp_path / "a.ecgz"
    path.write_bytes(six_blocks)
    record = decompress(path)
    path.write_bytes(flipped(six_blocks, 8 * place_of_block(six_blocks, 3)))
    with pytest.raises(DamagedFile, match="block 4 of 6"):
        record.samples()


def test_salvage_marks_a_damaged_block_as_missing_and_keeps_the_rest(six_blocks):
    expected = decompress(six_blocks).samples()
    expected[:, 7200:10_800] = MISSING
    rescued = decompress(flipped(six_blocks, 8 * place_of_block(six_blocks, 2) + 50), salvage=True)
    assert np.array_equal(rescued.samples(), expected)
    assert rescued.warnings == ("20.0 s to 30.0 s is damaged and marked as missing",)


def test_salvage_of_a_cut_file_keeps_its_length(six_blocks):
    expected = decompress(six_blocks).samples()
    expected[:, 14_400:] = MISSING
    rescued = decompress(six_blocks[: place_of_block(six_blocks, 4) + 9], salvage=True)
    assert np.array_equal(rescued.samples(), expected)
    assert "cut short" in rescued.warnings[0] and "40.0 s to 60.0 s" in rescued.warnings[1]


def test_one_damaged_byte_before_the_blocks_costs_no_sample(six_blocks):
    expected = decompress(six_blocks).samples(0, 100)
    for place in range(place_of_block(six_blocks, 0)):
        rescued = decompress(flipped(six_blocks, 8 * place), salvage=True)
        assert len(rescued.warnings) == 1
        assert np.array_equal(rescued.samples(0, 100), expected)


def test_salvage_refuses_a_file_with_nothing_left(six_blocks):
    with pytest.raises(DamagedFile, match="no block of it is sound"):
        decompress(six_blocks[: place_of_block(six_blocks, 0)], salvage=True)


def test_a_newer_version_is_named_and_not_called_damage():
    content = compress(synthetic_ecg(8), SMALL)
    with pytest.raises(UnreadableFile, match=r"version 4, newer .* update ecgview") as refusal:
        decompress(with_head(content, b"fields of the future", version=4))
    assert not isinstance(refusal.value, DamagedFile)
    assert decompress(with_head(content, head_fields(content))).length == 8 * 360


def forged_fields(leads=1, length=1000, blocks=1, block_size=10):
    out = ByteWriter()
    out.unsigned(leads << 3 | 1)  # signal only
    header._write_settings(out, SMALL, 3)
    out.number(360)
    out.unsigned(length)
    out.unsigned(blocks)
    out.extend([1 << 3] * min(leads, 2000))  # each lead is named after the one before
    out.extend(bytes(4 + 6 + 1))  # no checksum, errors or sections
    out.unsigned(block_size)
    return bytes(out)


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ({"leads": 10**9}, "past its limit"),
        ({"length": 2**41, "blocks": 2**21}, "at most 1,099,511,627,776 samples"),
        ({"length": 2**39}, "a block holds at most"),
        ({"length": 2**39, "blocks": 2**38}, "cannot be in"),
        ({"length": 2**39, "blocks": 2**21}, "past the end"),
        ({"length": 0}, "cannot be in"),
        ({"block_size": 2**40}, "past its limit"),
        ({"block_size": 2**25}, "cut short"),
    ],
)
def test_sizes_past_the_limits_are_refused_before_allocation(claim, cause):
    forged = with_head(compress(synthetic_ecg(8), SMALL), forged_fields(**claim))
    tracemalloc.start()
    try:
        with pytest.raises(DamagedFile, match=cause):
            decompress(forged)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_a_count_of_annotations_past_the_bytes_present_is_refused():
    fields = ByteWriter(bytes(6))  # plain, with no name, date, time, comments or labels
    fields.unsigned(2**23)
    with pytest.raises(DamagedFile, match="past its limit"):
        decompress(with_sections(compress(synthetic_ecg(8), SMALL), details=bytes(fields)))


def test_packed_details_are_read_whole_or_refused(monkeypatch):
    def packed(statements):
        fields = bytes(6) + b"\0\2ok" * statements
        return b"\1" + lzma.compress(fields, lzma.FORMAT_RAW, filters=details._LZMA)

    monkeypatch.setattr(details, "MOST_DETAIL_BYTES", 406)
    assert details.unpack_details(packed(100))["statements"] == ("ok",) * 100
    for content in (packed(101), packed(100)[:-1]):
        with pytest.raises(DamagedFile, match="cut short, or past"):
            details.unpack_details(content)


def test_a_version_that_the_settings_do_not_need_is_damage():
    content = (FOLDER / "v1-predictive.ecgz").read_bytes()
    with pytest.raises(DamagedFile, match="belong to format version 1, not 2"):
        decompress(with_head(content, head_fields(content), version=2))
