"""The few spectra of a stack that a picture shows. Only these are read."""

from typing import Any

from .._results.base import Result
from .._results.region import Region
from .cells import Indices
from .scales import Floats, finite
from .spectra import spectra_behind

MOST_SPECTRA = 400  # about the pixels down a panel
MOST_VALUES = 1 << 23


def sample_size(region: Region) -> int:
    return min(MOST_SPECTRA, max(16, MOST_VALUES // len(region.energy)))


def read_spectra(result: Result, data: Any, indices: Indices) -> Floats | None:
    """These spectra as they were analysed, or None if they are not at hand."""
    with spectra_behind(result, data) as spectra:
        return None if spectra is None else finite(spectra.take(indices))
