"""From a result back to the spectra that it was found in."""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .. import _readers
from .._analysis.alignment import whole_channels
from .._analysis.sums import replayed
from .._engine import Blocks, Execution, open_blocks
from .._errors import FastpeaksError, FastpeaksWarning, warn
from .._hdf5 import check_readable, open_hdf5
from .._labels import is_rate
from .._readers.arrays import as_stack
from .._results.base import Result, origin_of
from .._results.origin import Origin
from .._results.region import Region
from .._stack import Stack
from .._stack.picking import View


@dataclass(frozen=True)
class AnalysedSpectra:
    """The spectra of a result as it describes them: binned, on its axis, at its counting time."""

    _blocks: Blocks
    _picked: NDArray[np.int64] | None  # which of the blocks' spectra the result has, if not all
    _region: Region
    _first_channel: int  # of the region, within the blocks' spectra

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """One row for each of these values of the table's `spectrum`."""
        wanted = indices if self._picked is None else self._picked[indices]
        rising, places = np.unique(wanted, return_inverse=True)
        rows = self._blocks.take(rising)[places]
        region = self._region
        if region.drift is not None:
            starts = self._first_channel + whole_channels(region, region.drift.flat[indices])[0]
            channels = starts[:, None] + np.arange(len(region.energy))
            stored = channels.clip(0, rows.shape[1] - 1)
            rows = np.where(channels == stored, np.take_along_axis(rows, stored, 1), np.nan)
        times = self._blocks.stack.counting_time
        if isinstance(times, np.ndarray) and region.counting_time and not is_rate(region.units):
            rows = rows * (region.counting_time / times.flat[wanted])[:, None]
        return rows


@contextmanager
def spectra_behind(result: Result, data: Any = None) -> Iterator[AnalysedSpectra | None]:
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
    source = origin.provenance.get("source") or {}
    steps = source.get("steps")
    if steps and not stack.steps and stack.shape[:-1] == tuple(steps[0]["shape"]):
        with _said_before():
            return replayed(stack, steps, channels=True)
    axis = source.get("energy_axis")
    if stack is data or axis is None or len(stack.shape) != len(origin.whole_shape) + 1:
        return stack
    return as_stack(data, axis=axis)


def _kept(origin: Origin) -> Stack | None:
    stack = origin.stack
    values = None if stack is None else stack.stored
    values = values.base if isinstance(values, View) else values
    is_closed = isinstance(values, h5py.Dataset) and not values
    return None if is_closed else stack


def _reopened(source: dict[str, Any], handles: ExitStack) -> Stack | None:
    if not source.get("file"):
        return None
    path = Path(source["file"])
    if "options" in source or not (path.is_file() and h5py.is_hdf5(path)):
        with _said_before():
            file = _readers.open(source.get("series", path), **source.get("options", {}))
            stack = handles.enter_context(file)[source["region"]]
            return replayed(stack, source.get("steps", ()), channels=True)
    # A bare dataset, for which the readers might need to be told the energy axis.
    dataset = handles.enter_context(open_hdf5(path)).get(source["dataset"])
    if not isinstance(dataset, h5py.Dataset):
        raise FastpeaksError(f"{path} no longer has {source['dataset']}; restore it")
    check_readable(dataset)
    return as_stack(dataset, axis=source["energy_axis"])


def _matched(origin: Origin, stack: Stack, handles: ExitStack) -> AnalysedSpectra:
    """Repeat the selection. The stack is the whole source, or just the table's own spectra."""
    selection, region = origin.provenance.get("selection") or {}, origin.region
    channels, bin = len(region.energy), selection.get("bin", 1)
    first = 0 if stack.shape[-1] == channels else selection.get("first_channel", 0)
    binned = tuple(length // max(1, min(bin, length)) for length in stack.shape[:-1])
    is_whole = binned == origin.whole_shape
    is_cut = selection.get("energy_range") is not None or region.drift is not None
    has_channels = stack.shape[-1] == channels or (is_cut and stack.shape[-1] >= first + channels)
    if not has_channels or not (is_whole or stack.shape[:-1] == region.shape):
        raise FastpeaksError(
            f"spectra of shape {stack.shape} are not those of {region.name!r}, with "
            f"{math.prod(origin.whole_shape)} spectra of {channels} channels; "
            "give the data analysed"
        )
    read = slice(first, first + channels) if region.drift is None else slice(0, stack.shape[-1])
    with _said_before():
        blocks = handles.enter_context(
            open_blocks(stack, Execution(), bin=bin if is_whole else 1, channels=read)
        )
    picked = origin.picked.spectra if is_whole and origin.picked else None
    return AnalysedSpectra(blocks, picked, region, first - read.start)


@contextmanager
def _said_before() -> Iterator[None]:
    """The detection has already warned about the file and the bins."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastpeaksWarning)
        yield
