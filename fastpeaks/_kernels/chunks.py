"""HDF5's shuffle and checksum filters."""

import numpy as np
from numpy.typing import NDArray

from .jit import inline, kernel

Bytes = NDArray[np.uint8]

_MODULUS = 65535
_WORDS_PER_REDUCTION = 256  # the weighted sum of so many fits 32 bits


@kernel
def unshuffle(planes: Bytes, itemsize: int, values: Bytes) -> None:
    """`planes` has the first byte of every value, then the second, and so on: 2, 4 or 8 in all."""
    # With the size as a constant, the compiler interleaves whole vectors.
    if itemsize == 2:
        _interleave(planes, 2, values)
    elif itemsize == 4:
        _interleave(planes, 4, values)
    else:
        _interleave(planes, 8, values)


@inline
def _interleave(planes: Bytes, itemsize: int, values: Bytes) -> None:
    count = len(planes) // itemsize
    for i in range(count):
        for byte in range(itemsize):
            values[np.uintp(i * itemsize + byte)] = planes[np.uintp(byte * count + i)]


@kernel
def fletcher32(data: Bytes) -> int:
    """Fletcher's checksum of big-endian words, in which only an all-zero input sums to zero."""
    words, low, high = len(data) // 2, 0, 0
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
