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
LONGEST_CSV_HEADER = 1 << 20  # bytes


def write_header(file: h5py.File, kind: str, run: str | None = None) -> None:
    """Mark the file as finished. `kind` is a key of `KINDS`, and `run` what --resume compares."""
    if run is not None:
        file.attrs["run"] = run
    file.attrs.update(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        kind=kind,
        program_version=__version__,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def read_header(file: h5py.File) -> dict[str, object]:
    """The header's fields; none if the file is not a finished result."""
    mark = file.attrs.get("format")
    return dict(file.attrs) if isinstance(mark, str) and mark == FORMAT else {}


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
