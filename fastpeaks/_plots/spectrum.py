"""One spectrum with its peaks, above the curves that decided on them."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullLocator
from matplotlib.transforms import offset_copy
from numpy.typing import NDArray

from .._detect.curves import Curves, curves
from .._results.base import region_of
from .._results.peaks import Peaks
from .._results.region import Region
from .._stack import Stack
from .labels import label_points
from .scales import (
    Floats,
    energy_scale,
    energy_texts,
    extent,
    intensity_units,
    shown_energy,
    value_scale,
)
from .style import COLOURS, INK, THIN, legend, panel

PEAK_COLOUR, STATISTIC_COLOUR = COLOURS[1], COLOURS[0]
LINEAR_RANGE = 12  # thresholds; a statistic that goes higher gets a logarithmic scale
MOST_DECADES = 5  # that get a tick
SPECTRUM_HEIGHT = 2.3  # inches


def draw_curve(axes: Axes, region: Region, values: Floats, name: str = "Intensity") -> Floats:
    """A spectrum on its scale of intensity. Returns its points, as (channel, 2)."""
    energy = shown_energy(region)
    axes.plot(energy, values, color=INK, linewidth=THIN if len(values) > 400 else 0.9)
    value_scale(axes.yaxis, name, intensity_units(region), values)
    return np.column_stack([energy, values])


def mark_peaks(axes: Axes, points: Floats, size: float = 3.2) -> Line2D:
    """A small arrowhead just over each point."""
    above = offset_copy(axes.transData, axes.get_figure(), y=size, units="points")  # type: ignore[arg-type]
    style: dict[str, Any] = {
        "marker": "v",
        "markersize": size,
        "markeredgewidth": 0,
        "linestyle": "none",
    }
    return axes.plot(*points.T, color=PEAK_COLOUR, transform=above, gid="peaks", **style)[0]


def peak_points(peaks: Peaks, values: Floats | None) -> Floats:
    """Each peak's energy, with the top of the spectrum there or else its own fitted top."""
    if values is None:
        tops = np.nan_to_num(peaks.height) + np.nan_to_num(peaks.background)
    else:
        channels = _channels(peaks)
        tops = np.fmax.reduce([values.take(channels + step, mode="clip") for step in (-1, 0, 1)])
    return np.column_stack([region_of(peaks).to_shown(peaks.energy), tops])


def draw_spectrum(figure: Figure, peaks: Peaks, values: Floats | None) -> None:
    """Without the spectrum's values, each peak is a stick from its background to its top."""
    region, points = region_of(peaks), peak_points(peaks, values)
    if values is None:
        axes, curve = panel(figure), points
        axes.vlines(points[:, 0], np.nan_to_num(peaks.background), points[:, 1], INK, lw=THIN)
        value_scale(axes.yaxis, "Intensity", intensity_units(region), points[:, 1])
        curve = np.concatenate([points, points * [1, 0]])
    else:
        grid = figure.add_gridspec(2, height_ratios=(2, 1))
        axes = panel(figure, grid[0])
        curve, decision = draw_curve(axes, region, values), _curves_of(peaks, values)
        if decision.background is not None:
            threshold = decision.background + decision.threshold
            axes.plot(curve[:, 0], threshold, color=PEAK_COLOUR, linewidth=THIN, zorder=1)
        _draw_decision(panel(figure, grid[1], sharex=axes), peaks, decision)
        figure.align_ylabels()
    energy_scale(axes, region, labelled=values is None)
    mark_peaks(axes, points)
    points = points[np.argsort(-peaks.significance, kind="stable")]
    label_points(axes, points, energy_texts(region, points[:, 0]), curve, SPECTRUM_HEIGHT)


def _channels(peaks: Peaks) -> NDArray[np.int64]:
    """Counted from the start of the energy range."""
    return peaks.channel - peaks.provenance["selection"]["first_channel"]


def _curves_of(peaks: Peaks, values: Floats) -> Curves:
    region, record = region_of(peaks), peaks.provenance
    # Methods know only the mean step, and the detection has warned of uneven ones.
    even = np.linspace(region.energy[0], region.energy[-1], len(values))
    stack = Stack(values, even, energy_units=region.energy_units)
    return curves(
        stack, None, record["method"], gain=record["noise"]["gains"], **record["parameters"]
    )


def _draw_decision(axes: Axes, peaks: Peaks, decision: Curves) -> None:
    region, statistic, threshold = region_of(peaks), decision.statistic, decision.threshold
    energy = shown_energy(region)
    handles = [
        *axes.plot(energy, statistic, color=STATISTIC_COLOUR, linewidth=THIN, gid="statistic"),
        *axes.plot(energy, threshold, color=PEAK_COLOUR, linewidth=0.8, gid="threshold"),
    ]
    channels, is_ratio = _channels(peaks), peaks.provenance["method"] == "multiscale"
    marked = peaks.significance if is_ratio else statistic[channels]  # by the peak's own filter
    axes.plot(energy[channels], marked, "o", color=INK, markersize=2, mew=0)
    names = [decision.label.capitalize(), "Threshold"]
    if peaks.provenance["method"] == "pb":  # which has a second test, with no curve
        names[1] = "Threshold for candidates"
    legend(
        axes,
        handles,
        names,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        borderpad=0,
        borderaxespad=0.1,
    )
    energy_scale(axes, region)

    name, units = ("Significance", "\u03c3") if is_ratio else ("Statistic", intensity_units(region))
    positive = threshold[threshold > 0]
    typical = float(np.median(positive)) if positive.size else 0.0
    low, high = extent([statistic, threshold])
    if not 0 < LINEAR_RANGE * typical < high:
        value_scale(axes.yaxis, name, units, [low, high])
        return
    # Linear up to about the threshold, where the decisions fall, and logarithmic beyond.
    linear = 10.0 ** np.ceil(np.log10(typical))
    axes.set_yscale("symlog", linthresh=linear)
    value_scale(axes.yaxis, name, units, [linear])
    decades = linear * 10.0 ** np.arange(np.log10(1.5 * high / linear))
    every = math.ceil(len(decades) / MOST_DECADES) or 1
    ticks = np.outer(decades, [1, 3]).ravel() if len(decades) <= 2 else decades[::every]
    axes.yaxis.set_major_locator(FixedLocator([-linear, 0, *ticks]))  # enough to show the scale
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(max(low, -2 * linear) - 0.1 * linear, 1.5 * high)
