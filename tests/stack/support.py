"""Two lines on a flat background, as the tests of this folder use them."""

import numpy as np

ENERGY = 270 + 0.1 * np.arange(400)
CENTRES = (282.0, 297.0)


def line(centre, fwhm, energy=ENERGY):
    return 0.5 ** ((2 * (energy - centre) / fwhm) ** 2)


def expected_counts(shift=0.0, first=800.0):
    """`shift` and `first`, the first line's height, are numbers or have one value a spectrum."""
    shift, first = np.asarray(shift)[..., None], np.asarray(first)[..., None]
    return 500 + first * line(CENTRES[0] + shift, 1.2) + 400 * line(CENTRES[1] + shift, 1.5)


def counts(*shape, exposure=1.0, seed=0, **options):
    mean = expected_counts(**options) * np.asarray(exposure)[..., None]
    return np.random.default_rng(seed).poisson(mean, (*shape, len(ENERGY)))


def of_first_line(peaks, column):
    """One value for each spectrum, which must all have that line."""
    values = getattr(peaks, column)[np.abs(peaks.energy - CENTRES[0]) < 5]
    return values.reshape(peaks.shape)
