"""Detection limits of every detector at one rate of false peaks, for `bench.accuracy`."""

import functools

import numpy as np
from scipy import ndimage, signal, special

import fastpeaks as fp

PROMISE = 0.05  # false peaks in 1,000 channels
STEP = 0.5  # eV
WIDTHS = (2, 3, 6, 12, 20, 40)  # FWHM in channels
RATIOS = np.geomspace(3, 96, 21)  # signal to noise
TRIALS, CHANNELS = 400, 320


def gaussian(x, centre, fwhm):
    return np.exp2(-((2 * (x - centre) / fwhm) ** 2))


def with_signal_to_noise(shape, ratio, background):
    """Scaled so that sqrt(Σ peak² / background), which the ideal filter reaches, is `ratio`."""
    return shape * ratio * np.sqrt(background / (shape**2).sum(axis=-1, keepdims=True))


# A detector takes counts, a threshold and a width setting, and returns (spectrum, channel).


def multiscale(counts, false_alarms=PROMISE, _=None):
    peaks = fp.detect(counts, gain=1, threads=1, false_alarms=false_alarms)
    return peaks.spectrum, peaks.channel


def published(method, counts, k, points):
    energy = STEP * np.arange(counts.shape[1])
    peaks = fp.detect(counts, energy, method, gain=1, threads=1, k=k, points=points)
    return peaks.spectrum, peaks.channel


def find_peaks(counts, sigmas, smoothing):
    """By prominence, on a scale where the noise is 1, after Gaussian smoothing of this FWHM."""
    y, noise = 2 * np.sqrt(counts, dtype=float), 1.0
    if smoothing:
        y = ndimage.gaussian_filter1d(y, smoothing / 2.355)
        noise /= np.sqrt(1.505 * smoothing)
    options = {"prominence": sigmas * noise, "wlen": max(61, 6 * smoothing + 1)}
    return _as_table([signal.find_peaks(row, **options)[0] for row in y])


def silx(counts, sensitivity, fwhm):
    from silx.math.fit import peak_search

    return _as_table([peak_search(row, fwhm, sensitivity) for row in counts])


def _as_table(lists):
    return np.repeat(np.arange(len(lists)), [len(found) for found in lists]), np.concatenate(lists)


# Each with the name of its width setting, the usual value of that, and the others that are tried.
DETECTORS = {
    "`der`": (functools.partial(published, "der"), "points", 11, (5, 7, 21, 41, 81)),
    "`pb`": (functools.partial(published, "pb"), "points", 9, (5, 13, 21, 41, 81)),
    "`bgd`": (functools.partial(published, "bgd"), "points", 31, (11, 61, 121)),
    "SciPy `find_peaks`": (find_peaks, "smoothing", 0, (2, 3, 6, 12, 20, 40)),
    "silx `peak_search`": (silx, "fwhm", 5, (2, 3, 10, 20, 30)),  # at 40 it lists all maxima
}


@functools.cache
def blank():
    return np.random.default_rng(0).poisson(1000, (1000, 2400)).astype(np.uint16)


def calibrated(rate_at, loose, strict):
    """The threshold between these two at which blank spectra give the promised rate."""
    for _ in range(10):
        middle = np.sqrt(loose * strict)
        loose, strict = (middle, strict) if rate_at(middle) > PROMISE else (loose, middle)
    threshold = np.sqrt(loose * strict)
    if not 0.8 < rate_at(threshold) / PROMISE < 1.25:
        raise RuntimeError("no threshold gives the promised rate of false peaks")
    return threshold


@functools.cache
def trials(fwhm, ratio, background, spectra=TRIALS):
    """Spectra with one peak each, at any position between channels, and those positions."""
    rng = np.random.default_rng(1)
    centres = CHANNELS / 2 + rng.uniform(-8, 8, (spectra, 1))
    peak = with_signal_to_noise(gaussian(np.arange(CHANNELS), centres, fwhm), ratio, background)
    return rng.poisson(background + peak).astype(np.float32), centres.ravel()


def detection_limit(detect, fwhm, background=1000):
    """The signal to noise at which half of the peaks are found within half their width."""

    @functools.cache
    def recall(index):
        counts, centres = trials(fwhm, RATIOS[index], background)
        spectrum, channel = detect(counts)
        is_near = np.abs(channel - centres[spectrum]) <= max(fwhm / 2, 1.5)
        return len(np.unique(spectrum[is_near])) / TRIALS

    high = next((index for index in range(1, len(RATIOS)) if recall(index) >= 0.5), None)
    if high is None:
        return np.inf
    return np.interp(0.5, [recall(high - 1), recall(high)], RATIOS[high - 1 : high + 1])


def threshold_and_limits(detector, setting, loose=0.2, strict=10):
    def rate_at(threshold):
        return 1000 * len(detector(blank(), threshold, setting)[0]) / blank().size

    threshold = calibrated(rate_at, loose, strict)
    limits = [detection_limit(lambda y: detector(y, threshold, setting), fwhm) for fwhm in WIDTHS]
    return threshold, np.array(limits)


def print_table(header, rows):
    print("| " + " | ".join(map(str, header)) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def compare():
    def shown(limit):
        return f"{limit:.1f}" if limit < np.inf else f"over {RATIOS[-1]:.0f}"

    def on_a_step(detector, *settings):
        return f"{len(detector(steps, *settings)[0]) / len(steps):.2f}"

    step = 2000 + 6000 * special.expit((np.arange(1000) - 503) / 3)
    steps = np.random.default_rng(2).poisson(step, (2000, len(step)))
    rate, limits = threshold_and_limits(multiscale, None, loose=0.2, strict=0.01)
    setting = f"false_alarms {rate:.2g}"
    usual = [("`multiscale`", setting, *map(shown, limits), on_a_step(multiscale, rate))]
    tuned = []
    for name, (detector, option, default, others) in DETECTORS.items():
        settings = [default, *others]
        results = [threshold_and_limits(detector, setting) for setting in settings]
        threshold, limits = results[0]
        setting = f"{option} {default}, threshold {threshold:.1f}"
        usual.append((name, setting, *map(shown, limits), on_a_step(detector, threshold, default)))
        table = np.array([limits for _, limits in results])
        best = zip(table.min(axis=0), table.argmin(axis=0), strict=True)
        tuned.append((name, option, *(f"{shown(limit)} ({settings[i]})" for limit, i in best)))
    print("Detection limit by FWHM in channels, with one width setting\n")
    print_table(("Detector", "Setting", *WIDTHS, "On a step"), usual)
    print("The same with the best setting for each FWHM, in brackets\n")
    print_table(("Detector", "Setting", *WIDTHS), tuned)
