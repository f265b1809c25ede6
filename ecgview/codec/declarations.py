"""What a method says about itself. The command line and the control panel are built from this."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, cast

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
        TargetKind("prd", "PRD", "%", "largest error of any lead, relative to its signal"),
        TargetKind("prdn", "PRDN", "%", "largest error of any lead, relative to its signal less the mean"),
        TargetKind("rms", "RMS error", "µV", "largest root-mean-square error of any lead"),
        TargetKind("max_error", "Maximum error", "µV", "no sample of any lead is further off"),
    )
}


@dataclass(frozen=True)
class Option:
    """A method's option: one of `choices`, or a number of the default's type from `low` to `high`.

    Files store a choice's position: only append to `choices`.
    """

    name: str
    default: OptionValue
    help: str
    choices: tuple[OptionValue, ...] = ()
    low: float = 0
    high: float = 0

    def checked(self, value: OptionValue) -> OptionValue:
        """`value`, which may be text from a command line, in the option's own type."""
        if self.choices:
            for choice in self.choices:
                if choice == value or str(choice).casefold() == str(value).casefold():
                    return choice
            raise InvalidRequest(f"{self.name} is one of {', '.join(map(str, self.choices))}, not {value!r}")
        whole = isinstance(self.default, int)
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = float("nan")
        if not self.low <= number <= self.high or (whole and not number.is_integer()):
            kind = "a whole number" if whole else "a number"
            raise InvalidRequest(f"{self.name} is {kind} from {self.low:g} to {self.high:g}, not {value!r}")
        return int(number) if whole else number


@dataclass(frozen=True)
class Method:
    """A registry entry. Its code is the module of the same name in `codec.methods`.

    Files store `code` and the options' values in order: only append to `options`.
    `block_samples` bounds a block, summed over leads. An `embedded` stream can be cut anywhere.
    """

    name: str
    code: int
    title: str
    summary: str
    options: tuple[Option, ...] = ()
    targets: tuple[str, ...] = ("cr", "prd", "prdn", "rms")
    embedded: bool = True
    block_samples: int = 750_000

    def load(self) -> "Codec":
        return cast("Codec", import_module(f"ecgview.codec.methods.{self.name}"))
