"""How close gain="auto" comes to the truth, and what it costs: python -m bench.noise"""

import time
import warnings

import numpy as np

import fastpeaks as fp
from bench import workloads
from bench.timing import best_seconds
from fastpeaks._analysis import Execution, Treatment, as_stack, prepare
from fastpeaks._methods import Grid, Multiscale
from fastpeaks._simulate import Simulation, alloys

MARGIN = 12  # channels lost at each end to smoothing
KERNELS = {
    "independent": np.ones(1),
    "interpolated": np.array([0.79, 0.21]),
    "1-2-1": np.array([1, 2, 1]) / 4,
    "box of 3": np.ones(3) / 3,
    "Gaussian, σ 1": np.exp(-0.5 * np.arange(-4, 5) ** 2) / 2.5066,
    "exponential, 0.5": 0.5 ** np.arange(1, 13),
}


def matched(fwhm):
    shape = 0.5 ** (2 * np.arange(-2 * fwhm, 2 * fwhm + 1) / fwhm) ** 2
    return shape - shape.mean()


def surveys(spectra, level):
    return Simulation(alloys(1000), level).expected(np.linspace(0, 999, spectra).astype(int))


def narrow_scans(spectra, level, channels=101):
    """A doublet ten times the background, with no channel free of it, that fades and shifts."""
    x = np.arange(-MARGIN, channels + MARGIN) / channels
    depth = np.linspace(0, 1, spectra)[:, None]

    def line(centre):
        squared = ((x - centre - 0.03 * depth) / 0.07) ** 2
        return 0.7 * 0.5**squared + 0.3 / (1 + squared)

    peaks = (10 - 5 * depth) * (0.7 * line(0.3) + line(0.72))
    return level * (1 + peaks + peaks.cumsum(axis=1) / channels)


STACKS = {
    "100 surveys, 20 counts": lambda: surveys(100, 20),
    "100 surveys, 10^5 counts": lambda: surveys(100, 1e5),
    "1 survey, 1,500 counts": lambda: surveys(1, 1500),
    "500 narrow scans, 0.05 counts": lambda: narrow_scans(500, 0.05),
    "21 narrow scans, 1,000 counts": lambda: narrow_scans(21, 1000),
    "1 narrow scan of 301 channels": lambda: narrow_scans(1, 1000, 301),
    "1 narrow scan of 101 channels": lambda: narrow_scans(1, 1000),
}


def estimate_over_truth(expected, kernel, filters, rng):
    """For one draw, by filter. The quantum is hidden, or independent counts would be exact."""
    counts = rng.poisson(expected) * rng.uniform(0.995, 1.005, expected.shape) ** (expected < 30)
    counts += rng.uniform(-0.4, 0.4, expected.shape) * (expected >= 30)
    data = np.array([np.convolve(row, kernel, "same")[MARGIN:-MARGIN] for row in counts])
    truth = [(np.convolve(w, kernel) ** 2).sum() / (w @ w) / kernel.sum() for w in filters]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fp.FastpeaksWarning)
        return measured_gains(as_stack(data), filters) / truth


def measured_gains(stack, filters):
    with prepare(stack, Treatment(), Execution(threads=1)) as prepared:
        return prepared.noise(filters).gains


def accuracy(draws=40):
    print("Estimate over truth at a FWHM of 8 channels: median ± half the central 68%\n")
    print("| Stack |", " | ".join(KERNELS), "|\n" + "|---" * (len(KERNELS) + 1) + "|")
    for name, stack in STACKS.items():
        expected, rng, cells = stack(), np.random.default_rng(0), []
        for kernel in KERNELS.values():
            ratios = [
                estimate_over_truth(expected, kernel, [matched(8)], rng) for _ in range(draws)
            ]
            low, median, high = np.percentile(ratios, [16, 50, 84])
            cells.append(f"{median:.2f} ± {(high - low) / 2:.2f}")
        print(f"| {name} |", " | ".join(cells), "|")


def false_peaks(spectra=1000):
    print(
        "\nFalse peaks in 1,000 channels, all defaults, each flat spectrum of 1,000 counts alone\n"
    )
    print("| Channels | true counts | interpolated |\n|---|---|---|")
    for channels in (100, 300, 2400):
        counts = np.random.default_rng(0).poisson(1000, (spectra, channels + 1))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fp.FastpeaksWarning)
            found = [
                sum(len(fp.detect(row, threads=1)) for row in data)
                for data in (counts[:, 1:], 0.79 * counts[:, 1:] + 0.21 * counts[:, :-1])
            ]
        rates = (f"{1000 * n / (spectra * channels):.2f}" for n in found)
        print(f"| {channels:,} |", " | ".join(rates), "|")


def cost():
    counts, energy = workloads.surveys()
    stack, gains = as_stack(counts, energy), fp.detect(counts, energy).provenance["noise"]["gains"]
    filters = Multiscale().filters(Grid.of(stack))
    works = (
        lambda: measured_gains(stack, filters),
        lambda: fp.detect(stack, gain=gains, threads=1),
    )
    estimate, rest = best_seconds(works, clock=time.process_time)
    print(
        f"\nStandard workload, one thread: the estimate takes {1e3 * estimate:.1f} ms, "
        f"which adds {estimate / rest:.1%} to {1e3 * rest:.0f} ms"
    )


if __name__ == "__main__":
    accuracy()
    false_peaks()
    cost()
