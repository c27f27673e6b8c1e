"""Seeded XPS depth profiles and maps whose true lines are known."""

from .file import is_simulation, read_truth, write_simulation
from .materials import ELEMENTS, SURVEY_ENERGY, pure_survey
from .samples import alloys, coated_glass, patterned_wafer
from .simulation import TRUTH, Sample, Simulation

__all__ = [
    "ELEMENTS",
    "SURVEY_ENERGY",
    "TRUTH",
    "Sample",
    "Simulation",
    "alloys",
    "coated_glass",
    "is_simulation",
    "patterned_wafer",
    "pure_survey",
    "read_truth",
    "write_simulation",
]
