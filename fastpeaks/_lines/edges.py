"""Edges that all spectra share, such as a Fermi edge, are not lines.

In some of many sums, noise turns the corner of an edge into a weak peak. The summed spectrum tells:
it has the same corner, far more clearly, and no peak.
"""

import math

import numpy as np

from .grouping import Track
from .neighbourhoods import Sheet
from .search import Survey

EXPLAINED = 0.2  # of a peak's significance; the corner alone gives at least this much
REACH = 1.5  # FWHM, within which a peak of the sum bears a line out
STRONGEST = 40.0  # significance up to which corners pass for peaks


def without_edges(tracks: list[Track], seen: Survey, sheet: Sheet, gain: float) -> list[Track]:
    peaks = seen.sightings.peaks
    in_total = peaks["position"][peaks["side"] == max(sheet.trials())]

    def is_edge(track: Track) -> bool:
        distance = np.abs(in_total - track.position).min(initial=np.inf)
        if track.significance > STRONGEST or distance < REACH * track.fwhm:
            return False
        corner = _bulge(track, seen, gain)
        spectra = min(track.side, sheet.rows) * min(track.side, sheet.columns)
        in_own_sum = corner * math.sqrt(spectra / (sheet.rows * sheet.columns))
        return corner > 2 * track.significance and in_own_sum > EXPLAINED * track.significance

    return [track for track in tracks if not is_edge(track)]


def _bulge(track: Track, seen: Survey, gain: float) -> float:
    """By how many standard deviations the sum stands over its level on the two sides."""
    offset = (np.arange(len(seen.total)) - track.position) / track.fwhm
    boxes = [seen.total[np.abs(offset - centre) <= 0.5] for centre in (-1, 0, 1)]
    if not all(map(len, boxes)):
        return 0.0
    weights, means = np.array([-0.5, 1, -0.5]), np.array([box.mean() for box in boxes])
    variance = gain * weights**2 @ (np.abs(means) / [len(box) for box in boxes])
    return float(weights @ means / math.sqrt(variance)) if variance > 0 else 0.0
