"""From a result back to the spectra that it was found in."""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .. import _readers
from .._engine import Blocks, Execution, open_blocks
from .._errors import FastpeaksError, FastpeaksWarning, warn
from .._hdf5 import check_readable, open_hdf5
from .._readers.arrays import as_stack
from .._results.base import Result, origin_of
from .._results.origin import Origin
from .._stack import Stack


@dataclass(frozen=True)
class Spectra:
    """The spectra of a table as the method saw them: within the energy range, and binned."""

    _blocks: Blocks
    _picked: NDArray[np.int64] | None  # which of the blocks' spectra the table has, if not all

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """One row for each of these values of the table's `spectrum`."""
        wanted = indices if self._picked is None else self._picked[indices]
        rising, places = np.unique(wanted, return_inverse=True)
        return self._blocks.take(rising)[places]


@contextmanager
def spectra_behind(result: Result, data: Any = None) -> Iterator[Spectra | None]:
    """From `data` if it is given, or else from what was analysed; None if that is gone."""
    origin = origin_of(result)
    with ExitStack() as handles:
        if data is not None:
            yield _matched(origin, _given(origin, data), handles)
            return
        try:
            stack = _kept(origin) or _reopened(origin.provenance.get("source") or {}, handles)
            spectra = None if stack is None else _matched(origin, stack, handles)
        except FastpeaksError as error:
            warn(f"the spectra are left out of the picture: {error}")
            spectra = None
        yield spectra


def _given(origin: Origin, data: Any) -> Stack:
    """An array has energy on the axis that it had in `detect`, if it has that rank."""
    stack = as_stack(data)
    axis = (origin.provenance.get("source") or {}).get("energy_axis")
    if stack is data or axis is None or len(stack.shape) != len(origin.whole_shape) + 1:
        return stack
    return as_stack(data, axis=axis)


def _kept(origin: Origin) -> Stack | None:
    stack = origin.stack
    is_closed = stack is not None and isinstance(stack.stored, h5py.Dataset) and not stack.stored
    return None if is_closed else stack


def _reopened(source: dict[str, Any], handles: ExitStack) -> Stack | None:
    if not source.get("file"):
        return None
    path = Path(source["file"])
    if not (path.is_file() and h5py.is_hdf5(path)):
        with _said_before():
            return handles.enter_context(_readers.open(path))[source["region"]]
    # Not through the readers, which may have needed to be told the energy axis.
    dataset = handles.enter_context(open_hdf5(path)).get(source["dataset"])
    if not isinstance(dataset, h5py.Dataset):
        raise FastpeaksError(f"{path} no longer has {source['dataset']}; restore it")
    check_readable(dataset)
    return as_stack(dataset, axis=source["energy_axis"])


def _matched(origin: Origin, stack: Stack, handles: ExitStack) -> Spectra:
    """Repeat the selection. The stack is the whole source, or just the table's own spectra."""
    selection, region = origin.provenance.get("selection") or {}, origin.region
    channels, bin = len(region.energy), selection.get("bin", 1)
    first = 0 if stack.shape[-1] == channels else selection.get("first_channel", 0)
    binned = tuple(length // max(1, min(bin, length)) for length in stack.shape[:-1])
    is_whole = binned == origin.whole_shape
    has_channels = stack.shape[-1] == channels or (
        selection.get("energy_range") is not None and stack.shape[-1] >= first + channels
    )
    if not has_channels or not (is_whole or stack.shape[:-1] == region.shape):
        raise FastpeaksError(
            f"spectra of shape {stack.shape} are not those of {region.name!r}, with "
            f"{math.prod(origin.whole_shape)} spectra of {channels} channels; "
            "give the data analysed"
        )
    by_channel = replace(stack, energy=np.arange(float(stack.shape[-1])), energy_kind="unknown")
    span = (first, first + channels - 1) if channels else None
    with _said_before():
        blocks = handles.enter_context(
            open_blocks(by_channel, Execution(), span, bin if is_whole else 1)
        )
    return Spectra(blocks, origin.picked.spectra if is_whole and origin.picked else None)


@contextmanager
def _said_before() -> Iterator[None]:
    """The detection has already warned about the file and the bins."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastpeaksWarning)
        yield
