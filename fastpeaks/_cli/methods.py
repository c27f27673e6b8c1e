"""--method and the methods' parameters, as `detect` and `sweep` share them."""

import argparse
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._methods import DEFAULT_METHOD, METHODS
from .options import flag_of


class Parameter(NamedTuple):
    type: type
    help: str


class MethodChoice(NamedTuple):
    """One method, with the preset and the parameters that are meant for it."""

    method: str
    preset: str | None
    parameters: dict[str, Any]


def add_method_option(group: Any) -> None:
    group.add_argument(
        "--method",
        nargs="+",
        action="extend",
        metavar="M",
        help=f"{', '.join(METHODS)}; several run side by side (default: {DEFAULT_METHOD})",
    )


def all_parameters() -> dict[str, Parameter]:
    """The parameters of every method. The help says what each means to which methods."""
    types: dict[str, type] = {}
    meanings: dict[str, dict[str, list[str]]] = {}
    for method, cls in METHODS.items():
        for name, (kind, meaning) in cls.describe().items():
            types.setdefault(name, kind)
            meanings.setdefault(name, {}).setdefault(meaning, []).append(method)
    parameters = {}
    for name, own in meanings.items():
        text = "; ".join(f"{', '.join(methods)}: {meaning}" for meaning, methods in own.items())
        parameters[name] = Parameter(types[name], text.replace("%", "%%"))
    return parameters


def choices(args: argparse.Namespace, given: Mapping[str, Any]) -> list[MethodChoice]:
    """Share out the preset and these parameters. Each must suit at least one chosen method."""
    names = list(dict.fromkeys(args.method or [DEFAULT_METHOD]))
    if unknown := [name for name in names if name not in METHODS]:
        raise argparse.ArgumentError(
            None, f"there is no method {unknown[0]!r}; choose from {', '.join(METHODS)}"
        )
    known = dict.fromkeys(key for name in names for key in METHODS[name].describe())
    if unused := [key for key in given if key not in known]:
        owners = [name for name, cls in METHODS.items() if unused[0] in cls.describe()]
        raise argparse.ArgumentError(
            None,
            f"no parameter {unused[0]} here: {flag_of(unused[0])} needs --method "
            f"{' or '.join(owners)}; "
            f"{' and '.join(names)} can take {', '.join(map(flag_of, known))}",
        )
    takers = [name for name in names if args.preset in METHODS[name].presets] or names
    return [
        MethodChoice(
            name,
            args.preset if name in takers else None,
            {key: value for key, value in given.items() if key in METHODS[name].describe()},
        )
        for name in names
    ]
