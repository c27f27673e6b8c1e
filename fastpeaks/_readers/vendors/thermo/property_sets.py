"""Property sets in a compound file, by Microsoft's specification [MS-OLEPS].

olefile has a reader of its own, but it skips floats and runs past the end of wide strings.
"""

import struct

import numpy as np

PropertyValue = int | float | str

_FIRST_SET_OFFSET = 44  # where the stream's header says at which byte its first set begins
_CODE_PAGE = 1  # the property that gives the encoding of the narrow strings
_DICTIONARY = 0  # the property that names the others, and has no type
_UTF16 = 1200
_INTEGERS = {2: "<h", 3: "<i", 11: "<h", 18: "<H", 19: "<I", 22: "<i", 23: "<I"}  # 11: Boolean
_SINGLE = 4
_DOUBLE = 5
_NARROW_STRINGS = (8, 30)  # their length is in bytes
_WIDE_STRING = 31  # its length is in characters


def read_property_set(stream: bytes) -> dict[int, PropertyValue]:
    """Return the numbers and strings of a stream's first set, by identifier.

    Raises struct.error if the stream is damaged.
    """
    (start,) = struct.unpack_from("<I", stream, _FIRST_SET_OFFSET)
    _, count = struct.unpack_from("<II", stream, start)
    entries = (struct.unpack_from("<II", stream, start + 8 + 8 * i) for i in range(count))
    positions = {key: start + offset for key, offset in entries if key != _DICTIONARY}
    is_wide = _CODE_PAGE in positions and _value(stream, positions[_CODE_PAGE], False) == _UTF16
    values = {key: _value(stream, position, is_wide) for key, position in positions.items()}
    return {key: value for key, value in values.items() if value is not None}


def as_typed(single: float) -> float:
    """Return the decimal that a 32-bit float stands for: 1486.68 for 1486.680054."""
    return float(str(np.float32(single)))


def _value(stream: bytes, position: int, is_wide: bool) -> PropertyValue | None:
    (kind,) = struct.unpack_from("<H", stream, position)
    position += 4
    if kind in _INTEGERS:
        return struct.unpack_from(_INTEGERS[kind], stream, position)[0]
    if kind == _SINGLE:
        return as_typed(struct.unpack_from("<f", stream, position)[0])
    if kind == _DOUBLE:
        return struct.unpack_from("<d", stream, position)[0]
    if kind in (*_NARROW_STRINGS, _WIDE_STRING):
        (length,) = struct.unpack_from("<I", stream, position)
        size = 2 * length if kind == _WIDE_STRING else length
        encoding = "utf-16-le" if is_wide or kind == _WIDE_STRING else "cp1252"
        text = stream[position + 4 : position + 4 + size].decode(encoding, errors="replace")
        return text.partition("\0")[0]
    return None
