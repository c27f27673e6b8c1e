"""Which columns were computed from a measured one, as far as their values show it."""

import numpy as np
from numpy.typing import NDArray

_QUIET = 0.1  # of the measured column's noise; it would take a hundred times as long to count
_ROUGHNESS_PER_SIGMA = 5.6  # of white noise
_MISFIT = 0.2  # of the spectrum's standard deviation, which a fit may leave besides the noise
_ROUNDING = 1e-3  # of the largest value, in a column that was saved with few digits


def is_quiet_beside(curve: NDArray[np.float64], measured: NDArray[np.float64]) -> bool:
    """Whether the curve has far less noise than the measured column."""
    return _roughness(curve) < _QUIET * _roughness(measured)


def is_smooth(curve: NDArray[np.float64]) -> bool:
    """Whether the curve has no noise, which would grow with each difference that is taken."""
    return _roughness(curve) <= 1.5 * _roughness(curve, order=1)


def is_computed_beside(curve: NDArray[np.float64], measured: NDArray[np.float64]) -> bool:
    """Whether the measured column has noise, and the curve none."""
    return is_quiet_beside(curve, measured) and is_smooth(curve) and _is_noisy(measured)


def is_envelope(curve: NDArray[np.float64], measured: NDArray[np.float64]) -> bool:
    """Whether the curve follows the measured peaks, and has none of their noise."""
    if not is_computed_beside(curve, measured):
        return False
    curve, measured = _where_both(curve, measured)
    if not curve.size:
        return False
    noise = _roughness(measured) / _ROUGHNESS_PER_SIGMA
    misfit = _rms(measured - curve)
    return bool(np.ptp(curve) > 5 * noise and misfit < _MISFIT * measured.std() + 2 * noise)


def is_difference(
    column: NDArray[np.float64], measured: NDArray[np.float64], curve: NDArray[np.float64]
) -> bool:
    """Whether the column is the measured one less the curve, or the reverse."""
    column, difference = _where_both(column, measured - curve)
    if column.size < 3 or not np.nan_to_num(curve).any():
        return False
    misfit = min(_rms(column - difference), _rms(column + difference))
    return misfit < _QUIET * _roughness(measured) / _ROUGHNESS_PER_SIGMA


def is_rescaled(column: NDArray[np.float64], original: NDArray[np.float64]) -> bool:
    """Whether a factor, and perhaps an offset, turn the original into the column."""
    column, original = _where_both(column, original)
    if column.size < 3 or not original.any():
        return False
    if not np.ptp(original):
        return not np.ptp(column)
    own = column - column.mean()
    other = original - original.mean()
    rest = own - other * (own @ other) / (other @ other)
    return bool(np.abs(rest).max() <= _ROUNDING * np.abs(column).max())


def _is_noisy(values: NDArray[np.float64]) -> bool:
    """Whether there is more ripple than the few last digits that rounding gives a curve."""
    values = values[np.isfinite(values)]
    ripple = np.abs(np.diff(values, 4))
    last_digit = ripple[ripple > 1e-12 * np.abs(values).max()].min(initial=np.inf)
    is_everywhere = np.quantile(ripple, 0.25) > np.median(ripple) / 5
    return bool(is_everywhere and np.median(ripple) > 5 * last_digit) and not is_smooth(values)


def _where_both(
    one: NDArray[np.float64], other: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    both = np.isfinite(one) & np.isfinite(other)
    return one[both], other[both]


def _rms(values: NDArray[np.float64]) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _roughness(values: NDArray[np.float64], order: int = 4) -> float:
    """Return the median size of a difference. The fourth passes noise, and little of a peak."""
    ripple = np.abs(np.diff(values[np.isfinite(values)], order))
    return float(np.median(ripple)) if ripple.size else 0.0
