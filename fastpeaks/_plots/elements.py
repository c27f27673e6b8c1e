"""A spectrum with the names of its lines."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.base import region_of
from .._results.elements import Elements
from .._results.region import Region
from .captions import among, captioned_figure
from .labels import label_points
from .scales import Floats, energy_scale, finite
from .spectrum import draw_curve
from .style import COLOURS, GREY, panel, plain


def plot_elements(elements: Elements) -> Figure:
    """Sure elements have colours. Possible ones and unexplained peaks are grey, with a "?"."""
    region = region_of(elements)
    notes = [(", ".join(elements.symbols) or "no sure element") + among(region)]
    if elements.possible:
        notes.append(f"possibly {', '.join(elements.possible)}")
    if elements.symbols:
        notes.append(f"offset {elements.offset:+z.1f} eV".replace("-", "−"))
    figure = captioned_figure(3.3, region, *map(plain, notes))
    marks = zip(elements.labels, elements.is_unexplained, strict=True)
    labels = ["?" if is_unexplained else label for label, is_unexplained in marks]
    lines = elements.energy, labels, element_colours(elements.symbols)
    draw_named_spectrum(panel(figure), region, elements.summed_spectrum, *lines, 2.6)
    return figure


def element_colours(symbols: Sequence[str]) -> dict[str, str]:
    return {symbol: COLOURS[rank % len(COLOURS)] for rank, symbol in enumerate(symbols)}


def draw_named_spectrum(
    axes: Axes,
    region: Region,
    total: Floats,
    energy: Floats,
    labels: Sequence[str],
    colours: dict[str, str],
    height: float,
) -> Floats:
    """Draw a sum and its labels in a panel about so many inches high, and return the curve.

    `energy` is as stored. Losses and satellites go unnamed, to leave room for the lines.
    """
    curve = draw_curve(
        axes, region, finite(total), "Sum\n" if region.n_spectra > 1 else "Intensity"
    )
    curve = curve[np.argsort(curve[:, 0])]
    x = region.to_shown(energy)
    tops = np.nan_to_num(np.interp(x, *curve.T))
    symbols = [label.partition(" ")[0] for label in labels]
    named = [i for i, label in enumerate(labels) if label and label.count(" ") <= 1]
    named.sort(key=lambda i: (symbols[i] not in colours, -tops[i]))
    series = {
        label for label in labels if label[-3:].isalpha()
    }  # each is named at its tallest line
    tallest = {labels[i]: i for i in reversed(named)}
    named = [i for i in named if labels[i] not in series or tallest[labels[i]] == i]
    texts = [labels[i] + "?" * (symbols[i] not in [*colours, "?"]) for i in named]
    inks = [colours.get(symbols[i], GREY) for i in named]
    points = np.column_stack([x[named], tops[named]])
    label_points(axes, points, [plain(text) for text in texts], curve, height, inks)
    energy_scale(axes, region)
    return curve
