"""What the user asks of the codec."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ecgview.codec.methods import METHODS, TARGET_KINDS, OptionValue
from ecgview.codec.recipe import RECIPES
from ecgview.core.checks import expect, real_number
from ecgview.core.tolerances import ALL_TITLES, Tolerances, described
from ecgview.errors import InvalidRequest, Problem


@dataclass(frozen=True)
class Target:
    """A name from `TARGET_KINDS` and its value, which is 0 for "lossless" and for "within"."""

    kind: str
    value: float = 0.0
    tolerances: Tolerances | None = None  # those of "within"

    def __str__(self) -> str:
        kind = TARGET_KINDS[self.kind]
        if self.kind == "lossless":
            return "lossless"
        if self.tolerances:
            return f"within tolerances{_own_values(self.tolerances)}"
        return f"{kind.title} {self.value:g} {kind.unit}".rstrip().replace(" %", "%")


def _own_values(tolerances: Tolerances) -> str:
    """Those that are not the defaults, in brackets."""
    own = [name for name in ALL_TITLES if getattr(tolerances, name) != getattr(Tolerances(), name)]
    return f" ({', '.join(described(tolerances, name) for name in own)})" if own else ""


@dataclass(frozen=True, init=False, repr=False)
class Settings:
    """A method, at most one target, and the method's options: `Settings("spiht2d", cr=16, scenario="O")`.

    Args:
        method: The method's name.
        cr: A target: the compression ratio.
        prd: A target: each lead's PRD, in percent.
        prdn: A target: each lead's PRDN, in percent.
        rms: A target: each lead's RMS error, in µV.
        max_error: A target: the error of any one sample, in µV.
        within: A target: the smallest file that passes `compare` with these `Tolerances`. It may also be a
            mapping of their arguments, or True for the default ones.
        lossless: The target where no other is given: nothing is lost.
        signal_only: Leave out the name, start time, comments and annotations.
        recipe: For a published method: "paper" for each step as its paper gives it, or "tuned".
        departures: With the recipe "paper" of spiht2d: the names of the tuned stages to use all the same.
        **options: The method's own; the rest take their defaults.

    Raises:
        InvalidRequest: The method is unknown, there are two targets, or it does not take a target, a
            recipe or an option.
    """

    method: str
    target: Target
    signal_only: bool
    recipe: str
    departures: tuple[str, ...]
    _options: tuple[tuple[str, OptionValue], ...]

    def __init__(
        self,
        method: str = "predictive",
        *,
        cr: float | None = None,
        prd: float | None = None,
        prdn: float | None = None,
        rms: float | None = None,
        max_error: float | None = None,
        within: Tolerances | Mapping[str, float] | bool | None = None,
        lossless: bool = False,
        signal_only: bool = False,
        recipe: str = "tuned",
        departures: Iterable[str] | str = (),
        **options: OptionValue,
    ) -> None:
        if method not in METHODS:
            raise InvalidRequest(f"the method is one of {', '.join(METHODS)}, not {method!r}")
        values = {"cr": cr, "prd": prd, "prdn": prdn, "rms": rms, "max_error": max_error}
        targets = [
            Target(kind, real_number(value, kind)) for kind, value in values.items() if value is not None
        ]
        if within is not None and within is not False:
            targets.append(Target("within", tolerances=_checked_tolerances(within)))
        if lossless or not targets:
            targets.append(Target("lossless"))
        object.__setattr__(self, "method", method)
        object.__setattr__(self, "target", _checked_target(method, targets))
        object.__setattr__(self, "signal_only", bool(signal_only))
        object.__setattr__(self, "recipe", _checked_recipe(method, recipe))
        object.__setattr__(self, "departures", _checked_departures(method, self.recipe, departures))
        object.__setattr__(self, "_options", _checked_options(method, self.recipe, options))

    @property
    def within(self) -> Tolerances | None:
        """The tolerances that are the target, or None under any other target."""
        return self.target.tolerances

    @property
    def options(self) -> dict[str, OptionValue]:
        """Every option of the method, with defaults filled in."""
        return dict(self._options)

    @property
    def stream_options(self) -> dict[str, Any]:
        """All that the method is told: its options, and the recipe and departures unless it is tuned."""
        recipe: dict[str, Any] = {} if self.recipe == "tuned" else {"recipe": self.recipe}
        if self.departures:
            recipe["departures"] = self.departures
        return recipe | self.options

    def keywords(self) -> dict[str, Any]:
        """Spell the settings out.

        Returns:
            The arguments that make them again, with every option, as values that JSON can hold.
        """
        value = True if self.target.kind == "lossless" else self.target.value
        target = {self.target.kind: asdict(self.within) if self.within else value}
        return {"method": self.method, **target, "signal_only": self.signal_only, **self.stream_options}

    def replace(self, **changes: Any) -> "Settings":
        """Make a changed copy. A new target replaces the old; a new method starts from its own defaults.

        The recipe stays where the new method has one. A new recipe brings its own defaults too.

        Args:
            **changes: Any of the arguments of `Settings`.

        Returns:
            The copy.

        Raises:
            InvalidRequest: As in `Settings`.
        """
        kept = self.keywords()
        if changes.keys() & TARGET_KINDS.keys():
            del kept[self.target.kind]
        method, stale = changes.get("method", self.method), set()
        if method != self.method:
            stale = {*self.options, "departures"}
            if method in METHODS and not METHODS[method].has_recipes:
                stale.add("recipe")
        elif changes.get("recipe", self.recipe) != self.recipe:
            defaults = {option.name: option.default_in(self.recipe) for option in METHODS[method].options}
            stale = {"departures", *(name for name in defaults if kept[name] == defaults[name])}
        kept = {name: value for name, value in kept.items() if name not in stale}
        return Settings(**{**kept, **changes})

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{name}={value!r}' for name, value in self.keywords().items())})"

    def __str__(self) -> str:
        # Any option's 0 leaves the choice to the method, and "levels 0" would say otherwise.
        options = (f"{name.replace('_', ' ')} {value}" for name, value in self._options if value != 0)
        recipe = [] if self.recipe == "tuned" else [f"recipe {self.recipe}"]
        departures = [f"departures {' and '.join(self.departures)}"] if self.departures else []
        return ", ".join([self.method, str(self.target), *recipe, *departures, *options])


def _checked_target(method: str, targets: list[Target]) -> Target:
    if len(targets) > 1:
        raise InvalidRequest(f"give one target, not {' and '.join(map(str, targets))}")
    target, allowed = targets[0], METHODS[method].targets
    if target.kind not in allowed:
        raise InvalidRequest(
            f"{method} needs a target from {', '.join(allowed)}; only predictive can be lossless, bound "
            "every sample's error or keep within tolerances"
        )
    lowest = 1 if target.kind == "cr" else 0
    if not (math.isfinite(target.value) and target.value >= lowest):
        raise InvalidRequest(f"{target.kind} must be a number of {lowest} or more, not {target.value:g}")
    return target


def _checked_tolerances(given: Tolerances | Mapping[str, float] | bool) -> Tolerances:
    if given is True:
        return Tolerances()
    values: Any = given
    if not isinstance(values, Mapping):
        expect(values, Tolerances, "within")
        values = asdict(values)
    if unknown := values.keys() - ALL_TITLES.keys():
        raise InvalidRequest(f"the tolerances are {', '.join(ALL_TITLES)}, not {min(map(repr, unknown))}")
    numbers: dict[str, Any] = {
        name: None if name == "interval" and value is None else real_number(value, name)
        for name, value in values.items()
    }
    return Tolerances(**numbers)


def _checked_recipe(method: str, recipe: str) -> str:
    name = str(recipe).casefold()
    if name not in RECIPES:
        raise InvalidRequest(f"the recipe is {' or '.join(RECIPES)}, not {recipe!r}")
    if name == "paper" and not METHODS[method].has_recipes:
        raise InvalidRequest(f"{method} follows no paper, so it has no recipe of that name")
    return name


def _checked_departures(method: str, recipe: str, departures: Iterable[str] | str) -> tuple[str, ...]:
    """In the order of the stages. Text is a list with commas, as a command line gives it."""
    if isinstance(departures, str):
        departures = [name.strip() for name in departures.split(",") if name.strip()]
    if not isinstance(departures, Iterable):
        raise TypeError(f"departures must be a list of names, not {type(departures).__name__}")
    given, known = list(departures), [each.name for each in METHODS[method].departures]
    for name in given:
        if name not in known:
            raise InvalidRequest(f"{method} has no departure {name!r}; it has {', '.join(known) or 'none'}")
    if given and recipe != "paper":
        raise InvalidRequest(
            Problem("the tuned recipe makes every departure already", "start from {recipe}", recipe="paper")
        )
    return tuple(name for name in known if name in given)


def _checked_options(
    method: str, recipe: str, given: dict[str, OptionValue]
) -> tuple[tuple[str, OptionValue], ...]:
    declared = {option.name: option for option in METHODS[method].options}
    for name in given:
        if name not in declared:
            raise InvalidRequest(f"{method} has no option {name!r}; it has {', '.join(declared) or 'none'}")
    return tuple(
        (name, option.checked(given.get(name, option.default_in(recipe))))
        for name, option in declared.items()
    )


def checked_settings(settings: Settings | None) -> Settings:
    """Lossless where none are given."""
    if settings is None:
        return Settings()
    expect(settings, Settings, "settings")
    return settings
