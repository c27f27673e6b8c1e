"""The energy and intensity scales, drawn as surface scientists expect them."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.ticker import AutoMinorLocator, Formatter, MaxNLocator
from numpy.typing import ArrayLike, NDArray

from .._results.region import Region
from .._stack import is_falling
from .style import LONGEST_UNITS, plain, with_units

Floats = NDArray[np.float64]

UPRIGHT_LABEL = 24  # characters that fit beside a panel
LEVEL_LABEL = 32  # and below one

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SPELLINGS = {"counts_per_second": "counts/s", "counts / s": "counts/s", "intensity": ""}


def shown_energy(region: Region) -> Floats:
    """Each channel's energy on the scale of the picture."""
    return region.to_shown(region.energy)


def energy_label(region: Region) -> str:
    """Such as 'Binding energy (eV)'."""
    if _is_channels(region):
        return "Channel"
    return with_units(region.shown_label.capitalize(), region.energy_units)


def falls(region: Region) -> bool:
    """Binding energy falls from left to right, and kinetic energy rises.

    Where binding energy is counted negative, its size falls. An axis of unknown kind runs as it is
    stored.
    """
    if region.energy_kind == "unknown":
        return is_falling(region.energy)
    return region.shown_label == "binding energy" and bool(shown_energy(region).max() > 0)


def energy_scale(axes: Axes, region: Region, labelled: bool = True) -> None:
    """Make a panel's x axis the region's energy."""
    axes.set_xlim(*sorted(extent(shown_energy(region)), reverse=falls(region)))
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axes.xaxis.set_minor_locator(AutoMinorLocator())
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.tick_params(labelbottom=labelled)
    axes.set_xlabel(energy_label(region) if labelled else "")


def mean_step(region: Region) -> float:
    return float(np.ptp(region.energy) / (len(region.energy) - 1)) if len(region.energy) > 1 else 1


def energy_texts(region: Region, energies: Floats) -> list[str]:
    """Shown energies as labels, with as many decimals as the steps justify."""
    decimals = max(1, -math.floor(math.log10(2.5 * mean_step(region))))
    return [Formatter.fix_minus(f"{energy:z.{decimals}f}") for energy in energies]


def intensity_units(region: Region) -> str:
    return _SPELLINGS.get(region.units.lower(), region.units)


def area_units(region: Region) -> str:
    """Nothing if the intensity has no units, as 'eV' alone would mislead."""
    units = intensity_units(region)
    return f"{units} \u00b7 {region.energy_units}" if units else ""


def value_scale(axis: Axis, name: str, units: str, values: ArrayLike) -> None:
    """Label an axis, with any large or small power of ten in its units: '(10³ counts)'."""
    largest = np.nanmax(np.abs(finite(values)), initial=0)
    power = 3 * math.floor(math.log10(largest / 2) / 3) if largest else 0
    if 0.01 <= largest < 10_000:
        power = 0
    factor = f"10{str(power).translate(_SUPERSCRIPTS)}" if power else ""
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(_Scaled(10.0**power))
    units = plain(units, LONGEST_UNITS + len(" · keV"))
    units = f"{factor} {units}".strip()
    set_label(axis, f"{name} ({units})" if units else name)


def set_label(axis: Axis, text: str) -> None:
    """A label that would outgrow its panel has its units on a second line."""
    room = UPRIGHT_LABEL if isinstance(axis, YAxis) else LEVEL_LABEL
    if len(text) > room and "\n" not in text:
        text = "\n(".join(text.rsplit(" (", 1))
    axis.set_label_text(text.replace("\n ", "\n").strip())


def whole_ticks(axis: Axis) -> None:
    """For things that are counted."""
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def finite(values: ArrayLike) -> Floats:
    """As floats, with NaN for infinities: matplotlib leaves a gap there."""
    floats = np.asarray(values, np.float64)
    return np.where(np.isfinite(floats), floats, np.nan)


def extent(values: ArrayLike) -> tuple[float, float]:
    """The lowest and highest of the finite values, made to differ."""
    known = np.asarray(values, np.float64)
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    return (low, high) if high > low else (low, low + (abs(low) or 1.0))


def mean_of_known(values: Floats, axis: Any = 0) -> Floats:
    """As `numpy.nanmean`, but silent where nothing is known."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis) / (~np.isnan(values)).sum(axis)


def _is_channels(region: Region) -> bool:
    """Whether the axis just counts from 0, as it does for an array that came with no energies."""
    counting = np.arange(len(region.energy))
    return region.energy_kind == "unknown" and np.array_equal(region.energy, counting)


class _Scaled(Formatter):
    def __init__(self, unit: float) -> None:
        self._unit = unit

    def __call__(self, value: float, position: int | None = None) -> str:
        return self.fix_minus(f"{value / self._unit:z.8g}")
