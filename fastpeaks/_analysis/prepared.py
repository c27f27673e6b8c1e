"""A stack that is ready for any analysis: checked, selected, with one gain and one energy scale."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._engine import Blocks, Execution, Task, open_blocks
from .._noise import Noise, Sample, draw_sample, given_noise, is_auto, measured_noise
from .._stack import Stack
from .checks import check_stack
from .provenance import audit_trail

T = TypeVar("T")
Floats = NDArray[np.float64]
Indices = slice | NDArray[np.int64]  # of spectra, in C order


@dataclass(frozen=True)
class Treatment:
    """The options that every analysis shares and that decide its result, as in `detect`."""

    gain: Any = "auto"
    energy_range: Sequence[float] | None = None
    bin: int = 1
    offset: Any = None
    calibrate: Mapping[str, Any] | None = None


class Prepared:
    """The spectra of a stack as a task is to see them: all with the same gain, and lined up.

    A task need not know how that was done. What it measures goes through `restore_intensities`
    and `restore_positions`, which do nothing in the usual case.

    original, treatment: the stack and the options as they were given.
    stack: describes the spectra as they are delivered, with energy last, and their calibration.
    first_channel: where they start on the original's energy axis.
    provenance: the part of the audit trail that every kind of result shares.
    notes: what was done to the spectra, in lines for a summary.
    scale: for each spectrum, the factor that `restore_intensities` applies; None if all are 1.
    misalignment: for each spectrum, by how much its lines still lie above their places on
        `stack.energy`, at most half a step; None unless each spectrum was calibrated.
    """

    def __init__(self, blocks: Blocks, treatment: Treatment) -> None:
        self.original = blocks.original
        self.treatment = treatment
        self.stack = blocks.stack
        self.first_channel = blocks.first_channel
        self.provenance = audit_trail(blocks, treatment.energy_range, treatment.bin)
        self.scale: Floats | None = None
        self.misalignment: Floats | None = None
        self.notes: list[str] = []
        self._blocks = blocks

    def noise(self, filters: Sequence[Floats]) -> Noise:
        """Return the noise of the delivered spectra, with a gain for each of these filters."""
        if is_auto(self.treatment.gain):
            return measured_noise(self._sample, filters, self.stack)
        return given_noise(self.treatment.gain, len(filters))

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """Return a few spectra, by rising index."""
        return self._blocks.take(indices)

    def map(self, task: Task[T], first: int = 0, multiple: int = 1, phase: int = 0) -> Iterator[T]:
        """Yield the task's result for each block from spectrum `first` on, in order.

        Blocks end where an index plus `phase` divides by `multiple`, or at the end of the stack.
        """
        return self._blocks.map(task, first, multiple, phase)

    def restore_intensities(self, values: Floats, spectra: Indices) -> None:
        """Put heights, areas or their errors in the stack's units, at its commonest counting time.

        The last axis of `values`, which are changed in place, runs over `spectra`.
        """
        if self.scale is not None:
            values *= self.scale[spectra]

    def restore_positions(self, values: Floats, spectra: Indices) -> None:
        """Move positions that were measured on `stack.energy` to each spectrum's axis as stored.

        The last axis of `values`, which are changed in place, runs over `spectra`.
        """

    @cached_property
    def _sample(self) -> Sample:
        return draw_sample(self.take, self.stack)


@contextmanager
def prepare(stack: Stack, treatment: Treatment, execution: Execution) -> Iterator[Prepared]:
    """Make the stack ready for any number of passes."""
    with open_blocks(stack, execution, treatment.energy_range, treatment.bin) as blocks:
        check_stack(blocks.stack)
        yield Prepared(blocks, treatment)
