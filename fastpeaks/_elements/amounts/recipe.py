"""What the user decides about a quantification: checked, and kept in TOML files."""

import json
import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from ..._errors import FastpeaksError
from ..._lines.windows import checked_windows
from ..._reference import element, find_line
from ..identification import checked_symbols

BACKGROUNDS = ("shirley", "linear")


class Name(NamedTuple):
    """An element, and perhaps the line that is to stand for it."""

    symbol: str
    line: str  # "Sn 3d", "Sn 3d5/2", "O KLL" or ""


@dataclass(frozen=True)
class Recipe:
    """The fields are the arguments of `quantify`, with names in their usual spelling."""

    elements: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    background: str | None = None
    photon_energy: float | None = None
    sputter_rate: float | None = None
    factors: dict[str, float] = field(default_factory=dict)
    windows: dict[str, tuple[float, float]] = field(default_factory=dict)

    def line_of(self, symbol: str) -> str:
        """Return the line that `elements` or `windows` names for an element, or ""."""
        names = map(parse_name, (*self.elements, *self.windows))
        return next((name.line for name in names if name.symbol == symbol and name.line), "")

    def window_of(self, symbol: str) -> tuple[float, float] | None:
        own = (ends for key, ends in self.windows.items() if parse_name(key).symbol == symbol)
        return next(own, None)

    def factors_of(self, symbol: str) -> dict[str, float]:
        """Return an element's factors by line; the key is "" if the user has named no line."""
        named = {parse_name(key): factor for key, factor in self.factors.items()}
        return {name.line: factor for name, factor in named.items() if name.symbol == symbol}

    @property
    def asked(self) -> tuple[str, ...]:
        """The elements that are to be reported whether or not they show."""
        return tuple(
            dict.fromkeys(parse_name(key).symbol for key in (*self.elements, *self.windows))
        )


def checked_recipe(source: Any, **arguments: Any) -> Recipe:
    """Join a TOML file or a mapping with the arguments, which go before it."""
    given = dict(
        _read(source) if isinstance(source, str | os.PathLike) else _mapping("recipe", source)
    )
    keys = [one.name for one in fields(Recipe)]
    if unknown := [key for key in given if key not in keys]:
        raise FastpeaksError(f"a recipe has no entry {unknown[0]!r}; choose from {', '.join(keys)}")
    for key in "factors", "windows":
        kept, new = (_by_name(key, origin.get(key)) for origin in (given, arguments))
        replaced = {parse_name(name).symbol for name in new}
        arguments[key] = {
            n: v for n, v in kept.items() if parse_name(n).symbol not in replaced
        } | new
    given |= {key: value for key, value in arguments.items() if value is not None}

    recipe = Recipe(
        elements=_names(given.get("elements")),
        exclude=checked_symbols(given.get("exclude")),
        background=given.get("background"),
        photon_energy=_positive("photon_energy", given.get("photon_energy")),
        sputter_rate=_positive("sputter_rate", given.get("sputter_rate")),
        factors={key: _number(f"the factor of {key}", v) for key, v in given["factors"].items()},
        windows=checked_windows(given["windows"]) if given["windows"] else {},
    )
    _check_agreement(recipe)
    return recipe


def parse_name(text: Any) -> Name:
    """Read "Sn", "Sn 3d", "Sn3d5/2" or "O KLL"."""
    if not isinstance(text, str) or len(text.strip()) <= 2:
        return Name(element(text).symbol, "")
    if auger := re.fullmatch(r"([A-Za-z]{1,2}?)[ _]?([K-O][L-PV][L-PV])", text.strip()):
        owner = element(auger[1])
        known = [series.name for series in owner.auger]
        if (name := f"{owner.symbol} {auger[2]}") not in known:
            raise FastpeaksError(f"there is no series {text!r}; choose from {', '.join(known)}")
        return Name(owner.symbol, name)
    line = find_line(text)
    return Name(line.symbol, line.shell_name if text.strip()[-1].isalpha() else line.name)


def recipe_text(recipe: Recipe) -> str:
    """Return the recipe as TOML. Its numbers, lists and names are written alike in JSON."""
    entries = {key: value for key, value in asdict(recipe).items() if value}
    lines = []
    for key, value in entries.items():
        if isinstance(value, dict):
            lines += ["", f"[{key}]", *(f'"{name}" = {json.dumps(v)}' for name, v in value.items())]
        else:
            lines.append(f"{key} = {json.dumps(value)}")
    return "\n".join(lines).lstrip() + "\n"


def _read(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise FastpeaksError(f"cannot read the recipe {path}: {error.strerror}") from None
    except ValueError as error:
        raise FastpeaksError(f"the recipe {path} is not TOML: {error}") from None


def _mapping(what: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping | None):
        raise FastpeaksError(f"{what} is {value!r}; give a mapping, with names such as 'O 1s'")
    return value or {}


def _by_name(what: str, value: Any) -> dict[str, Any]:
    return {_spelt(key): inner for key, inner in _mapping(what, value).items()}


def _names(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        value = value.split(",")
    if not isinstance(value, list | tuple | set | None):
        raise FastpeaksError(f"elements is {value!r}; give a list such as ['C', 'Si 2s']")
    return tuple(dict.fromkeys(map(_spelt, value or ())))


def _spelt(text: Any) -> str:
    name = parse_name(text)
    return name.line or name.symbol


def _positive(what: str, value: Any) -> float | None:
    return None if value is None else _number(what, value)


def _number(what: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise FastpeaksError(f"{what} is {value!r}; give a number above 0")
    return float(value)


def _check_agreement(recipe: Recipe) -> None:
    if recipe.background not in (None, *BACKGROUNDS):
        raise FastpeaksError(
            f"there is no background {recipe.background!r}; choose {' or '.join(BACKGROUNDS)}"
        )
    for symbol in recipe.asked:
        if symbol in recipe.exclude:
            raise FastpeaksError(f"{symbol} is both asked for and excluded; choose one")
        names = [parse_name(key) for key in (*recipe.elements, *recipe.windows)]
        lines = {name.line for name in names if name.symbol == symbol} - {""}
        windows = [key for key in recipe.windows if parse_name(key).symbol == symbol]
        if len(lines) > 1 or len(windows) > 1:
            raise FastpeaksError(f"{symbol} is given more than one line or window; choose one")
