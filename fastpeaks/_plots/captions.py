"""The words at the top of a picture."""

import textwrap

from matplotlib.figure import Figure
from matplotlib.text import Annotation

from .._results.region import Region
from .cells import step_name
from .style import GREY, SMALL, new_figure, notice, panel, plain

LINE_LENGTH = 125  # characters of a note that fit across a figure
TITLE_CHARACTER = 1.5  # as wide as so many of those


def captioned_figure(height: float, region: Region, *notes: str) -> Figure:
    """A figure under the region's name and some `plain` notes, which are `figure.texts`."""
    fixed = [
        f"{axis.name} {step_name(axis, 0)} {axis.units}".strip()
        for axis in region.axes
        if len(axis.values) == 1 and not axis.name.startswith("axis_")
    ]
    name = plain(", ".join([region.name, *fixed])) or " "
    note = "; ".join(filter(None, notes))
    is_beside = TITLE_CHARACTER * len(name) + len(note) <= LINE_LENGTH
    if not is_beside:  # the title leaves blank lines for the note
        rows = textwrap.wrap(note, LINE_LENGTH)
        name += "\n" * len(rows)
        note = "\n".join(rows)
    figure = new_figure(height, name)
    corner, offset = ((1, 0), (8, 0.4)) if is_beside else ((0, 0), (0, 0))
    caption = Annotation(note, corner, offset, figure.texts[0], "offset points", va="bottom")
    caption.set(size=SMALL, color=GREY, figure=figure, in_layout=False)
    figure.texts.append(caption)
    return figure


def empty_figure(region: Region) -> Figure:
    """For a stack with no spectra, or no channels."""
    figure = captioned_figure(1.5, region)
    axes = panel(figure)
    axes.set_axis_off()
    notice(axes, "There are no spectra to draw")
    return figure


def counted(number: int, thing: str) -> str:
    """Such as 'no peaks', '1 peak' and '2,000 peaks'."""
    return f"{f'{number:,}' if number else 'no'} {thing}{'s' * (number != 1)}"


def among(region: Region) -> str:
    """Such as ' in 51 x 41 spectra'; nothing for one spectrum."""
    size = " \u00d7 ".join(f"{length:,}" for length in region.shape if length > 1)
    return f" in {size} spectra" if size else ""
