"""Lines up spectra whose energies drift, by whole channels, which leaves their noise as it is."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError
from .._results.region import Region
from .._stack import ELECTRONVOLTS, Stack
from .adjustments import Floats, Spectra


def whole_channels(axis: Stack | Region, drift: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Return by how many channels a drift in eV moves lines, and the rest in the axis's units."""
    energy = axis.energy
    direction = -1 if axis.energy_kind == "kinetic" else 1
    moved = direction * drift / ELECTRONVOLTS[axis.energy_units]
    step = (energy[-1] - energy[0]) / (len(energy) - 1) if len(energy) > 1 else 1.0
    shift = np.rint(moved / step).astype(np.int64)
    return shift, moved - shift * step


class Alignment(NamedTuple):
    """Channel c of the common axis is channel c + shift of a spectrum as stored."""

    shift: NDArray[np.int64]  # one a spectrum
    remainder: Floats  # by which a shifted spectrum's lines still lie too high on the stored axis
    channels: slice  # of the common axis, which every spectrum has

    @classmethod
    def of(cls, stack: Stack, drift: Floats, wanted: slice) -> Self:
        """Plan to undo this drift in eV, within the wanted channels of the stack."""
        shift, remainder = whole_channels(stack, drift.ravel())
        start = max(wanted.start, -int(shift.min()))
        stop = min(wanted.stop, len(stack.energy) - int(shift.max()))
        if start >= stop:
            raise FastpeaksError(
                f"the offsets of {stack.name!r} differ by {np.ptp(drift):.3g} eV, which leaves no "
                "energy that all its spectra share; leave out the spectra that differ most"
            )
        return cls(shift, remainder, slice(start, stop))

    def moves(self, energy: Floats, positions: Floats, spectra: Spectra) -> Floats:
        """Return how far these spectra's shifts reach from these positions on the stored axis."""
        even, step = np.linspace(energy[0], energy[-1], len(energy), retstep=True)
        rising = np.argsort(energy)
        before = np.interp(positions, energy[rising], rising)
        after = before + self.shift[spectra]
        off_even = np.interp([before, after], np.arange(len(energy)), energy - even)
        return self.shift[spectra] * step + off_even[1] - off_even[0]

    @property
    def channels_read(self) -> slice:
        """The stored channels that any spectrum needs."""
        return slice(
            self.channels.start + int(self.shift.min()), self.channels.stop + int(self.shift.max())
        )
