"""Maps as the pages of one TIFF file, with the names and the pixel size that ImageJ reads."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import FastpeaksError, warn
from .._stack import Axis, Stack
from .header import FORMAT
from .region import Region
from .text import printable, to_json

UNEVEN = 0.01  # steps by which rounding may move a pixel off an even grid
_MICROMETRES = ("\u00b5m", "\u03bcm", "micron", "microns", "micrometer", "micrometre")


def is_map(region: Region | Stack) -> bool:
    return len(_long_axes(region)) == 2


def check_maps(regions: Sequence[Region | Stack]) -> None:
    """Refuse regions that are not maps of one size."""
    sizes = {region.name: [len(axis.values) for axis in _long_axes(region)] for region in regions}
    first = next(iter(sizes))
    for name, size in sizes.items():
        if len(size) != 2:
            raise FastpeaksError(
                f"a TIFF holds maps, and {name!r} is not one; write a .csv or .h5 file"
            )
        if size != sizes[first]:
            raise FastpeaksError(
                f"the maps {first!r} and {name!r} differ in size, so one TIFF cannot hold both; "
                "choose one with --region"
            )


def write_maps(path: Path, region: Region, pages: Mapping[str, Any], notes: object) -> None:
    """Write each map as a page of 32-bit floats. Only one is in memory at a time."""
    import tifffile

    rows, columns = _long_axes(region)
    size = len(rows.values), len(columns.values)
    metadata = {
        "axes": "CYX",  # as channels, so that each page has a grey scale of its own
        "mode": "grayscale",
        "Labels": [printable(name) for name in pages],
        "Info": to_json(notes),
    }
    resolution = None
    width, height = _step(columns), _step(rows)
    if width and height:
        resolution = 1 / width, 1 / height
        metadata |= {"unit": _unit(columns, width), "yunit": _unit(rows, height)}
    else:
        warn(f"the steps of {region.name!r} are uneven, so its TIFF states no pixel size")
    tifffile.imwrite(
        path,
        (np.asarray(page, np.float32).reshape(size) for page in pages.values()),
        shape=(len(pages), *size),
        dtype=np.float32,
        imagej=True,
        resolution=resolution,
        metadata=metadata,
        software=FORMAT,
    )


def is_tiff_result(path: Path) -> bool:
    import tifffile

    with suppress(tifffile.TiffFileError, IndexError), tifffile.TiffFile(path) as file:
        return file.pages.first.software == FORMAT
    return False


def _long_axes(region: Region | Stack) -> list[Axis]:
    return [axis for axis in region.axes if len(axis.values) > 1]


def _step(axis: Axis) -> float | None:
    """The distance between neighbours, if it is the same all along the axis."""
    values = np.asarray(axis.values)
    if values.dtype.kind not in "iuf":
        return None
    even, step = np.linspace(float(values[0]), float(values[-1]), len(values), retstep=True)
    return abs(float(step)) if np.abs(values - even).max() <= UNEVEN * abs(step) else None


def _unit(axis: Axis, step: float) -> str:
    """The axis's unit in ASCII, as ImageJ's header needs it."""
    unit = "um" if axis.units in _MICROMETRES else printable(axis.units)
    unit = unit or ("pixel" if step == 1 else "unit")  # ImageJ's words for no unit
    return "".join(letter if letter.isascii() else f"\\u{ord(letter):04X}" for letter in unit)
