"""The peak table's columns for CSV and pandas, which add coordinates and binding energy."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from .csv_table import PROVENANCE_COLUMN
from .region import Region
from .table import COLUMNS
from .text import printable, unique

_RESERVED = ("region", "method", "status", "binding_energy", PROVENANCE_COLUMN, *COLUMNS)


def flat_names(regions: Sequence[Region]) -> list[str]:
    """The header of a CSV file that holds these regions."""
    coordinates = dict.fromkeys(name for region in regions for name in _coordinate_names(region))
    measures = [name for name in COLUMNS if name != "spectrum"]
    if any(region.has_two_scales for region in regions):
        measures.insert(measures.index("energy") + 1, "binding_energy")
    return ["region", "method", "spectrum", *coordinates, *measures, "status"]


def flat_columns(columns: Mapping[str, NDArray[Any]], region: Region) -> dict[str, Any]:
    spectrum = columns["spectrum"]
    coordinates = dict(zip(_coordinate_names(region), region.coordinates(spectrum), strict=True))
    return {"spectrum": spectrum, **coordinates, **with_binding_energy(columns, region)}


def with_binding_energy(columns: Mapping[str, NDArray[Any]], region: Region) -> dict[str, Any]:
    extended: dict[str, Any] = {}
    for name, values in columns.items():
        extended[name] = values
        if name == "energy" and region.has_two_scales:
            extended["binding_energy"] = region.to_binding(values)
    return extended


def _coordinate_names(region: Region) -> list[str]:
    names = list(_RESERVED)
    for axis in region.axes:
        names.append(unique(printable(axis.name) or "axis", names))
    return names[len(_RESERVED) :]
