"""Where a dataset's values are stored, and whether they are all there.

HDF5 fills in zeros, without a word, for chunks that were never written, and for a virtual source
or external file that is missing or too short.
"""

import math
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py

from .._errors import FastpeaksError
from .files import HDF5_ERRORS, damage_reported
from .virtual import bounds, count_selected, virtual_sources

MAX_VIRTUAL_DEPTH = 8


def check_readable(dataset: h5py.Dataset) -> None:
    """Load the dataset's filters, and refuse it if one of them or a file that it needs is missing.

    Call this once in each process that reads the dataset.
    """
    with damage_reported(dataset.name):
        for part in _with_sources(dataset):
            _load_filters(part)
            _check_external_files(part)


def files_behind(dataset: h5py.Dataset) -> list[Path]:
    """List the dataset's own file, and all that its external storage and virtual sources lie in."""
    files = []
    with suppress(*HDF5_ERRORS):  # a dataset with a missing source is refused when it is read
        for part in _with_sources(dataset):
            files.append(Path(part.file.filename))
            files += [_external_file(part, name) for name, _, _ in part.external or ()]
    return list(dict.fromkeys(file.absolute() for file in files))


def missing_values(dataset: h5py.Dataset) -> Counter[str]:
    """Count the values that the dataset's shape claims but no file holds, by the file's name."""
    own_file = Path(dataset.file.filename).name
    if not dataset.is_virtual:
        everything = tuple(slice(0, length) for length in dataset.shape)
        unwritten = 1 - _written_share(dataset, everything)
        return +Counter({own_file: math.ceil(unwritten * math.prod(dataset.shape))})
    missing = Counter({own_file: math.prod(dataset.shape)})
    for source in virtual_sources(dataset):
        shape = source.dataset.shape
        present = min(source.values_expected, count_selected(source.selection, shape))
        # Only a slice of a chunked source is padded; others fail to read, or read stray bytes.
        is_padded = source.selection.get_select_type() == h5py.h5s.SEL_HYPERSLABS and (
            source.dataset.chunks or source.dataset.is_virtual
        )
        if present < source.values_expected and not is_padded:
            raise FastpeaksError(
                f"the virtual dataset {dataset.name} needs {source.values_expected:,} values from "
                f"{source.dataset.file.filename}, which has only {present:,}; restore that file, "
                "or rebuild the virtual dataset for the shape that it has"
            )
        written = present * _written_share(source.dataset, bounds(source.selection, shape))
        missing[own_file] -= source.values_expected
        missing[Path(source.dataset.file.filename).name] += source.values_expected - int(written)
    return +missing


def _written_share(dataset: h5py.Dataset, box: tuple[slice, ...]) -> float:
    """Return the share of a box whose values were written, to the nearest chunk."""
    size = math.prod(dataset.shape)
    if size == 0:
        return 0.0
    if dataset.is_virtual:
        return 1 - missing_values(dataset).total() / size
    if not dataset.chunks:
        return float(bool(dataset.external or dataset.id.get_storage_size()))
    grid = [
        -(-length // chunk) for length, chunk in zip(dataset.shape, dataset.chunks, strict=True)
    ]
    if dataset.id.get_num_chunks() >= math.prod(grid):
        return 1.0
    corners = [  # of the chunks that touch the box, along each axis
        range(side.start - side.start % chunk, side.stop, chunk)
        for side, chunk in zip(box, dataset.chunks, strict=True)
    ]
    written = 0

    def count(chunk: Any) -> None:
        nonlocal written
        written += all(at in along for at, along in zip(chunk.chunk_offset, corners, strict=True))

    dataset.id.chunk_iter(count)
    return written / max(1, math.prod(map(len, corners)))


def _with_sources(dataset: h5py.Dataset, depth: int = 0) -> Iterator[h5py.Dataset]:
    """Yield the dataset, and all that stand behind it if it is virtual."""
    yield dataset
    if not dataset.is_virtual:
        return
    if depth >= MAX_VIRTUAL_DEPTH:
        raise FastpeaksError(
            f"the virtual dataset {dataset.name} is its own source, or is nested more than "
            f"{MAX_VIRTUAL_DEPTH} deep; rebuild it from the real data"
        )
    seen = set()
    for source in virtual_sources(dataset):
        if (key := (source.dataset.file.filename, source.dataset.name)) not in seen:
            seen.add(key)
            yield from _with_sources(source.dataset, depth + 1)


def _load_filters(dataset: h5py.Dataset) -> None:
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


def _external_file(dataset: h5py.Dataset, name: str) -> Path:
    return Path(os.fsdecode(dataset.id.get_access_plist().get_efile_prefix()), name)


def _check_external_files(dataset: h5py.Dataset) -> None:
    remaining = dataset.nbytes if dataset.external else 0
    for name, offset, size in dataset.external or ():
        file = _external_file(dataset, name)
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
