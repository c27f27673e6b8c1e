"""A stack that is ready for any analysis: selected, with one gain and one energy scale."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import Blocks, Task
from .._engine.selection import DeferredValues, selected
from .._errors import warn
from .._labels import is_rate
from .._noise import Noise, by_spectrum, draw_sample, given_noise, is_auto, measured_noise
from .._noise.sample import blank_fill_values
from .._stack import Stack
from .._stack.facts import commonest
from .adjustments import Adjustments, Floats, Spectra, T
from .alignment import Alignment
from .checks import warn_of_negative_values
from .provenance import audit_trail

FEW_SPECTRA = 128  # up to so many are all compared for their gain, and of more only the sample
SUSPECTS = 8  # spectra outside the sample whose gain is checked, since they have the most peaks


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

    A task need not know how that was done. What it measures goes through the `restore_` methods,
    which do nothing in the usual case. They change `values` in place, and its last axis runs
    over `spectra`.

    original, treatment: the stack and the options as they were given.
    stack: describes the spectra as they are delivered, with energy last, and their calibration.
    first_channel: where they start on the original's energy axis.
    provenance: the part of the audit trail that every kind of result shares.
    notes: what was done to the spectra, in lines for a summary.
    scale: for each spectrum, the factor that `restore_intensities` applies; None if all are 1.
    misalignment: for each spectrum, by how much its lines still lie above their places on
        `stack.energy`, at most half a step; None unless the spectra were lined up.
    """

    def __init__(
        self, original: Stack, treatment: Treatment, blocks: Blocks, alignment: Alignment | None
    ) -> None:
        self.original = original
        self.treatment = treatment
        self.stack = blocks.stack
        self.first_channel = alignment.channels.start if alignment else blocks.first_channel
        self.provenance = audit_trail(
            original, treatment.energy_range, treatment.bin, self.first_channel
        )
        self.notes: list[str] = []
        self.scale: Floats | None = None
        self.misalignment = alignment.remainder if alignment else None
        self._blocks = blocks
        self._alignment = alignment
        self._adjustments = Adjustments(len(blocks.stack.energy))

        if alignment:
            self._line_up(alignment)
        if isinstance(self.stack.counting_time, np.ndarray):
            self._allow_for_counting_times(self.stack.counting_time.ravel())
        self._sample = draw_sample(self.take, self.stack)
        if self._sample.is_signed:
            warn_of_negative_values(self.stack, self._sample.negative_share)
        self._assumes_one_gain = is_auto(treatment.gain) and not self._sample.is_signed
        if self._assumes_one_gain and self._shows_several_gains():
            self.allow_for_own_gains()

    def noise(self, filters: Sequence[Floats]) -> Noise:
        """Return the noise of the delivered spectra, with a gain for each of these filters."""
        if is_auto(self.treatment.gain):
            return measured_noise(self._sample, filters, self.stack)
        return given_noise(self.treatment.gain, len(filters))

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """Return a few spectra, by rising index."""
        return self._adjustments.apply(self._blocks.take(indices, pass_follows=True), indices)

    def map(self, task: Task[T], first: int = 0, multiple: int = 1, phase: int = 0) -> Iterator[T]:
        """Yield the task's result for each block from spectrum `first` on, in order.

        Blocks end where an index plus `phase` divides by `multiple`, or at the end of the stack.
        """
        return self._blocks.map(self._adjustments.before(task), first, multiple, phase)

    def noisier_among(self, peaks_by_spectrum: Mapping[int, int]) -> list[int]:
        """Return which of the spectra with the most peaks have a higher gain than they are given.

        The sample can miss a few spectra of a higher gain, but their false peaks give them away.
        """
        if not self._assumes_one_gain or self.stack.n_spectra <= FEW_SPECTRA:
            return []
        suspects = sorted(
            spectrum for spectrum, _ in Counter(peaks_by_spectrum).most_common(SUSPECTS)
        )
        if not suspects:
            return []
        rows = self._like_sample(np.array(suspects))
        return list(compress(suspects, by_spectrum.are_noisier(rows, self._sample.rows)))

    def restore_intensities(self, values: Floats, spectra: Spectra) -> None:
        """Put heights, areas or their errors in stored units, at the commonest counting time."""
        if self.scale is not None:
            values *= self.scale[spectra]

    def restore_levels(self, values: Floats, spectra: Spectra) -> None:
        """Do as `restore_intensities` for values that count from zero, such as backgrounds."""
        pedestal = self._adjustments.pedestal
        relative_gain = self._adjustments.relative_gain
        if pedestal is not None and relative_gain is not None:
            values -= pedestal[spectra] / relative_gain[spectra]
        self.restore_intensities(values, spectra)

    def restore_positions(self, values: Floats, spectra: Spectra) -> None:
        """Move positions that were measured on `stack.energy` to each spectrum's axis as stored."""
        if self._alignment:
            values += self._alignment.moves(self.original.energy, values, spectra)

    def restore_channels(self, values: NDArray[np.int64], spectra: Spectra) -> None:
        """Do as `restore_positions` for channel numbers."""
        if self._alignment:
            values += self._alignment.shift[spectra]

    def _line_up(self, alignment: Alignment) -> None:
        first = alignment.channels.start - self._blocks.first_channel
        channels = alignment.channels.stop - alignment.channels.start
        self._adjustments = Adjustments(channels, start=first + alignment.shift)
        shape = self.stack.shape[:-1]
        read_all = partial(self.take, np.arange(self.stack.n_spectra))
        values = DeferredValues((*shape, channels), self.stack.dtype, read_all)
        self.stack = selected(self.stack, values, slice(first, first + channels), (1,) * len(shape))

    def _allow_for_counting_times(self, times: Floats) -> None:
        """A longer time raises counts, and keeps their gain. Of rates it only lowers the gain."""
        usual = commonest(times)
        self.scale = usual / times
        self.stack = replace(self.stack, counting_time=usual)
        self.provenance["counting_time"] = usual
        unequal = f"counted for {times.min():.4g} to {times.max():.4g} s a channel"
        if is_rate(self.stack.units):
            self._adjustments = replace(self._adjustments, relative_gain=self.scale)
            self.notes.append(f"Rates were {unequal}; the gain is that at {usual:.4g} s")
        else:
            warn(
                f"the spectra of {self.stack.name!r} were {unequal}; heights and areas are given "
                f"at the commonest counting time, {usual:.4g} s, so that they can be compared"
            )

    def _like_sample(self, indices: NDArray[np.int64]) -> Floats:
        rows = self.take(indices).astype(np.float64)
        blank_fill_values(rows)
        return rows

    def _shows_several_gains(self) -> bool:
        rows = self._sample.rows
        if not self._sample.is_exhaustive and self.stack.n_spectra <= FEW_SPECTRA:
            rows = self._like_sample(np.arange(self.stack.n_spectra))
        return by_spectrum.is_min_max_scaled(self._sample.rows) or by_spectrum.gains_differ(rows)

    def allow_for_own_gains(self) -> None:
        """Measure every spectrum's gain in an extra pass, and deliver all with the median one."""
        self._assumes_one_gain = False
        is_min_max = by_spectrum.is_min_max_scaled(self._sample.rows)
        own = by_spectrum.joined(self.map(by_spectrum.OwnGainsTask(with_pedestals=is_min_max)))
        ratios = by_spectrum.relative_gains(own)
        by_time = self._adjustments.relative_gain
        before = np.ones(len(ratios)) if by_time is None else by_time
        self._adjustments = replace(
            self._adjustments,
            pedestal=own.pedestal * before if is_min_max else None,
            relative_gain=ratios * before,
        )
        self.scale = ratios if self.scale is None else ratios * self.scale
        self._sample = draw_sample(self.take, self.stack)
        self.provenance["relative_gain"] = [float(ratios.min()), float(ratios.max())]
        if is_min_max:
            self.notes.append("Each spectrum was scaled from its lowest to its highest value")
        if ratios.min() < ratios.max():
            self.notes.append(
                f"The spectra differ in gain, from {ratios.min():.3g} to {ratios.max():.3g} times "
                "that of the median one, and each is judged by its own"
            )
