"""The fixed sample of spectra on which the noise is measured."""

import numpy as np
from numpy.typing import NDArray

from .._engine import Blocks

VALUES = 25_000  # enough for a standard error of 1%
FEWEST, MOST = 8, 128  # spectra
RUNS = 16  # a file is read in at most this many places
STRIDE = 7  # within a run, since next-door rows of a detector share their noise
SEARCHED_VALUES = 4_000_000  # in a stack that is mostly dead
GOLDEN = (5**0.5 - 1) / 2


def sample(blocks: Blocks) -> tuple[NDArray[np.float64], bool]:
    """Distinct spectra that vary, as rows by rising energy, and whether all were looked at."""
    total, channels = blocks.stack.n_spectra, blocks.stack.shape[-1]
    if not total or not channels:
        return np.empty((0, channels)), True
    wanted = min(total, max(FEWEST, min(MOST, VALUES // channels)))
    rows, seen = _live(blocks.take(_spread(total, wanted, RUNS))), wanted
    widest = min(total, 32 * MOST, SEARCHED_VALUES // channels)
    if 3 * len(rows) < wanted < widest:
        rows, seen = _live(blocks.take(_spread(total, widest, widest))), widest
        rows = rows[_spread(len(rows), wanted, wanted)]
    if blocks.stack.energy[0] > blocks.stack.energy[-1]:
        rows = rows[:, ::-1]
    values = rows.astype(np.float64, order="C")
    values[np.isinf(values)] = np.nan
    return values, seen == total


def _spread(total: int, count: int, runs: int) -> NDArray[np.int64]:
    """About `count` rising indices, in runs whose uneven spacing cannot follow a map's columns."""
    if count >= total:
        return np.arange(total)
    length = -(-count // runs)
    runs = count // length
    share = total // runs
    stride = min(STRIDE, share // length)
    run = np.arange(runs)
    offsets = ((0.5 + run * GOLDEN) % 1 * (share - stride * (length - 1))).astype(np.int64)
    return ((run * total // runs + offsets)[:, None] + stride * np.arange(length)).ravel()


def _live(rows: NDArray[np.generic]) -> NDArray[np.generic]:
    """Dead and repeated spectra say nothing about the noise."""
    varying = np.flatnonzero(np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1))
    return rows[sorted({rows[i].tobytes(): i for i in varying}.values())]
