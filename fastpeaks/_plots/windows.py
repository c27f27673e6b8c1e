"""The summed spectrum, with the area of each line shaded between it and the background."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import Formatter
from numpy.typing import NDArray

from .._lines.named import summed_background
from .._results.base import region_of
from .._results.lines import Lines
from .labels import label_points
from .scales import Floats, energy_scale, extent, finite
from .spectrum import draw_curve
from .style import GREY, INK, THIN, plain

BAND_COLOUR = "#ececec"
LONGEST_NAME = 18  # characters
UNCERTAIN_MARK = "*"

Colours = dict[int, str]  # of the lines that are drawn, by their index and in their order


def are_given(lines: Lines) -> bool:
    """Tell whether the user chose and named the windows."""
    return lines.provenance["method"] == "windows"


def line_name(lines: Lines, line: int, short: bool = False) -> str:
    """Return a line's name for a key or title. A `short` one is for above an energy axis."""
    name = plain(lines.names[line], LONGEST_NAME)
    if not are_given(lines):
        name = Formatter.fix_minus(name)
        label = plain(lines.labels[line], LONGEST_NAME)
        if short:
            name = label or name.replace(f" {lines.energy_units}", "")
        elif label:
            name = f"{label}, {name}"
    return name + UNCERTAIN_MARK * bool(lines.uncertain[line])


def draw_windows(axes: Axes, lines: Lines, colours: Colours, height: float) -> None:
    """Draw the spectrum with these lines shaded and named, in a panel about so many inches high."""
    region = region_of(lines)
    total = finite(lines.summed_spectrum)
    curve = draw_curve(axes, region, total, "Sum\n" if region.n_spectra > 1 else "Intensity")
    energy = curve[:, 0]
    background = finite(summed_background(lines))

    significance = np.nan_to_num(lines.significance)
    drawn = sorted(colours, key=lambda line: (colours[line] == GREY, -significance[line]))
    for line in drawn:
        within = _channels_in(lines, lines.windows[line])
        x = energy[within]
        shade = to_rgba(colours[line], 0.35 if colours[line] == GREY else 0.55)
        axes.fill_between(x, background[within], total[within], color=shade, lw=0, gid="window")
        axes.plot(x, background[within], color=INK, lw=0.6 * THIN, dashes=(4, 2), gid="baseline")
    if are_given(lines):  # the background of a found line rests on all the channels around it
        for band in np.unique(lines.background_windows[drawn].reshape(-1, 2), axis=0):
            axes.axvspan(*region.to_shown(band), color=BAND_COLOUR, lw=0, zorder=0, gid="band")

    centres = region.to_shown(lines.energy[drawn])
    rising = np.argsort(energy)
    tops = np.nan_to_num(np.interp(centres, energy[rising], total[rising]), nan=extent(total)[0])
    names = [line_name(lines, line, short=True) for line in drawn]
    points = np.column_stack([centres, tops])
    label_points(axes, points, names, curve, height, [colours[line] for line in drawn])
    energy_scale(axes, region)


def _channels_in(lines: Lines, window: Floats) -> NDArray[np.bool_]:
    return (window[0] <= lines.energy_axis) & (lines.energy_axis <= window[1])
