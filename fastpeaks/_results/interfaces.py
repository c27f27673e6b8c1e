"""The interfaces of a depth profile.

A profile is a path through the space of compositions. Layers are its corners, and each straight
stretch between two of them is an interface. Across it, the share of the lower layer rises from 0
to 1. Its position is where that share is 50%, and its width is from 16% to 84% (ISO 18115).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._stack import Axis

Floats = NDArray[np.float64]

LEAST_STEP = 12.0  # atomic %: the distance between two compositions that makes them two layers
NOISE_STEPS = 5.0  # the same, in standard deviations
PLATEAU = 0.08  # of an interface's step, within which a layer counts as level
FEWEST_LEVELS = 4
MAJOR = 10.0  # atomic % from which an element is in a layer's name
NOT_DEPTH = ("angle", "theta", "sample", "temperature", "channel", "energy")  # in an axis's name


class Interface(NamedTuple):
    """Position and width are in the units of the profile's axis."""

    position: float
    width: float  # from 16% to 84%
    above: str  # the main elements of the layer before it, such as "O Sn"
    below: str
    is_complete: bool  # False if a side has no plateau, so that the true width may be larger


def find_interfaces(
    axis: Axis, symbols: Sequence[str], percent: Floats, error: Floats
) -> list[Interface]:
    """Return the interfaces of an (element, level) profile, in the order of its levels."""
    is_known = np.isfinite(percent).all(axis=0)
    if not _may_be_depth(axis) or is_known.sum() < FEWEST_LEVELS:
        return []
    depth = np.asarray(axis.values, np.float64)[is_known]
    path = percent.T[is_known]
    noise = float(np.median(np.linalg.norm(error[:, is_known], axis=0)))
    corners = _corners(path, 0, len(path) - 1, max(LEAST_STEP, NOISE_STEPS * noise))
    interfaces = []
    for first, last in pairwise([0, *corners, len(path) - 1]):
        if np.linalg.norm(path[last] - path[first]) > max(LEAST_STEP, NOISE_STEPS * noise):
            interfaces.append(_measured(depth, path, first, last, symbols))
    return interfaces


def _may_be_depth(axis: Axis) -> bool:
    values = np.asarray(axis.values)
    if values.dtype.kind not in "iuf" or any(word in axis.name.lower() for word in NOT_DEPTH):
        return False
    return bool((np.diff(values.astype(np.float64)) > 0).all()) and "deg" not in axis.units


def _corners(path: Floats, first: int, last: int, tolerance: float) -> list[int]:
    """Return the points that a simplified path keeps (Ramer, Douglas and Peucker)."""
    if last - first < 2:
        return []
    points = path[first : last + 1]
    share = _share(points, path[first], path[last]).clip(0, 1)
    nearest = path[first] + share[:, None] * (path[last] - path[first])
    distance = np.linalg.norm(points - nearest, axis=1)
    if distance.max() <= tolerance:
        return []
    corner = first + int(distance.argmax())
    return [
        *_corners(path, first, corner, tolerance),
        corner,
        *_corners(path, corner, last, tolerance),
    ]


def _share(points: Floats, upper: Floats, lower: Floats) -> Floats:
    """Return how far each point is on the way from one composition to the other."""
    way = lower - upper
    return (points - upper) @ way / max(float(way @ way), 1e-9)


def _measured(
    depth: Floats, path: Floats, first: int, last: int, symbols: Sequence[str]
) -> Interface:
    # A corner is the most extreme point of its layer, so the layer's level is taken around it.
    step = float(np.linalg.norm(path[last] - path[first]))
    plateaus = [_plateau(path, corner, step) for corner in (first, last)]
    upper, lower = (np.median(path[levels], axis=0) for levels in plateaus)
    # Sorted, the shares rise steadily in any noise, and each is passed at one depth.
    share = np.sort(_share(path[first : last + 1], upper, lower))
    start, middle, end = np.interp([0.16, 0.5, 0.84], share, depth[first : last + 1])
    is_complete = all(np.ptp(depth[levels]) >= (end - start) / 2 for levels in plateaus)
    above, below = (_layer_name(layer, symbols) for layer in (upper, lower))
    return Interface(float(middle), float(end - start), above, below, is_complete)


def _plateau(path: Floats, corner: int, step: float) -> slice:
    """Return the unbroken run of levels whose composition is nearly that of a corner."""
    far = np.flatnonzero(np.linalg.norm(path - path[corner], axis=1) > PLATEAU * step)
    start = far[far < corner].max(initial=-1) + 1
    stop = far[far > corner].min(initial=len(path))
    return slice(start, stop)


def _layer_name(layer: Floats, symbols: Sequence[str]) -> str:
    order = np.argsort(-layer)
    return " ".join(symbols[i] for i in order if layer[i] >= min(MAJOR, layer.max()))
