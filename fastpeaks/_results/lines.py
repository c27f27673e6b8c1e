"""The lines of a stack, measured in every spectrum."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from .base import Pending
from .fields import CHANNEL, ITEM, STACK, Binding, Field, ItemPiece
from .items import ItemResult
from .line_table import MEASURES, Floats, LinePiece, LineTable
from .origin import Origin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Lines(ItemResult, kind="lines", item="line", names="names"):
    """The lines of a stack, and how strong and where each one is in every spectrum.

    `len` counts the lines. Energies are on the axis as stored, and ranges are (low, high).

    names, energy, significance: one a line.
    windows: (line, 2), the range over which each area is summed.
    background_windows: (line, 2, 2), the ranges below and above that fix its background.
    area, area_error, position: (line, *shape).
    summed_spectrum, energy_axis: one value a channel.
    """

    names = Field((ITEM,), "name of the line", dtype=str)
    energy = Field((ITEM,), "where the line is in the stack as a whole", units="energy")
    binding_energy = Binding("energy")
    significance = Field((ITEM,), "strength of the line over its noise", in_table=False)
    windows = Field(
        (ITEM, 2), "range over which the area is summed", units="energy", stored_as="window"
    )
    background_windows = Field(
        (ITEM, 2, 2), "ranges below and above the line that fix its background", units="energy"
    )
    area = Field((ITEM, STACK), "net area; NaN where a channel it needs is missing", units="area")
    area_error = Field(
        (ITEM, STACK), "one standard deviation of the area", units="area", error_of="area"
    )
    position = Field(
        (ITEM, STACK), "where the line is; NaN where it is not significant", units="energy"
    )
    binding_position = Binding("position")
    summed_spectrum = Field(
        (CHANNEL,), "sum of the spectra", units="intensity", stored_as="intensity"
    )

    @property
    def energy_axis(self) -> Floats:
        """The energies of the channels that were analysed."""
        return self._region.energy

    def plot(self, data: Any = None, *, names: Sequence[str] | None = None) -> "Figure":
        """The summed spectrum with its windows, and a depth profile or a map of each line.

        data: the stack, for a profile's image, if its file has moved.
        names: the lines to draw.
        """
        return super().plot(data, names)


def pending_lines(
    origin: Origin, table: LineTable, summed_spectrum: Floats, pieces: Iterable[LinePiece]
) -> Pending[Lines]:
    known = table._asdict() | {"summed_spectrum": summed_spectrum}
    named = (ItemPiece(start, dict(zip(MEASURES, values, strict=True))) for start, values in pieces)
    return Pending(Lines, origin, known, named)
