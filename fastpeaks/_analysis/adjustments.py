"""What is done to each spectrum on its way to a task, so that all can be treated alike."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._engine import Task

T = TypeVar("T")
Floats = NDArray[np.float64]
Spectra = slice | NDArray[np.int64]  # indices in C order


@dataclass(frozen=True, eq=False)
class Adjustments:
    """Each array has one value a spectrum, and is None where it would change nothing.

        delivered = (stored[start : start + channels] + pedestal) / relative_gain

    Dividing a spectrum by r divides its variance by r² and its mean by r, and so its gain by r.
    """

    channels: int
    start: NDArray[np.int64] | None = None
    pedestal: Floats | None = None
    relative_gain: Floats | None = None

    def apply(self, rows: NDArray[Any], spectra: Spectra) -> NDArray[Any]:
        if self.start is not None:
            windows = sliding_window_view(rows, self.channels, axis=1)
            rows = windows[np.arange(len(rows)), self.start[spectra]]
        if self.pedestal is not None:
            rows = rows + self.pedestal[spectra, None]
        if self.relative_gain is not None:
            with np.errstate(over="ignore"):  # fill values may become infinite
                rows = rows / self.relative_gain[spectra, None]
        return rows

    def before(self, task: Task[T]) -> Task[T]:
        """Return a task that adjusts each block, and then hands it to this one."""
        is_needed = any(a is not None for a in (self.start, self.pedestal, self.relative_gain))
        return _AdjustedTask(self, task) if is_needed else task


@dataclass(frozen=True)
class _AdjustedTask(Generic[T]):
    adjustments: Adjustments
    task: Task[T]

    def __call__(self, rows: NDArray[Any], start: int) -> T:
        return self.task(self.adjustments.apply(rows, slice(start, start + len(rows))), start)
