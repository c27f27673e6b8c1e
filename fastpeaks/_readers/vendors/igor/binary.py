"""Igor's binary waves, alone or packed, by WaveMetrics' technical notes TN003 and PTN003."""

import io
import logging
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...._errors import FastpeaksError
from ...contents import Contents
from ...raw_file import RawFile, decode
from ...text import COPY_AGAIN, label, quoted
from .waves import Scaling, Wave, parse_note, to_contents

# By version: the layout of the sizes of a wave's sections, and the bytes that its checksum covers.
_WAVE_HEADS = {
    1: ("2xI", 134),
    2: ("2x2I", 142),
    3: ("2x3I", 146),
    5: ("4x13I", 384),
    7: ("4x14I", 384),
}
_RECORD_HEAD = "HhI"  # type, version and size
_RECORD_HEAD_SIZE = 8
_WAVE_RECORD = 3  # a record that a later one replaces has the top bit set, and so another type
_RECORD_TYPES = range(1, 64)
_RECORD_VERSIONS = range(16)

logging.getLogger("igor2").addHandler(logging.NullHandler())  # it logs the errors that it raises


def recognises_wave(file: RawFile) -> bool:
    """Whether this is one wave. A file of an old version is known only by its checksum."""
    version, order = _version(file.head)
    if version not in _WAVE_HEADS or len(file.head) < _WAVE_HEADS[version][1]:
        return False
    words = np.frombuffer(file.head, f"{order}u2", _WAVE_HEADS[version][1] // 2)
    return version >= 5 or words.sum() % 2**16 == 0


def recognises_packed(file: RawFile) -> bool:
    return _record_order(file.head) is not None


def read_wave(file: RawFile, axis: int | None = None) -> Contents:
    return to_contents(file.path, [_load(file.path, file.read_bytes())], axis)


def read_packed(file: RawFile, axis: int | None = None) -> Contents:
    waves = [_load(file.path, data) for data in _wave_records(file.path, file.read_bytes())]
    return to_contents(file.path, waves, axis)


def _version(wave: bytes) -> tuple[int, str]:
    """Return a wave's version and byte order. The version is small, so one of its bytes is 0."""
    if wave.startswith(b"\0"):
        return int.from_bytes(wave[:2], "big"), ">"
    return int.from_bytes(wave[:2], "little"), "<"


def _record_order(data: bytes) -> str | None:
    """Return the byte order in which the data begin with the head of a record, if there is one."""
    for order in "<>" if len(data) >= _RECORD_HEAD_SIZE else "":
        kind, version, _ = struct.unpack_from(order + _RECORD_HEAD, data)
        if kind & 0x7FFF in _RECORD_TYPES and version in _RECORD_VERSIONS:
            return order
    return None


def _wave_records(path: Path, data: bytes) -> Iterator[bytes]:
    """Yield the waves of a packed file. igor2's own walk fails on records that it does not know."""
    layout = f"{_record_order(data)}{_RECORD_HEAD}"
    end = 0
    while end + _RECORD_HEAD_SIZE <= len(data):
        kind, _, size = struct.unpack_from(layout, data, end)
        start = end + _RECORD_HEAD_SIZE
        end = start + size
        if kind == _WAVE_RECORD and end <= len(data):
            yield data[start:end]
    if end != len(data):
        raise FastpeaksError(
            f"{path} is truncated or damaged: it ends within a record, at byte {len(data)}; "
            f"{COPY_AGAIN}"
        )


def _load(path: Path, data: bytes) -> Wave:
    from igor2 import binarywave

    try:
        version, order = _version(data)
        if version not in _WAVE_HEADS:
            raise ValueError(f"version {version} is not known")
        # igor2 would allocate whatever these sizes claim.
        if sum(struct.unpack_from(order + _WAVE_HEADS[version][0], data)) > len(data):
            raise ValueError("its parts are longer than the whole")
        return _to_wave(binarywave.load(io.BytesIO(data))["wave"])
    except MemoryError:
        raise
    except Exception as error:  # igor2 raises errors of many kinds, assertions among them
        raise FastpeaksError(
            f"{path} has a truncated or damaged Igor wave ({quoted(str(error))}); {COPY_AGAIN}"
        ) from None


def _to_wave(loaded: dict[str, Any]) -> Wave:
    header = loaded["wave_header"]
    values = np.asarray(loaded["wData"])
    if "sfA" in header:
        # Units of more than three letters stand in one string, that of each dimension in turn.
        long_units = io.BytesIO(loaded["dimension_units"])
        sizes = loaded["bin_header"]["dimEUnitsSize"]
        scalings = [
            Scaling(float(start), float(step), _text(long_units.read(size) or short))
            for start, step, short, size in zip(
                header["sfB"], header["sfA"], header["dimUnits"], sizes, strict=True
            )
        ]
    else:  # before version 5, a wave had one dimension
        scalings = [Scaling(header["hsB"], header["hsA"], _text(header["xUnits"]))]
    return Wave(
        _text(header["bname"]),
        values,
        scalings[: values.ndim],
        _text(loaded.get("data_units") or header["dataUnits"]),
        parse_note(decode(loaded.get("note", b""))),
    )


def _text(field: Any) -> str:
    """Decode bytes, or an array of characters, up to the first NUL."""
    data = field if isinstance(field, bytes) else field.tobytes()
    return label(decode(data.partition(b"\0")[0]))
