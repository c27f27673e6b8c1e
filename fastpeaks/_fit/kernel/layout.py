"""What the kernel is told, and the scratch that it works in. Intensities here are in counts."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.scratch import Floats, Singles, scratch

LANES = 16  # on every CPU, so that sums are taken in the same order
TILE = 4  # columns that are multiplied by another at once
MATRIX_LANES = 8
MOST_PARAMETERS = 128

# What a parameter stands for. A component has the first three, and the background the others.
AREA, POSITION, FWHM, LEVEL, SLOPE, LOSS = range(6)
# The places of the background's parameters, which come before all others.
LEVEL_INDEX, SLOPE_INDEX, LOSS_INDEX = range(3)
# Whether a spectrum's fit may change a parameter: yes; once it proves strong enough; or no.
FREE, WAITING, HELD = range(3)

PARAMETER = np.dtype(
    [
        ("quantity", np.int64),
        ("start", np.float64),
        ("low", np.float64),
        ("high", np.float64),
        ("reach", np.float64),  # the longest step
        ("largest_error", np.float64),  # with which it is worth fitting; infinite if it is linear
        ("is_bounded", np.bool_),  # by the user; otherwise, to end on a bound is to run wild
        ("is_shared", np.bool_),
        # The rest is the state of the fit in hand.
        ("is_begun", np.bool_),  # whether its column holds a term yet
        ("is_swept", np.bool_),
        ("freedom", np.int64),
        ("value", np.float64),
        ("accepted", np.float64),  # the best value so far, from which `step` is taken
        ("step", np.float64),
        ("error", np.float64),
    ],
    align=True,
)
# A component's area, position or FWHM is factor·parameter + offset. Fixed, it has factor 0.
LINK = np.dtype([("parameter", np.int64), ("factor", np.float64), ("offset", np.float64)])
COMPONENT = np.dtype(
    [
        ("table_start", np.int64),  # in Plan.cubics
        ("pieces", np.int64),
        ("halfway", np.float64),
        ("splitting", np.float64),
        ("ratio", np.float64),  # of the second member's area to the first's; 0 for a single line
    ]
)


class Plan(NamedTuple):
    """Channels run toward higher binding energy, and are padded to a multiple of LANES."""

    energy: Singles  # less `centre`, since single precision could not resolve it whole
    centre: float
    direction: float  # 1 if energy rises with binding energy, and −1 if it falls
    parameters: NDArray[Any]  # PARAMETER
    links: NDArray[Any]  # LINK, (component, quantity)
    components: NDArray[Any]  # COMPONENT
    cubics: Singles  # the tables of the shapes, end to end
    loss_factors: Singles  # (term, 2, channel)
    shared_covariance: Floats  # of the shared parameters, which come last
    usual_counts: float  # a channel
    usual_fwhm: float
    usual_channels: int  # in that FWHM
    channel_gain: float  # the variance of one channel, over what its counts would imply


class Counts(NamedTuple):
    """The spectrum in hand, and how to read it."""

    gain: float  # the stored value of one count
    blank_is_unmeasured: bool  # whether a spectrum of zeros cannot be chance
    exact: Floats  # as stored
    counts: Singles  # 0 where not usable
    usable: Singles  # 1 or 0
    exists: Singles  # 1, and 0 in the padding


class FitScratch(NamedTuple):
    """Scratch for one thread."""

    parameters: NDArray[Any]
    counts: Singles
    usable: Singles
    facts: NDArray[Any]  # one FACTS
    lookup: Singles  # (2, channel)
    table_starts: NDArray[np.int32]
    curves: Singles  # (2, component, quantity, channel): at the start values, and at any others
    columns: Singles  # the model's derivative by each parameter, and then the residual
    all_columns: Singles  # the same, end to end
    weights: Singles
    means: Singles  # the model, in the rows named below
    losses: Singles
    projectors: Singles  # times the residual at the start, each gives a linear parameter's step
    normal: Floats  # the weighted products of the columns
    swept: Floats


TRIAL, ACCEPTED, START, FIRST_FIT = range(4)  # rows of FitScratch.means
FACTS = np.dtype(
    [
        ("channels", np.float64),  # that are usable
        ("mean", np.float64),  # of their counts
        ("least_variance", np.float64),
        ("misalignment", np.float64),  # is added to every position
    ]
)


def padded(length: int, multiple: int = LANES) -> int:
    return -(-length // multiple) * multiple


def aligned(*shape: int, dtype: Any = np.float32) -> NDArray[Any]:
    """Return zeros that start on a cache line."""
    size = math.prod(shape)
    return scratch(size, dtype)[:size].reshape(shape)


def new_spectrum(channels: int, gain: float, blank_is_unmeasured: bool) -> Counts:
    exact = scratch(channels)
    counts, usable, exists = aligned(3, padded(channels))
    exists[:channels] = 1
    return Counts(float(gain), bool(blank_is_unmeasured), exact, counts, usable, exists)


def new_work(plan: Plan, spectrum: Counts) -> FitScratch:
    channels = len(plan.energy)
    count = len(plan.parameters)
    matrix = (count + 2, padded(count + 1, MATRIX_LANES))  # the last row is scratch
    columns = aligned(padded(count + 1, TILE), channels)
    columns[LEVEL_INDEX] = 1
    columns[SLOPE_INDEX] = plan.energy
    return FitScratch(
        parameters=plan.parameters.copy(),
        counts=spectrum.counts,
        usable=spectrum.usable,
        facts=np.zeros(1, FACTS),
        lookup=aligned(2, channels),
        table_starts=aligned(channels, dtype=np.int32),
        curves=aligned(2, len(plan.components), 3, channels),
        columns=columns,
        all_columns=columns.ravel(),
        weights=aligned(channels),
        means=aligned(4, channels),
        losses=aligned(channels),
        projectors=aligned(count, channels),
        normal=aligned(*matrix, dtype=np.float64),
        swept=aligned(*matrix, dtype=np.float64),
    )
