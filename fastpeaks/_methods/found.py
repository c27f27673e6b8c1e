"""The list in which a method reports the peaks of one stretch."""

import math
from typing import NamedTuple

import numpy as np

from .._simd.jit import inline
from .._simd.scratch import Floats, Integers, scratch

FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))  # of a Gaussian


class Found(NamedTuple):
    """One entry a peak, by rising channel."""

    channel: Integers  # within the stretch
    significance: Floats
    width: Floats  # a guess at the FWHM in channels; too small is better than too large


def new_found(channels: int) -> Found:
    return Found(scratch(channels, np.int64), scratch(channels), scratch(channels))


@inline
def report(found: Found, index: int, channel: int, significance: float, width: float) -> None:
    """Make this peak the entry at `index`."""
    entry = np.uint64(index)
    found.channel[entry] = channel
    found.significance[entry] = significance
    found.width[entry] = width
