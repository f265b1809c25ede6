"""LabChart's MATLAB export: one vector, `data`, holds every channel of every block end to end."""

import numpy as np

from ecgview.formats.access import failing_as
from ecgview.formats.arrays.variables import Variables
from ecgview.formats.columns import MOST_COLUMNS, block_to_read, contents_of_columns, in_block
from ecgview.formats.contents import Contents
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import Column

_NAMES = ("data", "datastart", "dataend", "unittextmap", "scaleoffset", "scaleunits", "samplerate")


def recognises(variables: Variables) -> bool:
    return {"data", "datastart", "dataend"} <= variables.arrays.keys()


def read(variables: Variables, options: ReadOptions, warnings: list[str]) -> Contents:
    found = blocks(variables)
    usual = found[block_to_read(found, options, warnings)]
    if "com" in variables.arrays:
        warnings.append("its LabChart comments were left out")
    return contents_of_columns(
        [column for block in found for column in block], options, warnings, usual=usual
    )


def blocks(variables: Variables) -> list[list[Column]]:
    """The other variables have a row for each channel and a column for each block."""
    with failing_as("its LabChart variables do not fit together"), np.errstate(all="ignore"):
        matrices = {name: each.values() for name, each in variables.arrays.items() if name in _NAMES}
        channels, count = matrices["datastart"].shape
        if channels > MOST_COLUMNS or count > MOST_COLUMNS:
            raise ValueError(f"it has {channels} channels in {count} blocks")
        found = [
            [each for channel in range(channels) if (each := _channel(variables, matrices, channel, block))]
            for block in range(count)
        ]
        if not any(found):
            raise ValueError("every channel is empty")
        if sum(len(each.values) for block in found for each in block) > matrices["data"].size:
            raise ValueError("its channels overlap")
    return [in_block(columns, index) for index, columns in enumerate(filter(None, found))]


def _channel(
    variables: Variables, matrices: dict[str, np.ndarray], channel: int, block: int
) -> Column | None:
    """None where the channel was off."""
    data = matrices["data"].ravel()

    def entry(name: str, default: float) -> float:
        return float(matrices[name][channel, block]) if name in matrices else default

    start, end, unit = (int(entry(name, -1)) for name in ("datastart", "dataend", "unittextmap"))
    if start < 1:
        return None
    if not start <= end <= len(data):
        raise ValueError(f"a channel runs from sample {start} to {end} of {len(data)}")
    values = data[start - 1 : end].astype(float)
    # An export of 16-bit integers carries their scale.
    values = (values + entry("scaleoffset", 0)) * entry("scaleunits", 1)
    values[~np.isfinite(values)] = np.nan
    titles = variables.texts.get("titles", [])
    return Column(
        titles[channel] if channel < len(titles) else f"channel {channel + 1}",
        variables.texts["unittext"][unit - 1] or None if unit > 0 else None,
        values,
        rate=entry("samplerate", 0) or None,
    )
