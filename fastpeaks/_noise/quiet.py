"""The mean power of each band, over the windows where the band holds no signal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .bands import BandPowers, Floats

PASSES = 3
LOUD = 4.0  # times the noise, over three neighbouring bands
LOUD_IN_ALL = 1.25  # times the noise, over all spectra at one place, before allowing for chance
SPIKE = 3.0  # times the noise, over the upper two thirds of the bands
FEW_SPIKES = 0.05  # of the windows, and 3 more; so few may be chance, and add little to the noise
LEAST_CLEAR = 30  # windows; a short scan may have none that is not beside its peak
PATTERN = 1.8  # times the upper quartile of the highest bands, likewise
# The shares of its power, and of a middle band's windows, that pure noise loses to these rules.
POWER_LOST = 0.08
WINDOWS_LOST = 0.06


class QuietPower(NamedTuple):
    """What the windows without signal show. Each array has one value a band."""

    power: Floats
    windows: NDArray[np.int64]  # how many were quiet
    share: Floats  # of the usable windows
    places: Floats  # quiet windows a spectrum


def quiet_power(bands: BandPowers) -> QuietPower:
    """Average each band, leaving out the windows in which it stands out from the noise so far.

    Noise is alike in all windows. Signal is local, and shows in every band below its highest.
    """
    power = bands.power
    noisy = bands.noisy
    usable = power.reshape(len(power), -1).compress(noisy.ravel(), axis=1)
    quartile = usable.shape[1] // 4
    # Noise power is exponential, so its lower quartile is 0.288 of its mean.
    usable.partition(quartile, axis=1)
    noise = usable[:, quartile] / 0.288
    noise = np.maximum(noise, 1e-20 * noise.max())
    spectra = np.maximum(noisy.sum(axis=0), 1)
    by_chance = 3 * (LOUD_IN_ALL + 3 / np.sqrt(spectra))
    scaled = np.empty_like(power)
    excess = np.empty_like(power)
    for _ in range(PASSES):
        _sum_in_threes(np.multiply(power, (1 / noise)[:, None, None], out=scaled), excess)
        loud = excess > 3 * LOUD
        # A peak that is too weak to see in one spectrum shows in their sum.
        in_all = excess.clip(max=3 * LOUD, out=excess).sum(axis=1) / spectra
        # So does a detector's fixed pattern, but that reaches the highest bands, and is noise.
        highest = np.sort(in_all[len(in_all) * 2 // 3 :], axis=None)
        loud |= (in_all > np.maximum(by_chance, PATTERN * highest[len(highest) * 3 // 4]))[:, None]
        quiet = _clear_of_spikes(scaled, noisy) & ~_with_lower_bands(loud)
        windows = np.array([np.count_nonzero(band) for band in quiet])
        total = np.einsum("bsp,bsp->b", power, quiet)
        np.divide(total, windows, out=noise, where=total > 0)
    share = windows / usable.shape[1]
    # Sparse counts cannot be loud, and lose nothing.
    lost = POWER_LOST * min(1.0, (1 - np.median(share)) / WINDOWS_LOST)
    return QuietPower(noise / (1 - lost), windows, share, windows / noisy.any(axis=1).sum())


def _sum_in_threes(bands: Floats, sums: Floats) -> None:
    """Add each band to its neighbours. The outer bands stand in for those that they lack."""
    np.add(bands[1:], bands[:-1], out=sums[1:])
    sums[0] = 2 * bands[0]
    sums[:-1] += bands[1:]
    sums[-1] += bands[-1]


def _clear_of_spikes(scaled: Floats, noisy: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the usable windows, less those at and beside spikes if there are many.

    A spike is as white as noise, and passes for it in the windows that hold it off centre.
    """
    is_free = scaled[len(scaled) // 3 :].mean(axis=0) <= SPIKE
    if np.count_nonzero(~is_free) <= 3 + FEW_SPIKES * np.count_nonzero(noisy):
        return noisy
    clear = noisy & is_free
    clear[:, 1:] &= is_free[:, :-1]
    clear[:, :-1] &= is_free[:, 1:]
    return clear if np.count_nonzero(clear) >= LEAST_CLEAR else noisy


def _with_lower_bands(loud: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Also mark as loud the band above a loud one, and all those below it."""
    for band in range(len(loud) - 1, 0, -1):
        loud[band - 1] |= loud[band]
    return np.concatenate([loud[:1], loud[:-1]])
