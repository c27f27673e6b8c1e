"""The look that all pictures share. It is set on each artist, and never in `rcParams`."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure, FigureBase, SubFigure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from .._results.text import printable

WIDTH = 7.0  # inches: two columns of a journal
DPI = 200
SMALL = 7.0  # points: ticks and notes
NORMAL = 8.0  # axis labels
LARGE = 9.0  # titles
THIN = 0.6  # points: frames and crowded curves
LINE = 1.0

INK = "#1a1a1a"
GREY = "#6e6e6e"
PALE = "#d9d9d9"
# Okabe and Ito's colours, which stay distinct to the colour-blind, and two of Paul Tol's.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#999933")
MARKERS = ("o", "s", "^", "D", "v")  # their number shares no factor with that of the colours
PEAK_COLOUR = COLOURS[1]
COLOUR_MAP = "viridis"

LONGEST_TEXT = 60  # characters
LONGEST_LABEL = 28
LONGEST_UNITS = 16


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def draw(self, renderer: RendererBase) -> None:
        # Whatever the user's settings, names from files are not handed to TeX.
        for text in self.findobj(Text):
            text.set_usetex(False)
            text.set_parse_math(True)  # which `plain` counts on
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def new_figure(height: float, title: str = "", width: float = WIDTH) -> Figure:
    """An empty figure of this size in inches. The title must be `plain`."""
    figure = Picture(figsize=(width, height), dpi=DPI, layout="constrained", facecolor="white")
    if title:
        figure.suptitle(title, fontsize=LARGE, fontweight="bold", x=0.008, ha="left", color=INK)
    return figure


def panel(figure: FigureBase, place: Any = 111, **options: Any) -> Axes:
    """Add axes, as `add_subplot` does."""
    axes = figure.add_subplot(place, **options)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_linewidth(THIN)
    _style_scales(axes)
    return axes


def parts(figure: Figure, *sizes: float, across: bool = False) -> list[SubFigure]:
    """Parts with layouts of their own, down the figure or across it, in these proportions."""
    if across:
        grid = figure.add_gridspec(1, len(sizes), width_ratios=sizes)
    else:
        grid = figure.add_gridspec(len(sizes), 1, height_ratios=sizes)
    return [figure.add_subfigure(grid[place]) for place in range(len(sizes))]


def heading(axes: Axes, text: str, colour: str = INK) -> None:
    """A panel's title."""
    axes.set_title(text, fontsize=NORMAL, color=colour, loc="left", pad=4)


def notice(axes: Axes, text: str) -> None:
    """Say in the middle of a panel why it is empty."""
    axes.text(
        0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", size=NORMAL, c=GREY
    )


def legend(
    owner: Axes | FigureBase, handles: Sequence[Artist], labels: Sequence[str], **options: Any
) -> Legend:
    """A legend with no frame. The labels must be `plain`."""
    options = {"frameon": False, "handlelength": 1.6, "columnspacing": 1.2} | options
    # Matplotlib may hide a label that starts with an underscore, so the text is set afterwards.
    key = owner.legend(handles, [""] * len(labels), fontsize=SMALL, title_fontsize=SMALL, **options)
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set_text(label)
    return key


def colour_bar(axes: Axes, colours: ScalarMappable, label: str = "", **options: Any) -> Colorbar:
    """A bar to the right of a panel, and as tall as it whatever its aspect."""
    corner = ScaledTranslation(1, 0, axes.transAxes)  # type: ignore[arg-type]
    inches_across = blended_transform_factory(axes.figure.dpi_scale_trans + corner, axes.transAxes)
    place = axes.inset_axes((0.06, 0, 0.08, 1), transform=inches_across)
    bar = Colorbar(place, colours, label=label, **options)
    bar.outline.set_linewidth(THIN)
    _style_scales(place)
    return bar


def plain(text: object, longest: int = LONGEST_TEXT) -> str:
    """Text from a user's file as one short line, which is not read as mathematics."""
    line = printable(text)
    if len(line) > longest:  # names tend to differ at their ends
        line = f"{line[: longest // 2]}\u2026{line[-((longest - 1) // 2) :]}"
    return line.replace("$", r"\$")


def with_units(name: str, units: str) -> str:
    """An axis label, such as 'Depth (nm)'."""
    return plain(name, LONGEST_LABEL) + (f" ({plain(units, LONGEST_UNITS)})" if units else "")


def _style_scales(axes: Axes) -> None:
    axes.tick_params(labelsize=SMALL, width=THIN, length=3, pad=2)
    axes.tick_params(which="minor", width=THIN, length=1.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(NORMAL)
        axis.get_offset_text().set_fontsize(SMALL)
