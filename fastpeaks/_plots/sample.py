"""The few spectra of a stack that a picture shows. Only these are read."""

from typing import Any

from .._results.lines import Lines
from .._results.peaks import Origin, Peaks
from .._results.region import Region
from .._results.spectra import spectra_behind
from .cells import Indices
from .scales import Floats, finite

MOST_SPECTRA = 400  # about the pixels down a panel
MOST_VALUES = 1 << 23


def sample_size(region: Region) -> int:
    return min(MOST_SPECTRA, max(16, MOST_VALUES // len(region.energy)))


def read_spectra(result: Peaks | Lines, data: Any, indices: Indices) -> Floats | None:
    """These spectra as they were analysed, or None if they are not at hand."""
    if isinstance(result, Lines):  # an empty table of the same spectra leads to them
        origin = Origin(result.shape, stack=getattr(result, "_stack", None))
        result = Peaks({}, result._region, result.provenance, origin)
    with spectra_behind(result, data) as spectra:
        return None if spectra is None else finite(spectra.take(indices))
