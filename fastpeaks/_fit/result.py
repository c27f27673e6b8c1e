"""The chemical states of a stack, fitted in every spectrum."""

import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.alignment import whole_channels
from .._errors import FastpeaksError
from .._results.base import stored
from .._results.fields import CHANNEL, ITEM, STACK, Binding, Field
from .._results.items import ItemResult
from .curves import FitCurves, draw_background, draw_components
from .model import QUANTITIES, parse_model
from .scale import EnergyScale
from .toml import model_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Index = int | tuple[int, ...]


def _error(of: str, units: str) -> Field:
    return Field((ITEM, STACK), f"one standard deviation of the {of}", units=units, error_of=of)


class Fit(ItemResult, kind="fit", item="component", names="names"):
    """The area, position and width of each component of a model, in every spectrum of a stack.

    `len` counts the components. Energies are on the axis as stored.

    names, energy: one a component.
    area, position, fwhm: (component, *shape), each with an `_error`.
    misfit, status: one a spectrum.
    model, toml: the model that was fitted, as a mapping and as text.
    """

    names = Field((ITEM,), "name of the component", dtype=str)
    energy = Field((ITEM,), "position in the stack as a whole", units="energy", in_table=False)
    binding_energy = Binding("energy")
    area = Field((ITEM, STACK), "area of both members of a doublet, with tails", units="area")
    area_error = _error("area", "area")
    position = Field((ITEM, STACK), "top of the main member", units="energy")
    binding_position = Binding("position")
    position_error = _error("position", "energy")
    fwhm = Field((ITEM, STACK), "full width at half maximum of one member", units="energy")
    fwhm_error = _error("fwhm", "energy")
    misfit = Field((STACK,), "chi-squared for each degree of freedom; about 1 if the model fits")
    status = Field(
        (STACK,),
        "sum of 1, 2, 4, 8 (channels left out), 16 (a position or width is held), "
        "32 (a value is on a bound), 64 (the model does not fit), 128 (failed)",
        dtype=np.uint8,
    )
    background_terms = Field((3, STACK), "level at the middle of the range, slope, and loss")
    mean_fwhm = Field((ITEM,), "FWHM in the stack as a whole", units="energy", in_table=False)
    mean_spectrum = Field((CHANNEL,), "mean of a sample of the spectra", units="intensity")
    mean_components = Field((ITEM, CHANNEL), "mean of their fitted components", units="intensity")
    mean_background = Field((CHANNEL,), "mean of their fitted backgrounds", units="intensity")

    @property
    def model(self) -> dict[str, dict[str, Any]]:
        """The model, given or proposed, as a mapping that `fit` takes."""
        return copy.deepcopy(self.provenance["parameters"]["model"])

    @property
    def toml(self) -> str:
        """The same as the text of a TOML file."""
        return model_text(self.model)

    def curves(self, spectrum: Index | None = None) -> FitCurves:
        """Return the fitted components, background and envelope of one spectrum.

        spectrum: its place in the stack, such as 3 or (5, 7). By default, the means of
            the fits that go with `mean_spectrum`.
        """
        if list(self.names) != list(self.model):
            raise FastpeaksError("curves need all the components; ask the whole fit for them")
        region = self._region
        if spectrum is None:
            return FitCurves.of(region.energy, self.mean_components, self.mean_background)
        place = place_of(spectrum, self.shape)
        area, position, fwhm = ([one[place] for one in stored(self, name)] for name in QUANTITIES)
        terms = stored(self, "background_terms")[(slice(None), *place)]
        moved = 0.0  # how far this spectrum's own channels lie from those that all were lined up on
        if region.drift is not None:
            step = (region.energy[-1] - region.energy[0]) / (len(region.energy) - 1)
            moved = step * whole_channels(region, region.drift[place])[0]

        scale = EnergyScale.of(region)
        model = parse_model(self.model, scale.electronvolts)
        values = np.array([area, scale.from_stored(np.array(position) - moved), fwhm])
        components = draw_components(model, scale, values)
        background = draw_background(
            self.provenance["parameters"]["background"], scale, terms, components
        )
        return FitCurves.of(region.energy + moved, *map(scale.oriented, (components, background)))

    def plot(self, data: Any = None, *, spectrum: Index | None = None) -> "Figure":
        """Draw the mean of the fits, and areas, shifts and misfit as profiles or maps.

        data: the stack, if its file has moved.
        spectrum: draw the fit of this spectrum alone.
        """
        return super().plot(data, spectrum)


def place_of(spectrum: Index, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return one index for each axis. A single number counts spectra in C order."""
    try:
        if isinstance(spectrum, int | np.integer):
            number = range(int(np.prod(shape)))[spectrum]
            return tuple(map(int, np.unravel_index(number, shape)))
        return tuple(range(length)[int(i)] for i, length in zip(spectrum, shape, strict=True))
    except (IndexError, TypeError, ValueError):
        raise FastpeaksError(
            f"there is no spectrum {spectrum!r} in a stack of shape {shape}; give one index for "
            "each axis, counted from 0"
        ) from None
