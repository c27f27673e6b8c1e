"""Interpolation across short runs of bad channels.

A bridge is a polynomial fitted to the good channels on both sides, with only the terms that stand
out of the noise. So it follows the top of a strong line, and makes no line out of noise.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._simd.scratch import Floats, Integers

LONGEST_BRIDGE = 5  # channels
SUPPORT = 4  # channels on each side
HIGHEST_DEGREE = 5
SIGNIFICANT = 3.0  # standard deviations of a term


def bridge(spectra: NDArray[Any], is_bad: NDArray[np.bool_], gain: float) -> NDArray[Any]:
    """Return a copy with short runs inside a spectrum interpolated, and other bad channels NaN."""
    spectra = spectra.copy()
    spectra[is_bad] = np.nan
    rows, starts, lengths = _short_runs(is_bad)
    for length in np.unique(lengths).tolist():
        chosen = lengths == length
        _bridge_runs(spectra, is_bad, rows[chosen], starts[chosen], length, gain)
    return spectra


def _short_runs(is_bad: NDArray[np.bool_]) -> tuple[Integers, Integers, Integers]:
    """Return the row, first channel and length of each short run between good channels."""
    last = is_bad.shape[1] - 1
    rows, before = np.divmod(np.flatnonzero(is_bad[:, 1:] > is_bad[:, :-1]), max(last, 1))
    starts = before + 1
    ahead = np.minimum(starts[:, None] + np.arange(LONGEST_BRIDGE + 1), last)
    lengths = is_bad[rows[:, None], ahead].argmin(axis=1)  # 0 if no good channel is in reach
    is_short = lengths > 0
    return rows[is_short], starts[is_short], lengths[is_short]


def _bridge_runs(
    spectra: NDArray[Any],
    is_bad: NDArray[np.bool_],
    rows: Integers,
    starts: Integers,
    length: int,
    gain: float,
) -> None:
    """Fill the runs of one length, from good channels alone."""
    offsets = np.r_[-SUPPORT:0, length : length + SUPPORT]
    wanted = starts + offsets[:, None]  # by offset, then run
    channels = wanted.clip(0, spectra.shape[1] - 1)
    is_usable = (channels == wanted) & ~is_bad[rows, channels]
    patterns = np.packbits(is_usable, axis=0)[0]
    for pattern in np.unique(patterns):
        runs = np.flatnonzero(patterns == pattern)
        used = is_usable[:, runs[0]]
        y = spectra[rows[runs], channels[used][:, runs]].astype(np.float64)
        values = _interpolate(y, tuple(offsets[used].tolist()), length, gain)
        spectra[rows[runs], starts[runs] + np.arange(length)[:, None]] = _to_24_bits(values)


def _interpolate(y: Floats, offsets: tuple[int, ...], length: int, gain: float) -> Floats:
    """Return the values at offsets 0 to length − 1. Each column of `y` is one run's support.

    Sums are taken term by term, since a matrix product may round by the number of runs.
    """
    on_support, in_run = _orthonormal_polynomials(offsets, length)
    noise = np.sqrt(gain * np.abs(y).max(axis=0))
    values = np.zeros((length, y.shape[1]))
    for degree, weights in enumerate(on_support):
        term = sum(weight * row for weight, row in zip(weights, y, strict=True))
        if degree > 1:
            term = np.where(np.abs(term) > SIGNIFICANT * noise, term, 0.0)
        values += in_run[degree, :, None] * term
    return np.maximum(values, np.minimum(y.min(axis=0), 0.0))  # counts stay counts


@functools.cache
def _orthonormal_polynomials(offsets: tuple[int, ...], length: int) -> tuple[Floats, Floats]:
    """Return their values on the support and in the run, one row a degree."""
    terms = min(HIGHEST_DEGREE + 1, len(offsets))
    centre = (length - 1) / 2
    q, r = np.linalg.qr(np.vander(np.array(offsets) - centre, terms, increasing=True))
    in_run = np.linalg.solve(r.T, np.vander(np.arange(length) - centre, terms, increasing=True).T)
    return q.T, in_run


def _to_24_bits(values: Floats) -> Floats:
    """Round as single precision does, so that a bridge is the same whatever the data's type."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(mantissa.astype(np.float32).astype(np.float64), exponent)
