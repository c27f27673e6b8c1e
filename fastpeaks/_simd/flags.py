"""Bit masks, and flags: one bit a channel in an array of bytes, searched a word at a time.

In a mask, bit 0 stands for the first lane or channel.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from .jit import inline
from .scratch import Integers, scratch
from .vectors import address, operation

Flags = NDArray[np.uint8]

WINDOW = 56  # bits that an unaligned word holds, whichever bit of its first byte comes first
_WINDOW_MASK = (1 << WINDOW) - 1
_LEAD = 64  # spare bits before channel 0, so that a search downward needs no special case
_WORD = ir.IntType(64)


def new_flags(channels: int) -> Flags:
    return scratch(channels // 8, np.uint8)


def _byte_of(context: Any, builder: Any, flags: Any, values: Any, bits: int) -> Any:
    """Return a pointer to so many bits, from the byte that holds a channel's flag."""
    byte = builder.ashr(builder.add(values[1], _WORD(_LEAD)), _WORD(3))
    pointer = address(context, builder, flags, values[0], byte, bits // 8)
    return builder.bitcast(pointer, ir.IntType(bits).as_pointer())


@operation
def set_flags(typing: Any, flags: Any, channel: Any, bits: Any, lanes: Any) -> Any:
    """Store a comparison of vectors. `channel` and the constant `lanes` are multiples of 8."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _byte_of(context, builder, flags, values, lanes.literal_value)
        builder.store(builder.trunc(values[2], ir.IntType(lanes.literal_value)), pointer, align=1)

    return types.none(flags, types.intp, types.int64, lanes), generate


@operation
def flags_from(typing: Any, flags: Any, channel: Any) -> Any:
    """The WINDOW flags from this channel on, as an integer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.load(_byte_of(context, builder, flags, values, 64), align=1)
        word = builder.lshr(word, builder.and_(values[1], _WORD(7)))
        return builder.and_(word, _WORD(_WINDOW_MASK))

    return types.int64(flags, types.intp), generate


@operation
def count_bits(typing: Any, bits: Any) -> Any:
    """The number of set bits."""
    return types.int64(types.int64), lambda c, b, s, values: b.ctpop(values[0])


@operation
def trailing_zeros(typing: Any, bits: Any) -> Any:
    """The place of the lowest set bit, or 64."""
    return types.int64(types.int64), lambda c, b, s, values: b.cttz(values[0], ir.IntType(1)(0))


@operation
def leading_zeros(typing: Any, bits: Any) -> Any:
    """The number of clear bits above the highest set one, or 64."""
    return types.int64(types.int64), lambda c, b, s, values: b.ctlz(values[0], ir.IntType(1)(0))


@inline
def first_bits(count: int) -> int:
    """Return a mask of the lowest `count` bits, for a count from 0 to 63."""
    return ~(-1 << count)


@inline
def bits_through(last: int) -> int:
    """Return a mask of the bits from 0 to `last`, which may be up to 63."""
    return ~(-2 << last)


@inline
def without_lowest_bit(bits: int) -> int:
    """Clear the lowest set bit."""
    return bits & (bits - 1)


@inline
def is_first_bits(bits: int) -> bool:
    """Whether the set bits, if there are any, lie side by side from bit 0."""
    return bits & (bits + 1) == 0


@inline
def append_set_bits(bits: int, first: int, channels: Integers, count: int, usual: int) -> int:
    """Append the channel of each set bit, with bit 0 for `first`, and return the new count.

    They are written `usual` at a time, needed or not, so that the branch is predictable.
    """
    filled = count
    count += count_bits(bits)
    while True:
        for _ in range(usual):
            channels[np.uint64(filled)] = first + trailing_zeros(bits)
            bits = without_lowest_bit(bits)
            filled += 1
        if not bits:
            return count


@inline
def flags_up_to(flags: Flags, channel: int) -> int:
    """The WINDOW flags that end at this channel, which is in the highest bit."""
    return flags_from(flags, channel - (WINDOW - 1)) << (64 - WINDOW)


@inline
def first_below(flags: Flags, channel: int, limit: int) -> int:
    """The first flagged channel from `channel` down to, but not including, `limit`; else that."""
    while True:
        bits = flags_up_to(flags, channel)
        if bits or channel - WINDOW <= limit:
            return max(channel - leading_zeros(bits), limit)
        channel -= WINDOW
