"""Warnings about areas that are missing, or not to be trusted."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._results.region import Region
from .._simd.scratch import Floats
from .measures import LineTable

LISTED = 5


def warn_of_gaps(
    region: Region, total: Floats, table: LineTable, *, is_lost: NDArray[np.bool_], anywhere: bool
) -> None:
    """Name the gaps that were too long to bridge, and the lines that have no area for them.

    total: the summed spectrum by rising energy, with NaN in the gaps.
    anywhere: whether a gap matters even if it costs no line its area.
    """
    energy = np.sort(region.energy)
    runs = np.flatnonzero(np.diff(np.isnan(total), prepend=False, append=False)).reshape(-1, 2)
    starts, stops = runs[(runs[:, 0] > 0) & (runs[:, 1] < len(total))].T
    gaps = np.column_stack([energy[starts], energy[stops - 1]])
    if not anywhere:
        lows, highs = table.background_windows[is_lost][:, [0, 1], [0, 1]].T
        gaps = gaps[((lows < gaps[:, 1:]) & (gaps[:, :1] < highs)).any(axis=1)]
    if not len(gaps):
        return
    places = _listed(f"{low:g} to {high:g}" for low, high in np.sort(region.to_shown(gaps)))
    effect = (
        f"so they have no area for {_named(table.names, np.flatnonzero(is_lost))}"
        if is_lost.any()
        else "which may hide a line and distort its neighbours"
    )
    warn(
        f"many spectra of {region.name!r} lack the channels at {places} {region.energy_units}, "
        f"{effect}; to measure across so long a gap, fill it in first"
    )


def warn_of_cut_lines(region: Region, total: Floats, table: LineTable) -> None:
    """Name the lines whose windows reach into missing channels at an end of the axis."""
    complete = np.sort(region.energy)[~np.isnan(total)]
    if not len(complete):
        return
    is_cut = np.isnan(total[0]) & (table.windows[:, 0] < complete[0])
    is_cut |= np.isnan(total[-1]) & (table.windows[:, 1] > complete[-1])
    if is_cut.any():
        ends = region.to_shown(complete)
        warn(
            f"{region.name!r} is complete only from {ends.min():g} to {ends.max():g} "
            f"{region.energy_units}, which cuts off the flank of "
            f"{_named(table.names, np.flatnonzero(is_cut))}; check that line in a picture"
        )


def warn_of_tangled_drift(region: Region, names: Sequence[str], lines: range) -> None:
    warn(
        f"the lines {_named(names, lines)} of {region.name!r} drift across their divide in a "
        "way that cannot be followed for sure, so they may trade area or be fewer lines; use "
        "the sum of their areas, or align the spectra first"
    )


def warn_of_faint_drift(region: Region, names: Sequence[str], lines: range) -> None:
    warn(
        f"the lines {_named(names, lines)} of {region.name!r} drift across their divide, and may "
        "trade area in the spectra that do not show the shift clearly; bin the spectra, or use "
        "the sum of the areas"
    )


def _named(names: Sequence[str], lines: Iterable[int]) -> str:
    return _listed(repr(names[line]) for line in lines)


def _listed(texts: Iterable[str]) -> str:
    texts = list(texts)
    more = f" and {len(texts) - LISTED} more" if len(texts) > LISTED else ""
    return ", ".join(texts[:LISTED]) + more
