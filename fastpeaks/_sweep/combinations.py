"""From lists of parameter values to checked methods, one a combination."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._errors import FastpeaksError
from .._methods import Method, choose_method

MAX_COMBINATIONS = 10_000


def combinations_of(method: str, preset: str | None, parameters: Mapping[str, Any]) -> list[Method]:
    """Return a method for each combination, in the order given; the last changes fastest."""
    default = choose_method(method, preset, dict.fromkeys(parameters))
    ranges = default.sweep_ranges if preset is None else {}
    given = {name: values for name, values in parameters.items() if values is not None}
    lists = {
        name: _listed(name, given.get(name, ranges.get(name, getattr(default, name))))
        for name in default.describe()
    }
    if (count := math.prod(map(len, lists.values()))) > MAX_COMBINATIONS:
        raise too_many(f"the grid has {count:,} combinations")
    rows = (dict(zip(lists, row, strict=True)) for row in itertools.product(*lists.values()))
    return list(dict.fromkeys(choose_method(method, preset, row) for row in rows))


def too_many(what: str) -> FastpeaksError:
    return FastpeaksError(f"{what}, and the limit is {MAX_COMBINATIONS:,}; give fewer values")


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, np.ndarray) and not values.ndim:
        values = values.item()
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    listed = list(itertools.islice(values, MAX_COMBINATIONS + 1))
    if not listed:
        raise FastpeaksError(f"the list of {name} is empty; give at least one value")
    if len(listed) > MAX_COMBINATIONS:
        raise too_many(f"the list of {name} alone gives too many combinations")
    return listed
