"""The plan for the lines that the search finds: from their tracks to their weights."""

import math

import numpy as np

from .._analysis import Prepared
from .._noise import Noise
from .._results.region import Region
from .._simd.scratch import Floats
from .._stack import is_falling
from .cautions import warn_of_cut_lines, warn_of_faint_drift, warn_of_gaps, warn_of_tangled_drift
from .drift import find_drift
from .edges import drop_edges
from .following import follow
from .found_table import table_of
from .grouping import Track, find_tracks
from .measures import LineTable, channel_edges, gain_for
from .model import LineModel, Parts, learn, surroundings_of
from .search import Overview, search_stack
from .settings import LineSettings
from .shapes import PseudoVoigt
from .shared_noise import sample_of_cells
from .weighing import LineMeter
from .weights import weights_of

# A seed is a variant of its line if their curves differ by this share, and by so many sigmas.
DISTINCT = 0.3
DISTINCT_SIGMAS = 5.0
DRIFT_SAMPLE_VALUES = 1 << 19
WEIGHTS_LENGTH = 6.0  # FWHM over which a line's weights are large


def find_lines(
    prepared: Prepared, settings: LineSettings, noise: Noise
) -> tuple[list[Track], Overview]:
    """Search a stack, and return its lines by rising energy. Nothing is measured."""
    overview = search_stack(prepared, noise, settings.method(), settings.false_lines)
    has_counts = np.nan_to_num(overview.total) != 0
    tracks = [
        track
        for track in find_tracks(overview.candidates)
        if has_counts[max(0, round(track.position - track.fwhm)) :][
            : 2 * round(track.fwhm) + 1
        ].any()
    ]
    return tracks and drop_edges(tracks, overview), overview


def plan_found_lines(
    prepared: Prepared, settings: LineSettings, noise: Noise, numbered: bool
) -> tuple[LineTable, LineMeter, Overview]:
    """Search the stack, learn a model of each line, and turn it into weights."""
    region = Region.of(prepared.stack)
    energy = np.sort(region.energy)
    step = np.diff(channel_edges(energy))
    tracks, overview = find_lines(prepared, settings, noise)

    parts = _mean_parts(overview)
    models = [_first_model(track, noise) for track in tracks]
    learn(models, parts, settings.shirley)
    surroundings = surroundings_of(models, parts, settings.shirley)
    weights = [weights_of(around, step, parts.size) for around in surroundings]

    drift = find_drift(tracks, overview.candidates.pairs, noise.gain)
    sample = _complete_spectra(prepared, overview) if drift.groups else parts.spectra
    followed = [
        follow(one, sample, models, weights, step, settings.shirley) for one in drift.groups
    ]
    meter = LineMeter(weights, followed, energy, overview)

    table = table_of(region, overview, tracks, models, weights, meter, parts, numbered)
    warn_of_gaps(region, overview.total, table, is_lost=np.zeros(len(tracks), bool), anywhere=True)
    warn_of_cut_lines(region, overview.total, table)
    for lines in drift.tangled:
        table.uncertain[lines] = True
        warn_of_tangled_drift(region, table.names, lines)
    for lines in (one.group.lines for one in followed if one.is_often_lost):
        table.uncertain[lines] = True
        warn_of_faint_drift(region, table.names, lines)
    return table, meter, overview


def _mean_parts(overview: Overview) -> Parts:
    sums = overview.parts[np.nan_to_num(overview.parts).any(axis=1)]
    size = overview.summed / len(sums) if len(sums) else 1.0
    return Parts(sums / size, size)


def _complete_spectra(prepared: Prepared, overview: Overview) -> Floats:
    """Return a sample of single spectra that have the usual channels, by rising energy."""
    sample = overview.repair(
        sample_of_cells(
            prepared, overview.tiling, 1, 1 + DRIFT_SAMPLE_VALUES // overview.tiling.channels
        )
    ).bridged()
    sample = sample[:, :: -1 if is_falling(prepared.stack.energy) else 1]
    return sample[~np.isnan(sample[:, ~np.isnan(overview.total)]).any(axis=1)]


def _first_model(track: Track, noise: Noise) -> LineModel:
    """Start from the track's usual shape. Each seed that clearly differs becomes a variant."""
    usual = PseudoVoigt(track.position, track.fwhm)
    shapes = [usual]
    variants = []
    for seed in np.sort(track.seeds, order="significance")[::-1]:
        shape = PseudoVoigt(seed["position"], seed["fwhm"])
        least = max(DISTINCT, DISTINCT_SIGMAS / seed["significance"])
        if all(_distance(shape, other) > least for other in shapes):
            shapes.append(shape)
            variants.append((shape.position, shape.fwhm, seed["height"]))
    gain = gain_for(WEIGHTS_LENGTH * track.fwhm, noise)
    return LineModel(usual, track.seeds["height"].max(), np.reshape(variants, (-1, 3)), gain)


def _distance(one: PseudoVoigt, other: PseudoVoigt) -> float:
    """Return the norm of the difference between two Gaussians of unit norm."""
    squares = one.fwhm**2 + other.fwhm**2
    apart = (one.position - other.position) ** 2 / squares
    overlap = math.sqrt(2 * one.fwhm * other.fwhm / squares) * 16**-apart
    return math.sqrt(max(0.0, 2 - 2 * overlap))
