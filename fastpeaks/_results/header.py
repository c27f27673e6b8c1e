"""The marks by which a file is known as a finished result."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import h5py

from .._hdf5 import HDF5_ERRORS, open_hdf5
from .._version import __version__

FORMAT = "fastpeaks"
FORMAT_VERSION = 2
# A column rather than comment lines, which spreadsheets and pandas would take for data.
PROVENANCE_COLUMN = "fastpeaks_provenance"
NEXUS_RESULT = "result"  # the group in an NXentry that holds what a .h5 file has for a region
LONGEST_CSV_HEADER = 1 << 20  # bytes


def write_header(file: h5py.File, kind: str, run: str | None = None) -> None:
    """Mark the file as finished. `kind` is a key of `KINDS`, and `run` what --resume compares."""
    holder = _header_holder(file)
    if run is not None:
        holder.attrs["run"] = run
    holder.attrs.update(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        kind=kind,
        program_version=__version__,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def read_header(file: h5py.File) -> dict[str, object]:
    """The header's fields; none if the file is not a finished result."""
    attributes = _header_holder(file).attrs
    return dict(attributes) if _says(attributes, "format", FORMAT) else {}


def result_groups(file: h5py.File) -> list[h5py.Group]:
    """The group of each region in a finished result."""
    is_nexus = "format" not in file.attrs
    return [group[NEXUS_RESULT] if is_nexus else group for group in file.values()]


def _header_holder(file: h5py.File) -> h5py.Group:
    """The file itself. NeXus allows no attributes of ours there, so its first result stands in."""
    if _says(file.attrs, "creator", FORMAT):
        return file.get(f"{file.attrs.get('default')}/{NEXUS_RESULT}", file)
    return file


def _says(attributes: h5py.AttributeManager, name: str, text: str) -> bool:
    value = attributes.get(name)
    return isinstance(value, str) and value == text


def header_at(path: Path) -> dict[str, object]:
    """As `read_header`, for a path at which there may be anything or nothing."""
    with suppress(*HDF5_ERRORS):
        if h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                return read_header(file)
    return {}


def is_csv_result(path: Path) -> bool:
    with path.open("rb") as file:
        first_row = file.readline(LONGEST_CSV_HEADER)
    return first_row.rstrip().endswith(f",{PROVENANCE_COLUMN}".encode())
