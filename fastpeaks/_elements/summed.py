"""A stack reduced to what names its elements: the sum of its spectra, and its lines."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._analysis import Prepared
from .._lines.found import find_lines
from .._lines.reading import Repair
from .._lines.search import sum_stack
from .._lines.settings import LineSettings
from .._methods import Grid
from .._noise import Noise
from .._results.region import Region
from .._simd.scratch import Floats
from .._stack import is_falling


@dataclass(frozen=True, eq=False)
class Summed:
    """Energies and channels are as stored."""

    region: Region
    total: Floats  # NaN in channels that are missing
    gains: Floats  # of the total, for each filter of `multiscale`, from the narrowest on
    # The lines that a search of the whole stack has found, some perhaps in a few spectra only:
    line_energy: Floats = field(default_factory=lambda: np.empty(0))
    line_significance: Floats = field(default_factory=lambda: np.empty(0))
    line_fwhm: Floats = field(default_factory=lambda: np.empty(0))  # NaN if unknown


class FirstPass(NamedTuple):
    """The sum, and what a second pass needs to know of the spectra."""

    summed: Summed
    spectra: int  # in the sum
    noise: Noise
    repair: Repair


def sum_up(prepared: Prepared, *, search: bool) -> FirstPass:
    """Pass over the stack once. With `search`, also seek the lines that the sum is blind to."""
    stack = prepared.stack
    settings = LineSettings()
    noise = prepared.noise(settings.method().filters(Grid.of(stack)))
    if search and stack.n_spectra > 1:
        tracks, overview = find_lines(prepared, settings, noise)
    else:
        tracks = []
        overview = sum_stack(prepared, noise)
    rising = np.sort(stack.energy)
    step = np.ptp(rising) / (len(rising) - 1) if tracks else 0.0
    summed = Summed(
        Region.of(stack),
        overview.total[:: -1 if is_falling(stack.energy) else 1],
        gains=noise.gains * max(overview.excess_gains.values(), default=1.0),
        line_energy=np.array([np.interp(t.position, range(len(rising)), rising) for t in tracks]),
        line_significance=np.array([track.significance for track in tracks]),
        line_fwhm=np.array([step * track.fwhm for track in tracks]),
    )
    return FirstPass(summed, overview.summed, noise, overview.repair)
