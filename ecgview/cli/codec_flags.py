"""The flags that make `Settings`, built from what the methods declare."""

import argparse
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ecgview.cli.arguments import Parser, UsageError, add_tolerances, given, number, tolerances
from ecgview.cli.terminal import flag
from ecgview.codec.methods import METHODS, TARGET_KINDS, Option
from ecgview.codec.recipe import DEPARTURES
from ecgview.codec.settings import Settings
from ecgview.errors import InvalidRequest, UnreadableFile, explain, worded

_METAVARS = {"": "X", "%": "PCT", "µV": "UV"}


def declare(parser: Parser, lists: bool = False) -> None:
    """With `lists`, the method, the recipe, each option and each target take several values."""

    def several(read: Callable[[str], Any]) -> Callable[[str], Any]:
        def values(text: str) -> list[Any]:
            try:
                return [read(word.strip()) for word in text.split(",")]
            except ValueError:
                raise argparse.ArgumentTypeError(f"{text!r} is no list of numbers such as 8,16") from None

        return values if lists else read

    titles = "\n".join(f"{name:<12}{method.title}" for name, method in METHODS.items())
    methods = parser.add_argument_group("methods", titles)
    names = None if lists else METHODS
    methods.add_argument(
        "--method", type=several(str), choices=names, metavar="NAME", help="default: predictive"
    )
    targets = parser.add_argument_group(f"targets{'' if lists else ', at most one'} (default: lossless)")
    for kind in TARGET_KINDS.values():
        takers = [name for name, method in METHODS.items() if kind.name in method.targets]
        text = kind.help + (f" ({', '.join(takers)} only)" if len(takers) < len(METHODS) else "")
        if kind.name in ("lossless", "within"):
            targets.add_argument(
                flag(kind.name), dest=kind.name, action="store_true", default=None, help=text
            )
        else:
            targets.add_argument(
                flag(kind.name), type=several(number), metavar=_METAVARS[kind.unit], help=text
            )
    add_tolerances(parser, "your tolerances for --within-tolerances, in µV")
    options = parser.add_argument_group("the methods' options")
    options.add_argument(
        "--recipe",
        type=several(str),
        metavar="NAME",
        help="for the published methods: paper, with each step as its paper gives it, or tuned (the default)",
    )
    options.add_argument(
        "--departures",
        metavar="A,B",
        help="with --recipe paper in spiht2d and spiht3d: the tuned stages to use all the same "
        f"[{', '.join(each.name for each in DEPARTURES)}]",
    )
    for name, owners in _options_by_name().items():
        options.add_argument(
            flag(name), type=several(str), metavar="X", help=_option_help(owners).replace("%", "%%")
        )
    parser.add_argument(
        "--signal-only",
        action="store_true",
        help="leave out the patient, dates, comments and annotations; file names stay",
    )


def settings(arguments: argparse.Namespace, inputs: list[Path]) -> Settings:
    owners = _options_by_name()
    options = given(arguments, owners)
    inherited = _embedded_settings(inputs) if arguments.cr is not None else None
    method = arguments.method or (inherited.method if inherited else "predictive")
    for name in options:
        if method not in owners[name]:
            raise UsageError(f"{method} has no {flag(name)}; it needs --method {' or '.join(owners[name])}")
    options |= given(arguments, ("recipe", "departures"))
    try:
        if inherited and inherited.method == method:
            options = inherited.replace(**options).stream_options
        return Settings(method, signal_only=arguments.signal_only, **_targets(arguments), **options)
    except InvalidRequest as error:
        raise UsageError(worded(explain(error), flag)) from None


def lists(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as the arguments of `sweep`."""
    names = ("method", "recipe", "departures", *_options_by_name())
    return given(arguments, names) | _targets(arguments) | {"signal_only": arguments.signal_only}


def _targets(arguments: argparse.Namespace) -> dict[str, Any]:
    targets, own = given(arguments, TARGET_KINDS), tolerances(arguments)
    if own and "within" not in targets:
        raise UsageError(f"{flag(f'{next(iter(own))}_tolerance')} needs {flag('within')}")
    return targets | {"within": own} if own else targets


def _embedded_settings(inputs: list[Path]) -> Settings | None:
    """The method and options of the inputs, if all are .ecgz files that can be cut and they agree."""
    from ecgview.codec.container import Container
    from ecgview.formats.detect import is_ecgz

    try:
        found = [Container(path).header.settings for path in inputs if is_ecgz(path)]
    except UnreadableFile:  # reported when that file's turn comes
        return None
    kinds = {(each.method, *each.stream_options.items()) for each in found}
    agree = len(found) == len(inputs) and len(kinds) == 1
    return found[0] if agree and METHODS[found[0].method].embedded else None


def _options_by_name() -> dict[str, dict[str, Option]]:
    """For each option's name, the methods that have it and what it is in each."""
    owners: dict[str, dict[str, Option]] = defaultdict(dict)
    for method in METHODS.values():
        for option in method.options:
            owners[option.name][method.name] = option
    return dict(owners)


def _default_text(option: Option) -> str:
    paper = "" if option.paper_default is None else f" ({option.paper_default} with --recipe paper)"
    return f"{option.default}{paper}"


def _option_help(owners: dict[str, Option]) -> str:
    meanings: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for method, option in owners.items():
        meanings[f"{option.help} [{option.values}]"][_default_text(option)].append(method)
    return ". ".join(
        f"{meaning}. Default: "
        + "; ".join(f"{value} in {', '.join(names)}" for value, names in defaults.items())
        for meaning, defaults in meanings.items()
    )
