"""The files that data comes from, which no output may replace."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .. import _hdf5
from .._hdf5 import HDF5_ERRORS
from .._stack import Stack
from .._stack.picking import View

# Where HDF5 looks for the files of external links, virtual datasets and external storage.
_PREFIX_VARIABLES = ("HDF5_EXT_PREFIX", "HDF5_VDS_PREFIX", "HDF5_EXTFILE_PREFIX")

Stamp = tuple[int, int, int]  # a file's inode, size and time of modification; renaming keeps them


class Inputs:
    """A set of files, and all that they lead to, under any of their names.

    Links inside HDF5 files are followed only once it is asked whether a file belongs.
    """

    def __init__(
        self, files: Iterable[str | os.PathLike[str]] = (), stamps: Iterable[Stamp] = ()
    ) -> None:
        self._stamps = set(stamps)  # of files that may have been renamed since
        self._unvisited = [Path(file) for file in files]
        self._identities: set[tuple[int, int]] = set()

    def add(self, files: Iterable[Path]) -> None:
        self._unvisited += files

    def __contains__(self, path: Path) -> bool:
        while self._unvisited:
            file = self._unvisited.pop()
            with suppress(OSError, ValueError):  # an input may be gone by now
                if _identity(file) not in self._identities:
                    self._identities.add(_identity(file))
                    self._unvisited += _files_linked_from(file)
        return _identity(path) in self._identities or stamp_of(path) in self._stamps


def files_behind(stacks: Iterable[Stack]) -> list[Path]:
    """The stacks' own files, and those in which their values lie."""
    files: list[Path] = []
    for stack in stacks:
        files += filter(None, [stack.path, *stack.source_files])
        files += _files_holding(stack.stored)
    return [file.absolute() for file in dict.fromkeys(files) if file.is_file()]


def _files_holding(array: Any) -> Iterator[Path]:
    if isinstance(array, np.memmap) and array.filename:
        yield Path(array.filename)
    elif isinstance(array, np.ndarray | View):
        yield from _files_holding(array.base)
    elif isinstance(array, h5py.Dataset):
        if array:  # still open
            yield from _hdf5.files_behind(array)
    elif hasattr(array, "encoding"):  # an xarray variable
        yield from map(Path, filter(None, [array.encoding.get("source")]))
        yield from _files_holding(getattr(array, "_data", None))
    elif hasattr(array, "__dask_graph__"):
        for layer in array.__dask_graph__().layers.values():
            if layer.is_materialized() and len(layer) == 1:  # as is the array that Dask wraps
                yield from _files_holding(*layer.values())


def _files_linked_from(path: Path) -> list[Path]:
    """The files that an HDF5 file's external links, virtual datasets and external storage name."""
    names: list[str] = []

    def note(name: bytes, link: h5py.h5l.LinkInfo) -> None:
        with suppress(*HDF5_ERRORS):
            if link.type == h5py.h5l.TYPE_EXTERNAL:
                names.append(os.fsdecode(file.id.links.get_val(name)[0]))
            elif link.type == h5py.h5l.TYPE_HARD and isinstance(file[name], h5py.Dataset):
                names.extend(_storage_names(file[name]))

    if path.is_file() and h5py.is_hdf5(path):
        for options in ({}, {"locking": False}):  # the second, if another program is writing it
            with suppress(*HDF5_ERRORS), h5py.File(path, "r", **options) as file:
                file.id.links.visit(note, info=True)
                break
    return list(_places(names, path.absolute()))


def _storage_names(dataset: h5py.Dataset) -> list[str]:
    """The other files that hold a dataset's values, as it names them."""
    names = [name for name, _, _ in dataset.external or ()]
    if dataset.is_virtual:
        layout = dataset.id.get_create_plist()
        names += [layout.get_virtual_filename(i) for i in range(layout.get_virtual_count())]
    return names


def _places(names: Iterable[str], home: Path) -> Iterator[Path]:
    """Every file that HDF5 might take for one of these names, found in the file `home`."""
    prefixes = os.pathsep.join(os.environ.get(variable, "") for variable in _PREFIX_VARIABLES)
    folders = [home.parent, home.resolve().parent, Path()]
    for prefix in filter(None, prefixes.split(os.pathsep)):
        folders.append(Path(prefix.replace("${ORIGIN}", str(home.parent))))
    for name in dict.fromkeys(names):
        for folder in dict.fromkeys(folders):
            yield from _existing(folder, name)
            if Path(name).is_absolute():
                yield from _existing(folder, Path(name).name)


def _existing(folder: Path, name: str) -> Iterator[Path]:
    """In the name of a virtual source, %b stands for 0, 1, 2 and so on, and %% for %."""
    yield from filter(Path.is_file, {folder / name, folder / name.replace("%%", "%")})
    number = 0
    while "%b" in name:
        file = folder / name.replace("%b", str(number)).replace("%%", "%")
        if not file.is_file():
            return
        yield file
        number += 1


def stamp_of(path: Path) -> Stamp:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
