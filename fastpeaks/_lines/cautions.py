"""Warnings about areas that are missing, or not to be trusted."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .._errors import warn
from .._results.line_table import Floats, LinePiece, LineTable
from .._results.region import Region
from .drift import Convoy
from .gaps import inner_gaps
from .grouping import Track
from .layout import CLEAR_OF_GAP
from .measuring import Measured

LISTED = 5
SURE, SLIGHT = 5.0, 0.01  # an area counts from so many errors, and this share of the whole


def warn_of_gaps(
    region: Region, total: Floats, table: LineTable, summed_areas: Floats, searched: bool
) -> None:
    """`total` is the summed spectrum by rising energy."""
    energy, gaps = np.sort(region.energy), inner_gaps(np.isnan(total))
    lost = [name for name, area in zip(table.names, summed_areas, strict=True) if np.isnan(area)]
    if not searched:
        lows, highs = table.background_windows[np.isnan(summed_areas)][:, [0, 1], [0, 1]].T
        gaps = [(a, b) for a, b in gaps if ((lows < energy[b - 1]) & (energy[a] < highs)).any()]
    if not gaps:
        return
    spans = [np.unique(region.to_shown(energy[[start, stop - 1]])) for start, stop in gaps]
    places = _listed([" to ".join(f"{end:g}" for end in span) for span in spans])
    effect = (
        f"so they have no area for {_listed(map(repr, lost))}"
        if lost
        else "which may hide a line and distort its neighbours"
    )
    warn(
        f"many spectra of {region.name!r} lack the channels at {places} {region.energy_units}, "
        f"{effect}; to measure across a dead channel, fill it in from its neighbours first"
    )


def warn_of_cut_lines(
    region: Region, total: Floats, names: Sequence[str], tracks: Sequence[Track]
) -> None:
    """Missing channels at an end shorten the axis, and with it the windows."""
    if not tracks:
        return
    first, last = np.flatnonzero(~np.isnan(total))[[0, -1]]
    first, last = first or -np.inf, last if last < len(total) - 1 else np.inf
    if cut := [
        repr(name)
        for name, track in zip(names, tracks, strict=True)
        if min(track.core[0] - first, last - track.core[1]) < CLEAR_OF_GAP * track.fwhm
    ]:
        ends = region.to_shown(np.sort(region.energy)[~np.isnan(total)])
        warn(
            f"{region.name!r} is complete only from {ends.min():g} to {ends.max():g} "
            f"{region.energy_units}, which cuts off the flank of {_listed(cut)}; that area may be "
            "too low, so check its window in a picture"
        )


def warn_of_drift(region: Region, names: Sequence[str], doubtful: Iterable[range]) -> None:
    for lines in doubtful:
        warn(
            f"the lines {_named(names, lines)} of {region.name!r} drift across their divide in a "
            "way that cannot be followed for sure, so they may trade area or be fewer lines; use "
            "the sum of their areas, or align the spectra first"
        )


def watching_divides(
    pieces: Iterable[Measured], region: Region, names: Sequence[str], convoys: Sequence[Convoy]
) -> Iterator[LinePiece]:
    """Pass the pieces on, then warn if divides stayed behind in spectra that hold the lines."""
    tallies = np.zeros((len(convoys), 4))
    for piece, followed in pieces:
        for tally, convoy, moved in zip(tallies, convoys, followed, strict=True):
            area, error, _ = piece.values[:, convoy.lines]
            stayed = ~moved & ~np.isnan(area).any(axis=0)
            variance = (error[:, stayed].sum(axis=0) ** 2).sum()  # at most, as they share bands
            tally += stayed.sum(), area[:, stayed].sum(), variance, np.nansum(area)
        yield piece
    for (spectra, area, variance, whole), convoy in zip(tallies, convoys, strict=True):
        if area > max(SURE * np.sqrt(variance), SLIGHT * whole):
            warn(
                f"the lines {_named(names, convoy.lines)} of {region.name!r} drift across their "
                f"divide, and may trade area in the {spectra:,.0f} of {region.n_spectra:,} spectra "
                "that do not show the shift clearly; bin the spectra, or use the sum of the areas"
            )


def _named(names: Sequence[str], lines: range) -> str:
    return _listed(repr(names[line]) for line in lines)


def _listed(texts: Iterable[str]) -> str:
    texts = list(texts)
    more = f" and {len(texts) - LISTED} more" if len(texts) > LISTED else ""
    return ", ".join(texts[:LISTED]) + more
