"""The composition of a sample at every level or pixel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .fields import CHANNEL, ITEM, STACK, Field
from .interfaces import Interface, find_interfaces
from .items import ItemResult

NARROW_SCANS = "narrow scans"  # the name of a composition from several regions and no survey


class Composition(ItemResult, kind="composition", item="element", names="symbols"):
    """The atomic percent of each element in every spectrum. `len` counts the elements.

    symbols, lines, regions, factors, overlaps, windows: one an element.
    atomic_percent, error, area, area_error: (element, *shape).
    states: names from any fits; state_percent, state_error: (state, *shape).
    curves: (element, 3, point), to check each window by.
    assumptions: sentences on what the numbers rest on.
    left_out: elements that may be there, but are not counted.
    summed_spectrum, energy_axis, peak_energy, peak_labels: of the widest region, as is `name`.
    """

    symbols = Field((ITEM,), "symbol of the element", dtype=str)
    atomic_percent = Field((ITEM, STACK), "share of the atoms of these elements", units="%")
    error = Field(
        (ITEM, STACK),
        "one standard deviation, from counting and overlaps",
        units="%",
        error_of="atomic_percent",
    )
    lines = Field((ITEM,), "the line that was measured", dtype=str)
    regions = Field((ITEM,), "the region in which it was measured", dtype=str)
    factors = Field((ITEM,), "its sensitivity factor")
    overlaps = Field((ITEM,), "what else lies in its window", dtype=str, in_table=False)
    windows = Field((ITEM, 2), "range that was summed; binding energy if known", units="energy")
    area = Field((ITEM, STACK), "net area in the window, in the units of its region")
    area_error = Field((ITEM, STACK), "one standard deviation of the area", error_of="area")
    curves = Field((ITEM, 3, None), "energy as in windows, mean spectrum, and its background")
    states = Field((None,), "names of the chemical states", dtype=str)
    state_percent = Field((None, STACK), "atomic percent of each state", units="%")
    state_error = Field((None, STACK), "one standard deviation of that", units="%")
    assumptions = Field((None,), "what the numbers rest on", dtype=str)
    left_out = Field((None,), "elements that may be there, but are not counted", dtype=str)
    summed_spectrum = Field(
        (CHANNEL,), "sum of the widest region's spectra", units="intensity", stored_as="intensity"
    )
    peak_energy = Field((None,), "where its peaks are", units="energy")
    peak_labels = Field((None,), "what they are", dtype=str)

    @property
    def energy_axis(self) -> NDArray[np.float64]:
        """The energies of the channels of `summed_spectrum`."""
        return self._region.energy

    @property
    def interfaces(self) -> list[Interface]:
        """Where a profile passes from one layer to the next; none for any other stack."""
        varying = [axis for axis in self.axes if len(axis.values) > 1]
        if len(varying) != 1:
            return []
        percent, error = (a.reshape(len(self), -1) for a in (self.atomic_percent, self.error))
        return find_interfaces(varying[0], self.symbols, percent, error)

    @property
    def recipe(self) -> str:
        """The text of a TOML recipe that measures the same lines in another file."""
        return self.provenance["recipe"]

    def _csv_trail(self) -> dict[str, Any]:
        trail = super()._csv_trail()
        del trail["elements"]["curves"]  # too long for a spreadsheet's cell
        return trail
