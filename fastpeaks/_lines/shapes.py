"""A line's shape, and the ways in which it may differ from one spectrum to the next.

Positions and widths are in channels, by rising energy. With u = 2·(x − position) / fwhm:

    peak(x) = (1 − m)·2^(−u²) + m / (1 + u²)       m is the Lorentzian share
    line(x) = peak(x) + step·rise(x)               the step belongs to the background
"""

import math
from typing import NamedTuple

import numpy as np

from .._simd.scratch import Floats

# Asymmetry, shoulders and unresolved states are built from bumps at these offsets, in FWHM.
BUMP_OFFSETS = np.arange(-2.0, 2.5, 0.5)
BUMP_WIDTH = 0.6  # FWHM

# The curves of a line, in order. Each has a size of its own in each spectrum.
DERIVATIVES = slice(0, 4)  # by the fields of `PseudoVoigt`
POSITION, WIDTH, TAILS, STEP = range(4)
BUMPS = slice(DERIVATIVES.stop, DERIVATIVES.stop + len(BUMP_OFFSETS))
PEAK = BUMPS.stop  # the shape itself, at a height of 1
VARIANTS = slice(PEAK + 1, None)  # the same at other places and widths


class PseudoVoigt(NamedTuple):
    position: float
    fwhm: float
    lorentzian: float = 0.05
    step: float = 0.0  # of the peak's height; negative if it falls with rising energy

    def offset_from(self, other: "PseudoVoigt") -> Floats:
        """Return the sizes of the derivatives that turn the other shape into this one."""
        return np.array(
            [
                (self.position - other.position) / self.fwhm,
                math.log(self.fwhm / other.fwhm),
                self.lorentzian - other.lorentzian,
                self.step - other.step,
            ]
        )

    def moved_by(self, offset: Floats) -> "PseudoVoigt":
        """Return the shape that these sizes of the derivatives give."""
        shift, widening, tails, step = offset.tolist()
        return PseudoVoigt(
            self.position + shift * self.fwhm,
            self.fwhm * math.exp(widening),
            min(max(self.lorentzian + tails, 0.0), 1.0),
            self.step + step,
        )


class LineCurves(NamedTuple):
    """The curves of one line on a range of channels, one a row."""

    peaks: Floats  # what counts as the line
    whole: Floats  # with the steps


def curves_of(shape: PseudoVoigt, variants: Floats, x: Floats, shirley: bool) -> LineCurves:
    """Return a line's curves at the channels `x`. `variants` has rows of (position, fwhm, ...)."""
    positions = np.append(shape.position, variants[:, 0])[:, None]
    widths = np.append(shape.fwhm, variants[:, 1])[:, None]
    u = 2 * (x - positions) / widths
    gaussian = _gaussian(u)
    lorentzian = 1 / (1 + u * u)
    m = shape.lorentzian
    profiles = (1 - m) * gaussian + m * lorentzian
    rises = _shirley_rise(u, m) if shirley else _even_rise(u)

    minus_slope = 2 * u[0] * ((1 - m) * math.log(2) * gaussian[0] + m * lorentzian[0] ** 2)
    derivatives = [
        2 * minus_slope,
        u[0] * minus_slope,
        lorentzian[0] - gaussian[0],
        np.zeros(len(x)),
    ]
    offsets = BUMP_OFFSETS[:, None]
    bumps = _gaussian((u[0] - 2 * offsets) / BUMP_WIDTH) / (1 + offsets**2)
    peaks = np.concatenate([derivatives, bumps, profiles])

    whole = peaks.copy()
    whole[STEP] = rises[0]
    whole[PEAK:] += shape.step * rises
    return LineCurves(peaks, whole)


def _gaussian(u: Floats) -> Floats:
    return np.exp2(-np.minimum(u * u, 100))  # far smaller numbers are slow to multiply


def _even_rise(u: Floats) -> Floats:
    """Rise along a straight line across the peak, with rounded ends."""
    return np.tanh(u / 2) / 2


def _shirley_rise(u: Floats, lorentzian: float) -> Floats:
    """Rise with the peak's area so far. The tanh is within 1% of a Gaussian's integral."""
    gaussian_area = (1 - lorentzian) * math.sqrt(math.pi / math.log(2))
    area = gaussian_area * np.tanh(u) / 2 + lorentzian * np.arctan(u)
    return area / (gaussian_area + lorentzian * math.pi)
