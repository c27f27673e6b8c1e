"""Peak detection in a whole stack."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._analysis import Execution, Prepared, Treatment, as_stack, prepare
from .._analysis.checks import warn_of_noisier_spectra
from .._analysis.prepared import SUSPECTS
from .._errors import warn
from .._methods import DEFAULT_METHOD, Grid, Method, choose_method
from .._methods.bad_channels import Census
from .._results.base import Pending
from .._results.origin import Origin
from .._results.peaks import Peaks
from .._results.table import Piece
from .task import CheckedPeakTask, PeakTask

CROWDED = 2  # peaks more than the mean of its block, above which a spectrum's gain is in doubt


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
    offset: ArrayLike | None = None,
    calibrate: Mapping[str, Any] | None = None,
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
    offset: eV by which binding energies read too high; one number, or one a spectrum.
    calibrate: a line and its true binding energy, such as {"C 1s": 284.8}, on which each
        spectrum's offset is measured; {"C 1s": {"shared": 284.8}} gives all the same offset.
        The line may be in another region of the Stack's file.
    threads, memory, client: cores (default: all), a budget such as "2GB", and a Dask client.
        None of these changes the result.
    parameters: `false_alarms` and `max_width` for "multiscale"; `points` and `k` for the others,
        with `fwhm` for "pb" and `min_area` for "bgd".
    """
    chosen = choose_method(method, preset, parameters)
    stack = as_stack(data, energy, axis)
    treatment = Treatment(gain, energy_range, bin, offset, calibrate)
    with prepare(stack, treatment, Execution(threads, memory, client), line_up=False) as prepared:
        return Detection(prepared, chosen).pending().collect()


class Detection:
    """One method on one stack, with the noise settled and the audit trail written."""

    def __init__(self, prepared: Prepared, method: Method) -> None:
        stack = prepared.stack
        grid = Grid.of(stack)
        least = method.least_channels()
        if stack.n_spectra and grid.channels < least:
            warn(
                f"the spectra of {stack.name!r} have length {grid.channels}, and {method.name} "
                f"needs {least} channels; check which axis is energy, or use a shorter filter"
            )
        self.noise = prepared.noise(method.filters(grid))
        self.task = PeakTask(
            method, stack.energy, grid, self.noise.gains, self.noise.gain, prepared.first_channel
        )
        self.provenance = prepared.provenance | {
            "method": method.name,
            "parameters": asdict(method),
            "noise": self.noise.provenance,
        }
        self._prepared = prepared

    def pending(self) -> Pending[Peaks]:
        """Return the result, to be collected or streamed to a file."""
        origin = Origin.of(self._prepared.stack, self.provenance, self._prepared.original)
        return Pending(Peaks, origin, {}, self.pieces())

    def pieces(self, first: int = 0) -> Iterator[Piece]:
        """Yield the table from spectrum `first` on, and then warn of anything amiss in them."""
        census = Census()
        crowded: dict[int, int] = {}  # spectrum -> its peaks
        for piece, in_piece in self._prepared.map(CheckedPeakTask(self.task), first):
            census += in_piece
            crowded |= _most_crowded(piece)
            yield self._restored(piece)
        census.warn(self._prepared.stack, self.task.method.bridges_bad_channels)
        noisier = self._prepared.noisier_among(crowded)
        if noisier:
            warn_of_noisier_spectra(self._prepared.stack, noisier)

    def _restored(self, piece: Piece) -> Piece:
        columns = piece.columns
        spectra = columns["spectrum"]
        self._prepared.restore_intensities(columns["height"], spectra)
        self._prepared.restore_levels(columns["background"], spectra)
        self._prepared.restore_positions(columns["energy"], spectra)
        self._prepared.restore_channels(columns["channel"], spectra)
        return piece


def _most_crowded(piece: Piece) -> dict[int, int]:
    """Return the number of peaks in a few spectra that have far more than the rest."""
    counts = piece.counts
    rows = np.flatnonzero(counts > counts.sum() / max(1, len(counts)) + CROWDED)
    rows = rows[np.argsort(counts[rows])[-SUSPECTS:]]
    return dict(zip((piece.start + rows).tolist(), counts[rows].tolist(), strict=True))
