"""The peak table: its columns, and the piece of it that one block of spectra gives."""

from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class PeakColumn(NamedTuple):
    dtype: type
    units: str  # "energy" and "intensity" stand for the stack's own units
    description: str


COLUMNS = {
    "spectrum": PeakColumn(np.int64, "", "C-order index of the spectrum over the non-energy axes"),
    "channel": PeakColumn(np.int64, "", "channel that the method chose, in the stored order"),
    "energy": PeakColumn(np.float64, "energy", "fitted position, on the axis as stored"),
    "energy_error": PeakColumn(np.float64, "energy", "one standard deviation of the position"),
    "height": PeakColumn(np.float64, "intensity", "height above the background"),
    "background": PeakColumn(np.float64, "intensity", "background under the peak"),
    "fwhm": PeakColumn(np.float64, "energy", "full width at half maximum"),
    "significance": PeakColumn(np.float64, "", "the method's test statistic over its noise"),
}


class Status(IntFlag):
    """What was wrong with a spectrum; 0 if nothing."""

    NOT_FINITE = 1  # it has NaN or infinite channels; the stretches between them were analysed
    UNMEASURED = 2  # zeros at an end were left out as unmeasured
    DEAD_CHANNELS = 4  # channels that read nothing amid plenty of counts
    SPIKES = 8  # single channels far above their neighbours, or with absurd values


class Piece(NamedTuple):
    """The peaks of consecutive spectra, sorted by spectrum and then by rising energy."""

    start: int  # index of the first spectrum
    counts: NDArray[np.int64]  # peaks in each spectrum
    status: NDArray[np.uint8]
    columns: dict[str, NDArray[Any]]  # every key of COLUMNS
