"""A stack reduced to what names its elements: the sum of its spectra, and its lines."""

from dataclasses import dataclass, field

import numpy as np

from .._analysis import Prepared
from .._lines.plan import plan_lines
from .._lines.search import sum_stack
from .._lines.settings import LineSettings
from .._methods import Grid, choose_method
from .._noise import Noise
from .._results.region import Region
from .._simd.scratch import Floats
from .._stack import is_falling


@dataclass(frozen=True, eq=False)
class Summed:
    """Energies and channels are as stored."""

    region: Region
    total: Floats  # NaN in channels that are missing
    gains: Floats  # of the total, for each filter of `multiscale`
    max_width: float | None = None  # which sets those filters
    # The lines that a search of the whole stack has found, some perhaps in a few spectra only:
    line_energy: Floats = field(default_factory=lambda: np.empty(0))
    line_significance: Floats = field(default_factory=lambda: np.empty(0))
    line_fwhm: Floats = field(default_factory=lambda: np.empty(0))  # NaN if unknown


def sum_up(prepared: Prepared, *, search: bool) -> tuple[Summed, Noise]:
    """Pass over the stack once. With `search`, also seek the lines that the sum is blind to."""
    stack = prepared.stack
    region = Region.of(stack)
    if search and stack.n_spectra > 1:
        found = plan_lines(prepared, LineSettings())
        excess = max(found.provenance["excess_gains"].values(), default=1.0)
        table = found.table
        lines = table.energy, table.significance, np.full(len(table.names), np.nan)
        summed = Summed(region, table.summed_spectrum, excess * found.noise.gains, None, *lines)
        return summed, found.noise
    noise = prepared.noise(choose_method("multiscale", None, {}).filters(Grid.of(stack)))
    total = sum_stack(prepared, noise).total
    return Summed(region, total[:: -1 if is_falling(stack.energy) else 1], noise.gains), noise
