"""HDF5's shuffle and checksum filters."""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..._simd.jit import inline, kernel
from ..._simd.vectors import operation

Bytes = NDArray[np.uint8]

_MODULUS = 65535
_WORDS_PER_REDUCTION = 256  # the weighted sum of so many fits 32 bits


@kernel
def unshuffle(planes: Bytes, values: NDArray[np.unsignedinteger]) -> None:
    """Undo the shuffle filter, for one chunk a row.

    `planes` has the first byte of every value, then the second, and so on.
    Whole values are put together, which the compiler vectorises; it does not for single bytes.
    """
    chunks, count = values.shape
    for chunk in range(chunks):
        source = planes[chunk]
        target = values[chunk]
        for i in range(count):
            value = np.uint64(0)
            for byte in range(_size_of(values)):
                value |= np.uint64(source[np.uintp(byte * count + i)]) << np.uint64(8 * byte)
            target[i] = value


@operation
def _size_of(typing: Any, array: Any) -> Any:
    """`array.itemsize` as a constant, so that a loop over the bytes is unrolled."""
    size = array.dtype.bitwidth // 8
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, size)


@kernel
def fletcher32(data: Bytes) -> int:
    """Fletcher's checksum of big-endian words, in which only an all-zero input sums to zero."""
    words = len(data) // 2
    low = high = 0
    for start in range(0, words, _WORDS_PER_REDUCTION):
        count = min(_WORDS_PER_REDUCTION, words - start)
        plain = weighted = np.uint32(0)
        for i in range(count):
            place = 2 * (start + i)
            word = np.uint32(data[np.uintp(place)] * 256 + data[np.uintp(place + 1)])
            plain = np.uint32(plain + word)
            weighted = np.uint32(weighted + word * np.uint32(count - i))
        high = _reduced(high + count * low + int(weighted))
        low = _reduced(low + int(plain))
    if len(data) % 2:
        low = _reduced(low + int(data[-1]) * 256)
        high = _reduced(high + low)
    return high << 16 | low


@inline
def _reduced(total: int) -> int:
    return (total - 1) % _MODULUS + 1 if total else 0
