"""What is known of the elements from lithium to uranium: energies, and how strong lines are."""

from .names import binding_energy, doublet, find_line, lines_in_name
from .physics import (
    AL_K_ALPHA,
    MG_K_ALPHA,
    TABLE_LIMIT,
    all_shells,
    attenuation_length,
    cross_section,
    natural_width,
    sensitivity,
)
from .tables import AugerSeries, CoreLine, Element, element, periodic_table

__all__ = [
    "AL_K_ALPHA",
    "MG_K_ALPHA",
    "TABLE_LIMIT",
    "AugerSeries",
    "CoreLine",
    "Element",
    "all_shells",
    "attenuation_length",
    "binding_energy",
    "cross_section",
    "doublet",
    "element",
    "find_line",
    "lines_in_name",
    "natural_width",
    "periodic_table",
    "sensitivity",
]
