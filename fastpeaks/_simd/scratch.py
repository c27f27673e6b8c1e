"""Working memory for the kernels, which cannot allocate their own."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]

ALIGNMENT = 64  # bytes
OVERRUN = 128  # values that a vector may reach past the end of the data in a scratch array


def scratch(length: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, with room for vectors to run over the end."""
    size = (length + OVERRUN) * np.dtype(dtype).itemsize
    memory = np.zeros(size + ALIGNMENT, np.uint8)
    return memory[-memory.ctypes.data % ALIGNMENT :][:size].view(dtype)


def scratch_record(fields: list[tuple[str, DTypeLike, int]]) -> Any:
    """Short arrays as the fields of one record, so that a kernel needs one pointer for all."""
    layout = np.dtype(fields)
    return scratch(layout.itemsize, np.uint8)[: layout.itemsize].view(layout)[0]
