"""The gain of each spectrum over the others', for stacks whose spectra were scaled differently.

A fourth difference d is blind to all but the narrowest signal, so a spectrum's own gain is

    gain = mean(d² / Σ w²·y)      d = Σ w·y      w = (1, −4, 6, −4, 1)

That is a rough figure, and too low where channels are correlated. So only its ratios are used,
only if they differ beyond chance, and spectra that are alike share their evidence.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._stack.sampling import spread_over
from .bands import Floats
from .sample import blank_fill_values

CHANNELS_AS_ONE = 2.63  # 1 + 2·Σ ρ², for the correlations ρ between neighbouring differences
MEDIAN_OVER_MEAN = 0.455  # of the square of a normal variable
SIGNAL = 9.0  # times the gain; a larger d² is a peak, a spike or a dead channel
BIAS = 0.06  # relative; by so much the estimate varies with the level and the signal
FEWEST_CHANNELS = 30
MOST_COUNTS = 1e7  # a spectrum that seems to have more in a channel is a computed curve
SPARSE = 0.02  # share of zeros
ONE_DIFFERS = 40.0  # χ² of one spectrum; with room for smoothed noise, which scatters more
ALL_DIFFER = 1.6  # mean χ² of all spectra, before allowing for chance
NEGLIGIBLE = 1.15  # ratio of gains
WIDE = 3  # channels that are summed, to see the noise that smoothing leaves
SMOOTHED = 4.0  # times the usual ratio of the gain of those sums to that of single channels

CACHED_VALUES = 1 << 15
PRIOR_SPECTRA = 2000
PRIOR_STEP = 0.04  # in log gain
PRIOR_ROUNDS = 200
POSTERIOR_SPECTRA = 4096  # at a time
PEDESTALS = np.geomspace(1e-3, 100, 16)  # that are tried, over a spectrum's highest value


class OwnGains(NamedTuple):
    """One value a spectrum."""

    gain: Floats
    precision: Floats  # 1 / relative variance; 0 if the spectrum shows no noise
    wide_gain: Floats  # of sums of WIDE channels
    pedestal: Floats  # that was added to the spectrum first


@np.errstate(all="ignore")
def gains_differ(rows: Floats) -> bool:
    """Return whether these spectra show that they do not have one gain."""
    if len(rows) < 2:
        return False
    gain, precision = _rough_gains(rows)
    is_known = precision > 0
    if np.count_nonzero(is_known) < 2:
        return False
    chi_squared = _deviances(gain[is_known], precision[is_known])
    if _is_beyond_chance(chi_squared) and np.mean(rows == 0) > SPARSE:
        # Sparse counts that were smoothed bias a trimmed mean, but not a plain one.
        squares, variances = _differences(rows[is_known])
        plain = np.nansum(squares, axis=1) / np.nansum(variances, axis=1)
        chi_squared = np.fmin(chi_squared, _deviances(plain, precision[is_known]))
    return _is_beyond_chance(chi_squared)


@np.errstate(all="ignore")
def are_noisier(rows: Floats, sample: Floats) -> NDArray[np.bool_]:
    """Return for each row whether it has a higher gain than the sample, beyond chance."""
    both = np.concatenate([rows, sample])
    gain, precision = _rough_gains(both)
    is_known = precision > 0
    if not is_known[len(rows) :].any():
        return np.zeros(len(rows), np.bool_)
    usual = np.median(gain[len(rows) :][is_known[len(rows) :]])
    chi_squared = _deviances(gain, precision, usual)
    stands_out = ((gain > usual) & (chi_squared > ONE_DIFFERS))[: len(rows)]
    return stands_out & (stands_out.any() and gains_differ(both))


def is_min_max_scaled(rows: Floats) -> bool:
    """Return whether each spectrum was scaled to run from 0 to 1, or to 100."""
    if not rows.size or np.fmin.reduce(rows, axis=1).any():
        return False
    tops = np.fmax.reduce(rows, axis=1)
    return bool(((tops == 1).all() or (tops == 100).all()) and (rows % 1 > 0).any())


@dataclass(frozen=True)
class OwnGainsTask:
    """Measures a block of spectra, in parts that stay in the cache."""

    with_pedestals: bool

    def __call__(self, rows: NDArray[Any], start: int) -> OwnGains:
        parts = np.array_split(rows, min(len(rows), 1 + rows.size // CACHED_VALUES))
        return joined(_own_gains(part, self.with_pedestals) for part in parts)


def joined(parts: Iterable[OwnGains]) -> OwnGains:
    return OwnGains(*map(np.concatenate, zip(*parts, strict=True)))


@np.errstate(all="ignore")
def _own_gains(rows: NDArray[Any], with_pedestals: bool) -> OwnGains:
    """Measure each spectrum alone. No row's figures depend on the other rows."""
    rows = rows.astype(np.float64, order="C")
    blank_fill_values(rows)
    pedestal = _pedestals(rows) if with_pedestals else np.zeros(len(rows))
    rows += pedestal[:, None]
    groups = rows.shape[1] // WIDE
    sums = rows[:, : groups * WIDE].reshape(len(rows), groups, WIDE).sum(axis=2)
    return OwnGains(*_rough_gains(rows), _rough_gains(sums)[0], pedestal)


@np.errstate(all="ignore")
def relative_gains(own: OwnGains) -> Floats:
    """Return the best estimate of each spectrum's gain, over that of the median spectrum."""
    is_known = own.precision > 0
    if not is_known.any():
        return np.ones(len(is_known))
    logs = np.log(np.where(is_known, _before_smoothing(own), 1.0))
    sample = np.flatnonzero(is_known)
    sample = sample[np.argsort(logs[sample])][spread_over(len(sample), PRIOR_SPECTRA)]
    levels = np.unique(np.rint(logs[is_known] / PRIOR_STEP)) * PRIOR_STEP
    prior = _fitted_prior(_likelihoods(logs[sample], own.precision[sample], levels))

    gains = np.empty(len(logs))
    for start in range(0, len(logs), POSTERIOR_SPECTRA):
        part = slice(start, start + POSTERIOR_SPECTRA)
        posterior = prior * _likelihoods(logs[part], own.precision[part], levels)
        gains[part] = (posterior * np.exp(levels)).sum(axis=1) / posterior.sum(axis=1)
    ratios = gains / np.quantile(gains[is_known], 0.5, method="lower")
    return np.where(is_known & (np.abs(np.log(ratios)) > np.log(NEGLIGIBLE)), ratios, 1.0)


def _is_beyond_chance(chi_squared: Floats) -> bool:
    by_chance = 6 * np.sqrt(2 / len(chi_squared))
    return bool(chi_squared.max() > ONE_DIFFERS or chi_squared.mean() > ALL_DIFFER + by_chance)


def _deviances(gain: Floats, precision: Floats, usual: float | None = None) -> Floats:
    """Return the χ² of each gamma-distributed gain about the usual one, by default their mean."""
    ratio = gain / (usual or np.average(gain, weights=precision))
    return 2 * precision * (ratio - 1 - np.log(ratio))


def _rough_gains(rows: Floats) -> tuple[Floats, Floats]:
    """Return each row's gain and its precision."""
    if rows.shape[1] < FEWEST_CHANNELS:
        return np.full(len(rows), np.nan), np.zeros(len(rows))
    # Single precision takes half the time, and is ample once each row is scaled to about 1.
    unit = np.exp2(np.frexp(np.fmax.reduce(rows, axis=1))[1].astype(np.float64))
    squares, variances = _differences((rows / unit[:, None]).astype(np.float32))
    gain, is_noise = _trimmed_mean(squares / variances)
    channels = np.count_nonzero(is_noise, axis=1)
    level = np.where(is_noise, variances, 0).sum(axis=1) / channels
    has_noise = (channels >= FEWEST_CHANNELS) & (gain * MOST_COUNTS > level)
    precision = 1 / (2 * CHANNELS_AS_ONE / channels + BIAS**2)
    return gain * unit, np.where(has_noise, precision, 0.0)


def _differences(rows: Floats) -> tuple[Floats, Floats]:
    """Return d² and Σ w²·y, both over Σ w². The latter is NaN where there are no counts."""
    outer = rows[:, :-4] + rows[:, 4:]
    inner = rows[:, 1:-3] + rows[:, 3:-1]
    centre = rows[:, 2:-2]
    squares = (outer - 4 * inner + 6 * centre) ** 2 / 70
    variances = (outer + 16 * inner + 36 * centre) / 70
    variances[~(variances > 0)] = np.nan
    return squares, variances


def _trimmed_mean(ratios: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each row's mean without the values that are signal or NaN, and which were used."""
    middle = np.isfinite(ratios).sum(axis=1, keepdims=True) // 2
    mean = np.take_along_axis(np.sort(ratios, axis=1), middle, axis=1)[:, 0] / MEDIAN_OVER_MEAN
    for _ in range(2):
        is_noise = ratios <= SIGNAL * mean[:, None]
        mean = np.where(is_noise, ratios, 0).sum(axis=1) / is_noise.sum(axis=1)
    return mean, is_noise


def _pedestals(rows: Floats) -> Floats:
    """Return the likeliest b in variance = gain·(y + b): what was subtracted from each row."""
    squares, variances = _differences(rows)
    if squares.shape[1] < FEWEST_CHANNELS:
        return np.zeros(len(rows))
    tried = np.outer(PEDESTALS, np.fmax.reduce(rows, axis=1))
    # A channel is signal only if it stands out both with no pedestal and with an endless one.
    is_noise = _trimmed_mean(squares / variances)[1] | _trimmed_mean(squares + 0 * variances)[1]
    channels = is_noise.sum(axis=1)
    misfits = []
    for pedestal in tried:
        raised = np.where(is_noise, variances + pedestal[:, None], 1.0)
        gain = (np.where(is_noise, squares, 0) / raised).sum(axis=1) / channels
        misfits.append(channels * np.log(gain) + np.log(raised).sum(axis=1))
    return np.nan_to_num(tried[np.argmin(misfits, axis=0), np.arange(len(rows))])


def _before_smoothing(own: OwnGains) -> Floats:
    """Return the gains, raised for spectra that were smoothed: wide filters see all their noise."""
    smoothness = own.wide_gain / own.gain
    is_known = (own.precision > 0) & (smoothness > 0)
    if not is_known.any():
        return own.gain
    usual = np.quantile(smoothness[is_known], 0.5, method="lower")
    # Strong signal raises the wide gain too, so none is raised above the highest.
    raised = np.minimum(own.wide_gain / usual, own.gain[is_known].max())
    return np.where(smoothness > SMOOTHED * usual, raised, own.gain)


def _likelihoods(logs: Floats, precision: Floats, levels: Floats) -> Floats:
    """Return the likelihood of each true log gain in `levels`, for each gamma-distributed gain."""
    excess = logs[:, None] - levels
    return np.exp(precision[:, None] * (excess + 1 - np.exp(excess)))


def _fitted_prior(likelihoods: Floats) -> Floats:
    """Return the share of the spectra that has each level of gain, by expectation-maximisation."""
    prior = np.full(likelihoods.shape[1], 1 / likelihoods.shape[1])
    for _ in range(PRIOR_ROUNDS):
        evidence = np.einsum("sl,l->s", likelihoods, prior)
        prior *= np.einsum("sl,s->l", likelihoods, 1 / evidence) / len(likelihoods)
    return prior + 1e-9  # leaves room for a rare gain that the sample lacks
