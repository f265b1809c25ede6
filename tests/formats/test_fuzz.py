"""Damaged files raise `EcgviewError` and nothing else, on opening or on any later read."""

import random
import re

import pytest

from ecgview import EcgviewError, read
from tests.formats.samples import MAKERS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

ROUNDS = 120
ODD_WORDS = [b"", b"0", b"-1", b"1e308", b"1e-99", b"nan", b"99999999", b"9" * 30, b"x", b"1.5", b'"', b"\0"]


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 5])):
        # Half the blows fall on the start, where the headers are.
        at = chance.randrange(min(len(content), chance.choice([700, len(content)])) or 1)
        blow = chance.randrange(6)
        if blow == 0:
            content[at : at + 1] = chance.randbytes(1)
        elif blow == 1:
            content[at : at + 4] = chance.choice([b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\xff\xff\xff\xff"])
        elif blow == 2:
            del content[at : at + chance.choice([1, 20, len(content)])]
        elif blow == 3:
            content[at:at] = content[chance.randrange(at + 1) :][:40]
        elif number := re.compile(rb"[\d.]+").search(bytes(content), at):
            word, size = chance.choice(ODD_WORDS), len(number[0])
            content[number.start() : number.end()] = word if blow == 4 else word[:size].ljust(size)
    return bytes(content)


def outcomes(path, rounds, seed=0):
    """Damage one of the folder's files at a time; yield whether the record could still be read."""
    chance = random.Random(seed)
    files = {file: file.read_bytes() for file in sorted(path.parent.iterdir())}
    for _ in range(rounds):
        victim = chance.choice([path, chance.choice(list(files))])
        victim.write_bytes(damaged(files[victim], chance))
        try:
            record = read(path)
            for start in (0, max(record.length - 500, 0)):
                span = record.physical(start, start + 500)
                assert span.shape == (len(record.leads), min(record.length, 500))
            yield True
        except EcgviewError as error:
            assert "\n" not in str(error)
            yield False
        victim.write_bytes(files[victim])


@pytest.mark.parametrize("kind", MAKERS)
def test_damage_gives_a_record_or_one_clear_line(kind, tmp_path):
    rounds = 30 if kind == "acqknowledge" else ROUNDS  # bioread searches a damaged header at length
    assert set(outcomes(MAKERS[kind](tmp_path), rounds)) == {True, False}
