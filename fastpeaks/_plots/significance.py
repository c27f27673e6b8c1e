"""The panel under a spectrum that shows why each peak was listed, and why nothing else was."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from .._analysis.alignment import whole_channels
from .._detect.curves import Curves
from .._results.base import region_of
from .._results.peaks import Peaks
from .cells import Indices
from .scales import Floats, energy_scale, shown_energy, value_scale
from .style import COLOURS, GREY, INK, PEAK_COLOUR, THIN, legend

LINEAR_RANGE = 5  # thresholds; a significance that goes higher gets a logarithmic scale
MOST_DECADES = 5  # that get a tick
_DOT: dict[str, Any] = {"markersize": 3.2, "color": PEAK_COLOUR, "mew": 0, "zorder": 4}
_OPEN_DOT: dict[str, Any] = _DOT | {"mfc": "white", "mec": GREY, "mew": THIN}


def peak_channels(peaks: Peaks) -> Indices:
    """Return each peak's channel on the picture's energy axis."""
    region = region_of(peaks)
    channels = peaks.channel - peaks.provenance["selection"]["first_channel"]
    if region.drift is not None:
        channels -= whole_channels(region, region.drift.flat[peaks.spectrum])[0]
    return channels.clip(0, len(region.energy) - 1)


def draw_significance(axes: Axes, peaks: Peaks, curves: Curves) -> None:
    """Draw each peak's significance against the threshold, both in standard deviations.

    The method's curve is drawn where it is the test itself. `multiscale` judges each peak by a
    filter of its own, and `pb` by its background points, so their peaks stand on stems.
    """
    region = region_of(peaks)
    energy = shown_energy(region)
    channels = peak_channels(peaks)
    threshold, curve = _in_sigmas(peaks, curves)
    method = peaks.provenance["method"]
    key: dict[str, Artist] = {}

    places = energy[channels]
    if method in ("multiscale", "pb"):
        places = region.to_shown(peaks.energy, peaks.spectrum)
        axes.vlines(places, 0, peaks.significance, PEAK_COLOUR, lw=THIN, gid="stems")
    else:
        key[f"{curves.label.capitalize()} / noise"] = _draw_curve(axes, energy, curve)
    if method == "multiscale":
        key["Noise"] = _draw_curve(axes, energy, np.where(curve > threshold, np.nan, curve))
        tops = _unlisted_tops(curve, threshold, channels)
        if tops.size:
            (dots,) = axes.plot(energy[tops], curve[tops], "o", gid="rejected", **_OPEN_DOT)
            key["Edge or slope, not listed"] = dots

    is_broad = peaks.significance < threshold
    for name, which, marker in ("Peak", ~is_broad, "o"), ("Peak by its area", is_broad, "s"):
        if which.any():
            points = places[which], peaks.significance[which]
            (key[name],) = axes.plot(*points, marker, gid="listed", **_DOT)
    if np.isfinite(threshold):
        line = axes.axhline(threshold, color=INK, lw=THIN, dashes=(4, 2), gid="threshold")
        key[f"Threshold, {threshold:.2g}\u03c3"] = line

    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0, "borderaxespad": 0.1}
    legend(axes, list(key.values()), list(key), ncols=max(1, len(key)), **place)
    energy_scale(axes, region)
    _significance_scale(axes, threshold, axes.dataLim.ymax)


def _in_sigmas(peaks: Peaks, curves: Curves) -> tuple[float, Floats]:
    """Return the threshold and the method's curve in standard deviations of the noise."""
    k = peaks.provenance["parameters"].get("k")
    if k is None:  # the curve is a significance already
        return float(np.fmax.reduce(curves.threshold, initial=np.nan)), curves.statistic
    noise = np.where(curves.threshold > 0, curves.threshold / k, np.nan)
    return k, curves.statistic / noise


def _draw_curve(axes: Axes, energy: Floats, curve: Floats) -> Artist:
    return axes.plot(energy, curve, color=COLOURS[0], lw=0.8 * THIN, alpha=0.8, gid="statistic")[0]


def _unlisted_tops(curve: Floats, threshold: float, listed: Indices) -> Indices:
    """Return the highest channel of each run above the threshold that holds no listed peak."""
    changes = np.flatnonzero(np.diff(curve > threshold, prepend=False, append=False))
    tops = [
        start + np.argmax(curve[start:stop])
        for start, stop in changes.reshape(-1, 2)
        if not ((start - 1 <= listed) & (listed <= stop)).any()
    ]
    return np.array(tops, np.int64)


def _significance_scale(axes: Axes, threshold: float, highest: float) -> None:
    """Linear up to about the threshold, where the decisions fall, and logarithmic beyond."""
    threshold = threshold if np.isfinite(threshold) else 1.0
    highest = max(1.5 * threshold, highest if np.isfinite(highest) else 0.0)
    if highest < LINEAR_RANGE * threshold:
        value_scale(axes.yaxis, "Significance", "\u03c3", [highest])
        axes.set_ylim(0, 1.1 * highest)
        return
    linear = 10.0 ** np.ceil(np.log10(threshold))
    axes.set_yscale("symlog", linthresh=linear)
    value_scale(axes.yaxis, "Significance", "\u03c3", [linear])
    decades = linear * 10.0 ** np.arange(np.log10(1.5 * highest / linear))
    every = math.ceil(len(decades) / MOST_DECADES) or 1
    ticks = np.outer(decades, [1, 3]).ravel() if len(decades) <= 2 else decades[::every]
    axes.yaxis.set_major_locator(FixedLocator([0, *ticks]))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(0, 1.5 * highest)
