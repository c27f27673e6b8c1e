"""The elements of a spectrum or a stack."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .fields import CHANNEL, ITEM, Binding, Field
from .items import ItemResult


class Elements(ItemResult, kind="elements", item="line", names="labels"):
    """The elements that a stack holds, and what each of its lines is. `len` counts the lines.

    symbols: the elements that are sure, by atomic number.
    possible: those that may be there, the likeliest first.
    offset: the eV by which binding energies read too high.
    energy, labels, significance, is_unexplained: one a line, by rising energy as stored.
    summed_spectrum, energy_axis: one value a channel.
    """

    symbols = Field((None,), "elements that are sure", dtype=str)
    possible = Field((None,), "elements that may be there, the likeliest first", dtype=str)
    offset = Field((), "by how much the energies read too high", units="eV")
    labels = Field((ITEM,), "what the line is, such as Sn 3d5/2; empty if unknown", dtype=str)
    energy = Field((ITEM,), "where the line is in the stack as a whole", units="energy")
    binding_energy = Binding("energy")
    significance = Field((ITEM,), "strength of the line over its noise")
    is_unexplained = Field(
        (ITEM,), "whether it is no line, loss or satellite, nor the valence band", dtype=np.bool_
    )
    summed_spectrum = Field(
        (CHANNEL,), "sum of the spectra", units="intensity", stored_as="intensity"
    )

    @property
    def evidence(self) -> dict[str, dict[str, Any]]:
        """For each sure or possible element, what speaks for and against it.

        score: the log odds against the best explanation without it; 3.5 makes it sure.
        lines, absent: the labels of its lines that show, and of strong ones that do not.
        shifts: the eV by which each of its chemical states lies above the table, less `offset`.
        instead_of: the element in whose place it would stand, if it is a runner-up.
        """
        return self.provenance["evidence"]

    @property
    def energy_axis(self) -> NDArray[np.float64]:
        """The energies of the channels that were analysed."""
        return self._region.energy

    def __repr__(self) -> str:
        possible = f"; possibly {', '.join(self.possible)}" if self.possible else ""
        return f"<Elements {self.name!r}: {', '.join(self.symbols) or 'none'}{possible}>"
