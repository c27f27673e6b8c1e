"""The chemical states of a stack, fitted in every spectrum."""

import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import FastpeaksError
from .._results.base import stored
from .._results.fields import CHANNEL, ITEM, STACK, Binding, Field
from .._results.items import ItemResult
from .backgrounds import loss_factors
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
    energy = Field((ITEM,), "position in the mean spectrum", units="energy", in_table=False)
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
    mean_spectrum = Field((CHANNEL,), "mean of the spectra", units="intensity")
    mean_area = Field((ITEM,), "area in the mean spectrum", units="area", in_table=False)
    mean_fwhm = Field((ITEM,), "FWHM in the mean spectrum", units="energy", in_table=False)
    mean_background_terms = Field((3,), "background_terms of the mean spectrum")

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

        spectrum: its place in the stack, such as 3 or (5, 7). By default, the mean spectrum.
        """
        if list(self.names) != list(self.model):
            raise FastpeaksError("curves need all the components; ask the whole fit for them")
        scale = EnergyScale.of(self._region)
        if spectrum is None and self._region.n_spectra != 1:
            values = np.array([self.mean_area, self.energy, self.mean_fwhm])
            terms = self.mean_background_terms
        else:
            place = place_of(0 if spectrum is None else spectrum, self.shape)
            values = np.array([[one[place] for one in stored(self, name)] for name in QUANTITIES])
            terms = stored(self, "background_terms")[(slice(None), *place)]
        area, position, fwhm = values
        model = parse_model(self.model, scale.electronvolts)
        background = self.provenance["parameters"]["background"]
        losses = loss_factors(background, scale.energy, scale.electronvolts)
        lines = draw_components(model, scale, np.array([area, scale.from_stored(position), fwhm]))
        under = draw_background(scale, losses, terms, lines)
        curves = lines, under, under + lines.sum(axis=0)
        return FitCurves(self._region.energy, *map(scale.oriented, curves))

    def plot(self, data: Any = None, *, spectrum: Index | None = None) -> "Figure":
        """Draw the fit of the mean spectrum, and areas, shifts and misfit as profiles or maps.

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
