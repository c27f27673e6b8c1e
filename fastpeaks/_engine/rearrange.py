"""Turning images into spectra, and summing spectra into bins."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from .._methods.stretches import unmeasured_channels
from .._simd.jit import helper, kernel
from .._simd.vectors import address, operation

SQUARE = 8  # values a side, transposed in registers
STRIP = 1024  # columns whose rows of the result stay in the cache until they are filled
NOISE_CHANNELS = 32  # beside zeros at an end, these show the noise
NO_NOISE = 1e-300  # as a gain


def transposed(matrix: NDArray[Any]) -> NDArray[Any]:
    """Return `matrix.T` in C order. NumPy's copy misses the cache on each value of a wide one."""
    rows, columns = matrix.shape
    size = matrix.itemsize
    stride, misaligned = divmod(matrix.strides[0], size)
    has_plain_rows = matrix.strides[1] == size and stride > 0 and not misaligned
    if not has_plain_rows or min(rows, columns) < SQUARE or size > 8:
        return matrix.T.copy()
    span = (rows - 1) * stride + columns
    source = as_strided(matrix.view(f"u{size}"), (span,), (size,), writeable=False)
    result = np.empty(rows * columns, source.dtype)
    _transpose(source, stride, rows, columns, result)
    return result.view(matrix.dtype).reshape(columns, rows)


@kernel
def _transpose(
    source: NDArray[Any], stride: int, rows: int, columns: int, result: NDArray[Any]
) -> None:
    for strip in range(0, columns, STRIP):
        for row in range(0, rows, SQUARE):
            i = min(row, rows - SQUARE)  # the last square overlaps the one before
            for column in range(strip, min(strip + STRIP, columns), SQUARE):
                j = min(column, columns - SQUARE)
                _transpose_square(source, i * stride + j, stride, result, j * rows + i, rows)


@operation
def _transpose_square(
    typing: Any, source: Any, start: Any, stride: Any, result: Any, place: Any, pitch: Any
) -> Any:
    """Transpose by interleaving each line with the one half a square below, three times over."""
    half = SQUARE // 2
    lanes = [i + side for i in range(SQUARE) for side in (0, SQUARE)]
    orders = [
        ir.VectorType(ir.IntType(32), SQUARE)(part) for part in (lanes[:SQUARE], lanes[SQUARE:])
    ]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        line = ir.VectorType(context.get_data_type(source.dtype), SQUARE)

        def pointers(kind: Any, array: Any, first: Any, step: Any) -> list[Any]:
            starts = (builder.add(first, builder.mul(step, step.type(i))) for i in range(SQUARE))
            places = (address(context, builder, kind, array, start, SQUARE) for start in starts)
            return [builder.bitcast(place, line.as_pointer()) for place in places]

        lines = [builder.load(pointer, align=1) for pointer in pointers(source, *values[:3])]
        for _ in range(SQUARE.bit_length() - 1):
            pairs = zip(lines[:half], lines[half:], strict=True)
            lines = [builder.shuffle_vector(a, b, order) for a, b in pairs for order in orders]
        for value, pointer in zip(lines, pointers(result, *values[3:]), strict=True):
            builder.store(value, pointer, align=1)

    index = types.intp
    return types.none(source, index, index, result, index, index), generate


class Sums:
    """Sums of spectra. The zeros of an aborted scan are no data, and would put a step into its sum.

    So a channel that one of its spectra never measured is zero, and so unmeasured, in the sum too.
    """

    def __init__(self, zeros: NDArray[np.float64]) -> None:
        self._sums = zeros  # one row a sum
        self._first = np.zeros(len(zeros), np.intp)
        self._stop = np.full(len(zeros), zeros.shape[1], np.intp)

    def add(self, rows: NDArray[Any], targets: NDArray[np.intp]) -> None:
        """Add each row to its sum, one after another."""
        rows = _for_kernels(rows)
        _add_rows(rows, np.array(targets), np.asarray(self._sums))
        first, stop = measured_spans(rows)
        cut = np.flatnonzero(stop - first < rows.shape[1])
        if cut.size:
            np.maximum.at(self._first, targets[cut], first[cut])
            np.minimum.at(self._stop, targets[cut], stop[cut])

    def finished(self) -> NDArray[np.float64]:
        for index in np.flatnonzero(self._stop - self._first < self._sums.shape[1]):
            self._sums[index, : self._first[index]] = 0
            self._sums[index, self._stop[index] :] = 0
        return self._sums


def measured_spans(rows: NDArray[Any]) -> NDArray[np.intp]:
    """Return where the measured channels of each row start and stop, as two rows."""
    spans = np.zeros((2, len(rows)), np.intp)
    spans[1] = rows.shape[1]
    if rows.size and not (rows[:, 0].all() and rows[:, -1].all()):
        _narrow_spans(_for_kernels(rows), spans)
    return spans


def _for_kernels(rows: NDArray[Any]) -> NDArray[Any]:
    """Return the rows in one of three types, and read-only, which keeps the signatures few."""
    kind = next((k for k in (np.uint16, np.float32) if np.can_cast(rows.dtype, k)), np.float64)
    rows = np.require(rows, kind, ["C", "A"]).view()
    rows.flags.writeable = False
    return rows


@kernel
def _narrow_spans(rows: NDArray[Any], spans: NDArray[np.intp]) -> None:
    last = rows.shape[1] - 1
    for index in range(len(rows)):
        for side in range(2):
            end = side * last
            inward = 1 - 2 * side
            if rows[index, end] == 0:
                spans[side, index] += inward * _unmeasured_at(rows[index], end, inward)


@helper
def _unmeasured_at(row: NDArray[Any], end: int, inward: int) -> int:
    """Count the unmeasured zeros at one end. The gain is not known yet, so it is estimated."""
    zeros = unmeasured_channels(row, end, inward, len(row), NO_NOISE)
    if zeros == 0:  # as for most zeros among low counts
        return 0
    squared_steps = 0.0
    total = 0.0
    for i in range(zeros + 1, min(zeros + NOISE_CHANNELS, len(row))):
        value = np.float64(row[end + inward * i])
        step = value - row[end + inward * (i - 1)]
        squared_steps += step * step
        total += value
    if not (squared_steps > 0 and total > 0):
        return 0
    # This is twice the gain on average, which leaves room for its error.
    return unmeasured_channels(row, end, inward, len(row), squared_steps / total)


@kernel
def _add_rows(rows: NDArray[Any], bins: NDArray[np.intp], sums: NDArray[np.float64]) -> None:
    for index in range(len(rows)):
        row = rows[index]
        total = sums[bins[index]]
        for channel in range(len(row)):
            total[channel] += row[channel]
