"""A method's intermediate arrays for one block, in a form that can be drawn without knowing the method.

Arrays are keyed by the lead's index in the record; a lead that the method did not code (flat, or
derived from others) has no entry. Amplitudes are in the lead's display unit, and sample numbers
count from the start of the block.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from ecgview.core.arrays import Integers

ByLead = Mapping[int, NDArray[Any]]

_QRS_BEFORE_R_SECONDS = 0.05


@dataclass(frozen=True)
class BeatImage:
    """Beats as rows, in recorded order. Row i holds samples `edges[i]` up to `edges[i + 1]`.

    The reordered image of a lead is `rows[lead][order[lead]]`. `clusters` and `residual` are in
    recorded order too. `cluster_name` is the method's word for a group of rows. Unless the method
    really `reordered` them, `order` only groups them for the eye. `r_column` is where R peaks lie.
    `array_starts` has the first row of each array that is sorted and transformed by itself.
    """

    edges: Integers
    rows: ByLead
    order: dict[int, Integers]
    clusters: dict[int, Integers]
    residual: ByLead | None = None
    column_label: str = "Position in the cycle"
    cluster_name: str = "cluster"
    reordered: bool = False
    r_column: int = 0
    array_starts: tuple[int, ...] = (0,)

    def row_at(self, sample: int, rate: float) -> int | None:
        """A row that starts at its R peak also has the QRS before it, where an annotation often lies."""
        early = max(round(_QRS_BEFORE_R_SECONDS * rate) - self.r_column, 0)
        if not self.edges[0] <= sample < self.edges[-1]:
            return None
        return min(int(self.edges.searchsorted(sample + early, "right")), len(self.edges) - 1) - 1


@dataclass(frozen=True)
class Outline:
    """A labelled rectangle of a picture, such as a sub-band."""

    label: str
    top: int
    left: int
    height: int
    width: int


@dataclass(frozen=True)
class Picture:
    """One 2D array for each lead. `order` maps its rows to `BeatImage` rows, where rows are beats.

    `wide_range` values, such as coefficients, are best drawn on a logarithmic scale. One that
    `is_small` holds differences, which would vanish in the colours of the beats.
    Where `values` are not what was sent, `sent` has how many of how many coefficients were not zero.
    """

    values: ByLead
    column_label: str
    row_label: str
    order: dict[int, Integers] | None = None
    outlines: tuple[Outline, ...] = ()
    wide_range: bool = False
    is_small: bool = False
    sent: tuple[int, int] | None = None


@dataclass(frozen=True)
class Curves:
    """Named curves for each lead, overlaid or `stacked`, with `marks` at sample numbers.

    With no `x_label`, each curve spans the block's time evenly, whatever its length.
    `unit` is for values that are not in the lead's display unit.
    """

    series: Mapping[int, dict[str, NDArray[Any]]]
    x_label: str | None = None
    marks: Integers | None = None
    stacked: bool = False
    unit: str | None = None


@dataclass(frozen=True)
class Step:
    """One stage, with two sentences on what it does and why."""

    title: str
    explanation: str
    view: Picture | Curves


@dataclass(frozen=True)
class Volume:
    """The (leads, rows, columns) `values` that spiht3d stacks, with the rows in `order` if they are beats.

    `leads` are indices in the record, from the bottom of the stack. The `derived` ones are not in it.
    """

    leads: tuple[int, ...]
    derived: tuple[int, ...]
    values: NDArray[Any]
    order: Integers | None


@dataclass(frozen=True)
class Dropped:
    """A `part` that the settings ask for and the file lacks: "centroids", "reordering" or "beats"."""

    part: str
    reason: str


@dataclass
class Inspection:
    """The encoder's steps and then the decoder's, in order.

    `beat_image` holds the true beats even where they were `dropped`. `images` are the few pictures that sum
    up the method, starting with those beats. `scenario` is the one really coded, if rows are beats.

    `outcome` has the decoded image and its error. They are `outcome_of(decoded_rows)`, and the rows that
    another target decodes to can take the place of those, which are in recorded order.

    `byte_shares` sums to the file's size. The decoder of an embedded stream sets `bit_planes`, the
    payload offset at which each plane starts.
    """

    beat_image: BeatImage | None = None
    steps: list[Step] = field(default_factory=list)
    byte_shares: dict[str, int] = field(default_factory=dict)
    bit_planes: tuple[int, ...] = ()
    images: list[Step] = field(default_factory=list)
    dropped: tuple[Dropped, ...] = ()
    scenario: str | None = None
    volume: Volume | None = None
    outcome: list[Step] = field(default_factory=list)
    decoded_rows: ByLead | None = None
    outcome_of: Callable[[ByLead], list[Step]] | None = None

    @property
    def decoded_image(self) -> Picture | None:
        view = self.outcome[0].view if self.outcome else None
        return view if isinstance(view, Picture) else None

    @property
    def dropped_parts(self) -> tuple[str, ...]:
        return tuple(each.part for each in self.dropped)

    @property
    def why_dropped(self) -> str:
        """The last reason, which covers the others: a part is dropped only after those before it."""
        if len(self.dropped) < 2:
            return self.dropped[0].reason if self.dropped else ""
        others = " and no ".join(each.part for each in self.dropped[:-1])
        return f"{self.dropped[-1].reason} The file has no {others} either."
