"""Numbered files, such as one for each level of a profile, joined into one stack a region."""

import glob
import math
import os
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._errors import FastpeaksError
from .._stack import Axis, Stack
from .series import SHARED_SETTINGS, common, common_transmission

MAX_JOINED_BYTES = 4 << 30  # the joined values are held in memory
_SAME_ENERGY = 0.01  # of a step
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
_COPY_NUMBER = re.compile(r" \(\d+\)$")
_MUST_AGREE = ("shape", "energy_kind", "energy_units", "units", "pass_energy", "refusal")

PathLike = str | os.PathLike[str]


def find_files(given: PathLike | Iterable[PathLike]) -> list[Path]:
    """Return the files that a path, a pattern or a list stands for."""
    if not isinstance(given, str | os.PathLike):
        paths = [Path(path) for path in given]
    elif re.search(r"[*?]", os.fspath(given)) and not os.path.lexists(given):
        paths = sorted(map(Path, glob.glob(os.fspath(given))))  # noqa: PTH207
    else:
        return [Path(given)]
    if not paths:
        raise FastpeaksError(f"there are no files in {given}; check the path")
    if len({path.absolute() for path in paths}) < len(paths):
        raise FastpeaksError("a file is in the series twice; give each once")
    return paths


def join_files(files: Iterable[tuple[Path, Mapping[str, Stack]]]) -> list[Stack]:
    """Join the regions of the same name along a new first axis, reading one file at a time.

    Programs may number the regions too. So if no name recurs, those on one axis are joined.
    """
    loaded: list[tuple[Path, int, Stack]] = []  # with each region's place in its file
    size = 0
    for path, regions in files:
        for place, stack in enumerate(regions.values()):
            size += math.prod(stack.shape) * stack.dtype.itemsize
            if size > MAX_JOINED_BYTES:
                raise FastpeaksError(
                    f"with {path}, the series is above the limit of {MAX_JOINED_BYTES >> 30} GiB; "
                    "join the files in an HDF5 virtual dataset"
                )
            loaded.append((path, place, replace(stack, stored=np.asarray(stack), energy_axis=-1)))
    names_recur = len({stack.name for _, _, stack in loaded}) < len(loaded)
    found: dict[Hashable, dict[Path, Stack]] = {}
    for path, place, stack in loaded:
        key = stack.name if names_recur else (place, stack.energy.round(3).tobytes())
        found.setdefault(key, {})[path] = stack
    return [_join(parts) for parts in found.values()]


def _file_axis(paths: list[Path]) -> tuple[list[Path], Axis]:
    """Return the files in their order, and the axis along them.

    Names that differ only in numbers are ordered by these, with 2 before 10.
    """
    spelled = {path: str(path) for path in paths}
    if any(_COPY_NUMBER.search(path.stem) for path in paths):
        spelled = {path: _with_copy_number(path) for path in paths}
    if len(paths) > 1 and len({_NUMBER.sub("0", text) for text in spelled.values()}) == 1:
        numbers = {path: list(map(float, _NUMBER.findall(text))) for path, text in spelled.items()}
        paths = sorted(paths, key=numbers.__getitem__)
        for values in zip(*map(numbers.__getitem__, paths), strict=True):
            if len(set(values)) == len(paths):
                return paths, Axis("file number", np.array(values))
    names = [path.name for path in paths]
    return paths, Axis("file", np.array(names if len(set(names)) == len(names) else paths, str))


def _with_copy_number(path: Path) -> str:
    """Call "scan.vgd" "scan (1).vgd", as it comes before the "scan (2).vgd" of Windows."""
    return str(path if _COPY_NUMBER.search(path.stem) else path.with_stem(f"{path.stem} (1)"))


def _join(parts: dict[Path, Stack]) -> Stack:
    paths, axis = _file_axis(list(parts))
    stacks = [parts[path] for path in paths]
    first = stacks[0]
    for path, stack in parts.items():
        if difference := _difference(first, stack):
            raise FastpeaksError(
                f"region {stack.name!r} of {path} differs from that of {paths[0]} in its "
                f"{difference}; leave that file out, or open the files one by one"
            )
    times = [stack.counting_time for stack in stacks if stack.counting_time is not None]
    times = [np.broadcast_to(time, first.shape[:-1]) for time in times]
    return replace(
        first,
        stored=np.stack([stack.stored for stack in stacks]),
        energy_axis=-1,
        axes=(axis, *first.axes),
        counting_time=np.stack(times) if len(times) == len(stacks) else None,
        transmission=common_transmission([stack.transmission for stack in stacks]),
        dataset="",
        **{name: common(getattr(stack, name) for stack in stacks) for name in SHARED_SETTINGS},
    )


def _difference(first: Stack, other: Stack) -> str:
    """Return what keeps two regions from sharing a stack, or "" if nothing does."""
    for name in _MUST_AGREE:
        if getattr(first, name) != getattr(other, name):
            return name.replace("_", " ")
    if first.energy_kind == "kinetic" and first.photon_energy != other.photon_energy:
        return "photon energy"
    step = np.abs(np.diff(first.energy)).min(initial=np.inf)
    return "" if np.all(np.abs(first.energy - other.energy) <= _SAME_ENERGY * step) else "energies"
