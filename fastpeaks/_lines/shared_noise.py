"""Noise that neighbouring spectra share, which summing does not average away.

The rows of a camera see the same flashes, and a detector's fixed pattern is in every spectrum.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._analysis import Prepared
from .._methods.multiscale.filters import filter_at
from .._noise.measure import measure
from .._simd.scratch import Floats, Integers
from .neighbourhoods import GROWTH, Tiling, padding

SAMPLE_VALUES = 8_000  # of each size of sum; enough for a standard error of about 3%
FEWEST_SUMS = 8
SURE = 3.0  # an excess counts beyond so many standard errors,
NEGLIGIBLE = 0.05  # and this share


def excess_gains(
    prepared: Prepared, tiling: Tiling, spectra: NDArray[Any], parts: Floats
) -> dict[int, float]:
    """Return for each side the gain of its sums over that of single spectra; nothing if all are 1.

    spectra: a sample of single ones.
    parts: the sums over the tiling's parts.
    """
    sides = list(tiling.trials())
    if len(sides) == 1:
        return {}
    single = _gain(spectra)
    logs = {1: 0.0, max(sides): _log_excess(_gain(parts.sum(axis=0)[None]), single)}
    if tiling.part_side > 1:
        by_counts = parts[np.argsort(np.nansum(parts, axis=1))]
        some_parts = by_counts[_mirrored_sample(len(parts), _sums_wanted(tiling))]
        logs[tiling.part_side] = _log_excess(_gain(some_parts), single)
    if not any(logs.values()):
        return {}
    for side in (GROWTH, GROWTH**2):
        if side < max(sides) and side not in logs:
            logs[side] = _log_excess(_gain(sample_of_cells(prepared, tiling, side)), single)

    # Shared noise sets in at once and then levels off, so a side takes the next one's excess.
    measured = sorted(logs)
    rising = np.maximum.accumulate([logs[side] for side in measured])
    return dict(zip(sides, np.exp(rising[np.searchsorted(measured, sides)]).tolist(), strict=True))


def sample_of_cells(prepared: Prepared, tiling: Tiling, side: int, wanted: int = 0) -> Floats:
    """Return the sums over some cells of this side. A reversed stack gives the same ones."""
    rows, columns = tiling.cells(side)
    wanted = wanted or _sums_wanted(tiling)
    chosen_columns = _mirrored_sample(columns, max(math.isqrt(wanted), wanted // rows))
    chosen_rows = _mirrored_sample(rows, wanted // len(chosen_columns))
    row, cell_row = _members(chosen_rows, side, tiling.rows)
    column, cell_column = _members(chosen_columns, side, tiling.columns)
    spectra = prepared.take(np.add.outer(row * tiling.columns, column).ravel())
    cell = np.add.outer(cell_row * len(chosen_columns), cell_column).ravel()
    order = np.argsort(cell, kind="stable")
    firsts = np.flatnonzero(np.diff(cell[order], prepend=-1))
    return np.add.reduceat(spectra[order], firsts, dtype=np.float64)


def _sums_wanted(tiling: Tiling) -> int:
    return min(max(SAMPLE_VALUES // tiling.channels, FEWEST_SUMS), FEWEST_SUMS**2)


def _mirrored_sample(length: int, most: int) -> Integers:
    """Return about so many evenly spread indices, which are the same from either end."""
    if length <= most:
        return np.arange(length)
    lower = ((np.arange(math.ceil(most / 2)) + 0.5) * length / most).astype(np.int64)
    return np.union1d(lower, length - 1 - lower)


def _members(cells: Integers, side: int, length: int) -> tuple[Integers, Integers]:
    """Return the places along an axis that lie in these cells, and which of them each is in."""
    places = np.add.outer(cells * side - padding(length, side), np.arange(side)).ravel()
    (inside,) = np.nonzero((places >= 0) & (places < length))
    return places[inside], inside // side


def _gain(rows: NDArray[Any]) -> tuple[float, float]:
    """Return the gain that a narrow line sees, and its relative error; NaN if there is no noise."""
    rows = np.where(np.isfinite(rows), rows, np.nan)
    rows = rows[np.argsort(np.nansum(rows, axis=1))]  # the same order if the stack is reversed
    with np.errstate(all="ignore"):
        measured = measure(rows[np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)])
    return measured.fit.gain(filter_at(1).weights) if measured else (math.nan, math.nan)


def _log_excess(summed: tuple[float, float], single: tuple[float, float]) -> float:
    """Return the log of the ratio of two gains, plus its error; or 0 if that may be chance."""
    excess = math.log(summed[0] / single[0])
    error = math.hypot(summed[1], single[1])
    return excess + error if excess > SURE * error + NEGLIGIBLE else 0.0
