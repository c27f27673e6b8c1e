"""What is known of each line, and the piece of their measures that one block of spectra gives."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MEASURES = ("area", "area_error", "position")


class LineTable(NamedTuple):
    """One entry a line. Energies are on the axis as stored, and ranges are (low, high)."""

    names: tuple[str, ...]
    energy: Floats
    significance: Floats
    windows: Floats  # (line, 2)
    background_windows: Floats  # (line, 2, 2): the range below the line, then the one above


class LinePiece(NamedTuple):
    start: int  # index of the first spectrum
    values: Floats  # (measure, line, spectrum), with the measures in the order of MEASURES
