"""A compression ratio, shared out among the blocks as bytes."""

import math
from collections.abc import Callable
from dataclasses import replace

from ecgview.codec.container import Section, Sections, file_size
from ecgview.codec.header import Header
from ecgview.errors import Problem, UnreachableTarget

_CLOSE_ENOUGH = 0.98
_ROUNDS = 4

# Codes the given blocks, each in at most the given bytes if it can, and returns every block's size.
BlockCoder = Callable[[dict[int, int]], list[int]]


def fill_size(header: Header, sections: Sections, code: BlockCoder) -> None:
    """Code the blocks so that the whole file meets the header's CR target, and by as little as may be.

    Blocks get equal shares. Where some cannot use theirs (a flat stretch) or cannot fit in it,
    the others are coded again with what is really left.
    """
    raw_bytes = header.length * sum(lead.resolution for lead in header.leads) / 8
    limit = math.floor(raw_bytes / header.settings.target.value)
    sizes = [1] * header.block_count
    flexible = list(range(header.block_count))
    for _ in range(_ROUNDS):
        share = _largest_share(header, sections, sizes, flexible, limit)
        sizes = code(dict.fromkeys(flexible, share))
        total = file_size(header, sections, sizes)
        if total > limit:
            still = [number for number in flexible if sizes[number] <= share]
        else:
            still = [number for number in flexible if sizes[number] >= _CLOSE_ENOUGH * share]
        if _CLOSE_ENOUGH * limit <= total <= limit or len(still) in (0, len(flexible)):
            break
        flexible = still
    if total > limit:
        message = (
            f"{header.settings.method} cannot reach {header.settings.target}: its smallest file here has "
            f"{_best_offer(header, sections, sizes, raw_bytes)}"
        )
        details = sections.get(Section.DETAILS)
        if isinstance(details, bytes) and len(details) > total / 10:
            message = Problem(message, "{signal_only} leaves out comments and annotations", signal_only=True)
        raise UnreachableTarget(message)


def _best_offer(header: Header, sections: Sections, sizes: list[int], raw_bytes: float) -> str:
    """A size and a ratio that can really be asked for: the header holds the ratio, in bytes that count."""
    total = file_size(header, sections, sizes)
    while (cr := math.ceil(100 * raw_bytes / total - 1) / 100) >= 1:
        if file_size(replace(header, settings=header.settings.replace(cr=cr)), sections, sizes) <= total:
            break
        total += 1
    return f"{total:,} bytes, which is CR {cr:.10g}"


def _largest_share(
    header: Header, sections: Sections, sizes: list[int], flexible: list[int], limit: int
) -> int:
    def excess(share: int) -> int:
        planned = list(sizes)
        for number in flexible:
            planned[number] = share
        return file_size(header, sections, planned) - limit

    share = max(1 - excess(1) // len(flexible), 1)
    while share > 1 and excess(share) > 0:  # larger sizes take more room in the index
        share -= 1
    return share
