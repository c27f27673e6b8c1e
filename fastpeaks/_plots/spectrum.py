"""One spectrum with its peaks."""

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from .._detect.curves import Curves, curves
from .._errors import FastpeaksWarning
from .._results.base import region_of
from .._results.peaks import Peaks
from .._results.region import Region
from .._stack import Stack
from .labels import label_points
from .scales import Floats, energy_scale, energy_texts, intensity_units, shown_energy, value_scale
from .significance import draw_significance, peak_channels
from .style import INK, PEAK_COLOUR, THIN, panel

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
        channels = peak_channels(peaks)
        tops = np.fmax.reduce([values.take(channels + step, mode="clip") for step in (-1, 0, 1)])
    return np.column_stack([region_of(peaks).to_shown(peaks.energy, peaks.spectrum), tops])


def draw_spectrum(figure: Figure, peaks: Peaks, values: Floats | None, significance: bool) -> None:
    """Draw the spectrum with labelled peaks, and with `significance` the panel that explains them.

    Without the spectrum's values, each peak is a stick from its background to its top.
    """
    region = region_of(peaks)
    points = peak_points(peaks, values)
    has_panel = significance and values is not None
    grid = figure.add_gridspec(2, height_ratios=(2, 1)) if has_panel else figure.add_gridspec()
    axes = panel(figure, grid[0])
    if values is None:
        axes.vlines(points[:, 0], np.nan_to_num(peaks.background), points[:, 1], INK, lw=THIN)
        value_scale(axes.yaxis, "Intensity", intensity_units(region), points[:, 1])
        curve = np.concatenate([points, points * [1, 0]])
    else:
        curve = draw_curve(axes, region, values)
    if significance and values is not None:
        decision = _curves_of(peaks, values)
        if decision.background is not None:
            threshold = decision.background + decision.threshold
            axes.plot(curve[:, 0], threshold, color=PEAK_COLOUR, linewidth=THIN, zorder=1)
        draw_significance(panel(figure, grid[1], sharex=axes), peaks, decision)
        figure.align_ylabels()
    energy_scale(axes, region, labelled=not has_panel)
    mark_peaks(axes, points)
    points = points[np.argsort(-peaks.significance, kind="stable")]
    label_points(axes, points, energy_texts(region, points[:, 0]), curve, SPECTRUM_HEIGHT)


def _curves_of(peaks: Peaks, values: Floats) -> Curves:
    region = region_of(peaks)
    record = peaks.provenance
    # Methods know only the mean step, and the detection has warned of uneven ones.
    even = np.linspace(region.energy[0], region.energy[-1], len(values))
    stack = Stack(values, even, energy_units=region.energy_units)
    has_own_gain = "relative_gain" in record or "counting_time" in record
    gain = "auto" if has_own_gain else record["noise"]["gains"]
    with warnings.catch_warnings():  # the detection has said what is amiss
        warnings.simplefilter("ignore", FastpeaksWarning)
        return curves(stack, None, record["method"], gain=gain, **record["parameters"])
