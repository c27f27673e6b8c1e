"""Weights that follow lines which drift together, learnt from a sample of lined-up spectra."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._simd.scratch import Floats, Integers
from .drift import UNKNOWN, DriftGroup
from .model import LineModel, Parts, learn, surroundings_of
from .neighbourhoods import MOST_PARTS
from .shapes import POSITION, WIDTH, PseudoVoigt
from .weights import LineWeights, weights_of

JITTER = 0.1  # of a line's height: the least spread of its position and width, once lined up
LOST = 0.05  # the share of the area that may lie in spectra whose shift is unknown


class Following(NamedTuple):
    """How to measure a drift group in the spectra whose shift is known."""

    group: DriftGroup
    weights: list[LineWeights]  # of each of its lines at a shift of 0; none if no shift is known
    is_often_lost: bool


def follow(
    group: DriftGroup,
    sample: Floats,
    models: Sequence[LineModel],
    fixed: Sequence[LineWeights],
    step: Floats,
    shirley: bool,
) -> Following:
    """Learn to follow a group from a sample of spectra. `models` and `fixed` are of all lines."""
    shifts = group.find_shifts(sample)
    is_known = shifts != UNKNOWN
    if not is_known.any():
        return Following(group, [], True)

    lined_up = _lined_up(sample[is_known], shifts[is_known], group.shifts)
    runs = np.array_split(lined_up, min(len(lined_up), MOST_PARTS))
    parts = Parts(np.array([run.mean(axis=0) for run in runs]), len(lined_up) / len(runs))
    members = [
        LineModel(
            PseudoVoigt(position, fwhm), models[line].height, np.zeros((0, 3)), models[line].gain
        )
        for line, position, fwhm in zip(group.lines, group.positions, group.fwhms, strict=True)
    ]
    learn(members, parts, shirley)
    for member in members:
        member.shape_error[[POSITION, WIDTH]] += JITTER * member.height
    weights = [
        weights_of(around, step, parts.size) for around in surroundings_of(members, parts, shirley)
    ]
    return Following(
        group, weights, _is_often_lost(sample, ~is_known, [fixed[i] for i in group.lines])
    )


def _lined_up(spectra: Floats, shifts: Integers, most: int) -> Floats:
    """Shift each spectrum back, and keep the channels that are on the axis at any shift."""
    channels = shifts[:, None] + np.arange(spectra.shape[1] - most + 1)
    lined_up = np.take_along_axis(spectra, channels, axis=1)
    return np.where(np.isnan(lined_up).any(axis=0), np.nan, lined_up)


def _is_often_lost(sample: Floats, is_lost: np.ndarray, lines: Sequence[LineWeights]) -> bool:
    """Return whether the spectra of unknown shift hold much of these lines, beyond their noise."""
    together = np.zeros(sample.shape[1])
    for line in lines:
        together[line.start : line.start + len(line.area)] += line.area
    spectra = np.nan_to_num(sample)
    areas = spectra @ together
    noise = np.sqrt(lines[0].gain * np.abs(spectra[is_lost]).sum(axis=0) @ together**2)
    return bool(areas[is_lost].sum() > LOST * areas.sum() + 3 * noise)
