"""What the labels in a file say about its axes and values."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._stack import EnergyKind

DIFFERENTIATED = (
    "it is a differentiated spectrum, and these methods need counts; "
    "export the direct spectrum N(E)"
)

SIGNED = (
    "it swings about zero as a differentiated spectrum does, and these methods need counts; "
    "export the direct spectrum N(E)"
)
_SIGNED_SHARE = 0.2  # of negative values; a derivative has about half, direct spectra none

# "Be 1s" is beryllium.
_BINDING = re.compile(r"binding|(?<![a-z])(?:b\.? ?e(?![ _]?1s)|e_?(?:b|bind?))(?![a-z])", re.I)
_KINETIC = re.compile(r"kinetic|(?<![a-z])(?:k\.? ?e|e_?(?:k|kin))(?![a-z])", re.I)
_ELECTRONVOLTS = re.compile(r"(?<![a-z/])([km]?)ev(?![a-z])", re.I)
_MILLIVOLTS = re.compile(r"[(\[]mV[)\]]")  # Staib gives the analyser's voltage
_ENERGY = re.compile(r"energ|^e\b|electron ?volt", re.I)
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
    return f"{match[1].lower()}eV" if match else "meV" if _MILLIVOLTS.search(label) else "eV"


def is_rate(units: str) -> bool:
    return bool(_RATE.search(units))


@lru_cache
def refusal(label: str) -> str:
    """Why peaks cannot be sought in values with this label, if they cannot."""
    return DIFFERENTIATED if _DERIVATIVE.search(label) else ""


def refusal_by_values(values: NDArray[Any], technique: str, kind: EnergyKind) -> str:
    """For a derivative that no label gives away.

    Photoemission less its background is often negative too, but by far less than its peaks rise.
    """
    may_be_auger = technique == "AES" or (not technique and kind != "binding")
    if not (may_be_auger and values.size and np.mean(values < 0) > _SIGNED_SHARE):
        return ""
    return SIGNED if technique or -np.nanmin(values) > np.nanmax(values) / 2 else ""
