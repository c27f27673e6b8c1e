"""From a stack to the table of its lines, ready to be measured."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._detect import check_stack
from .._engine import Blocks
from .._errors import FastpeaksError
from .._kernels.stretches import IMPOSSIBLE_COUNTS
from .._methods import Grid, Method, choose_method
from .._noise import noise_model
from .._provenance import audit_trail
from .._results.line_table import Floats, LinePiece, LineTable
from .._results.region import Region
from .._results.text import unique
from .edges import without_edges
from .grouping import find_tracks
from .layout import lay_out
from .measuring import MeasureTask, channel_edges, new_plan
from .neighbourhoods import Sheet
from .search import survey
from .windows import Windows, checked_windows, group_windows, window_channels

BACKGROUNDS = ("linear", "shirley")
FALSE_LINES = 0.05


@dataclass(frozen=True)
class Settings:
    """The parameters of `lines`, checked."""

    windows: Windows | None
    background: str
    false_lines: float
    max_width: float | None

    def __post_init__(self) -> None:
        if self.windows is not None:
            object.__setattr__(self, "windows", checked_windows(self.windows))
        if not (isinstance(self.background, str) and self.background in BACKGROUNDS):
            raise FastpeaksError(
                f"there is no background {self.background!r}; choose {' or '.join(BACKGROUNDS)}"
            )
        rate = self.false_lines
        if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 < rate <= 1:
            raise FastpeaksError(f"false_lines is {rate!r}; give a number above 0, and at most 1")
        self.detector()

    def detector(self) -> Method:
        return choose_method("multiscale", None, {"max_width": self.max_width})


class Analysis:
    """The lines of one stack. Making it is the first pass, and `pieces` is the second."""

    def __init__(
        self,
        blocks: Blocks,
        settings: Settings,
        gain: Any,
        *,
        energy_range: Sequence[float] | None = None,
        bin: int = 1,
    ) -> None:
        stack, method = blocks.stack, settings.detector()
        check_stack(stack)
        self.region = region = Region.of(stack)
        energy = np.sort(stack.energy)
        falling = len(energy) > 1 and bool(stack.energy[0] > stack.energy[-1])
        given = window_channels(settings.windows, region) if settings.windows else None
        grid = Grid.of(stack)
        filters = method.filters(grid)
        self.noise = noise = noise_model(blocks, gain, filters)
        seen = survey(blocks, noise, None if given else method, settings.false_lines)
        self.summed_spectrum = seen.total[:: -1 if falling else 1].copy()

        if given:
            groups, order = group_windows(given, seen.total)
        else:
            summed_gain = noise.gain * max(seen.excess_gains.values(), default=1.0)
            tracks = find_tracks(seen.sightings, grid.step)
            tracks = tracks and without_edges(tracks, seen, Sheet.of(stack.shape), summed_gain)
            groups, order = lay_out(tracks, seen.total, summed_gain), list(range(len(tracks)))
        lengths = [g.above[1] - g.below[0] for g in groups for _ in g.windows]
        summed_counts = float(np.nansum(seen.total)) / noise.gain
        plan = new_plan(
            groups,
            energy,
            np.array([noise.gains[_nearest_filter(filters, n)] for n in lengths]),
            noise.gain,
            zeros_are_unmeasured=summed_counts > IMPOSSIBLE_COUNTS * seen.summed,
            shirley=settings.background == "shirley",
        )
        self._blocks, self._task = blocks, MeasureTask(plan, falling, np.argsort(order))

        edges = channel_edges(energy)
        windows = edges[plan.windows][self._task.order]
        bands = edges[plan.bands[plan.group]].reshape(-1, 2, 2)[self._task.order]
        if settings.windows:
            names = tuple(settings.windows)
            area, error, top = self._task(self.summed_spectrum[None], 0).values[:, :, 0]
            centres = np.where(np.isnan(top), windows.mean(axis=1), top)
            significance = area / np.where(error > 0, error, np.nan)
        else:
            centres = np.array([np.interp(t.position, range(len(energy)), energy) for t in tracks])
            names = _names(centres, region)
            significance = np.array([track.significance for track in tracks])
        self.table = LineTable(names, centres, significance, windows, bands)
        self.provenance = audit_trail(blocks, energy_range, bin) | {
            "method": "windows" if given else method.name,
            "parameters": asdict(settings),
            "noise": noise.provenance,
            "summed_spectra": seen.summed,
            "excess_gains": {str(side): excess for side, excess in seen.excess_gains.items()},
        }

    def pieces(self) -> Iterator[LinePiece]:
        return self._blocks.map(self._task) if self.table.names else iter(())


def _nearest_filter(filters: Sequence[Floats], channels: int) -> int:
    """A window less its bands sees the noise as a filter of the same length does."""
    return int(np.argmin([abs(np.log(len(weights) / channels)) for weights in filters]))


def _names(centres: Floats, region: Region) -> tuple[str, ...]:
    """Such as '486.7 eV', with one more decimal where the steps are fine."""
    if not len(centres):
        return ()
    step = abs(region.energy[-1] - region.energy[0]) / (len(region.energy) - 1)
    decimals = max(1, -int(np.floor(np.log10(2.5 * step))))
    names: list[str] = []
    for centre in region.to_shown(centres):
        names.append(unique(f"{centre:z.{decimals}f} {region.energy_units}", names))
    return tuple(names)
