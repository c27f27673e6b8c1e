"""Lines up spectra whose energies drift, by whole channels, which leaves their noise as it is."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError
from .._stack import ELECTRONVOLTS, Stack

Floats = NDArray[np.float64]


class Alignment(NamedTuple):
    """Channel c of the common axis is channel c + shift of a spectrum as stored."""

    shift: NDArray[np.int64]  # one a spectrum
    remainder: Floats  # by which a shifted spectrum's lines still lie too high on the stored axis
    channels: slice  # of the common axis, which every spectrum has

    @classmethod
    def of(cls, stack: Stack, drift: Floats, wanted: slice) -> Self:
        """Plan to undo this drift in eV, within the wanted channels of the stack."""
        energy = stack.energy
        direction = -1 if stack.energy_kind == "kinetic" else 1
        moved = direction * drift.ravel() / ELECTRONVOLTS[stack.energy_units]
        step = (energy[-1] - energy[0]) / (len(energy) - 1)
        shift = np.rint(moved / step).astype(np.int64)
        start = max(wanted.start, -int(shift.min()))
        stop = min(wanted.stop, len(energy) - int(shift.max()))
        if start >= stop:
            raise FastpeaksError(
                f"the offsets of {stack.name!r} differ by {np.ptp(drift):.3g} eV, which leaves no "
                "energy that all its spectra share; leave out the spectra that differ most"
            )
        return cls(shift, moved - shift * step, slice(start, stop))

    @property
    def channels_read(self) -> slice:
        """The stored channels that any spectrum needs."""
        return slice(
            self.channels.start + int(self.shift.min()), self.channels.stop + int(self.shift.max())
        )
