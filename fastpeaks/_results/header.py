"""What every result file carries: a header, and an audit trail for each region."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._version import __version__
from .region import Region
from .text import hdf5_name, hdf5_text

FORMAT = "fastpeaks"
FORMAT_VERSION = 1


def write_header(file: h5py.File, kind: str) -> None:
    """Mark the file as a finished result. `kind` is a key of `load.KINDS`."""
    file.attrs.update(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        kind=kind,
        program_version=__version__,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def has_header(file: h5py.File) -> bool:
    mark = file.attrs.get("format")
    return isinstance(mark, str) and mark == FORMAT


def add_region(
    file: h5py.File, region: Region, provenance: Mapping[str, Any], key: str | None = None
) -> h5py.Group:
    """A new group that describes the region and holds its audit trail.

    `key` is what `load` files it under, where that is not the region's name.
    """
    group = file.create_group(hdf5_name(key or region.name, file), track_order=True)
    group.attrs["provenance"] = to_json(provenance)
    if key and key != region.name:
        group.attrs["key"] = hdf5_text(key)
    region.write(group)
    return group


def method_key(region: str, method: str) -> str:
    """What a table is filed under where several methods ran side by side."""
    return f"{region} ({method})"


def read_provenance(group: h5py.Group) -> dict[str, Any]:
    return json.loads(group.attrs["provenance"])


def source_files(provenance: Mapping[str, Any]) -> list[Path]:
    """The input that an audit trail names, which saving the result must not overwrite."""
    file = (provenance.get("source") or {}).get("file")
    return [Path(file)] if file else []


def to_json(value: object) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
