"""The plan for windows that the user has named."""

import numpy as np

from .._analysis import Prepared
from .._noise import Noise
from .._results.base import region_of
from .._results.lines import Lines
from .._results.region import Region
from .._simd.scratch import Floats
from .._stack import is_falling
from .cautions import warn_of_gaps
from .measures import LineTable, channel_edges, gain_for
from .search import Overview, sum_stack
from .settings import LineSettings
from .window_areas import Window, WindowMeter, background_under
from .windows import window_channels, with_bands


def plan_named_windows(
    prepared: Prepared, settings: LineSettings, noise: Noise
) -> tuple[LineTable, WindowMeter, Overview]:
    """Lay the windows on the axis, sum the stack, and measure them in that sum."""
    assert settings.windows
    region = Region.of(prepared.stack)
    energy = np.sort(region.energy)
    windows = with_bands(window_channels(settings.windows, region), len(energy))
    overview = sum_stack(prepared, noise)
    meter = WindowMeter(
        windows,
        energy,
        np.array([gain_for(window.above[1] - window.below[0], noise) for window in windows]),
        noise.gain,
        shirley=settings.shirley,
        zeros_are_unmeasured=overview.zeros_are_unmeasured,
    )

    total = overview.total
    area, error, top, _, fwhm = (values[:, 0] for values in meter(total[None], False)[:-1])
    ranges = channel_edges(energy)[np.array(windows)]
    as_stored = slice(None, None, -1 if is_falling(region.energy) else 1)
    table = LineTable(
        names=tuple(settings.windows),
        energy=np.where(np.isnan(top), ranges[:, 0].mean(axis=1), top),
        mean_fwhm=fwhm,
        significance=area / np.where(error > 0, error, np.nan),
        uncertain=np.zeros(len(windows), np.bool_),
        windows=ranges[:, 0],
        background_windows=ranges[:, 1:],
        summed_spectrum=total[as_stored].copy(),
        summed_background=background_under(windows, total, energy, settings.shirley)[as_stored],
    )
    warn_of_gaps(region, total, table, is_lost=np.isnan(area), anywhere=False)
    return table, meter, overview


def summed_background(lines: Lines) -> Floats:
    """Return that of any result. A file of version 1 has only the bands that it ran between."""
    if np.isfinite(lines.summed_background).any():
        return lines.summed_background
    as_stored = slice(None, None, -1 if is_falling(lines.energy_axis) else 1)
    energy = region_of(lines).energy[as_stored]
    ranges = np.concatenate([lines.windows[:, None], lines.background_windows], axis=1)
    windows = [Window(*map(tuple, own)) for own in np.searchsorted(energy, ranges).tolist()]
    shirley = lines.provenance["parameters"]["background"] == "shirley"
    return background_under(windows, lines.summed_spectrum[as_stored], energy, shirley)[as_stored]
