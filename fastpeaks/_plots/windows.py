"""The summed spectrum, with the windows that the lines are measured in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter

from .._lines.named import summed_background
from .._results.base import region_of
from .._results.lines import Lines
from .labels import label_points
from .scales import Floats, energy_scale, extent, finite
from .spectrum import draw_curve
from .style import GREY, INK, THIN, plain

BAND_COLOUR = "#e8e8e8"
LONGEST_NAME = 18  # characters

Colours = dict[int, str]  # of the lines that are drawn, by their index and in their order


def are_given(lines: Lines) -> bool:
    """Whether the user chose and named the windows."""
    return lines.provenance["method"] == "windows"


def line_name(lines: Lines, line: int) -> str:
    name = plain(lines.names[line], LONGEST_NAME)
    return name if are_given(lines) else Formatter.fix_minus(name)


def draw_windows(axes: Axes, lines: Lines, colours: Colours, height: float) -> None:
    """Windows are tinted and background ranges are grey, in a panel about so many inches high."""
    region, total = region_of(lines), finite(lines.summed_spectrum)
    curve = draw_curve(axes, region, total, "Sum\n" if region.n_spectra > 1 else "Intensity")
    energy, total = curve[np.argsort(curve[:, 0])].T

    significance = np.nan_to_num(lines.significance)
    drawn = sorted(colours, key=lambda line: (colours[line] == GREY, -significance[line]))
    centres = region.to_shown(lines.energy[drawn])
    tops = np.nan_to_num(np.interp(centres, energy, total), nan=extent(total)[0])
    names = [line_name(lines, line) for line in drawn]
    if not are_given(lines):  # the axis has the units
        names = [name.replace(f" {region.energy_units}", "") for name in names]
    points = np.column_stack([centres, tops])
    label_points(axes, points, names, curve, height, [colours[line] for line in drawn])
    floor = axes.get_ylim()[0]

    def tint(span: Floats, **style: Any) -> None:
        low, high = np.sort(region.to_shown(span))
        x = np.concatenate([[low], energy[(low < energy) & (energy < high)], [high]])
        axes.fill_between(x, floor, np.interp(x, energy, total), linewidth=0, **style)

    for band in np.unique(lines.background_windows[drawn].reshape(-1, 2), axis=0):
        tint(band, color=BAND_COLOUR, gid="background")
    for line in drawn:
        alpha = 0.3 if colours[line] == GREY else 0.45
        tint(lines.windows[line], color=colours[line], alpha=alpha, gid="window")
    for x, background in _backgrounds(lines, drawn):
        axes.plot(x, background, c=INK, lw=0.7 * THIN, dashes=(4, 2), gid="baseline", scaley=False)
    energy_scale(axes, region)


def _backgrounds(lines: Lines, drawn: list[int]) -> Iterator[tuple[Floats, Floats]]:
    """Shown energies and the background of the summed spectrum, under each line."""
    energy, background = lines.energy_axis, summed_background(lines)
    for low, high in lines.windows[drawn]:
        inside = (low < energy) & (energy < high)
        yield region_of(lines).to_shown(energy[inside]), background[inside]
