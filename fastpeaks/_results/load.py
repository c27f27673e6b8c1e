"""Result files back into Python."""

import os
from pathlib import Path
from typing import Any

from .._errors import FastpeaksError
from .._hdf5 import damage_reported, open_hdf5
from .base import read_result
from .header import FORMAT_VERSION, read_header, result_groups
from .kinds import KINDS, result_class
from .origin import Origin
from .output import TIFF
from .text import unique


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read an HDF5 result: a mapping from region name to `Peaks`, or what else the file holds.

    Large results stay on disk until they are used, so index one to read only a part of it.
    """
    path = Path(path)
    if not path.exists() and Path(f"{path}.partial").is_dir():
        raise FastpeaksError(f"{path} is unfinished; wait for its run, or repeat it with --resume")
    if path.suffix.lower() == ".csv":
        raise FastpeaksError(f"{path} is CSV; read it with pandas, or save the result as .h5")
    if path.suffix.lower() in TIFF:
        raise FastpeaksError(f"{path} is a TIFF; read it with tifffile, or save the result as .h5")
    # Not closed here: h5py closes the file when the last dataset in use is let go.
    file = open_hdf5(path)
    with damage_reported(path):
        kind = _class_in(read_header(file), path)
        results: dict[str, Any] = {}
        for group in result_groups(file):
            key = unique(group.attrs.get("key", group.attrs["name"]), results)
            results[key] = read_result(kind, group, Origin.read(group))
        return results


def method_key(region: str, method: str) -> str:
    """The key of a result among those of several methods that ran side by side."""
    return f"{region} ({method})"


def _class_in(header: dict[str, Any], path: Path) -> Any:
    """The class of a file's results."""
    if not header:
        raise FastpeaksError(
            f"{path} is not a finished fastpeaks result; to read spectra, use fastpeaks.open"
        )
    version = header["format_version"]
    kind = header["kind"]
    if version > FORMAT_VERSION or kind not in KINDS:
        raise FastpeaksError(
            f"{path} holds {kind!r} in format {version}, from a later fastpeaks; upgrade"
        )
    return result_class(kind)
