"""Decode altered files whose checksums are repaired: each must give a record or a clear refusal.

For a longer run than the test's, on files of one block that are not signal-only:

    NUMBA_BOUNDSCHECK=1 python -m tests.codec.fuzz ROUNDS SEED FILE.ecgz...
"""

import json
import random
import sys
import warnings
from collections import Counter
from pathlib import Path

from ecgview import decompress
from ecgview.codec.decoder import open_container
from ecgview.errors import UnreadableFile
from tests.codec.forgery import head_fields, with_head, with_sections


def mutated(content, chance):
    """Changes cluster near the start, where counts and sizes are."""
    result = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = int(len(result) * chance.random() ** chance.choice([1, 3, 6]))
        match chance.randrange(6):
            case 0 | 1:
                result[at] ^= 1 << chance.randrange(8)
            case 2:
                result[at] = chance.choice([0, 1, 0x7F, 0x80, 0xFF])
            case 3:
                result[at:at] = bytes([chance.choice([0, 0xFF])]) * chance.randint(1, 9)
            case 4:
                del result[at + 1 :]
            case 5:
                result[at:] = chance.randbytes(len(result) - at)
    return bytes(result)


def forged(content, chance):
    container, part = open_container(content), chance.random()
    if part < 0.25:
        return with_head(content, mutated(head_fields(content), chance))
    if part < 0.35:
        kind = chance.choice(list(container.section_sizes))
        return with_sections(content, **{kind.name: mutated(container.section(kind), chance)})
    return with_sections(content, block=mutated(container.block(0), chance))


def outcome(content):
    try:
        record = decompress(content, jobs=1)
        assert record.samples().shape == (len(record.leads), record.length)
    except UnreadableFile as refusal:
        # This checksum cannot be repaired, but it is tested only after the decoder has run to its end.
        return "decoded" if "decoded samples fail" in str(refusal) else "refused"
    except Exception as error:
        return f"FAULT {error!r}"
    return "decoded"


def main(rounds, seed, *paths):
    warnings.simplefilter("error", RuntimeWarning)
    outcomes = {}
    for path in map(Path, paths):
        content, chance = path.read_bytes(), random.Random(int(seed))
        outcomes[path.stem] = Counter(outcome(forged(content, chance)) for _ in range(int(rounds)))
    print(json.dumps(outcomes, indent=1))


if __name__ == "__main__":
    main(*sys.argv[1:])
