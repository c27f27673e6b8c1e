"""The fixed sample of spectra on which the noise is measured."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._stack import Stack, is_falling
from .._stack.sampling import golden_fractions

VALUES = 25_000  # enough for a standard error of 1%
FEWEST_SPECTRA = 8
MOST_SPECTRA = 128
RUNS = 16  # a file is read in at most this many places
STRIDE = 7  # within a run, since next-door rows of a detector share their noise
SEARCHED_VALUES = 4_000_000  # in a stack that is mostly dead


class Sample(NamedTuple):
    rows: NDArray[np.float64]  # distinct spectra that vary, by rising energy
    is_exhaustive: bool  # whether every spectrum of the stack was looked at


def draw_sample(take: Callable[[NDArray[np.int64]], NDArray[Any]], stack: Stack) -> Sample:
    """Choose the sample. `take` returns the stack's spectra that have the given indices."""
    total = stack.n_spectra
    channels = len(stack.energy)
    if not total or not channels:
        return Sample(np.empty((0, channels)), True)
    wanted = min(total, max(FEWEST_SPECTRA, min(MOST_SPECTRA, VALUES // channels)))
    rows = _live(take(_spread(total, wanted, RUNS)))
    seen = wanted
    widest = min(total, 32 * MOST_SPECTRA, SEARCHED_VALUES // channels)
    if 3 * len(rows) < wanted < widest:  # mostly dead, so look further
        rows = _live(take(_spread(total, widest, widest)))
        rows = rows[_spread(len(rows), wanted, wanted)]
        seen = widest
    if is_falling(stack.energy):
        rows = rows[:, ::-1]
    values = rows.astype(np.float64, order="C")
    values[np.isinf(values)] = np.nan
    return Sample(values, seen == total)


def _spread(total: int, count: int, runs: int) -> NDArray[np.int64]:
    """Return about `count` rising indices, in so many unevenly spaced runs."""
    if count >= total:
        return np.arange(total)
    length = -(-count // runs)
    runs = count // length
    share = total // runs
    stride = min(STRIDE, share // length)
    run = np.arange(runs)
    offsets = (golden_fractions(runs, 0.5) * (share - stride * (length - 1))).astype(np.int64)
    return ((run * total // runs + offsets)[:, None] + stride * np.arange(length)).ravel()


def _live(rows: NDArray[np.generic]) -> NDArray[np.generic]:
    """Drop constant and repeated spectra, which say nothing about the noise."""
    varying = np.flatnonzero(np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1))
    return rows[sorted({rows[i].tobytes(): i for i in varying}.values())]
