"""What the labels in a file say about its axes and values."""

import re
from functools import lru_cache

from .._stack import EnergyKind

DIFFERENTIATED = (
    "it is a differentiated spectrum, and these methods need counts; "
    "export the direct spectrum N(E)"
)

_BINDING = re.compile(r"binding|(?<![a-z])(?:b\.? ?e|e_?(?:b|bind?))(?![a-z])", re.I)
_KINETIC = re.compile(r"kinetic|(?<![a-z])(?:k\.? ?e|e_?(?:k|kin))(?![a-z])", re.I)
_ELECTRONVOLTS = re.compile(r"(?<![a-z/])([km]?)ev(?![a-z])", re.I)
_ENERGY = re.compile(r"energ|^e\b", re.I)
_DERIVATIVE = re.compile(r"d\W*(?:E\W*)?[NI](?:\(E\))?\W*/\W*dE|differentiated|derivative", re.I)
_RATE = re.compile(r"cps|/ ?s(?:ec(?:ond)?)?\b|per.second", re.I)


@lru_cache
def is_energy(label: str) -> bool:
    return any(word.search(label) for word in (_ENERGY, _BINDING, _KINETIC, _ELECTRONVOLTS))


@lru_cache
def energy_kind(label: str) -> EnergyKind:
    binding, kinetic = bool(_BINDING.search(label)), bool(_KINETIC.search(label))
    return "unknown" if binding == kinetic else "binding" if binding else "kinetic"


@lru_cache
def energy_units(label: str) -> str:
    match = _ELECTRONVOLTS.search(label)
    return f"{match[1].lower()}eV" if match else "eV"


def is_rate(units: str) -> bool:
    return bool(_RATE.search(units))


@lru_cache
def refusal(label: str) -> str:
    """Why peaks cannot be sought in values with this label, if they cannot."""
    return DIFFERENTIATED if _DERIVATIVE.search(label) else ""
