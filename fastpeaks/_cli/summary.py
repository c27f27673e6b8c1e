"""What the summaries of all commands share."""

import math

import numpy as np

from .._results.region import Region
from .terminal import counted, span


def heading(region: Region) -> str:
    """The first line on a region: its name, size and energy range."""
    spectra = counted(region.n_spectra, "spectrum", "spectra")
    if sum(length > 1 for length in region.shape) > 1:
        spectra += f" ({' x '.join(map(str, region.shape))})"
    text = f"{region.name}: {spectra} of {counted(len(region.energy), 'channel')}"
    if region.energy.size:
        low, high = sorted(region.to_shown(region.energy[[0, -1]]))
        text += f", {region.shown_label} {span(low, high)} {region.energy_units}"
    return text


def step_of(region: Region) -> float:
    """The mean distance between channels."""
    return float(np.ptp(region.energy)) / (len(region.energy) - 1)


def decimals_for(region: Region) -> int:
    """The decimals that an energy needs to show a tenth of a channel."""
    return max(2, 1 - math.floor(math.log10(step_of(region)) + 0.01))


def intensity(value: float) -> str:
    """A height or an area, such as 12,345 or 0.0123."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.3g}"


def coordinate(value: object) -> str:
    """A depth, angle or place on an axis, which may also be text."""
    return f"{value:.5g}" if isinstance(value, np.floating) else str(value)
