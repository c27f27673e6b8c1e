"""One method as a task for the engine: a block of spectra in, a piece of the peak table out."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._methods import Grid, Method
from .._methods.bad_channels import Census, find_bad_channels
from .._methods.driver import Detector
from .._results.table import Piece, Status


@dataclass(frozen=True, eq=False)
class PeakTask:
    method: Method
    energy: NDArray[np.float64]
    grid: Grid
    gains: NDArray[np.float64]  # one for each of the method's filters
    gain: float  # for the measurement, and to tell unmeasured zeros
    first_channel: int = 0
    _idle: list[Any] = field(default_factory=list, init=False)  # scratch that no thread is using

    def __call__(self, block: NDArray[Any], start: int) -> Piece:
        try:
            detector = self._idle.pop()
        except IndexError:
            detector = Detector(self.method.finder(self.grid, self.gains), self.energy, self.gain)
        peaks = detector.detect(block, start, self.first_channel)
        self._idle.append(detector)
        return Piece(start, *peaks)

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self))  # without the scratch


@dataclass(frozen=True, eq=False)
class CheckedPeakTask:
    """A `PeakTask` for spectra that may have dead channels, spikes or gaps."""

    task: PeakTask

    def __call__(self, block: NDArray[Any], start: int) -> tuple[Piece, Census]:
        task = self.task
        bad = find_bad_channels(block, task.gain, task.grid.step)
        piece = task(bad.bridged() if task.method.bridges_bad_channels else block, start)
        # A long dead run reaches the method as NaN, which the data does not have.
        status = bad.status | (piece.status & Status.UNMEASURED.value)
        return piece._replace(status=status.astype(np.uint8, copy=False)), bad.census(start)
