"""Opening HDF5 files, and making sure that a dataset's values can really be read.

HDF5 fills in zeros, without a word, for a virtual source or external file that is not all there.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py

from ._errors import FastpeaksError, warn

MAX_VIRTUAL_DEPTH = 8
# h5py maps the library's complaints about a damaged file onto all of these.
HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)

# The default comes first, since HDF5 refuses to open one file with two lock settings in a process.
_WAYS_TO_OPEN: tuple[dict[str, Any], ...] = (
    {},
    {"locking": False},
    {"locking": False, "swmr": True},
)


def open_hdf5(path: str | Path) -> h5py.File:
    """Open read-only, without a lock where the file system or a writer allows none."""
    failures: list[Exception] = []
    for options in _WAYS_TO_OPEN:
        try:
            file = h5py.File(path, "r", **options)
        except HDF5_ERRORS as error:
            failures.append(error)
            continue
        if any(isinstance(e, BlockingIOError) or "open for write" in str(e) for e in failures):
            warn(f"{path} is open for writing in another program; its data may be incomplete")
        return file
    raise FastpeaksError(f"{path} {_why_it_does_not_open(path, failures[1])}")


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
    if "open for write" in str(error):
        return "was not closed by the program that wrote it; close it there, or run h5clear -s"
    return f"is truncated or damaged ({reason(error)}); copy or export it again"


def reason(error: Exception) -> str:
    """The telling part of one of h5py's messages."""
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


def check_readable(dataset: h5py.Dataset, depth: int = 0) -> None:
    """Load the dataset's filters, and refuse it if one of them or any of its data is missing.

    Call this once in each process that reads the dataset.
    """
    with damage_reported(dataset.name):
        _check_filters(dataset)
        _check_external_files(dataset)
        if dataset.is_virtual:
            _check_virtual_sources(dataset, depth)


def _check_filters(dataset: h5py.Dataset) -> None:
    pipeline = dataset.id.get_create_plist()
    for index in range(pipeline.get_nfilters()):
        code, _, _, name = pipeline.get_filter(index)
        if not h5py.h5z.filter_avail(code):
            import_module("hdf5plugin")  # registers its filters; slow, so only when needed
        if not h5py.h5z.filter_avail(code):
            label = f" ({name.decode(errors='replace')[:40]!r})" if name else ""
            raise FastpeaksError(
                f"{dataset.name} is compressed with HDF5 filter {code}{label}, which is not "
                "installed; put its plugin on HDF5_PLUGIN_PATH, or repack the file with gzip"
            )


def _check_external_files(dataset: h5py.Dataset) -> None:
    remaining = dataset.nbytes if dataset.external else 0
    for name, offset, size in dataset.external or ():
        file = Path(os.fsdecode(dataset.id.get_access_plist().get_efile_prefix()), name)
        needed = min(size, remaining)
        remaining -= needed
        if not file.is_file():
            raise FastpeaksError(
                f"{dataset.name} keeps its values in {name!r}, which is missing; "
                "set HDF5_EXTFILE_PREFIX to the folder that holds it"
            )
        if needed and file.stat().st_size < offset + needed:
            raise FastpeaksError(
                f"{dataset.name} keeps its values in {name!r}, which ends at byte "
                f"{file.stat().st_size} of {offset + needed}; copy it again"
            )


def _check_virtual_sources(dataset: h5py.Dataset, depth: int) -> None:
    if depth >= MAX_VIRTUAL_DEPTH:
        raise FastpeaksError(
            f"the virtual dataset {dataset.name} is its own source, or is nested more than "
            f"{MAX_VIRTUAL_DEPTH} deep; rebuild it from the real data"
        )
    layout = dataset.id.get_create_plist()
    sources = dict.fromkeys(
        (layout.get_virtual_filename(i), layout.get_virtual_dsetname(i))
        for i in range(layout.get_virtual_count())
    )
    for file_name, name in sources:
        if "%b" in file_name + name:  # a numbered series, which ends where its files do
            continue
        file_name, name = file_name.replace("%%", "%"), name.replace("%%", "%")
        with _source_file(dataset, file_name) as file:
            source = file.get(name)
            if not isinstance(source, h5py.Dataset):
                raise FastpeaksError(
                    f"the virtual dataset {dataset.name} needs {name!r} in {file.filename}, "
                    "which has no such dataset; restore it"
                )
            check_readable(source, depth + 1)


@contextmanager
def _source_file(dataset: h5py.Dataset, name: str) -> Iterator[h5py.File]:
    """The file that HDF5 itself will take for a virtual source, opened the way that it will be."""
    parent = dataset.file
    if name == ".":
        yield parent
        return
    given, home = Path(name), Path(parent.filename)
    relative = Path(given.name) if given.is_absolute() else given
    prefixes = [
        *os.environ.get("HDF5_VDS_PREFIX", "").split(os.pathsep),
        os.fsdecode(dataset.id.get_access_plist().get_virtual_prefix()),
    ]
    folders = [*(Path(p) for p in prefixes if p), home.parent, Path(), home.resolve().parent]
    places = [given] * given.is_absolute() + [folder / relative for folder in folders]
    needs = f"the virtual dataset {dataset.name} needs the file {name!r}"
    place = next((place for place in places if place.is_file()), None)
    if place is None:
        raise FastpeaksError(f"{needs}, which is missing; put it beside {home.name}")
    try:
        opened = h5py.h5f.open(
            os.fsencode(place), parent.id.get_intent(), parent.id.get_access_plist()
        )
    except HDF5_ERRORS as error:
        raise FastpeaksError(
            f"{needs}, which does not open ({reason(error)}); restore it"
        ) from None
    with h5py.File(opened) as file:
        yield file
