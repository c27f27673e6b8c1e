"""Lazy indexing: which steps an index picks along each axis, and a view that reads only those."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .boxes import Box, Shape, size_of

# Along one axis: a single step, which drops the axis; evenly spaced steps; or any steps.
Pick = int | range | NDArray[np.intp]

WASTE = 4  # one read may take in so many times the values that are wanted of it
SMALL_READ = 1 << 16  # values; fewer cost about as much


def picks_in(key: Any, shape: Shape) -> tuple[Pick, ...]:
    """Return what a NumPy index picks along each axis. It may hold one list or one 1-D mask."""
    parts = list(key) if isinstance(key, tuple) else [key]
    gap = next((i for i, part in enumerate(parts) if part is ...), len(parts))
    given = len(parts) - (gap < len(parts))
    if given > len(shape):
        raise IndexError(f"there are {given} indices for a stack of shape {shape}; give fewer")
    parts[gap : gap + 1] = [slice(None)] * (len(shape) - given)
    picks = tuple(map(_pick, parts, shape))
    if sum(isinstance(pick, np.ndarray) for pick in picks) > 1:
        raise IndexError("only one axis at a time can take a list or a mask; index twice")
    return picks


def _pick(part: Any, length: int) -> Pick:
    if isinstance(part, slice):
        return range(length)[part]
    steps = np.asarray(part)
    if steps.ndim > 1 or (steps.size and steps.dtype.kind not in ("iub" if steps.ndim else "iu")):
        raise IndexError(
            "a stack takes numbers, slices, and a list or mask along one axis; "
            "for a mask over several axes, use sum(where=mask) or mean(where=mask)"
        )
    picked = np.arange(length)[steps if steps.size else steps.astype(np.intp)]
    return picked if steps.ndim else int(picked)


def as_index(pick: Pick) -> Any:
    """Return the pick as NumPy takes it. A range becomes a slice, which copies nothing."""
    if not isinstance(pick, range):
        return pick
    if not pick:
        return slice(0, 0)
    return slice(pick.start, None if pick.stop < 0 else pick.stop, pick.step)


def picked_from(values: Any, picks: tuple[Pick, ...]) -> Any:
    """Index an array one axis after another, so that a list never reorders the axes."""
    for axis, pick in reversed(list(enumerate(picks))):
        values = values[(*[slice(None)] * axis, as_index(pick), ...)]
    return values


def lazily_picked(stored: Any, picks: tuple[Pick, ...]) -> Any:
    """Return a part of an array without reading or copying it."""
    if isinstance(stored, View):
        return stored.narrowed(picks)
    has_list = any(isinstance(pick, np.ndarray) for pick in picks)
    if hasattr(stored, "__dask_graph__") or (isinstance(stored, np.ndarray) and not has_list):
        return picked_from(stored, picks)
    return View(stored, picks)


class View:
    """A part of an array that is read only when it is indexed. `picks` go by the axes of `base`."""

    def __init__(self, base: Any, picks: tuple[Pick, ...]) -> None:
        self.base = base
        self.picks = picks
        self.shape = tuple(len(pick) for pick in picks if not isinstance(pick, int))
        self.ndim = len(self.shape)
        self.dtype = np.dtype(base.dtype)

    def __getitem__(self, key: Any) -> NDArray[Any]:
        part = self.narrowed(picks_in(key, self.shape))
        return part.read(lambda box: np.asarray(self.base[box]), (1,) * len(self.picks))

    def narrowed(self, picks: tuple[Pick, ...]) -> "View":
        """Return the view of these picks, which go by this view's axes."""
        further = iter(picks)
        return View(
            self.base,
            tuple(
                own if isinstance(own, int) else _within(own, next(further)) for own in self.picks
            ),
        )

    def read(self, read_box: Callable[[Box], NDArray[Any]], chunk: Shape) -> NDArray[Any]:
        """Return the values, given a way to read a box of the base and the shape of its chunks."""
        if not math.prod(self.shape):
            return np.empty(self.shape, self.dtype)
        picks = [range(pick, pick + 1) if isinstance(pick, int) else pick for pick in self.picks]
        return _gathered(picks, read_box, chunk).reshape(self.shape)


def _within(steps: range | NDArray[np.intp], pick: Pick) -> Pick:
    if isinstance(pick, int):
        return int(steps[pick])
    return (np.asarray(steps) if isinstance(pick, np.ndarray) else steps)[as_index(pick)]


def _gathered(picks: list[Any], read_box: Callable[[Box], NDArray[Any]], chunk: Shape) -> Any:
    """Read the box around the picks, or if that is mostly waste, the boxes around their halves."""
    box = tuple(map(_span, picks))
    wanted = math.prod(map(len, picks))
    if size_of(box) <= max(WASTE * wanted, SMALL_READ, math.prod(chunk)):
        within_box = tuple(map(_from_start, picks, box))
        return picked_from(read_box(box), within_box)
    waste = [(side.stop - side.start) / len(pick) for side, pick in zip(box, picks, strict=True)]
    axis = next(axis for axis, ratio in enumerate(waste) if ratio > 1)
    middle = len(picks[axis]) // 2
    halves = picks[axis][:middle], picks[axis][middle:]
    parts = [_gathered([*picks[:axis], h, *picks[axis + 1 :]], read_box, chunk) for h in halves]
    return np.concatenate(parts, axis)


def _span(steps: range | NDArray[np.intp]) -> slice:
    ends = (steps[0], steps[-1]) if isinstance(steps, range) else (steps.min(), steps.max())
    return slice(int(min(ends)), int(max(ends)) + 1)


def _from_start(steps: range | NDArray[np.intp], side: slice) -> Pick:
    if isinstance(steps, range):
        return range(steps.start - side.start, steps.stop - side.start, steps.step)
    return steps - side.start


def to_record(pick: Pick) -> Any:
    """Return the pick as it stands in an audit trail."""
    if isinstance(pick, range):
        return {"range": [pick.start, pick.stop, pick.step]}
    return pick if isinstance(pick, int) else pick.tolist()


def from_record(record: Any) -> Any:
    """Return the NumPy index for a pick in an audit trail."""
    return as_index(range(*record["range"])) if isinstance(record, dict) else record
