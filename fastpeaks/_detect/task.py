"""One method as a task for the engine: a block of spectra in, a piece of the peak table out."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._methods import Grid, Method
from .._methods.driver import Detector
from .._results.table import Piece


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
