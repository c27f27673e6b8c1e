"""The fixed sample of spectra on which the noise is measured."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._stack import Stack, is_falling
from .._stack.sampling import first_halves, golden_fractions, spread_over, with_mirror_images

VALUES = 25_000  # enough for a standard error of 1%
FEWEST_SPECTRA = 8
MOST_SPECTRA = 128
RUNS = 16  # a file is read in at most this many places
STRIDE = 7  # within a run, since next-door rows of a detector share their noise
SEARCHED_VALUES = 4_000_000  # in a stack that is mostly dead
MOST_NEGATIVE = 0.1  # share of the values
FILL_VALUE = 1e15  # and above, if that is also a billion times the usual values
DEAD = 6.0  # median steps between channels; zero is impossible beside a level so high


class NoiseSample(NamedTuple):
    rows: NDArray[np.float64]  # distinct spectra that vary, by rising energy
    is_exhaustive: bool  # whether every spectrum of the stack was looked at
    negative_share: float = 0.0

    @property
    def is_signed(self) -> bool:
        """Whether too many values are negative for them to be counts."""
        return self.negative_share > MOST_NEGATIVE


@np.errstate(over="ignore", invalid="ignore")
def draw_sample(take: Callable[[NDArray[np.int64]], NDArray[Any]], stack: Stack) -> NoiseSample:
    """Choose the sample. `take` returns the stack's spectra that have the given indices."""
    shape = stack.shape[:-1]
    total = stack.n_spectra
    channels = len(stack.energy)
    if not total or not channels:
        return NoiseSample(np.empty((0, channels)), True)
    wanted = min(total, max(FEWEST_SPECTRA, min(MOST_SPECTRA, VALUES // channels)))
    rows = _live(take(_spread(shape, wanted, RUNS)))
    seen = wanted
    widest = min(total, 32 * MOST_SPECTRA, SEARCHED_VALUES // channels)
    if 3 * len(rows) < wanted < widest:  # mostly dead, so look further
        rows = _live(take(_spread(shape, widest, widest)))
        rows = rows[spread_over(len(rows), wanted)]
        seen = widest
    if is_falling(stack.energy):
        rows = rows[:, ::-1]
    values = rows.astype(np.float64, order="C")
    if rows.dtype.kind == "f":
        blank_fill_values(values)
    _blank_dead_channels(values)
    # An order that a reversed stack shares. The weights only break ties.
    values = values[np.argsort(np.nansum(values * (1e3 + golden_fractions(channels)), axis=1))]
    return NoiseSample(values, seen == total, np.count_nonzero(values < 0) / max(1, values.size))


def blank_fill_values(rows: NDArray[np.float64]) -> None:
    """Put NaN in place of infinities and of such marks for missing data as 9.97e36."""
    sizes = np.abs(rows)
    for row in np.flatnonzero((sizes > FILL_VALUE).any(axis=1)):
        own = sizes[row]
        usual = np.quantile(own[own > 0], 0.1, method="lower")
        rows[row, np.isinf(own) | (own / 1e9 > max(FILL_VALUE / 1e9, usual))] = np.nan


def _blank_dead_channels(rows: NDArray[np.float64]) -> None:
    """Put NaN in place of single zeros between high counts."""
    is_zero = rows[:, 1:-1] == 0
    if not 0 < np.count_nonzero(is_zero) < is_zero.size / 10:  # or else they are sparse counts
        return
    steps = np.nan_to_num(np.abs(np.diff(rows, axis=1)), nan=np.inf)
    usual_step = np.median(steps, axis=1, keepdims=True)
    beside = np.minimum(rows[:, :-2], rows[:, 2:])
    rows[:, 1:-1][is_zero & (usual_step > 0) & (beside > DEAD * usual_step)] = np.nan


def _spread(shape: tuple[int, ...], count: int, runs: int) -> NDArray[np.int64]:
    """Return about `count` rising indices in so many runs, the same if any axis is reversed."""
    if count >= math.prod(shape):
        return np.arange(math.prod(shape))
    corner = math.prod(first_halves(shape))
    in_corner = max(1, count >> sum(length > 1 for length in shape))
    length = min(in_corner, -(-count // runs))
    run = np.arange(in_corner // length)
    share = corner // len(run)
    stride = min(STRIDE, share // length)
    offsets = (golden_fractions(len(run), 0.5) * (share - stride * (length - 1))).astype(np.int64)
    starts = run * corner // len(run) + offsets
    return with_mirror_images((starts[:, None] + stride * np.arange(length)).ravel(), shape)


def _live(rows: NDArray[np.generic]) -> NDArray[np.generic]:
    """Drop constant and repeated spectra, which say nothing about the noise."""
    varying = np.flatnonzero(np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1))
    return rows[sorted({rows[i].tobytes(): i for i in varying}.values())]
