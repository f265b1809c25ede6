"""Whatever a file holds, its pieces give it back. Where a layout fits, no sample is stored twice."""

import lzma
import random
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgview import MISSING, decompress
from ecgview.codec.container import Section
from ecgview.codec.decoder import open_container
from ecgview.core.progress import silent
from ecgview.errors import DamagedFile
from ecgview.originals import encoder
from ecgview.originals.encoder import binary, text
from ecgview.originals.layouts import Binary, Decimals, Style
from ecgview.originals.listing import Original, originals_of, pack_originals, unpack_originals
from ecgview.originals.pieces import Column, Frames, pack_piece
from ecgview.originals.rebuilding import DICTIONARY_BYTES, rebuilt
from tests.codec.fuzz import mutated
from tests.originals.files import GOLDEN, MAKERS, record_of, signal

FILTERS = [{"id": lzma.FILTER_LZMA2, "dict_size": DICTIONARY_BYTES, "preset": 0}]


def rebuild(originals, remainder, record):
    files = dict.fromkeys((each.name for each in originals), b"")
    for original, content in rebuilt(originals, [remainder], record, silent):
        files[original.name] += content
    return files


def remainder_size(samples, files):
    """After a round trip, in which the encoder may not have fallen back on plain bytes."""
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        write, record = encoder._write, record_of(samples, files, Path(folder))
        once = iter([write])
        patch.setattr(encoder, "_write", lambda *given: next(once)(*given))
        with encoder.packed_originals(record, Path(folder), silent) as packed:
            packed.remainder.seek(0)
            remainder = packed.remainder.read()
    assert rebuild(packed.originals, remainder, record) == files
    return len(remainder)


@pytest.mark.parametrize("in_parts", [False, True])
@pytest.mark.parametrize("name", MAKERS)
def test_samples_are_not_stored_twice(name, in_parts, monkeypatch):
    if in_parts:
        monkeypatch.setattr(binary, "_PIECE_VALUES", 2000)
        monkeypatch.setattr(text, "_CHUNK_BYTES", 40_000)
    samples = signal(length=4001)
    assert remainder_size(samples, MAKERS[name](samples)) < samples.size / 10  # a copy takes 0.7 for each


@pytest.mark.parametrize("name", ["records", "table"])
def test_a_gap_that_the_file_does_not_hold_is_stepped_over(name):
    samples = signal(length=4000, gaps=False)
    with_gap = np.insert(samples, [1500] * 30_000, MISSING, axis=1)
    assert remainder_size(with_gap, MAKERS[name](samples)) < samples.size / 10


def test_a_waveform_that_is_no_lead_is_kept_as_differences():
    samples, median = signal(), signal(length=3000, seed=1, gaps=False).T.astype("<i2").tobytes()
    content = b"\0" + np.int16(samples.T).tobytes() + b"odd" + median
    assert remainder_size(samples, {"r.bin": content}) < 0.85 * len(lzma.compress(median))


@pytest.mark.parametrize("name", MAKERS)
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(
    shape=st.tuples(st.integers(1, 4), st.sampled_from([1, 2, 25, 41, 160, 601])),
    end=st.sampled_from([b"\n", b"\r\n", b"\r", b"\r\r\n", b" \t\n", b"\n\n"]),
    trailing=st.sampled_from([b"", b"\0" * 3, b"\x1a", b"7", b"-"]) | st.binary(max_size=5),
    edit=st.tuples(st.floats(0, 1), st.integers(0, 3), st.text("0123456789-.,e \n=", max_size=22)),
)
def test_an_odd_file_comes_back(name, shape, end, trailing, edit):
    samples = signal(*shape, gaps=shape[1] > 30)
    files = MAKERS[name](samples, end)
    last, (share, cut, added) = list(files)[-1], edit
    content, width = files[last], 2 if name.startswith("utf-16") else 1
    at, added = int(share * len(content)) // width * width, added.encode(name if width == 2 else "ascii")
    files[last] = content[:at] + added + content[at + width * cut :] + (trailing if width == 1 else b"")
    remainder_size(samples, files)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.from_regex(r"-?[0-9]{1,20}([.,][0-9]{1,20})?|nan|", fullmatch=True), min_size=1, max_size=6)
)
def test_any_spelling_of_numbers_comes_back(cells):
    remainder_size(signal(), {"r.csv": "\n".join((cells + cells[:1] * 3) * 40).encode()})


@pytest.mark.parametrize(
    ("style", "spelled"),
    [
        ((3, 3, 1), b"-0.050 12.000"),
        ((3, 0, 1), b"-0.05 12"),
        ((0, 0, 3), b"-050 12000"),
        ((3, 1, 0), b"-.05 12.0"),
    ],
)
def test_a_style_spells_as_specified(style, spelled):
    layout = Decimals(ord("."), (Style(*style),), b"\0 \1\0")
    assert layout.render(np.array([[-50], [7], [12000]])) == spelled


@pytest.mark.parametrize("name", MAKERS)
def test_a_golden_file_restores_and_no_altered_one_gives_other_bytes(name):
    path, chance, outcomes = GOLDEN / f"v3-{name}.ecgz", random.Random(name), Counter()
    container, record = open_container(path), decompress(path)
    originals, remainder = originals_of(container), container.section(Section.REMAINDER)
    files = rebuild(originals, remainder, record)
    assert files == MAKERS[name](np.int64(record.samples())) and len(remainder) < 600  # so a layout is used
    pieces = lzma.decompress(remainder, lzma.FORMAT_RAW, filters=FILTERS)
    for number in range(150):
        listing, altered = pack_originals(originals), remainder
        if number % 10 == 0:
            listing = mutated(listing, chance)
        elif number % 10 == 1:
            altered = mutated(remainder, chance)
        else:
            at = chance.randrange(len(pieces))
            altered = lzma.compress(
                pieces[:at] + mutated(pieces[at:], chance), lzma.FORMAT_RAW, filters=FILTERS
            )
        try:
            back = rebuild(unpack_originals(listing, 900, len(altered)), altered, record)
            assert list(back.values()) == list(files.values())
        except DamagedFile:
            outcomes["refused"] += 1
    assert outcomes["refused"] > 100


@pytest.mark.parametrize(
    ("piece", "count", "cause"),
    [
        (b"", 10**6, "expands past the limit"),
        (Frames(Binary(4), 2**20, (Column(1, None, 0),)), 1, "expands past the limit"),
        (Frames(Binary(4), 2**20, (Column(2**20, None, 0),)), 1, "too many"),
        (b"x" * 101, 1, "does not come back"),
    ],
)
def test_a_remainder_that_expands_too_far_is_refused(piece, count, cause, tmp_path):
    content = pack_piece(piece)
    remainder = lzma.compress(
        (len(content).to_bytes(3, "little") + content) * count, lzma.FORMAT_RAW, filters=FILTERS
    )
    with pytest.raises(DamagedFile, match=cause):
        rebuild([Original("a", 100, "")], remainder, record_of(signal(), {}, tmp_path))
