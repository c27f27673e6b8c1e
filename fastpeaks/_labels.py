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

_BINDING = re.compile(
    r"binding|bindungs|结合能|結合(?:能|エネ)"  # German, Chinese and Japanese
    r"|(?<![a-z])(?:b\.? ?e(?![ _]?1s)|e_?(?:b|bind?))(?![a-z])",  # "Be 1s" is beryllium
    re.I,
)
_KINETIC = re.compile(
    r"kinetic|kinetisch|动能|運動エネ|(?<![a-z])(?:k\.? ?e|e_?(?:k|kin))(?![a-z])", re.I
)
_ELECTRONVOLTS = re.compile(r"(?<![a-z/])([km]?)ev(?![a-z])", re.I)
_MILLIVOLTS = re.compile(r"[(\[]mV[)\]]")  # Staib gives the analyser's voltage
_ENERGY = re.compile(r"energ|^e\b|electron ?volt", re.I)
_OTHER_ENERGY = re.compile(r"photon|pass|excitation|source|beam|\bhv\b", re.I)
_DERIVATIVE = re.compile(r"d\W*(?:E\W*)?[NI](?:\(E\))?\W*/\W*dE|differentiated|derivative", re.I)
_RATE = re.compile(r"cps|/ ?s(?:ec(?:ond)?)?\b|per.second", re.I)
_ANALYSER_MODES = {
    "FAT": re.compile(r"\b(?:S?FAT|CAE)\b|fixed ?analy[sz]er ?transmission|snapshot", re.I),
    "FRR": re.compile(r"\b(?:FRR|CRR)\b|fixed ?retard", re.I),
}


@lru_cache
def is_energy(label: str) -> bool:
    """Whether a column's or an axis's label names an energy, or has the units of one."""
    return any(word.search(label) for word in (_ENERGY, _BINDING, _KINETIC, _ELECTRONVOLTS))


def is_other_energy(label: str) -> bool:
    """Whether a label names an energy that is not the electron's, such as the photon's."""
    return bool(_OTHER_ENERGY.search(label))


@lru_cache
def energy_kind(label: str) -> EnergyKind:
    """Return the kind that a label such as "B.E." or "E_kin" names; unknown if it names both."""
    is_binding = bool(_BINDING.search(label))
    is_kinetic = bool(_KINETIC.search(label))
    if is_binding == is_kinetic:
        return "unknown"
    return "binding" if is_binding else "kinetic"


@lru_cache
def energy_units(label: str) -> str:
    """Return "keV" or "meV" if the label says so, and else "eV"."""
    if match := _ELECTRONVOLTS.search(label):
        return f"{match[1].lower()}eV"
    return "meV" if _MILLIVOLTS.search(label) else "eV"


@lru_cache
def analyser_mode(label: str) -> str:
    """Return "FAT" or "FRR" for any vendor's name of these modes, and else ""."""
    return next((mode for mode, names in _ANALYSER_MODES.items() if names.search(label)), "")


def is_rate(units: str) -> bool:
    """Whether values in these units are counts a second."""
    return bool(_RATE.search(units))


@lru_cache
def refusal(label: str) -> str:
    """Return why peaks cannot be sought in values with this label, or "" if they can."""
    return DIFFERENTIATED if _DERIVATIVE.search(label) else ""


def refusal_by_values(values: NDArray[Any], technique: str, kind: EnergyKind) -> str:
    """Return a refusal if the values look like a differentiated Auger spectrum, and else "".

    Photoemission less its background is often negative too, but by far less than its peaks rise.
    """
    may_be_auger = technique == "AES" or (not technique and kind != "binding")
    if not (may_be_auger and values.size and np.mean(values < 0) > _SIGNED_SHARE):
        return ""
    swings_both_ways = -np.nanmin(values) > np.nanmax(values) / 2
    return SIGNED if technique == "AES" or swings_both_ways else ""
