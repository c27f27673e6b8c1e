"""What a window and its background make of the lines around them, tried on model spectra."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._simd.scratch import Floats
from ..naming.observed import Observed
from .placed import Placed

EnergyRange = tuple[float, float]

LORENTZIAN = 0.2  # the least share of a model line's area; a broad line has more
AUGER_BLUR = 5.0  # eV that an Auger line is widened by, since its place is in doubt
STEP = 0.015  # the height of the step behind a line of unit area
BAND = 1.0  # FWHM: the length of the band that fixes each end of a background


class WindowLayout(NamedTuple):
    """Energies are in eV on the scale of `Observed`."""

    window: EnergyRange  # over which the area is summed
    span: EnergyRange  # between whose ends the background runs; wider if a neighbour shares it


def net_areas(
    lines: Sequence[Placed], layouts: Sequence[WindowLayout], band: float
) -> tuple[Floats, Floats]:
    """Return the area that each layout measures of each line alone, as (layout, line).

    The background is straight. The second array is the most that a step in its place could change.
    """
    centre = np.array([line.energies[0] for line in lines])
    fwhm = np.array([np.hypot(line.fwhm, AUGER_BLUR * line.line.is_auger) for line in lines])
    area = np.array([line.area for line in lines])
    natural = np.array([line.line.fwhm for line in lines])
    lorentzian = np.maximum(LORENTZIAN, 0.6 * natural / np.maximum(fwhm, natural))

    def between(low: Floats, high: Floats) -> Floats:
        lower, upper = (_share_below((end - centre) / fwhm, lorentzian) for end in (low, high))
        return area * (upper - lower)

    start, stop, first, last = np.array(layouts).reshape(-1, 4).T[..., None]
    low, high = (between(end - band / 2, end + band / 2) / band for end in (first, last))
    rise = ((start + stop) / 2 - first) / (last - first)
    width = stop - start
    net = between(start, stop) - width * (low + rise * (high - low))
    step = np.abs(high - low) + STEP * (between(first, last) - between(start, stop))
    return net, width * step / 4


def unexplained_in(
    seen: Observed, is_unexplained: Floats, layouts: Sequence[WindowLayout]
) -> Floats:
    """Return the area of the unexplained peaks within each layout's span."""
    first, last = np.array([layout.span for layout in layouts]).T[..., None]
    return ((first < seen.energy) & (seen.energy < last)) @ (seen.area * is_unexplained)


def _share_below(distance: Floats, lorentzian_share: Floats) -> Floats:
    """Return the share of a pseudo-Voigt line's area that lies below so many FWHM from its top."""
    gaussian = np.tanh(1.878 * distance + 0.466 * distance**3) / 2
    lorentzian = np.arctan(2 * distance) / np.pi
    return 0.5 + gaussian + lorentzian_share * (lorentzian - gaussian)
