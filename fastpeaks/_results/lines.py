"""The lines of a stack, measured in every spectrum."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .fields import CHANNEL, ITEM, STACK, Binding, Field
from .items import ItemResult
from .origin import Origin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _LabelsOnDemand:
    """Stands in for the array of labels, since naming the elements takes a moment."""

    def __init__(self, arrays: dict[str, Any], origin: Origin) -> None:
        self._arrays = arrays
        self._origin = origin

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.str_]:
        from .._elements.labels import line_labels

        return np.array(line_labels(Lines(self._arrays, self._origin)), str)


class Lines(ItemResult, kind="lines", item="line", names="names"):
    """The lines of a stack, and how strong and where each one is in every spectrum.

    `len` counts the lines. Energies are on the axis as stored, and ranges are (low, high).

    names, energy, mean_fwhm, significance: one a line.
    labels: one a line, such as "Sn 3d5/2", or "" if unknown; worked out when first used.
    uncertain: one a line; true where its areas are no more than a best estimate.
    windows: (line, 2), the range that belongs to each line.
    background_windows: (line, 2, 2), the ranges below and above that fix its background.
    area, area_error, position, position_error, fwhm: (line, *shape).
    status: one a spectrum; what was wrong with it, as in `Peaks`.
    summed_spectrum, summed_background, energy_axis: one value a channel.
    """

    names = Field((ITEM,), "name of the line", dtype=str)
    labels = Field((ITEM,), "what the line is, such as Sn 3d5/2; empty if unknown", dtype=str)
    energy = Field((ITEM,), "where the line is in the stack as a whole", units="energy")
    binding_energy = Binding("energy")
    mean_fwhm = Field((ITEM,), "its width in the stack as a whole", units="energy", in_table=False)
    significance = Field((ITEM,), "strength of the line over its noise", in_table=False)
    uncertain = Field((ITEM,), "whether its background or neighbours blur its area", dtype=np.bool_)
    windows = Field((ITEM, 2), "range that belongs to the line", units="energy", stored_as="window")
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
    position_error = Field(
        (ITEM, STACK), "one standard deviation of the position", units="energy", error_of="position"
    )
    fwhm = Field((ITEM, STACK), "full width at half maximum", units="energy")
    status = Field((STACK,), "what was wrong with the spectrum; 0 if nothing", dtype=np.uint8)
    summed_spectrum = Field(
        (CHANNEL,), "sum of the spectra", units="intensity", stored_as="intensity"
    )
    summed_background = Field(
        (CHANNEL,), "what lies under each line in that sum, within its window", units="intensity"
    )

    def __init__(self, arrays: dict[str, Any], origin: Origin) -> None:
        super().__init__({"labels": _LabelsOnDemand(arrays, origin)} | arrays, origin)

    @property
    def energy_axis(self) -> NDArray[np.float64]:
        """The energies of the channels that were analysed."""
        return self._region.energy

    def plot(self, data: Any = None, *, names: Sequence[str] | None = None) -> "Figure":
        """The summed spectrum with its windows, and a depth profile or a map of each line.

        data: the stack, for a profile's image, if its file has moved.
        names: the lines to draw.
        """
        return super().plot(data, names)
