"""Channels that many spectra lack, such as a detector's dead ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .pins import Range

LONGEST_BRIDGE = 2  # channels; a longer one would spread the noise of its ends into a false line


def inner_gaps(is_missing: NDArray[np.bool_]) -> list[Range]:
    """Those that do not merely shorten the axis."""
    ends = np.flatnonzero(np.diff(is_missing, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in ends.tolist() if start and stop < len(is_missing)]


def bridged(spectra: NDArray[Any], is_missing: NDArray[np.bool_]) -> NDArray[Any]:
    """With straight lines across short gaps, so that the search sees a line on one whole."""
    gaps = [gap for gap in inner_gaps(is_missing) if gap[1] - gap[0] <= LONGEST_BRIDGE]
    whole = spectra.astype(np.float64) if gaps else spectra
    for start, stop in gaps:
        share = np.arange(1, stop - start + 1) / (stop - start + 1)
        whole[:, start:stop] = whole[:, [start - 1]] * (1 - share) + whole[:, [stop]] * share
    return whole
