"""Spectra of a series that are far dimmer than their neighbours, as after a beam dump."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._analysis import Prepared
from .._stack import Stack
from .summary import coordinate
from .terminal import counted

DEEP = 0.5  # of the neighbours' intensity
SLIGHT = 0.9  # such a dip is named only beside a deep one, whose cause it most likely shares
CLEAR = 5.0  # standard deviations of the intensity from one spectrum to the next
NEIGHBOURS = 3  # on each side
LEAST_SPECTRA = 5
MOST_VALUES = 1 << 25  # in a series that is read once more for this
MOST_NAMED = 12
_REPEATS = re.compile("scan|repeat|cycle|sweep|frame", re.IGNORECASE)


def dim_spectra_note(prepared: Prepared) -> str | None:
    """A line for the summary that names the dim spectra, if the stack is a series and has any."""
    stack = prepared.stack
    along = _series_axis(stack)
    if along is None or not 0 < stack.n_spectra * len(stack.energy) <= MOST_VALUES:
        return None
    spectra = np.arange(stack.n_spectra)
    totals = np.empty(stack.n_spectra)
    np.nansum(prepared.take(spectra), axis=1, dtype=np.float64, out=totals)
    prepared.restore_intensities(totals, spectra)
    other_axes = tuple(axis for axis in range(len(stack.axes)) if axis != along)
    dim, shares = find_dim(totals.reshape(stack.shape[:-1]).sum(axis=other_axes))
    if not len(dim):
        return None
    axis = stack.axes[along]
    unit = "spectrum" if stack.n_spectra == len(axis.values) else "step"
    how_many = counted(len(dim), f"{unit} is", "spectra are" if unit == "spectrum" else "steps are")
    percents = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
    places = [coordinate(value) for value in np.asarray(axis.values)[dim[:MOST_NAMED]]]
    named = f"{axis.name} {', '.join(places + ['...'] * (len(dim) > MOST_NAMED))} {axis.units}"
    note = f"{how_many} far dimmer, with {percents} of the neighbours' intensity: {named.strip()}"
    are_steps_as_stored = not stack.steps and prepared.treatment.bin == 1
    if are_steps_as_stored and len(dim) <= MOST_NAMED:
        which = f"{along}=" if len(stack.axes) > 1 else ""
        note += f"; to drop, give --leave-out {which}{','.join(map(str, dim))}"
    return note


def find_dim(totals: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return where a series dips far below both sides, and to what share of the lower side.

    A step, as between two layers, is no dip: it has one side at its own level. Nor can one
    side tell a dim end from a surface layer, so an end is named only beside a deep dip within.
    """
    beyond = np.full(NEIGHBOURS, np.nan)
    windows = sliding_window_view(np.concatenate([beyond, totals, beyond]), NEIGHBOURS)
    medians = np.ma.median(np.ma.masked_invalid(windows), axis=1).filled(np.inf)
    before = medians[: len(totals)]
    after = medians[NEIGHBOURS + 1 :]
    level = np.minimum(before, after)
    scatter = np.median(np.abs(np.diff(totals)))  # about one σ, for Gaussian noise
    is_dim = (level > 0) & (totals < SLIGHT * level) & (level - totals > CLEAR * scatter)
    is_deep = is_dim & (totals < DEEP * level)
    is_dim &= is_deep[1:-1].any()
    return np.flatnonzero(is_dim), totals[is_dim] / level[is_dim]


def _series_axis(stack: Stack) -> int | None:
    """The only long axis, or else that of repeats. In a map, dark pixels are the sample's own."""
    long_axes = [index for index, length in enumerate(stack.shape[:-1]) if length > 1]
    if len(long_axes) > 1:
        long_axes = [index for index in long_axes if _REPEATS.search(stack.axes[index].name)]
    return next((index for index in long_axes if stack.shape[index] >= LEAST_SPECTRA), None)
