"""Numbered files, such as one for each level of a profile, joined into one stack a region."""

import glob
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import FastpeaksError
from .._stack import Axis, Stack
from .series import SHARED_SETTINGS, common, common_transmission

MAX_JOINED_BYTES = 4 << 30  # the joined values are held in memory
_SAME_ENERGY = 0.01  # of a step
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
_MUST_AGREE = ("shape", "energy_kind", "energy_units", "units", "pass_energy", "refusal")

PathLike = str | os.PathLike[str]


def find_files(given: PathLike | Iterable[PathLike]) -> list[Path]:
    """Return the files that a path, a pattern or a list stands for.

    Those whose names differ only in numbers are put in the order of these, with 2 before 10.
    """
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
    return sorted(paths, key=_numbers) if _are_numbered(paths) else paths


def join_files(files: dict[Path, dict[str, Stack]]) -> list[Stack]:
    """Join the regions of the same name along a new first axis.

    Programs also number the regions. So if no name recurs, those in the same place are joined.
    """
    names = [name for regions in files.values() for name in regions]
    by_place = len(set(names)) == len(names) and common(map(len, files.values())) is not None
    found: dict[str | int, dict[Path, Stack]] = {}
    for path, regions in files.items():
        for place, (name, stack) in enumerate(regions.items()):
            found.setdefault(place if by_place else name, {})[path] = stack
    name, labels = _label_files(list(files))
    return [
        _join(parts, Axis(name, np.array([labels[path] for path in parts])))
        for parts in found.values()
    ]


def _numbers(path: Path) -> list[float]:
    return [float(number) for number in _NUMBER.findall(str(path))]


def _are_numbered(paths: list[Path]) -> bool:
    return len({_NUMBER.sub("0", str(path)) for path in paths}) == 1


def _label_files(paths: list[Path]) -> tuple[str, dict[Path, Any]]:
    """Return the new axis's name, and each file's value: the number that tells it, or its name."""
    if _are_numbered(paths):
        for numbers in zip(*map(_numbers, paths), strict=True):
            if len(set(numbers)) == len(paths):
                return "file number", dict(zip(paths, numbers, strict=True))
    names_differ = len({path.name for path in paths}) == len(paths)
    return "file", {path: path.name if names_differ else str(path) for path in paths}


def _join(parts: dict[Path, Stack], axis: Axis) -> Stack:
    stacks = list(parts.values())
    first = stacks[0]
    for path, stack in parts.items():
        if difference := _difference(first, stack):
            raise FastpeaksError(
                f"region {stack.name!r} of {path} differs from that of {next(iter(parts))} in its "
                f"{difference}; leave that file out, or open the files one by one"
            )
    size = sum(stack.n_spectra * stack.shape[-1] * stack.dtype.itemsize for stack in stacks)
    if size > MAX_JOINED_BYTES:
        raise FastpeaksError(
            f"the files' region {first.name!r} is above the limit of {MAX_JOINED_BYTES >> 30} GiB "
            "for a series; join the files in an HDF5 virtual dataset"
        )
    times = [stack.counting_time for stack in stacks if stack.counting_time is not None]
    times = [np.broadcast_to(time, first.shape[:-1]) for time in times]
    return replace(
        first,
        stored=np.stack([np.asarray(stack) for stack in stacks]),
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
