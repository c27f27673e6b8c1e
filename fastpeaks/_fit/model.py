"""A model as the user writes it, checked: components, and a constraint on each of their values."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from .._errors import FastpeaksError
from .._reference import doublet as doublet_of_line
from .references import read_reference
from .shapes import TabulatedShape, named_shape

QUANTITIES = ("area", "position", "fwhm")
KEYS = ("position", "fwhm", "area", "shape", "doublet")
DEFAULT_SHAPE = "GL(30)"
DEFAULT_FWHM = 1.0  # eV
MOST_COMPONENTS = 32

_OPERATION = re.compile(r"\s*([-+*/])\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")


class Free(NamedTuple):
    start: float
    bounds: tuple[float, float] | None = None
    is_shared: bool = False


class Fixed(NamedTuple):
    value: float


class Tie(NamedTuple):
    """The value is factor·(the same quantity of another component) + offset."""

    other: str
    factor: float = 1.0
    offset: float = 0.0


Constraint = Free | Fixed | Tie


@dataclass(frozen=True, eq=False)
class Component:
    name: str
    constraints: tuple[Constraint, ...]  # one for each of QUANTITIES
    shape: TabulatedShape
    splitting: float  # toward higher binding energy
    ratio: float  # of the second member's area to the first's; 0 for a single line
    entry: dict[str, Any]  # what the user wrote, in plain types, with any reference spelt out


@dataclass(frozen=True, eq=False)
class Model:
    components: tuple[Component, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(component.name for component in self.components)

    @property
    def mapping(self) -> dict[str, dict[str, Any]]:
        """What `parse_model` would turn into this model again."""
        return {component.name: component.entry for component in self.components}

    @property
    def positions(self) -> list[float]:
        """The positions that are given as numbers."""
        given = [one.constraints[QUANTITIES.index("position")] for one in self.components]
        return [one[0] for one in given if isinstance(one, Free | Fixed)]

    @property
    def files(self) -> list[Path]:
        """Those of the references."""
        shapes = [component.entry["shape"] for component in self.components]
        return [
            Path(shape["file"]) for shape in shapes if isinstance(shape, dict) and "file" in shape
        ]

    def root(self, name: str, quantity: str) -> Tie:
        """Follow a value's ties to the component in which it is free or fixed."""
        by_name = dict(zip(self.names, self.components, strict=True))
        path = [name]
        whole = Tie(name)
        index = QUANTITIES.index(quantity)
        while isinstance(tie := by_name[whole.other].constraints[index], Tie):
            if tie.other in path:
                circle = " to ".join(map(repr, [*path, tie.other]))
                raise component_error(
                    name, f"its {quantity} is tied in a circle, {circle}; give one of them a number"
                )
            path.append(tie.other)
            offset = whole.offset + whole.factor * tie.offset
            whole = Tie(tie.other, whole.factor * tie.factor, offset)
        return whole


def parse_model(mapping: Any, electronvolts: float = 1.0) -> Model:
    """Check a model whose energies are in units of so many `electronvolts`."""
    if not isinstance(mapping, Mapping) or not mapping:
        raise FastpeaksError(
            "the model has no components; give a mapping such as "
            "{'metal': {'position': 84.0, 'fwhm': 1.0}}, or the name of a TOML file"
        )
    if len(mapping) > MOST_COMPONENTS:
        raise FastpeaksError(
            f"the model has {len(mapping)} components, and the limit is {MOST_COMPONENTS}; "
            "fit a narrower energy range"
        )
    components = []
    for name, entry in mapping.items():
        try:
            components.append(_component(name, entry, list(mapping), electronvolts))
        except FastpeaksError as error:
            raise component_error(name, str(error)) from None
    model = Model(tuple(components))
    for name in model.names:
        for quantity in QUANTITIES:
            model.root(name, quantity)
    return model


def component_error(name: object, cause: str) -> FastpeaksError:
    return FastpeaksError(f"component {name!r}: {cause}")


def _component(name: Any, entry: Any, names: Sequence[str], electronvolts: float) -> Component:
    if not isinstance(name, str) or not name.strip():
        raise FastpeaksError("its name must be text, and not blank")
    if not isinstance(entry, Mapping):
        raise FastpeaksError(f"it is {_shown(entry)}; give a table of {', '.join(KEYS)}")
    for key in entry:
        if key not in KEYS:
            raise FastpeaksError(f"there is no key {key!r}; choose from {', '.join(KEYS)}")

    given = dict(entry)
    defaults: dict[str, Any] = {"area": 0.0, "fwhm": DEFAULT_FWHM / electronvolts}
    if isinstance(given.setdefault("shape", DEFAULT_SHAPE), str):
        shape = named_shape(given["shape"])
    else:
        reference = read_reference(given["shape"])
        shape = reference.shape
        given["shape"] = reference.entry
        defaults |= {"position": {"fixed": reference.position}, "fwhm": {"fixed": reference.fwhm}}
    values = defaults | given
    if "position" not in values:
        raise FastpeaksError("it has no position; give one, such as position = 84.0")
    constraints = tuple(_constraint(key, values[key], names) for key in QUANTITIES)
    splitting, ratio = _doublet(given.get("doublet"), electronvolts)
    return Component(name, constraints, shape, splitting, ratio, _plain(given))


def _constraint(quantity: str, value: Any, names: Sequence[str]) -> Constraint:
    if isinstance(value, str):
        return _tie(quantity, value, names)
    kind = "free"
    inner = value
    if isinstance(value, Mapping) and len(value) == 1:
        ((kind, inner),) = value.items()
    if kind == "fixed" and _is_finite(inner):
        return Fixed(float(inner))
    if kind in ("free", "shared") and _is_finite(inner):
        return Free(float(inner), None, kind == "shared")
    if kind in ("free", "shared") and _is_pair(inner):
        return _bounded(quantity, _with_open_ends(inner), kind == "shared")
    raise FastpeaksError(
        f"its {quantity} is {_shown(value)}; give a number, [low, high], {{'shared': number}}, "
        "{'fixed': number}, or a tie such as 'metal + 1.0'"
    )


def _bounded(quantity: str, pair: Sequence[Any], is_shared: bool) -> Constraint:
    low, high = pair
    if not (_is_number(low) and _is_number(high) and high - low >= 0):
        raise FastpeaksError(
            f"its {quantity} has the bounds {_shown(pair)}; give two numbers, the lower first"
        )
    if low == high:
        return Fixed(float(low))
    if quantity != "area" and math.isinf(high - low):
        raise FastpeaksError(
            f"its {quantity} has the bounds {_shown(pair)}; give finite ones, since the fit "
            "starts halfway between them"
        )
    start = min(max(0, low), high) if quantity == "area" else (low + high) / 2
    return Free(float(start), (float(low), float(high)), is_shared)


def _tie(quantity: str, text: str, names: Sequence[str]) -> Tie:
    """Read "name", or "name" with one operation. A name may itself end in "+" or "-1"."""
    if text in names or (text := text.strip()) in names:
        return Tie(text)
    for other in sorted(map(str, names), key=len, reverse=True):
        match = text.startswith(other) and _OPERATION.fullmatch(text, len(other))
        if not match or not math.isfinite(number := float(match[2])):
            continue
        if match[1] in "+-":
            return Tie(other, offset=number if match[1] == "+" else -number)
        if number:
            return Tie(other, factor=number if match[1] == "*" else 1 / number)
    raise FastpeaksError(
        f"its {quantity} is tied to {_shown(text)}; write one of {', '.join(map(repr, names))}, "
        "alone or with one of + - * / and a number"
    )


def _doublet(value: Any, electronvolts: float) -> tuple[float, float]:
    if value is None:
        return 0.0, 0.0
    if isinstance(value, str):
        splitting, ratio = doublet_of_line(value)
        return splitting / electronvolts, ratio
    if _is_pair(value) and all(map(_is_finite, value)) and value[1] > 0:
        return float(value[0]), float(value[1])
    raise FastpeaksError(
        f"its doublet is {_shown(value)}; give [splitting, area ratio] with a ratio above 0, "
        "or a line such as 'Au 4f'"
    )


def _with_open_ends(pair: Sequence[Any]) -> list[Any]:
    low, high = pair
    return [-math.inf if low is None else low, math.inf if high is None else high]


def _is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_finite(value: Any) -> TypeGuard[float]:
    return _is_number(value) and math.isfinite(value)


def _is_pair(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.shape == (2,)
    return isinstance(value, list | tuple) and len(value) == 2


def _plain(value: Any) -> Any:
    """Return the same in the types of JSON, in which an open bound is None."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(inner) for inner in value]
    if _is_number(value):
        return float(value) if math.isfinite(value) else None
    return value


def _shown(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else text[:37] + "..."
