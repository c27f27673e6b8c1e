"""From a stack to the table of its lines, ready to be measured."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from numbers import Real

import numpy as np

from .._analysis import Prepared
from .._errors import FastpeaksError
from .._methods import Grid, Method, choose_method
from .._methods.stretches import IMPOSSIBLE_COUNTS
from .._results.line_table import MEASURES, Floats, LinePiece, LineTable
from .._results.region import Region
from .._results.text import unique
from .._stack import Stack, is_falling
from .._stack.sampling import spread_over
from .cautions import warn_of_cut_lines, warn_of_drift, warn_of_gaps, watching_divides
from .drift import Drift, find_drift
from .edges import without_edges
from .grouping import find_tracks
from .layout import lay_out
from .measuring import MeasureTask, channel_edges, new_plan
from .neighbourhoods import Sheet
from .search import survey
from .windows import Windows, checked_windows, group_windows, window_channels

BACKGROUNDS = ("linear", "shirley")
FALSE_LINES = 0.05
SAMPLE = 64  # spectra in which the lines are measured beforehand, for their mean positions
PRECISE = 20.0  # area over its error in all of those, from which that mean is the better one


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

    def __init__(self, blocks: Prepared, settings: Settings, *, numbered: bool = False) -> None:
        stack, method = blocks.stack, settings.detector()
        self.region = region = Region.of(stack)
        energy = np.sort(stack.energy)
        falling = is_falling(stack.energy)
        given = window_channels(settings.windows, region) if settings.windows else None
        grid = Grid.of(stack)
        filters = method.filters(grid)
        self.noise = noise = blocks.noise(filters)
        seen = survey(blocks, noise, None if given else method, settings.false_lines)
        self.summed_spectrum = seen.total[:: -1 if falling else 1].copy()

        if given:
            groups, order = group_windows(given, len(energy))
            drift = Drift([], [])
        else:
            summed_gain = noise.gain * max(seen.excess_gains.values(), default=1.0)
            tracks = find_tracks(seen.sightings, grid.step)
            tracks = tracks and without_edges(tracks, seen, Sheet.of(stack.shape), summed_gain)
            groups, order = lay_out(tracks, seen.total, summed_gain), list(range(len(tracks)))
            drift = find_drift(tracks, groups, seen.sightings.pairs, noise.gain)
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
        self._blocks, self._task = (
            blocks,
            MeasureTask(plan, falling, np.argsort(order), drift.convoys),
        )

        edges = channel_edges(energy)
        windows = edges[plan.windows][self._task.order]
        bands = edges[plan.bands[plan.group]].reshape(-1, 2, 2)[self._task.order]
        area, error, top = self._measures(self.summed_spectrum[None])[:, :, 0]
        if settings.windows:
            names = tuple(settings.windows)
            centres = np.where(np.isnan(top), windows.mean(axis=1), top)
            significance = area / np.where(error > 0, error, np.nan)
        else:
            centres = np.array([np.interp(t.position, range(len(energy)), energy) for t in tracks])
            if tracks:
                sample = blocks.take(spread_over(stack.n_spectra, SAMPLE))
                centres = _mean_positions(self._measures(sample), centres)
            names = _names(centres, region, numbered)
            significance = np.array([track.significance for track in tracks])
            warn_of_cut_lines(region, seen.total, names, tracks)
            warn_of_drift(region, names, drift.doubtful)
        self.table = LineTable(names, centres, significance, windows, bands)
        warn_of_gaps(region, seen.total, self.table, area, searched=not given)
        self.provenance = blocks.provenance | {
            "method": "windows" if given else method.name,
            "parameters": asdict(settings),
            "noise": noise.provenance,
            "summed_spectra": seen.summed,
            "excess_gains": {str(side): excess for side, excess in seen.excess_gains.items()},
        }

    def pieces(self) -> Iterator[LinePiece]:
        measured = self._blocks.map(self._task) if self.table.names else ()
        return watching_divides(measured, self.region, self.table.names, self._task.convoys)

    def _measures(self, spectra: Floats) -> Floats:
        if not len(self._task.order):
            return np.empty((len(MEASURES), 0, len(spectra)))
        return self._task(spectra, 0).piece.values


def is_numbered(stack: Stack) -> bool:
    """Whether channel numbers stand in for its energies."""
    counting = np.arange(len(stack.energy))
    return stack.energy_kind == "unknown" and np.array_equal(stack.energy, counting)


def _mean_positions(measures: Floats, found: Floats) -> Floats:
    """Lines that these spectra show too faintly stay where the search found them."""
    area, error, position = measures
    weights = np.where(np.isfinite(position), area, 0.0)
    total = weights.sum(axis=1)
    is_precise = total > PRECISE * np.sqrt(np.where(weights > 0, error**2, 0.0).sum(axis=1))
    means = np.nansum(weights * position, axis=1) / np.where(is_precise, total, 1)
    return np.where(is_precise, means, found)


def _nearest_filter(filters: Sequence[Floats], channels: int) -> int:
    """A window less its bands sees the noise as a filter of the same length does."""
    return int(np.argmin([abs(np.log(len(weights) / channels)) for weights in filters]))


def _names(centres: Floats, region: Region, numbered: bool) -> tuple[str, ...]:
    """Such as '486.7 eV', with one more decimal where the steps are fine."""
    if not len(centres):
        return ()
    step = abs(region.energy[-1] - region.energy[0]) / (len(region.energy) - 1)
    decimals = max(1, -int(np.floor(np.log10(2.5 * step))))
    names: list[str] = []
    for centre in region.to_shown(centres):
        number = f"{centre:z.{decimals}f}"
        name = f"channel {number}" if numbered else f"{number} {region.energy_units}"
        names.append(unique(name, names))
    return tuple(names)
