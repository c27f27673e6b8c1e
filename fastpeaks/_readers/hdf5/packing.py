"""How a dataset says that its values are packed, by the CF conventions of netCDF or by NXdata."""

import math
from dataclasses import replace

import numpy as np

from ..._hdf5 import HDF5_ERRORS, Packing
from .tree import Node, number

# What the netCDF library leaves where nothing was written. Single bytes have no such mark.
NETCDF_FILL = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    "i2": -(2**15) + 1,
    "i4": -(2**31) + 1,
    "i8": -(2**63) + 2,
    "u2": 2**16 - 1,
    "u4": 2**32 - 1,
    "u8": 2**64 - 2,
}
_MAX_SEARCHED_BYTES = 1 << 20  # of a dataset that is searched whole for the fill value
_MAX_SEARCHED_CHUNK = 1 << 22  # values that are inflated to get at one


def packing_of(node: Node) -> Packing:
    """Return the packing of a numeric dataset; `Packing()` if its values stand as stored."""
    factor = number(node.attribute("scale_factor"))
    packing = Packing(
        factor=factor or 1.0,
        offset=number(node.attribute("add_offset")) or 0.0,
        missing=_missing_marks(node),
        valid=_valid_range(node),
        is_unsigned=node.kind == "i" and node.label("_Unsigned").lower() == "true",
    )
    nexus_factor = _nexus_correction(node, "scaling_factor") or 1.0
    nexus_offset = _nexus_correction(node, "offset") or 0.0
    # NXdata adds its offset first: (value + offset) · scaling_factor.
    return replace(
        packing,
        factor=packing.factor * nexus_factor,
        offset=(packing.offset + nexus_offset) * nexus_factor,
    )


def _missing_marks(node: Node) -> tuple[float, ...]:
    marks = [*_exact_numbers(node, "_FillValue"), *_exact_numbers(node, "missing_value")]
    default = NETCDF_FILL.get(node.item.dtype.str[1:])
    if default and "_FillValue" not in node.attribute_names:
        is_netcdf = "_NCProperties" in node.lineage[-1].attribute_names
        could_be_netcdf = node.kind == "f" and "DIMENSION_LIST" in node.attribute_names
        if is_netcdf or could_be_netcdf or node.item.fillvalue == default or _holds(node, default):
            marks.append(default)
    return tuple(mark for mark in marks if math.isfinite(mark))


def _holds(node: Node, fill: float) -> bool:
    """Whether floats have netCDF's fill value, as those that were copied from such a file may.

    Of a large dataset only the last value is read, which a scan that was stopped leaves unwritten.
    """
    if node.kind != "f" or not node.size:
        return False
    is_small = node.item.nbytes <= _MAX_SEARCHED_BYTES
    if not is_small and math.prod(node.item.chunks or ()) > _MAX_SEARCHED_CHUNK:
        return False
    try:
        return bool(np.any(node.item[... if is_small else (-1,) * node.item.ndim] == fill))
    except HDF5_ERRORS:  # damage is reported, with its place, when the values are used
        return False


def _valid_range(node: Node) -> tuple[float, float]:
    both = _exact_numbers(node, "valid_range")
    if len(both) == 2:
        return both[0], both[1]
    low = next(iter(_exact_numbers(node, "valid_min")), -math.inf)
    high = next(iter(_exact_numbers(node, "valid_max")), math.inf)
    return low, high


def _exact_numbers(node: Node, attribute: str) -> list[float]:
    """Whole numbers stay whole, since a float cannot hold every 64-bit mark."""
    values = np.ravel(node.attribute(attribute))
    return values.tolist() if values.dtype.kind in "iuf" else []


def _nexus_correction(node: Node, kind: str) -> float | None:
    """Return a field's `FIELDNAME_offset` or `FIELDNAME_scaling_factor` in its NXdata group."""
    group = node.parent
    if group is None or not (group.nexus_class == "NXdata" or group.label("signal")):
        return None
    field = group.child(f"{node.name}_{kind}")
    is_signal = node.name == group.label("signal") or number(node.attribute("signal")) == 1
    if field is None and is_signal:
        field = group.child(kind)  # the older spelling, for the signal alone
    return number(field.read()) if field and field.is_numeric and field.size == 1 else None
