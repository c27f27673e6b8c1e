"""The detection methods. A new one is a subclass of `Method`, and an entry in METHODS."""

from collections.abc import Mapping
from typing import Any

from .._errors import FastpeaksError
from .base import Grid, Method
from .bgd import RoughBackground
from .der import SecondDerivative
from .multiscale import Multiscale
from .pb import PeakBackground

__all__ = ["DEFAULT_METHOD", "METHODS", "PRESETS", "Grid", "Method", "choose_method"]

METHODS: dict[str, type[Method]] = {
    "multiscale": Multiscale,
    "der": SecondDerivative,
    "pb": PeakBackground,
    "bgd": RoughBackground,
}
DEFAULT_METHOD = "multiscale"
DEFAULT_PRESET = "xps"
PRESETS = tuple(dict.fromkeys(name for method in METHODS.values() for name in method.presets))


def choose_method(name: str, preset: str | None, parameters: Mapping[str, Any]) -> Method:
    """Return the method with these parameters. Those left out, or None, come from the preset."""
    if not isinstance(name, str) or name not in METHODS:
        raise FastpeaksError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    method = METHODS[name]
    preset = DEFAULT_PRESET if preset is None else preset
    if preset not in PRESETS:
        raise FastpeaksError(f"there is no preset {preset!r}; choose from {', '.join(PRESETS)}")
    if preset != DEFAULT_PRESET and preset not in method.presets:
        takers = ", ".join(other for other in METHODS if preset in METHODS[other].presets)
        raise FastpeaksError(f"{name} needs no preset; leave it out, or set the method to {takers}")
    for key in parameters:
        if key not in method.describe():
            takers = ", ".join(other for other in METHODS if key in METHODS[other].describe())
            raise FastpeaksError(
                f"{name} has no parameter {key!r}; it takes {', '.join(method.describe())}"
                + (f" ({key} is for the method {takers})" if takers else "")
            )
    given = {key: value for key, value in parameters.items() if value is not None}
    return method(**{**method.presets.get(preset, {}), **given})
