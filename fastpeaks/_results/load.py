"""Result files back into Python."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from .._errors import FastpeaksError
from .._hdf5 import damage_reported, open_hdf5
from .header import FORMAT_VERSION, has_header
from .text import unique

# Kind of result -> the module whose `read(group)` gives the result for one region.
KINDS = {
    "peaks": "fastpeaks._results.peaks",
    "lines": "fastpeaks._results.lines",
    "sweep": "fastpeaks._results.sweep",
}


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read an HDF5 result: a mapping from region name to `Peaks`, or what else the file holds.

    Large peak tables stay on disk until they are used, so index one to read only a part of it.
    """
    path = Path(path)
    if not path.exists() and Path(f"{path}.partial").is_dir():
        raise FastpeaksError(f"{path} is unfinished; wait for its run, or repeat it with --resume")
    if path.suffix.lower() == ".csv":
        raise FastpeaksError(f"{path} is CSV; read it with pandas, or save the result as .h5")
    # Not closed here: h5py closes the file when the last dataset in use is let go.
    file = open_hdf5(path)
    with damage_reported(path):
        if not has_header(file):
            raise FastpeaksError(
                f"{path} is not a finished fastpeaks result; to read spectra, use fastpeaks.open"
            )
        version, kind = file.attrs["format_version"], file.attrs["kind"]
        if version > FORMAT_VERSION or kind not in KINDS:
            raise FastpeaksError(
                f"{path} holds {kind!r} in format {version}, from a later fastpeaks; upgrade"
            )
        read = import_module(KINDS[kind]).read
        results: dict[str, Any] = {}
        for group in file.values():
            results[unique(group.attrs.get("key", group.attrs["name"]), results)] = read(group)
        return results
