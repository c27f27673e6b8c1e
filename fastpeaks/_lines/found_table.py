"""What the result says of each found line: its name, its place, its window, and if it is sure."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._results.region import Region
from .._results.text import unique
from .._simd.scratch import Floats, Integers
from .._stack import Stack, is_falling
from .grouping import Track
from .measures import LineTable, Measures, channel_edges
from .model import LineModel, Parts
from .search import Overview
from .weighing import LineMeter
from .weights import LineWeights

WINDOW = 2.5  # FWHM to either side of a line
TOLERANCE = 0.1  # of a line's largest area; if it may be off by more, the line is marked
PRECISE = 0.05  # FWHM: the error within which the parts place a line better than the search
RESOLVED = 0.8  # of their mean FWHM: the distance from which two lines have a top each


def table_of(
    region: Region,
    overview: Overview,
    tracks: Sequence[Track],
    models: Sequence[LineModel],
    weights: Sequence[LineWeights],
    meter: LineMeter,
    parts: Parts,
    numbered: bool,
) -> LineTable:
    """Describe the lines. Each sequence has one entry a line."""
    edges = channel_edges(np.sort(region.energy))
    position, fwhm = np.reshape([model.shape[:2] for model in models], (-1, 2)).T
    in_parts = meter(parts.size * parts.spectra, False)
    found = np.interp([track.position + 0.5 for track in tracks], np.arange(len(edges)), edges)
    mean_fwhm = fwhm * np.diff(edges)[np.clip(position.astype(int), 0, len(edges) - 2)]
    energy = _mean_positions(in_parts, found, PRECISE * mean_fwhm)

    # A rare line is far stronger in its own spectra than in any part.
    largest = np.fmax.reduce(in_parts.area, axis=1, initial=0.0) / parts.size
    if parts.size > 1:
        largest = np.maximum(largest, mean_fwhm * [model.height for model in models])
    error = np.fmax.reduce(in_parts.area_error, axis=1, initial=0.0) / parts.size
    uncertain = meter.misfits > TOLERANCE * largest
    uncertain |= _is_unresolved(position, fwhm) & (3 * error > TOLERANCE * largest)

    windows = _windows(models, len(region.energy))
    uncertain |= np.array([np.isnan(overview.total[slice(*own)]).any() for own in windows], bool)
    reach = np.reshape([(one.start, one.start + len(one.area)) for one in weights], (-1, 2))
    bands = np.column_stack([reach[:, 0], windows, reach[:, 1]]).astype(np.int64)
    background = np.full(len(region.energy), np.nan)
    for (start, stop), one in zip(windows, weights, strict=True):
        background[start:stop] = one.background[start - one.start : stop - one.start]
    as_stored = slice(None, None, -1 if is_falling(region.energy) else 1)
    return LineTable(
        names=_names(energy, region, numbered),
        energy=energy,
        mean_fwhm=mean_fwhm,
        significance=np.array([track.significance for track in tracks]),
        uncertain=uncertain,
        windows=edges[windows],
        background_windows=edges[bands].reshape(-1, 2, 2),
        summed_spectrum=overview.total[as_stored].copy(),
        summed_background=overview.summed * background[as_stored],
    )


def is_numbered(stack: Stack) -> bool:
    """Return whether channel numbers stand in for its energies."""
    counting = np.arange(len(stack.energy))
    return stack.energy_kind == "unknown" and np.array_equal(stack.energy, counting)


def _mean_positions(in_parts: Measures, found: Floats, largest_error: Floats) -> Floats:
    """Weigh the parts by area. A line that they show faintly stays where it was found."""
    areas = np.where(np.isfinite(in_parts.position), in_parts.area, 0.0)
    total = areas.sum(axis=1)
    weighted = np.nansum(areas * in_parts.position, axis=1)
    errors = np.sqrt(np.nansum((areas * in_parts.position_error) ** 2, axis=1))
    return np.divide(weighted, total, out=found.copy(), where=errors < largest_error * total)


def _is_unresolved(position: Floats, fwhm: Floats) -> NDArray[np.bool_]:
    """Return for each line whether a neighbour merges with it."""
    merges = np.diff(position) < RESOLVED * (fwhm[1:] + fwhm[:-1]) / 2
    is_unresolved = np.zeros(len(position), np.bool_)
    is_unresolved[1:] |= merges
    is_unresolved[:-1] |= merges
    return is_unresolved


def _windows(models: Sequence[LineModel], channels: int) -> Integers:
    """Return the channels that belong to each line. Of two neighbours, the wider gets more room."""
    windows = np.reshape([model.span(WINDOW) for model in models], (-1, 2))
    for i in range(1, len(models)):
        low, high = models[i - 1].shape, models[i].shape
        if windows[i - 1, 1] > windows[i, 0]:
            share = 1 / (1 + math.sqrt(high.fwhm / low.fwhm))
            divide = low.position + share * (high.position - low.position)
            windows[i - 1, 1] = windows[i, 0] = np.clip(divide, windows[i, 0], windows[i - 1, 1])
    return np.clip(np.ceil(windows), 0, channels).astype(np.int64)


def _names(centres: Floats, region: Region, numbered: bool) -> tuple[str, ...]:
    """Return names such as '486.7 eV', with one more decimal where the steps are fine."""
    if not len(centres):
        return ()
    step = abs(region.energy[-1] - region.energy[0]) / (len(region.energy) - 1)
    decimals = max(1, -int(np.floor(np.log10(2.5 * step))))
    names: list[str] = []
    for centre in region.to_shown(centres):
        number = f"{centre:z.{decimals}f}"
        name = f"channel {number}" if numbered else f"{number} {region.energy_units}"
        names.append(unique(name, names))
    return tuple(names)
