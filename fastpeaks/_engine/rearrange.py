"""Turning images into spectra, and summing spectra into bins."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from .._simd.jit import kernel
from .._simd.vectors import address, operation

SQUARE = 8  # values a side, transposed in registers
STRIP = 256  # columns whose rows of the result stay in the cache until they are filled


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


def add_rows(rows: NDArray[Any], bins: NDArray[np.intp], sums: NDArray[np.float64]) -> None:
    """Add each row to its bin, one after another."""
    kind = next((k for k in (np.uint16, np.float32) if np.can_cast(rows.dtype, k)), np.float64)
    rows = np.require(rows, kind, ["C", "A"]).view()
    rows.flags.writeable = False  # one signature serves writable and read-only input
    _add_rows(rows, bins, sums)


@kernel
def _add_rows(rows: NDArray[Any], bins: NDArray[np.intp], sums: NDArray[np.float64]) -> None:
    for index in range(len(rows)):
        row = rows[index]
        total = sums[bins[index]]
        for channel in range(len(row)):
            total[channel] += row[channel]
