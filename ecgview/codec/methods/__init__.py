"""The registry: what each method says about itself. The command line and the window are built from it.

It imports no method, so that listing them costs nothing.
"""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, cast

from ecgview.codec.recipe import DEPARTURES, Departure
from ecgview.errors import InvalidRequest

if TYPE_CHECKING:
    from ecgview.codec.contract import Codec

OptionValue = str | int | float


@dataclass(frozen=True)
class TargetKind:
    """One way to say how small or how exact a file must be. `unit` is empty for a plain number."""

    name: str
    title: str
    unit: str
    help: str


# Files store a kind's position here: only append.
TARGET_KINDS = {
    kind.name: kind
    for kind in (
        TargetKind("lossless", "Lossless", "", "every sample comes back exactly"),
        TargetKind("cr", "CR", "", "make the file this many times smaller than the raw samples"),
        TargetKind("prd", "PRD", "%", "limit on each lead's RMS error, relative to its signal"),
        TargetKind(
            "prdn", "PRDN", "%", "limit on each lead's RMS error, relative to its signal less the mean"
        ),
        TargetKind("rms", "RMS error", "µV", "limit on each lead's root-mean-square error"),
        TargetKind("max_error", "Maximum error", "µV", "no sample of any lead is further off"),
        TargetKind("within", "Within tolerances", "", "the smallest file that keeps all six tolerances"),
    )
}


@dataclass(frozen=True)
class Option:
    """A method's option: one of `choices`, or a number of the default's type from `low` to `high`.

    Files store a choice's position: only append to `choices`. Under the recipe "paper", the default
    is `paper_default` if there is one. A file older than format version `since` has 0, or the first choice.
    A slider or a comparison offers the `stops`, if there are any, and not every value.
    `listing` sums up choices that are too many to list.
    """

    name: str
    default: OptionValue
    help: str
    choices: tuple[OptionValue, ...] = ()
    low: float = 0
    high: float = 0
    paper_default: OptionValue | None = None
    since: int = 1
    stops: tuple[OptionValue, ...] = ()
    listing: str = ""

    @property
    def values(self) -> str:
        """What it takes, in words."""
        zero = "0, or " if self.default == 0 < self.low else ""
        return self.listing or ", ".join(map(str, self.choices)) or f"{zero}{self.low:g} to {self.high:g}"

    def default_in(self, recipe: str) -> OptionValue:
        return self.paper_default if recipe == "paper" and self.paper_default is not None else self.default

    def checked(self, value: OptionValue) -> OptionValue:
        """`value`, which may be text from a command line, in the option's own type."""
        if self.choices:
            for choice in self.choices:
                if choice == value or str(choice).casefold() == str(value).casefold():
                    return choice
            raise InvalidRequest(f"{self.name} is one of {self.values}, not {value!r}")
        whole = isinstance(self.default, int)
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = float("nan")
        is_in_range = self.low <= number <= self.high or number == self.default
        if not is_in_range or (whole and not number.is_integer()):
            kind = "a whole number" if whole else "a number"
            kind = f"0, or {kind}" if self.default == 0 < self.low else kind
            raise InvalidRequest(f"{self.name} is {kind} from {self.low:g} to {self.high:g}, not {value!r}")
        return int(number) if whole else number


@dataclass(frozen=True)
class Method:
    """A registry entry. Its code is the module of the same name in `codec.methods`.

    Files store `code` and the options' values in order: only append to `options`.
    `block_samples` bounds a block, summed over leads. An `embedded` stream can be cut anywhere.
    A method that follows a paper `has_recipes`; its `departures` can be switched on one at a time.
    """

    name: str
    code: int
    title: str
    summary: str
    options: tuple[Option, ...] = ()
    targets: tuple[str, ...] = ("cr", "prd", "prdn", "rms")
    embedded: bool = True
    block_samples: int = 750_000
    has_recipes: bool = True
    departures: tuple[Departure, ...] = ()

    def load(self) -> "Codec":
        return cast("Codec", import_module(f"ecgview.codec.methods.{self.name}"))


# The reordering paper's twelve.
WAVELETS = (
    "db6", "db14", "db22", "sym6", "sym8", "sym10",
    "coif2", "coif3", "coif4", "bior2.2", "bior4.4", "bior6.8",
)  # fmt: skip
_ORDERS = "1.1 1.3 1.5 2.2 2.4 2.6 2.8 3.1 3.3 3.5 3.7 3.9 4.4 5.5 6.8"
# Every discrete wavelet of PyWavelets 1.8. Files store positions here, so it is not asked: only append.
ALL_WAVELETS = tuple(
    dict.fromkeys(
        (
            *WAVELETS,
            "haar",
            *(f"db{order}" for order in range(1, 39)),
            *(f"sym{order}" for order in range(2, 21)),
            *(f"coif{order}" for order in range(1, 18)),
            *(family + orders for family in ("bior", "rbio") for orders in _ORDERS.split()),
            "dmey",
        )
    )
)

_WAVELET = Option(
    "wavelet",
    "bior6.8",
    "the shape that the signal is built from",
    ALL_WAVELETS,
    stops=WAVELETS,
    listing="PyWavelets' haar, db1 to db38, sym2 to sym20, coif1 to coif17, dmey, "
    f"and bior or rbio with {_ORDERS.replace(' ', ', ')}",
)
_WAVELET_9_7 = replace(_WAVELET, default="bior4.4")
_SCENARIO = Option(
    "scenario", "OR", "N: recorded order; O: reordered; OR: reordered, less the centroids", ("N", "O", "OR")
)
_CLUSTERS = Option(
    "clusters", 0, "groups that similar beats are sorted into; 0 chooses for the record", high=16
)
_ORDERING = Option(
    "ordering",
    "path",
    "cmeans: sorted into clusters, as in the papers; path: each beat next to a similar one",
    ("cmeans", "path", "own"),  # the last marks a file that was made with `compress(..., order=...)`
    paper_default="cmeans",
    since=3,
    stops=("cmeans", "path"),
    listing="cmeans, path",
)
_LEVELS = Option(
    "levels", 0, "how often the wavelet transform halves; 0 is the method's own", high=12, since=3
)
_ROW_LENGTH = Option(
    "row_length",
    0,
    "columns that each beat is resampled to; 0 is the method's own",
    low=16,
    high=4096,
    since=3,
    stops=(0, 64, 128, 256, 512),
)
_CODING = Option(
    "coding",
    "arithmetic",
    "how SPIHT's decisions are stored; plain is one bit each, as in the paper",
    ("arithmetic", "plain"),
    paper_default="plain",
)

METHODS = {
    method.name: method
    for method in (
        Method(
            "predictive",
            0,
            "Predictive",
            "Predicts each beat from similar beats already decoded, and codes only the difference.",
            targets=tuple(TARGET_KINDS),
            embedded=False,
            block_samples=1_500_000,
            has_recipes=False,
        ),
        Method(
            "spiht2d",
            1,
            "2D SPIHT with beat reordering",
            "Stacks the beats into an image, sorts its rows by likeness and codes the image.",
            (_WAVELET, _SCENARIO, _CLUSTERS, _ORDERING, _LEVELS, _ROW_LENGTH),
            departures=DEPARTURES,
        ),
        Method(
            "spiht3d",
            2,
            "3D SPIHT",
            "Stacks every lead's beat image into a volume and codes the volume.",
            (_WAVELET, _SCENARIO, _CLUSTERS, _ORDERING, _LEVELS, _ROW_LENGTH),
            departures=DEPARTURES,
        ),
        Method(
            "spiht1d",
            3,
            "1D SPIHT",
            "Codes each lead as it is, with no use of beats.",
            (_WAVELET_9_7, _CODING, _LEVELS),
        ),
        Method(
            "espiht",
            4,
            "Enhanced SPIHT",
            "1D SPIHT that skips tests whose answer is known, with all leads in one vector.",
            (
                _WAVELET_9_7,
                _CODING,
                Option("parts", 1, "cut each lead into parts that are coded as channels", low=1, high=15),
                _LEVELS,
            ),
        ),
        Method(
            "sec",
            5,
            "Sub-band energy compression",
            "Turns the beats into a grey image and drops each sub-band's weakest part before SPIHT.",
            (
                _WAVELET_9_7,
                Option(
                    "epe",
                    99.9,
                    "percent of energy that the finest sub-bands keep; coarser ones keep more",
                    low=20,
                    high=100,
                ),
                Option("cycles_per_row", 1, "heartbeats in each row of the image", low=1, high=8),
                _LEVELS,
                _ROW_LENGTH,
            ),
        ),
        Method(
            "qrs2d",
            6,
            "QRS estimation with 2D thresholding",
            "Subtracts a drawn QRS, tiles what is left and run-length codes its wavelet coefficients.",
            (
                _WAVELET_9_7,
                Option(
                    "groups", 5, "groups of sub-bands, each with its own threshold and word length", (3, 5)
                ),
                Option(
                    "entropy",
                    99.0,
                    "percent of a group's entropy that is left once rare values are merged",
                    low=50,
                    high=100,
                ),
            ),
            embedded=False,
        ),
    )
}
