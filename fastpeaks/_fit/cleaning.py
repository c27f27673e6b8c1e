"""Leaving dead channels and spikes out of a fit, which needs no bridge across them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._methods.bad_channels import BadChannels, find_bad_channels


@dataclass(frozen=True)
class Cleaner:
    gain: float
    step: float  # eV

    def __call__(self, block: NDArray[Any]) -> tuple[NDArray[Any], BadChannels]:
        """Return the spectra with NaN in their bad channels, and what those are."""
        bad = find_bad_channels(block, self.gain, self.step)
        return np.where(bad.mask, np.nan, block) if bad.status.any() else block, bad
