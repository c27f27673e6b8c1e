"""Files in, stacks out. A format is recognised by its content, never by its extension."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Self

import h5py
import numpy as np

from .._errors import FastpeaksError
from .._hdf5 import open_hdf5
from .._stack import Stack
from .contents import Contents
from .hdf5 import read_hdf5

HEAD_BYTES = 64 << 10

# Format name -> module with `recognises(head)` and `read(path)`. The first to recognise a file
# reads it, so the most tolerant comes last.
FORMATS = {
    "VAMAS": "vendors.vamas",
    "PHI MultiPak": "vendors.phi",
    "SPECS xy": "vendors.specs",
    "Scienta text": "vendors.scienta",
    "columns": "columns",
}
# How files begin that users may well try, and the remedy. Some would pass for tables.
_NOT_READ = {
    b"CDF\x01": "is netCDF 3; save it as netCDF4",
    b"CDF\x02": "is netCDF 3; save it as netCDF4",
    b"IGOR\r": "is Igor text; save the waves as HDF5",
    b"IGOR\n": "is Igor text; save the waves as HDF5",
    b"SQLite format": "is a database, such as a SPECS .sle; export it as .xy or VAMAS",
    b"\x93NUMPY": "is a NumPy array, with no energies; load it and pass it to fastpeaks.detect",
    b"\x1f\x8b": "is compressed with gzip; unpack it",
}
_AVANTAGE_DUMP = b";Dump of DataSpace"


class File(Mapping[str, Stack]):
    """The regions of a file, by name. HDF5 stacks can be read until it is closed."""

    def __init__(self, path: Path, format: str, contents: Contents, handles: ExitStack) -> None:
        self.path = path
        self.format = format
        self.skipped = contents.skipped  # one line on each thing that was left out, and why
        self._stacks = _by_unique_name(contents.stacks)
        self._handles = handles

    def __getitem__(self, name: str) -> Stack:
        if name not in self._stacks:
            choices = ", ".join(map(repr, self._stacks))
            raise _NoSuchRegion(f"{self.path} has no region {name!r}; choose from {choices}")
        return self._stacks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._stacks)

    def __len__(self) -> int:
        return len(self._stacks)

    def close(self) -> None:
        self._handles.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        stacks = "".join(f"\n  {stack!r}" for stack in self.values())
        return f"<{self.format} file {self.path.name!r}>{stacks}"


class _NoSuchRegion(FastpeaksError, KeyError):
    """Bad input to the command line, and a missing key to users of the mapping."""

    __str__ = FastpeaksError.__str__  # KeyError would put the message in quotes


def open(
    path: str | os.PathLike[str],
    *,
    dataset: str | None = None,
    energy: str | None = None,
    axis: int | None = None,
) -> File:
    """Find the stacks of spectra in a file: a mapping from region name to `Stack`.

    The result is a context manager. Its `format` names the format, and `skipped` says what was
    left out and why. For HDF5 files, these override what is found:

    dataset: the path of the spectra within the file.
    energy: the path of their energy axis.
    axis: which axis of the dataset is energy, counted from 0.
    """
    path = Path(path)
    head = _head(path)
    with ExitStack() as handles:
        if h5py.is_hdf5(path):
            file = handles.enter_context(open_hdf5(path))
            format, contents = read_hdf5(file, dataset, energy, axis)
        elif (dataset, energy, axis) != (None, None, None):
            raise FastpeaksError(
                f"{path} is not an HDF5 file; leave out --dataset, --energy and --axis"
            )
        else:
            format, contents = _read_other(path, head)
        if not contents.stacks:
            raise FastpeaksError("; ".join([f"{path} holds no spectra", *contents.skipped[:3]]))
        stacks = [replace(stack, path=path.absolute()) for stack in contents.stacks]
        return File(path, format, Contents(stacks, contents.skipped), handles.pop_all())


def _head(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            kind = "a folder" if path.is_dir() else "not a regular file"
            raise FastpeaksError(f"{path} is {kind}; give a file of spectra")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise FastpeaksError(f"cannot read {path}: {error.strerror}; check the path") from None
    if not head:
        raise FastpeaksError(f"{path} is empty; copy or export it again")
    return head


def _read_other(path: Path, head: bytes) -> tuple[str, Contents]:
    for signature, remedy in _NOT_READ.items():
        if head.startswith(signature):
            raise FastpeaksError(f"{path} {remedy}")
    if head.startswith(b";") and _AVANTAGE_DUMP in head[:1000]:
        raise FastpeaksError(f"{path} is an Avantage .avg; export it as .xlsx or VAMAS")
    for format, module in FORMATS.items():
        reader = import_module(f".{module}", __name__)
        if reader.recognises(head):
            with np.errstate(all="ignore"):  # damaged numbers overflow on the way to their checks
                return format, reader.read(path)
    known = ", ".join(["HDF5", *FORMATS])
    raise FastpeaksError(
        f"{path} is in no format that fastpeaks reads; export it as one of {known}"
    )


def _by_unique_name(stacks: list[Stack]) -> dict[str, Stack]:
    """A repeated name gets a number: C 1s, C 1s_2. A name that the file gives once is kept."""
    given = {stack.name for stack in stacks}
    last_number: dict[str, int] = {}
    named: dict[str, Stack] = {}
    for stack in stacks:
        name = stem = stack.name or "data"
        while name in named or (name != stem and name in given):
            last_number[stem] = last_number.get(stem, 1) + 1
            name = f"{stem}_{last_number[stem]}"
        named[name] = stack if name == stack.name else replace(stack, name=name)
    return named
