"""An energy column, and the rows and columns that go with it."""

from dataclasses import dataclass, field

from ..._labels import energy_kind
from ..series import Coordinates
from .tables import Column, Table


@dataclass
class Scan:
    """One pass along an energy column."""

    table: Table
    energy: Column
    columns: list[Column] = field(default_factory=list)  # those that may be spectra
    mirror: Column | None = None  # the same axis on the other scale, binding or kinetic
    has_neighbours: bool = False  # other scans stand beside it in the table
    rows: slice = field(default_factory=lambda: slice(0, None))
    coordinates: Coordinates = field(default_factory=dict)

    def axis(self, photon_energy: float | None) -> Column:
        """Of two scales, the first if nothing is lost by that; else the binding energy."""
        if self.mirror is None or energy_kind(self.energy.label) == "binding":
            return self.energy
        total = self.energy.values[self.rows][0] + self.mirror.values[self.rows][0]
        return self.energy if photon_energy and abs(total - photon_energy) < 1e-3 else self.mirror
