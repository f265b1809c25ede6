"""The files that share a record's name, found without listing a large folder once for each record."""

import os
import time
from functools import lru_cache
from pathlib import Path

_SETTLED_SECONDS = 3  # a disk's clock may tick only every 2 s, and so not show a later change
_KEPT_SECONDS = 2  # some shares never change a folder's time
_LARGE = 500  # files; a smaller folder is listed each time


def namesakes(folder: Path, stems: set[str]) -> list[str]:
    """The names in a folder that have one of these stems, which are case-folded, and an extension."""
    changed, now = folder.stat().st_mtime, time.time()
    if now - changed > _SETTLED_SECONDS:
        index = _index(str(folder.absolute()), changed, now // _KEPT_SECONDS)
        if index is not None:
            return sorted(name for stem in stems for name in index.get(stem, ()))
    return sorted(name for name in os.listdir(folder) if _stem(name) in stems)  # noqa: PTH208


@lru_cache(maxsize=2)
def _index(folder: str, *_: float) -> dict[str, list[str]] | None:
    names, index = os.listdir(folder), dict[str, list[str]]()  # noqa: PTH208 (Paths take ten times as long)
    for name in names:
        index.setdefault(_stem(name), []).append(name)
    return index if len(names) >= _LARGE else None


def _stem(name: str) -> str:
    return name.rpartition(".")[0].casefold()
