"""Avantage's binary data files: compound files with a stream each for values, axes and settings.

Thermo does not publish the format. The layout is that of measured files, and the identifiers of the
settings are those that each file's own dictionary gives.
"""

import io
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ...._errors import FastpeaksError, warn
from ...._stack import Axis
from ...contents import Contents
from ...raw_file import OLE_SIGNATURE, RawFile
from ...text import COPY_AGAIN, label, quoted
from .dataspace import Properties, SpaceAxis, to_contents
from .property_sets import PropertyValue, read_property_set

_VALUES = "VGData"  # 64-bit floats, with the first dimension running fastest
_DIMENSIONS = "VGDataAxes"
_AXES = "VGSpaceAxes"
_SETTINGS = "\x05Q5nw4m3lIjudbfwyAayojlptCa"
_SUMMARY = "\x05SummaryInformation"

_TITLE = 2  # in the summary
_FIRST_COEFFICIENT = 100_000  # of the transmission function
_PROPERTIES = {  # identifier: field of Properties, and its type
    4: ("technique", int),
    13: ("value_label", str),
    105: ("source_energy", float),
    305: ("dwell_time", float),
    306: ("scans_planned", int),
    316: ("energy_scale", int),
    328: ("scans_done", int),
    403: ("analyser_mode", int),
    404: ("pass_energy", float),
    406: ("work_function", float),
    415: ("transmission_is_removed", int),
}
_ENERGY = 1
_AXIS_TYPES = {  # the name and units of an axis that states none
    _ENERGY: ("Energy", "eV"),
    2: ("Angle", "degree"),
    3: ("X", "µm"),
    4: ("Y", "µm"),
    5: ("Level", ""),
    6: ("Etch Level", ""),
    8: ("Etch Time", "s"),
    10: ("Position", ""),
    15: ("Distance", "µm"),
}


def recognises(file: RawFile) -> bool:
    """Whether this is a compound file with Avantage's values in it. Excel's .xls is one too."""
    if not file.head.startswith(OLE_SIGNATURE):
        return False
    import olefile

    try:
        with file.path.open("rb") as stream, olefile.OleFileIO(stream) as compound:
            return bool(compound.exists(_VALUES))
    except Exception:  # olefile raises errors of many kinds on a damaged file
        return False


def read(file: RawFile) -> Contents:
    data = file.read_bytes()
    try:
        streams = _read_streams(data)
        values = np.frombuffer(streams[_VALUES], "<f8")
        dimensions = _read_dimensions(streams[_DIMENSIONS], streams[_AXES], limit=len(data))
        properties = _read_properties(streams)
    except MemoryError:
        raise
    except Exception as error:  # olefile and struct share no kind of error
        raise FastpeaksError(
            f"{file.path} is a truncated or damaged Avantage file ({quoted(str(error))}); "
            f"{COPY_AGAIN}"
        ) from None
    dimensions = _measured_part(file.path, dimensions[::-1], values.size)
    shape = [len(axes[0].axis.values) for axes in dimensions]
    return to_contents(file.path, values.reshape(shape or -1), dimensions, properties)


def _read_streams(data: bytes) -> dict[str, bytes]:
    import olefile

    streams = {}
    with olefile.OleFileIO(io.BytesIO(data), raise_defects=olefile.DEFECT_INCORRECT) as compound:
        for name in (_VALUES, _DIMENSIONS, _AXES, _SETTINGS, _SUMMARY):
            if compound.exists(name):
                if compound.get_size(name) > len(data):
                    raise ValueError("a stream is longer than the file")
                streams[name] = compound.openstream(name).read()
    return streams


def _read_dimensions(table: bytes, axes: bytes, limit: int) -> list[list[SpaceAxis]]:
    """Return the axes of each dimension, the fastest first. No axis has over `limit` points."""
    stream = io.BytesIO(axes)
    _unpack(stream, "<II")  # version and number of axes
    _, count = struct.unpack_from("<II", table)
    dimensions = []
    for index in range(count):
        first, last, n_axes, _ = struct.unpack_from("<4I", table, 8 + 16 * index)
        own = [_read_axis(stream, slice(first, last + 1), limit) for _ in range(n_axes)]
        if {len(axis.axis.values) for axis in own} != {last + 1 - first}:
            raise ValueError(f"the axes do not fit dimension {index + 1}")
        dimensions.append(own)
    return dimensions


def _read_axis(stream: io.BytesIO, used: slice, limit: int) -> SpaceAxis:
    name, _symbol, units = (_read_text(stream) for _ in range(3))
    points, start, step, is_linear = _unpack(stream, "<Idd?")
    if points > limit:
        raise ValueError(f"an axis has {points:,} points")
    if is_linear:
        values = start + step * np.arange(points)
    else:
        values = np.array(_unpack(stream, f"<{points}d"))
    (kind,) = _unpack(stream, "<I")
    usual_name, usual_units = _AXIS_TYPES.get(kind, ("step", ""))
    return SpaceAxis(kind == _ENERGY, Axis(name or usual_name, values[used], units or usual_units))


def _read_text(stream: io.BytesIO) -> str:
    (size,) = _unpack(stream, "<I")
    return label(stream.read(size).decode("utf-16-le", errors="replace"))


def _unpack(stream: io.BytesIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))


def _read_properties(streams: dict[str, bytes]) -> Properties:
    def properties_in(name: str) -> dict[int, PropertyValue]:
        return read_property_set(streams[name]) if name in streams else {}

    settings = properties_in(_SETTINGS)
    fields = {
        name: as_type(settings[key])
        for key, (name, as_type) in _PROPERTIES.items()
        if key in settings
    }
    coefficients: list[float] = []
    while (key := _FIRST_COEFFICIENT + len(coefficients)) in settings:
        coefficients.append(float(settings[key]))
    title = str(properties_in(_SUMMARY).get(_TITLE, ""))
    return Properties(title, transmission_coefficients=tuple(coefficients), **fields)


def _measured_part(
    path: Path, dimensions: list[list[SpaceAxis]], n_values: int
) -> list[list[SpaceAxis]]:
    """Shorten the slowest dimension, the first here, to the steps that have values."""
    shape = [len(axes[0].axis.values) for axes in dimensions]
    if not shape or math.prod(shape) == n_values:
        return dimensions
    steps, rest = divmod(n_values, max(1, math.prod(shape[1:])))
    if len(shape) == 1 or rest or not 0 < steps < shape[0]:
        raise FastpeaksError(
            f"{path} has {n_values:,} values for axes of {math.prod(shape):,} points, so it is "
            f"damaged; {COPY_AGAIN}"
        )
    warn(f"{path.name} holds {steps} of {shape[0]} steps; the measurement was stopped early")
    slowest = [
        SpaceAxis(own.is_energy, Axis(own.axis.name, own.axis.values[:steps], own.axis.units))
        for own in dimensions[0]
    ]
    return [slowest, *dimensions[1:]]
