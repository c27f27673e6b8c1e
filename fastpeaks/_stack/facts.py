"""The facts about a stack that go by spectrum or by channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError

SAME_TIME = 1e-6  # relative; files round their dwell times


def one_a_spectrum(name: str, given: Any, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Return finite numbers in the stack's shape, from one number or from one a spectrum."""
    values = _finite_numbers(name, given)
    fits = values.ndim == len(shape) and all(
        length in (1, wanted) for length, wanted in zip(values.shape, shape, strict=True)
    )
    if values.ndim and not fits:
        raise FastpeaksError(
            f"{name} has shape {values.shape}, but the spectra have {shape}; "
            "give one number, or one a spectrum"
        )
    return np.broadcast_to(values, shape)


def checked_counting_time(given: Any, shape: tuple[int, ...]) -> float | NDArray[np.float64] | None:
    """Return one number if all spectra were counted equally long, and else one a spectrum."""
    times = one_a_spectrum("counting_time", given, shape)
    if not times.size:
        return None
    if times.min() <= 0:
        raise FastpeaksError(f"counting_time holds {times.min():g}; give seconds above 0")
    return times if times.max() > times.min() * (1 + SAME_TIME) else float(times.flat[0])


def commonest(times: NDArray[np.float64]) -> float:
    """Return the time that most spectra have; of several such, the nearest to the median."""
    values, counts = np.unique(times, return_counts=True)
    tied = values[counts == counts.max()]
    return float(tied[np.argmin(np.abs(tied - np.quantile(times, 0.5, method="lower")))])


def checked_transmission(given: Any, channels: int) -> NDArray[np.float64]:
    values = _finite_numbers("transmission", given)
    if values.shape != (channels,) or (values <= 0).any():
        raise FastpeaksError(
            f"transmission must have one value above 0 for each of the {channels} channels"
        )
    return values


def _finite_numbers(name: str, given: Any) -> NDArray[np.float64]:
    try:
        values = np.asarray(given)
    except ValueError:  # a ragged list
        values = np.asarray(None)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise FastpeaksError(f"{name} holds something other than finite numbers; correct it")
    return values.astype(np.float64, copy=False)
