"""Opening HDF5 files, and turning the library's complaints into errors that name a remedy."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from .._errors import FastpeaksError, warn

# h5py maps the library's complaints about a damaged file onto all of these.
HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)


def open_hdf5(path: str | Path) -> h5py.File:
    """Open read-only, without a lock where the file system or a writer allows none."""
    # The default comes first, since HDF5 refuses two lock settings for one file in a process.
    try:
        return h5py.File(path, "r")
    except HDF5_ERRORS as error:
        has_writer = isinstance(error, BlockingIOError)
    options: dict[str, Any] = {"locking": False}
    while True:
        try:
            file = h5py.File(path, "r", **options)
            break
        except HDF5_ERRORS as error:
            # SWMR mode is only for a file that a writer has marked. It skips the check of the
            # file's length, so it would read a truncated one as zeros, or wait for the rest.
            if "swmr" in options or "open for write" not in str(error):
                raise FastpeaksError(f"{path} {_why_it_does_not_open(path, error)}") from None
            options["swmr"] = True
    if has_writer or "swmr" in options:
        warn(f"{path} is open for writing in another program; its data may be incomplete")
    return file


def _why_it_does_not_open(path: str | Path, error: Exception) -> str:
    if isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError):
        return f"cannot be read: {os.strerror(error.errno or 0)}; check the path"
    if sizes := re.search(r"truncated file: eof = (\d+).*stored_eof = (\d+)", str(error)):
        return (
            f"is truncated: it ends at byte {Path(path).stat().st_size} of {sizes[2]}; "
            "copy or export it again"
        )
    if "signature not found" in str(error):
        return "is not an HDF5 file; check the path"
    if "open for write" in str(error) or "not already open for SWMR" in str(error):
        return "was not closed by the program that wrote it; close it there, or run h5clear -s"
    return f"is truncated or damaged ({reason(error)}); copy or export it again"


def reason(error: Exception) -> str:
    """Return the part of an h5py message that names the cause."""
    message = " ".join(str(error.args[-1] if error.args else type(error).__name__).split())
    inner = re.search(r"\((.*)\)$", message)
    return inner[1] if inner else message


@contextmanager
def damage_reported(what: object) -> Iterator[None]:
    """Turn h5py's errors while reading `what` into ours."""
    try:
        yield
    except FastpeaksError:
        raise
    except HDF5_ERRORS as error:
        raise FastpeaksError(
            f"{what} is damaged ({reason(error)}); copy or export the file again"
        ) from error
