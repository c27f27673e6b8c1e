"""What fastpeaks is compared with. Each function takes a 2-D stack of counts."""

import numpy as np
from scipy import ndimage, signal

BLOCK = 64  # spectra, so that SciPy's temporaries stay in the cache


def scipy_der(counts, points=11, k=3.0):
    """The baseline: the best that plain SciPy does for `der`. Channels alone, nothing measured."""
    n = points // 2
    g = (3 * np.arange(-n, n + 1) ** 2 - n * (n + 1)).astype(np.float32)
    found = []
    for first in range(0, len(counts), BLOCK):
        y = counts[first : first + BLOCK].astype(np.float32)
        d, variance = ndimage.correlate1d(y, g), ndimage.correlate1d(y, g * g)
        middle = d[:, 1:-1]
        is_minimum = (middle < 0) & (middle < d[:, :-2]) & (middle <= d[:, 2:])
        is_peak = is_minimum & (middle * middle > k * k * variance[:, 1:-1])
        spectrum, channel = np.divmod(np.flatnonzero(is_peak), is_peak.shape[1])
        found.append((first + spectrum, channel + 1))
    return found


def scipy_find_peaks(counts):
    """By prominence, which also gives a height and a width."""
    return [
        signal.find_peaks(y, prominence=6 * np.sqrt(y, dtype=float), width=1, wlen=61)
        for y in counts
    ]


def silx_peak_search(counts):
    from silx.math.fit import peak_search

    return [peak_search(y, fwhm=5, sensitivity=3.5) for y in counts]


def plain_read(counts):
    """The limit: every value comes from memory once."""
    return counts.max()
