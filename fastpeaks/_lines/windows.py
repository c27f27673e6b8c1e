"""Windows that the user gives, checked and turned into channels by rising energy."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from .._errors import FastpeaksError, warn
from .._results.region import Region
from .window_areas import Window

Windows = dict[str, tuple[float, float]]  # name -> (low, high), on the scale that tables show
ChannelRange = tuple[int, int]  # start and stop, in channels

LEAST_CHANNELS = 3
BAND_REACH = 0.08  # of a window, to either side of each of its ends


def checked_windows(windows: Any) -> Windows:
    """Return them by name, from a mapping of names to pairs of energies, or from pairs alone."""
    remedy = "give them as {'C 1s': (282, 292)}"
    if isinstance(windows, str) or not isinstance(windows, Iterable):
        raise FastpeaksError(f"windows is {windows!r}; {remedy}")
    checked = {}
    named = windows.items() if isinstance(windows, Mapping) else ((None, w) for w in windows)
    for name, ends in named:
        try:
            low, high = sorted(float(end) for end in np.asarray(ends))
        except (TypeError, ValueError):
            low = high = math.nan
        if not (math.isfinite(low) and math.isfinite(high)):
            label = "a window" if name is None else f"the window {name!r}"
            raise FastpeaksError(f"{label} is not two finite energies; {remedy}")
        name = f"{low:g} to {high:g}" if name is None else str(name)
        if name in checked:
            raise FastpeaksError(f"there are two windows {name!r}; give each its own name")
        checked[name] = (low, high)
    if not checked:
        raise FastpeaksError(f"there are no windows; leave them out to find the lines, or {remedy}")
    return checked


def covered(windows: Windows, region: Region) -> Windows:
    """Return those that reach into the region's axis."""
    first, last = _ends(region)
    return {name: w for name, w in windows.items() if w[0] <= last and w[1] >= first}


def check_covered(windows: Windows, regions: Sequence[Region]) -> None:
    """Refuse the windows that reach into none of the regions."""
    inside = {name for region in regions for name in covered(windows, region)}
    if outside := {name: ends for name, ends in windows.items() if name not in inside}:
        where = _described(regions[0]) if len(regions) == 1 else "every region"
        raise FastpeaksError(f"{_listed(outside)} outside {where}; give windows on the axis")


def window_channels(windows: Windows, region: Region) -> list[ChannelRange]:
    """Return the channels of each window, both ends included."""
    check_covered(windows, [region])
    shown = region.to_shown(np.sort(region.energy))
    first, last = _ends(region)
    step = (last - first) / max(1, len(shown) - 1)
    slack = 0.01 * step  # an end typed as 284.8 must include a channel stored as 284.79999
    inside = {
        name: np.flatnonzero((shown >= low - slack) & (shown <= high + slack))
        for name, (low, high) in windows.items()
    }
    if few := {name: windows[name] for name in inside if len(inside[name]) < LEAST_CHANNELS}:
        raise FastpeaksError(
            f"{_listed(few)} under {LEAST_CHANNELS} channels wide in {_described(region)}; "
            "give wider windows"
        )
    if cut := {n: w for n, w in windows.items() if w[0] < first - step or w[1] > last + step}:
        warn(f"{_listed(cut)} partly outside {_described(region)}; the part inside is measured")
    ranges = {name: (int(own[0]), int(own[-1]) + 1) for name, own in inside.items()}
    # Where one window ends on the channel at which another begins, that is counted once.
    starts = {start for start, _ in ranges.values()}
    ranges = {name: (start, stop - (stop - 1 in starts)) for name, (start, stop) in ranges.items()}
    for (one, a), (other, b) in combinations(ranges.items(), 2):
        if max(a[0], b[0]) < min(a[1], b[1]):
            _, low, high, _ = sorted(windows[one] + windows[other])
            warn(
                f"the windows {one!r} and {other!r} overlap, so {low:g} to {high:g} "
                f"{region.energy_units} counts in both; end one where the other begins"
            )
    return list(ranges.values())


def _ends(region: Region) -> tuple[float, float]:
    shown = region.to_shown(region.energy)
    return (shown.min(), shown.max()) if shown.size else (math.nan, math.nan)


def _described(region: Region) -> str:
    first, last = _ends(region)
    scale = "" if region.energy_kind == "unknown" else f" {region.shown_label}"
    return f"{region.name!r}, which covers {first:g} to {last:g} {region.energy_units}{scale}"


def _listed(windows: Windows) -> str:
    names = ", ".join(f"{name!r} ({low:g} to {high:g})" for name, (low, high) in windows.items())
    return f"the window {names} is" if len(windows) == 1 else f"the windows {names} are"


def with_bands(ranges: list[ChannelRange], channels: int) -> list[Window]:
    """Give each range the bands of its background. Ranges that touch share them."""
    clusters: list[list[ChannelRange]] = []
    for own in sorted(ranges, key=lambda own: (own[0], -own[1])):
        if not clusters or own[0] > max(stop for _, stop in clusters[-1]):
            clusters.append([])
        clusters[-1].append(own)
    bands = {own: _bands(cluster, channels) for cluster in clusters for own in cluster}
    return [Window(own, *bands[own]) for own in ranges]


def _bands(cluster: list[ChannelRange], channels: int) -> tuple[ChannelRange, ChannelRange]:
    """Return those that straddle the two ends of a cluster of ranges."""
    start, stop = cluster[0]
    reach = round(BAND_REACH * (stop - start))
    below = max(0, start - reach), start + reach + 1
    start, stop = max(cluster, key=lambda own: own[1])
    reach = round(BAND_REACH * (stop - start))
    above = stop - reach - 1, min(channels, stop + reach)
    return below, above
