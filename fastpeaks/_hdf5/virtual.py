"""The sources behind a virtual dataset, found the way that HDF5 itself finds them."""

import itertools
import math
import os
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from .._errors import FastpeaksError
from .._stack.boxes import Shape
from .files import HDF5_ERRORS, reason


class VirtualSource(NamedTuple):
    """A dataset that supplies part of a virtual one."""

    dataset: h5py.Dataset
    selection: h5py.h5s.SpaceID  # within `dataset`
    extent: Shape  # of the box around its place in the virtual dataset
    values_expected: int  # that the virtual dataset takes from it


def virtual_sources(virtual: h5py.Dataset) -> Generator[VirtualSource, None, None]:
    """Yield each source, which stays open until the next. A missing one is an error."""
    layout = virtual.id.get_create_plist()
    for index in range(layout.get_virtual_count()):
        file_name = layout.get_virtual_filename(index)
        dataset_name = layout.get_virtual_dsetname(index)
        place = layout.get_virtual_vspace(index)
        selection = layout.get_virtual_srcspace(index)
        expected = count_selected(place, virtual.shape)
        extent = tuple(side.stop - side.start for side in bounds(place, virtual.shape))
        # A name with %b stands for a series, numbered from 0, with one block in each member.
        is_series = _numbered(file_name + dataset_name, 0) != _numbered(file_name + dataset_name, 1)
        if is_series:
            _, _, counts, block = place.get_regular_hyperslab()
            limited = [1 if count == h5py.h5s.UNLIMITED else count for count in counts]
            extent = tuple(count * side for count, side in zip(limited, block, strict=True))
            expected = math.prod(extent)
        for number in itertools.count() if is_series else [0]:
            names = _numbered(file_name, number), _numbered(dataset_name, number)
            if is_series and not _exists(virtual, *names):
                following = _numbered(file_name, number + 1), _numbered(dataset_name, number + 1)
                if number and not _exists(virtual, *following):
                    break  # the series ends here; HDF5 would also end it, unsaid, at a gap
            with _source_file(virtual, names[0]) as file:
                source = file.get(names[1])
                if not isinstance(source, h5py.Dataset):
                    raise FastpeaksError(
                        f"the virtual dataset {virtual.name} needs {names[1]!r} in "
                        f"{file.filename}, which has no such dataset; restore it"
                    )
                yield VirtualSource(source, selection, extent, expected)


def count_selected(selection: h5py.h5s.SpaceID, shape: Shape) -> int:
    """Count the selected places that lie within a dataset of this shape.

    HDF5 cannot do so: it does not clip a selection, nor count one that may grow without limit.
    """
    if selection.get_select_type() != h5py.h5s.SEL_HYPERSLABS:
        return math.prod(shape) if selection.get_select_type() == h5py.h5s.SEL_ALL else 0
    if selection.is_regular_hyperslab():
        return math.prod([*map(_count_along, *selection.get_regular_hyperslab(), shape)])
    corners = selection.get_select_hyper_blocklist().astype(np.int64)
    sides = np.minimum(corners[:, 1] + 1, shape) - corners[:, 0]
    return int(sides.clip(0).prod(axis=1).sum())


def _count_along(start: int, stride: int, count: int, block: int, length: int) -> int:
    room = max(0, length - start)
    if count == 1:
        return min(block, room)
    whole_blocks, rest = divmod(room, stride)
    return min(count * block, whole_blocks * block + min(block, rest))


def bounds(selection: h5py.h5s.SpaceID, shape: Shape) -> tuple[slice, ...]:
    """Return the box around a selection, clipped to a dataset of this shape."""
    if selection.get_select_type() != h5py.h5s.SEL_HYPERSLABS:
        return tuple(slice(0, length) for length in shape)
    if selection.is_regular_hyperslab():  # HDF5 gives no bounds of one that has no limit
        first, strides, counts, blocks = selection.get_regular_hyperslab()
        steps = zip(first, strides, counts, blocks, strict=True)
        last = [start + stride * (count - 1) + block - 1 for start, stride, count, block in steps]
    else:
        first, last = selection.get_select_bounds()
    sides = zip(first, last, shape, strict=False)
    return tuple(slice(min(low, length), min(high + 1, length)) for low, high, length in sides)


def _numbered(pattern: str, number: int) -> str:
    return re.sub("%[%b]", lambda code: "%" if code[0] == "%%" else str(number), pattern)


def _exists(virtual: h5py.Dataset, file_name: str, dataset_name: str) -> bool:
    if file_name != "." and _find_file(virtual, file_name) is None:
        return False
    with _source_file(virtual, file_name) as file:
        return dataset_name in file


def _find_file(virtual: h5py.Dataset, name: str) -> Path | None:
    """Look in the places, and in the order, that HDF5 does."""
    given = Path(name)
    home = Path(virtual.file.filename)
    prefixes = [
        *os.environ.get("HDF5_VDS_PREFIX", "").split(os.pathsep),
        os.fsdecode(virtual.id.get_access_plist().get_virtual_prefix()),
    ]
    folders = [*map(Path, filter(None, prefixes)), home.parent, Path(), home.resolve().parent]
    if given.is_absolute():
        places = [given, *(folder / given.name for folder in folders)]
    else:
        places = [folder / given for folder in folders]
    return next((place for place in places if place.is_file()), None)


@contextmanager
def _source_file(virtual: h5py.Dataset, name: str) -> Iterator[h5py.File]:
    """Open a source's file with the settings of the virtual dataset's own, as HDF5 will."""
    parent = virtual.file
    if name == ".":
        yield parent
        return
    needs = f"the virtual dataset {virtual.name} needs the file {name!r}"
    place = _find_file(virtual, name)
    if place is None:
        raise FastpeaksError(
            f"{needs}, which is missing; put it beside {Path(parent.filename).name}"
        )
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
