"""A figure into a file, whole or not at all."""

import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from .._results.output import PICTURE_MARK, Output
from .style import DPI

# Text stays text that an editor can change, and journals refuse the default Type 3 fonts.
_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": PICTURE_MARK,
    "savefig.bbox": "standard",
}
# With no date, the same figure gives the same bytes.
_UNDATED = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_NO_GLYPH = "Glyph .* missing from"


def save_figure(figure: Figure, output: Output) -> None:
    """Draw the figure as the draft of an output that has been entered."""
    metadata = {"Creator": PICTURE_MARK, **_UNDATED.get(output.suffix, {})}
    with (
        output.drafting() as draft,
        matplotlib.rc_context(_SETTINGS),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", _NO_GLYPH)
        figure.savefig(draft, format=output.suffix[1:], dpi=DPI, metadata=metadata)
