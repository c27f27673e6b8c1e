"""The second pass for lines that were found: their weights applied to every spectrum.

Under a Gaussian window of width s, a Gaussian line of width σ at a distance d is a Gaussian with

    variance / s² = σ² / (σ² + s²) = v        mean = d·(1 − v)

so its first three moments there give its position and its width.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._methods.driver import on_axis
from .._methods.stretches import SpectrumBuffer, new_spectrum
from .._simd.jit import inline, kernel
from .._simd.rows import Rows, as_rows
from .._simd.scratch import Floats, Integers
from .._simd.vectors import load, maximum, multiply_add, repeated, total
from .drift import UNKNOWN
from .following import Following
from .measures import SIGNIFICANT, Measures, new_measures, trimmed
from .reading import UNMEASURED, read_marked
from .search import Overview
from .weights import LineWeights

LANES = 8
SURE_WIDTH = 10.0  # area over its noise, at which a line's own width counts as much as the usual
WIDEST = 0.9  # v, at which a line is three times as wide as the window

# `LineWeights` as a record. Its area and then its moments lie in one array, from `first` on.
_NUMBERS = (
    "sigma",
    "usual_variance",
    "fwhm_per_sigma",
    "gain",
    "background_misfit",
    "shape_misfit",
)
RECORD = np.dtype(
    [(name, np.int64) for name in ("start", "length", "first", "windows")]
    + [(name, np.float64) for name in ("first_centre", *_NUMBERS)]
)


class WeightTable(NamedTuple):
    """The weights of all lines, in the form that the kernel reads."""

    energy: Floats  # rising
    records: NDArray[Any]  # one for each line, then one for each line that follows a drift
    weights: Floats
    following: Integers  # (line, 2): its record for following, and its drift group; or -1
    missing: Integers  # channels that the stack lacks, and that have no weight
    gain: float
    zeros_are_unmeasured: bool  # of a spectrum that has nothing else


class LineMeter:
    """Measures the found lines in blocks of spectra.

    misfits: for each line, that of the weights which most spectra get.
    """

    def __init__(
        self,
        fixed: Sequence[LineWeights],
        followed: Sequence[Following],
        energy: Floats,
        overview: Overview,
    ) -> None:
        followed = [one for one in followed if one.weights]
        self._groups = [one.group for one in followed]
        self.misfits = np.array([line.misfit for line in fixed])
        every = list(fixed)
        links = np.full((len(fixed), 2), -1)
        for index, (group, weights, _) in enumerate(followed):
            for line, own in zip(group.lines, weights, strict=True):
                links[line] = len(every), index
                self.misfits[line] = own.misfit
                every.append(own)
        self._table = WeightTable(
            energy,
            *_packed(every),
            links,
            np.flatnonzero(np.isnan(overview.total)),
            overview.repair.gain,
            overview.zeros_are_unmeasured,
        )

    def __call__(self, block: NDArray[Any], falling: bool) -> Measures:
        shifts = np.empty((len(self._groups), len(block)), np.int64)
        for own, group in zip(shifts, self._groups, strict=True):
            own[:] = group.find_shifts(block[:, :: -1 if falling else 1])
        measures = new_measures(len(self._table.following), len(block))
        buffer = new_spectrum(block.shape[1])
        for first, rows in as_rows(block, falling):
            _weigh(rows, self._table, shifts, buffer, measures, first)
        return trimmed(measures)


def _packed(lines: Sequence[LineWeights]) -> tuple[NDArray[Any], Floats]:
    records = np.empty(len(lines), RECORD)
    weights = [_in_whole_vectors(line) for line in lines]
    records["first"] = np.cumsum([0, *(own.size for own in weights)])[:-1]
    records["start"] = [line.start for line in lines]
    records["length"] = [own.shape[1] for own in weights]
    records["windows"] = [len(line.centres) for line in lines]
    records["first_centre"] = [line.centres[0] for line in lines]
    for name in _NUMBERS:
        records[name] = [getattr(line, name) for line in lines]
    return records, np.concatenate([np.zeros(0), *weights], axis=None)


def _in_whole_vectors(line: LineWeights) -> Floats:
    """Return the area's weights and then the moments', one a row, with zeros to fill the vector."""
    rows = np.vstack([line.area, *line.moments])
    return np.hstack([rows, np.zeros((len(rows), -len(line.area) % LANES))])


@kernel
def _weigh(
    rows: Rows,
    table: WeightTable,
    shifts: Integers,
    buffer: SpectrumBuffer,
    out: Measures,
    first: int,
) -> None:
    """Fill the measures of spectra `first` and on."""
    y = buffer.exact
    for row in range(rows.spectra):
        spectrum = first + row
        status, is_zero = read_marked(rows, row, table.gain, buffer)
        is_empty = is_zero and table.zeros_are_unmeasured
        out.status[spectrum] = UNMEASURED if is_empty else status
        for i in range(len(table.missing)):
            y[table.missing[i]] = 0.0

        for line in range(len(table.following)):
            group = table.following[line, 1]
            shift = UNKNOWN if group < 0 else shifts[group, spectrum]
            record = table.records[line if shift == UNKNOWN else table.following[line, 0]]
            shift = max(shift, 0)
            area, level = _weighted(
                table.weights, record.first, y, record.start + shift, record.length
            )
            if is_empty:
                area = np.nan
            noise = record.gain * level
            of_background = record.background_misfit * level
            of_shape = record.shape_misfit * area
            error = math.sqrt(noise + of_background * of_background + of_shape * of_shape)
            position = position_error = fwhm = np.nan
            if area > 0 and area * area > SIGNIFICANT * SIGNIFICANT * noise:
                certainty = area * area / (area * area + SURE_WIDTH * SURE_WIDTH * noise)
                position, position_error, fwhm = _locate(table, record, y, shift, certainty)
            out.area[line, spectrum] = area
            out.area_error[line, spectrum] = error
            out.position[line, spectrum] = position
            out.position_error[line, spectrum] = position_error
            out.fwhm[line, spectrum] = fwhm


@inline
def _locate(
    table: WeightTable, record: Any, y: Floats, shift: int, certainty: float
) -> tuple[float, float, float]:
    """Return a line's position, the error of that, and its FWHM, from the window that sees most."""
    weights, length = table.weights, record.length
    start = record.start + shift
    best = 0
    height = 0.0
    for window in range(record.windows):
        seen, _ = _weighted(weights, record.first + (1 + 3 * window) * length, y, start, length)
        if seen > height:
            best = window
            height = seen
    first, level = _weighted(weights, record.first + (2 + 3 * best) * length, y, start, length)
    second, _ = _weighted(weights, record.first + (3 + 3 * best) * length, y, start, length)
    mean = first / height
    variance = second / height - mean * mean

    # A faint line's own width is too noisy to scale its position by.
    trusted = record.usual_variance + certainty * (variance - record.usual_variance)
    lever = record.sigma / (1 - min(max(trusted, 0.0), WIDEST))
    channel = record.first_centre + shift + best * record.sigma + lever * mean
    if not (abs(mean) < 1 and 0 <= channel <= len(table.energy) - 1):
        return np.nan, np.nan, np.nan
    position, step = on_axis(table.energy, channel)
    error = step * lever * math.sqrt(record.gain * level) / height
    sigma = record.sigma * math.sqrt(variance / (1 - variance))
    return position, error, step * record.fwhm_per_sigma * sigma if variance < WIDEST else np.nan


@inline
def _weighted(
    weights: Floats, first: int, y: Floats, start: int, length: int
) -> tuple[float, float]:
    """Return Σ w·y, and Σ w²·max(y, 0), which is its variance at a gain of 1."""
    sums = levels = repeated(0.0, LANES)
    for i in range(0, length, LANES):
        w = load(weights, first + i, LANES)
        values = load(y, start + i, LANES)
        sums = multiply_add(w, values, sums)
        levels = multiply_add(w * w, maximum(values, 0.0), levels)
    return total(sums), total(levels)
