"""A stack of spectra, what is known about it, and ways to address its parts."""

from .axes import ELECTRONVOLTS, Axis, EnergyKind, is_falling
from .stack import Stack

__all__ = ["ELECTRONVOLTS", "Axis", "EnergyKind", "Stack", "is_falling"]
