"""Spectra of noise alone, on which a sweep counts the false peaks to expect."""

import math

import numpy as np
from numpy.typing import NDArray

from .._engine import Blocks

BLANK_CHANNELS = 500_000  # in all, so a rate of one in 2,400 channels is known to 7%
SAMPLED_SPECTRA = 32
LEVEL_CHANNELS = 32  # are averaged for one level
MOST_COUNTS = 1e12  # rates have long stopped changing with the level
SEED = 0


def blank_counts(blocks: Blocks, gain: float) -> NDArray[np.float64]:
    """Flat Poisson spectra, whose levels are spread as the stack's are, in units of its gain."""
    channels, levels = len(blocks.stack.energy), _levels(blocks)
    spectra = math.ceil(BLANK_CHANNELS / max(channels, LEVEL_CHANNELS))
    with np.errstate(over="ignore"):
        counts = np.clip(levels / gain, 0, MOST_COUNTS)
    means = np.quantile(counts, (np.arange(spectra) + 0.5) / spectra)
    return np.random.default_rng(SEED).poisson(means[:, None], (spectra, channels)).astype(float)


def _levels(blocks: Blocks) -> NDArray[np.float64]:
    # Steps of the golden ratio fall into step with no axis of a map.
    fractions = np.arange(SAMPLED_SPECTRA) * (math.sqrt(5) - 1) / 2 % 1
    rows = blocks.take(np.unique((fractions * blocks.stack.n_spectra).astype(np.int64)))
    parts = np.array_split(rows, max(1, rows.shape[1] // LEVEL_CHANNELS), axis=1)
    with np.errstate(all="ignore"):
        levels = np.ravel([part.sum(axis=1, dtype=float) / part.shape[1] for part in parts])
    return levels[np.isfinite(levels)] if np.isfinite(levels).any() else np.zeros(1)
