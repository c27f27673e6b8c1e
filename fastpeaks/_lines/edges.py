"""Edges that all spectra share, such as a Fermi edge, are not lines.

In some of many sums, noise turns the corner of an edge into a weak peak. The summed spectrum tells:
it has the same corner, far more clearly, and no peak.
"""

import math

import numpy as np

from .._simd.scratch import Floats
from .grouping import Track
from .search import Overview

EXPLAINED = 0.2  # of a peak's significance; the corner alone gives at least this much


def drop_edges(tracks: list[Track], overview: Overview) -> list[Track]:
    """Return the tracks that are not the corner of an edge."""
    tiling = overview.tiling
    total = overview.total
    gain = overview.repair.gain * max(overview.excess_gains.values(), default=1.0)

    def is_edge(track: Track) -> bool:
        corner = _bulge(track, total, gain)
        share = tiling.spectra_in(track.side) / (tiling.rows * tiling.columns)
        is_explained = corner * math.sqrt(share) > EXPLAINED * track.significance
        return is_explained and corner > 2 * track.significance

    return [track for track in tracks if not is_edge(track)]


def _bulge(track: Track, total: Floats, gain: float) -> float:
    """Return by how many standard deviations the sum stands over its level on the two sides."""
    edges = np.ceil(track.position + track.fwhm * np.arange(-1.5, 2)).astype(int)
    boxes = np.split(total, np.maximum(edges, 0))[1:-1]
    if not all(map(len, boxes)):
        return 0.0
    weights = np.array([-0.5, 1, -0.5])
    means = np.array([box.mean() for box in boxes])
    variance = gain * weights**2 @ (np.abs(means) / [len(box) for box in boxes])
    return float(weights @ means / math.sqrt(variance)) if variance > 0 else 0.0
