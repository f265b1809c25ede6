import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.errors import DamagedFile

LARGEST = 2**62 - 1


def written(kind, value):
    out = ByteWriter()
    getattr(out, kind)(value)
    return bytes(out)


@given(
    st.integers(0, 2**63 - 1),
    st.integers(-LARGEST, LARGEST),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text(),
)
@example(2**63 - 1, -LARGEST, 5e-324, "\udce9 µ\0")
def test_fields_come_back_exactly(unsigned, signed, number, text):
    fields = {"unsigned": unsigned, "signed": signed, "number": number, "text": text}
    source = ByteReader(b"".join(written(kind, value) for kind, value in fields.items()))
    assert {kind: getattr(source, kind)() for kind in fields} == fields
    assert source.remaining == 0


@pytest.mark.parametrize(("value", "size"), [(0, 1), (360, 2), (0.5, 1), (-513.625, 4), (1 / 3, 9)])
def test_short_decimals_take_few_bytes(value, size):
    assert len(written("number", value)) == size


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("unsigned", b""),
        ("unsigned", b"\x80"),
        ("unsigned", b"\x80" * 20),
        ("unsigned", b"\xff" * 9 + b"\x01"),
        ("number", b"\x07" + b"\xff" * 8),
        ("text", b"\x05abc"),
        ("text", b"\x01\xff"),
    ],
)
def test_anything_else_is_damage(kind, content):
    with pytest.raises(DamagedFile):
        getattr(ByteReader(content), kind)()


def test_a_limit_is_inclusive():
    assert ByteReader(written("unsigned", 300)).unsigned(300) == 300
    with pytest.raises(DamagedFile, match="limit of 299"):
        ByteReader(written("unsigned", 300)).unsigned(299)


@given(st.lists(st.integers(-(2**62), 2**62 - 1), max_size=20))
def test_a_series_reads_as_its_fields_do_and_a_cut_one_is_damage(values):
    out = ByteWriter()
    for value in values:
        out.signed(value)
    source = ByteReader(bytes(out) + b"rest")
    assert source.signed_series(len(values)) == values
    assert source.rest() == b"rest"
    with pytest.raises(DamagedFile):
        ByteReader(bytes(out) + b"\x80").signed_series(len(values) + 1)


def test_a_series_past_its_limit_is_damage():
    for content, most in ((b"\x01\x06", 5), (b"\x01" + b"\x80" * 12 + b"\x00", 5)):
        with pytest.raises(DamagedFile, match="limit"):
            ByteReader(content).unsigned_series(2, most)
