"""Files in, stacks out. A format is recognised by its content, never by its extension."""

from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from .._errors import FastpeaksError
from .._hdf5 import open_hdf5
from .._stack import Stack
from .contents import Contents
from .hdf5 import read_hdf5
from .numbered import PathLike, find_files, join_files
from .plausibility import without_impossible_energies
from .raw_file import RawFile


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
    path: PathLike | Iterable[PathLike],
    *,
    dataset: str | None = None,
    energy: str | int | None = None,
    axis: int | None = None,
    columns: str | Iterable[str | int] | None = None,
) -> File:
    """Find the stacks of spectra in a file: a mapping from region name to `Stack`.

    The result is a context manager. Its `format` names the format, and `skipped` says what was
    left out and why. A list of files, or a pattern such as "level_*.vgd", is opened as one: each
    region gets a first axis that runs over the files.

    These override what is found:

    dataset: in an HDF5 file, the path of the spectra.
    energy: in an HDF5 file, the path of their energy axis. In a table, the name or the number
        (from 1) of the energy column.
    axis: which axis of a dataset or an Igor wave is energy, counted from 0. In a table, 0 if the
        energies run down and 1 if across.
    columns: in a table, the spectra's names, numbers or ranges, such as ["raw", 4] or "raw,4-9".
    """
    paths = find_files(path)
    given = {"dataset": dataset, "energy": energy, "axis": axis, "columns": _as_list(columns)}
    options = {name: value for name, value in given.items() if value is not None}
    return _open_one(paths[0], options) if len(paths) == 1 else _open_series(paths, options)


def _as_list(columns: str | int | Iterable[str | int] | None) -> list[str | int] | None:
    if isinstance(columns, str):
        return list(columns.split(","))
    if isinstance(columns, Iterable):
        return [int(item) if isinstance(item, np.integer) else item for item in columns]
    return None if columns is None else _as_list([columns])


def _open_one(path: Path, options: dict[str, Any]) -> File:
    with ExitStack() as handles:
        format, contents = _read(RawFile(path), options, handles)
        if not contents.stacks:
            raise FastpeaksError("; ".join([f"{path} holds no spectra", *contents.skipped[:3]]))
        stacks = [without_impossible_energies(stack) for stack in contents.stacks]
        stacks = [replace(stack, path=path.absolute(), open_options=options) for stack in stacks]
        return File(path, format, Contents(stacks, contents.skipped), handles.pop_all())


def _open_series(paths: list[Path], options: dict[str, Any]) -> File:
    opened: list[File] = []

    def one_at_a_time() -> Generator[tuple[Path, File], None, None]:
        for path in paths:
            with _open_one(path, options) as file:
                opened.append(file)
                yield path, file

    sources = tuple(path.absolute() for path in paths)
    with closing(one_at_a_time()) as files:
        stacks = [replace(s, path=sources[0], source_files=sources) for s in join_files(files)]
    skipped = list(dict.fromkeys(note for file in opened for note in file.skipped))
    return File(paths[0], opened[0].format, Contents(stacks, skipped), ExitStack())


def _read(file: RawFile, options: dict[str, Any], handles: ExitStack) -> tuple[str, Contents]:
    """Return the name of the file's format, and its contents. `handles` gets what stays open."""
    if h5py.is_hdf5(file.path):
        _check_options(file, "HDF5", options, ("dataset", "energy", "axis"))
        hdf5 = handles.enter_context(open_hdf5(file.path))
        return read_hdf5(hdf5, options.get("dataset"), options.get("energy"), options.get("axis"))

    from .formats import format_of  # late, as HDF5 files need none of those readers

    format = format_of(file)
    _check_options(file, format.name, options, format.options)
    with np.errstate(all="ignore"):  # damaged numbers overflow on the way to their checks
        return format.name, format.read(file, **options)


def _check_options(
    file: RawFile, format: str, options: dict[str, Any], allowed: tuple[str, ...]
) -> None:
    if unused := " and ".join(f"--{name}" for name in options if name not in allowed):
        kind = "an HDF5 file" if format == "HDF5" else f"not an HDF5 file, but read as {format}"
        raise FastpeaksError(f"{file.path} is {kind}; leave out {unused}")


def _by_unique_name(stacks: list[Stack]) -> dict[str, Stack]:
    """Key the stacks by name. A name that is repeated gets a number: C 1s, C 1s_2."""
    given = {stack.name for stack in stacks}
    last_number: dict[str, int] = {}
    named: dict[str, Stack] = {}
    for stack in stacks:
        stem = stack.name or "data"
        name = stem
        while name in named or (name != stem and name in given):
            last_number[stem] = last_number.get(stem, 1) + 1
            name = f"{stem}_{last_number[stem]}"
        named[name] = stack if name == stack.name else replace(stack, name=name)
    return named
