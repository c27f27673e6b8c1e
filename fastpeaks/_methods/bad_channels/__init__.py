"""Dead channels, spikes and gaps: find them in a block of spectra, bridge them, and say so.

Each spectrum is judged on its own, and alike in both directions (docs/bad-channels.md).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .bridge import bridge
from .census import DEAD, NOT_FINITE, SPIKE, Census, take_census

__all__ = ["DEAD", "NOT_FINITE", "SPIKE", "BadChannels", "Census", "find_bad_channels"]

MARKED_VALUES = 1 << 16  # at a time, so that their copies stay in the cache


@dataclass(frozen=True, eq=False)
class BadChannels:
    """The bad channels of a block that has one spectrum a row."""

    block: NDArray[Any]
    gain: float
    rows: NDArray[np.intp]  # those that have a bad channel
    kinds: NDArray[np.uint8]  # of the channels of those rows: NOT_FINITE, DEAD, SPIKE or 0

    @property
    def status(self) -> NDArray[np.uint8]:
        """The kinds in each spectrum of the block, as bits."""
        status = np.zeros(len(self.block), np.uint8)
        status[self.rows] = np.bitwise_or.reduce(self.kinds, axis=1)
        return status

    @property
    def mask(self) -> NDArray[np.bool_]:
        """Whether each channel of the block is bad."""
        mask = np.zeros(self.block.shape, np.bool_)
        mask[self.rows] = self.kinds != 0
        return mask

    def bridged(self) -> NDArray[Any]:
        """Return the spectra with short bad runs interpolated, and other bad channels NaN.

        That is the block itself if it is clean, and a copy in floating point if not.
        """
        if not len(self.rows):
            return self.block
        spectra = self.block.astype(np.result_type(self.block.dtype, np.float32), order="C")
        spectra[self.rows] = bridge(spectra[self.rows], self.kinds != 0, self.gain)
        return spectra

    def census(self, first_spectrum: int = 0) -> Census:
        """Count the spectra to warn of. `first_spectrum` is the block's place in its stack."""
        return take_census(self.kinds, first_spectrum + self.rows)


def find_bad_channels(block: NDArray[Any], gain: float, step: float) -> BadChannels:
    """Find the bad channels in each row, given the noise gain and the energy step in eV."""
    from .fast import suspect_spectra
    from .rule import mark_spectra, neighbour_share

    gain = float(gain)
    share = neighbour_share(float(step))
    suspects = suspect_spectra(block, gain, share)
    kinds = np.zeros((len(suspects), block.shape[1]), np.uint8)
    at_a_time = 1 + MARKED_VALUES // (1 + block.shape[1])
    for first in range(0, len(suspects), at_a_time):
        part = slice(first, first + at_a_time)
        kinds[part] = mark_spectra(block[suspects[part]], gain, share)
    is_bad = kinds.any(axis=1)
    return BadChannels(block, gain, suspects[is_bad], kinds[is_bad])
