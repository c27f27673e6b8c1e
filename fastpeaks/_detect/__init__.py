"""Peak detection in a whole stack."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine import Blocks, Execution, open_blocks
from .._engine.provenance import audit_trail
from .._errors import FastpeaksError, warn
from .._methods import DEFAULT_METHOD, Grid, Method, choose_method
from .._noise import noise_model
from .._results.peaks import Peaks, collect
from .._results.table import Piece
from .._stack import Stack, as_stack
from .task import PeakTask

UNEVEN = 0.25  # steps by which rounding may move a channel off an even grid


def detect(
    data: Any,
    energy: ArrayLike | None = None,
    method: str = DEFAULT_METHOD,
    *,
    axis: int = -1,
    gain: Any = "auto",
    preset: str | None = None,
    energy_range: Sequence[float] | None = None,
    bin: int = 1,
    threads: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
    **parameters: float | None,
) -> Peaks:
    """Find and measure the peaks in every spectrum.

    data: a `Stack`, or an array of any rank: NumPy, memory map, h5py, Dask or xarray.
    energy: one value a channel in eV, rising or falling. Without it, channel numbers stand in.
    method: "multiscale", or one of the published "der", "pb" and "bgd".
    axis: which axis of an array is energy.
    gain: variance over mean of the noise; 1 for Poisson counts, or "auto" to measure it.
    preset: for a published method, "xps" (the default), "xps-2008", "xps-1ev" or "aes".
    energy_range: only these energies (low, high); binding energies where those are known.
    bin: sum so many neighbours along each axis but energy.
    threads, memory, client: cores (default: all), a budget such as "2GB", and a Dask client.
        None of these changes the result.
    parameters: `false_alarms` and `max_width` for "multiscale"; `points` and `k` for the others,
        with `fwhm` for "pb" and `min_area` for "bgd".
    """
    chosen = choose_method(method, preset, parameters)
    stack = as_stack(data, energy, axis)
    with open_blocks(stack, Execution(threads, memory, client), energy_range, bin) as blocks:
        detection = Detection(blocks, chosen, gain, energy_range=energy_range, bin=bin)
        return collect(detection.pieces(), blocks.stack, detection.provenance, data=stack)


class Detection:
    """One method on one stack, with the noise settled and the audit trail written."""

    def __init__(
        self,
        blocks: Blocks,
        method: Method,
        gain: Any,
        *,
        energy_range: Sequence[float] | None = None,
        bin: int = 1,
    ) -> None:
        stack, grid = blocks.stack, Grid.of(blocks.stack)
        check_stack(stack)
        least = method.least_channels()
        if stack.n_spectra and grid.channels < least:
            warn(
                f"the spectra of {stack.name!r} have length {grid.channels}, and {method.name} "
                f"needs {least} channels; check which axis is energy, or use a shorter filter"
            )
        self.noise = noise = noise_model(blocks, gain, method.filters(grid))
        self.task = PeakTask(
            method, stack.energy, grid, noise.gains, noise.gain, blocks.first_channel
        )
        self.provenance = audit_trail(blocks, energy_range, bin) | {
            "method": method.name,
            "parameters": asdict(method),
            "noise": noise.provenance,
        }
        self._blocks = blocks

    def pieces(self, first: int = 0) -> Iterator[Piece]:
        """The table from spectrum `first` on."""
        return self._blocks.map(self.task, first)


def check_stack(stack: Stack) -> None:
    """Refuse what is not counts, and warn of an uneven axis."""
    if stack.refusal:
        raise FastpeaksError(f"region {stack.name!r}: {stack.refusal}")
    energy = stack.energy
    if len(energy) > 2:
        steps = np.abs(np.diff(energy))
        even = np.linspace(energy[0], energy[-1], len(energy))
        if np.abs(energy - even).max() > UNEVEN * steps.mean():
            warn(
                f"the energy steps of {stack.name!r} are uneven ({steps.min():.3g} to "
                f"{steps.max():.3g} {stack.energy_units}); filters work by channel, and peaks are "
                "placed on the true axis"
            )
