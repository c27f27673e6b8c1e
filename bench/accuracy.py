"""False peaks, detection limits and resolution: python -m bench.accuracy [multiscale | compare]"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.special import expit

import fastpeaks as fp
from bench import accuracy_measured
from bench.accuracy_limits import (
    WIDTHS,
    compare,
    detection_limit,
    gaussian,
    multiscale,
    print_table,
    trials,
)

X = np.arange(1000.0)
RATES = (0.005, 0.05, 0.5)
BACKGROUNDS = {
    **{f"flat at {level:,}": np.full(len(X), float(level)) for level in (1, 3, 10, 1000, 100_000)},
    "decay from 100,000 to 50": 50 + 1e5 * np.exp(-X / 60),
    **{
        f"step from 2,000 to 8,000, {4 * scale:g} wide": 2000 + 6000 * expit((X - 503) / scale)
        for scale in (0.25, 3, 10, 30)
    },
    "Fermi edge from 50 to 0.5": 0.5 + 50 * expit((503 - X) / 4),
    "arc from 1,000 to 11,000": 1000 + 1e4 * (1 - (X / 500 - 1) ** 2),
}


def false_peaks(spectra=10_000):
    print("False peaks in 1,000 channels by false_alarms, with the gain measured\n")
    rows, rng = [], np.random.default_rng(0)
    for name, background in BACKGROUNDS.items():
        counts = rng.poisson(background, (spectra, len(X))).astype(np.float32)
        found = (len(fp.detect(counts, false_alarms=rate)) for rate in RATES)
        rows.append((name, *(f"{1000 * number / counts.size:.2g}" for number in found)))
    print_table(("Background", *RATES), rows)


def limits_by_level():
    print("Detection limit by FWHM in channels\n")
    rows = [
        (f"{level:,}", *(f"{detection_limit(multiscale, fwhm, level):.1f}" for fwhm in WIDTHS))
        for level in (1, 10, 100_000)
    ]
    print_table(("Background", *WIDTHS), rows)


def doublets(spectra=400):
    print("Least separation, in FWHM, at which 90% of doublets are listed as their two peaks\n")
    rng, x, widths = np.random.default_rng(0), X[:400], (3, 6, 12, 20)

    def is_resolved(fwhm, separation, share):
        first = rng.uniform(160, 176, (spectra, 1))
        centres = np.hstack([first, first + separation * fwhm])
        lines = gaussian(x, centres[:, :1], fwhm) + share * gaussian(x, centres[:, 1:], fwhm)
        peaks = fp.detect(rng.poisson(1000 + 10_000 * lines), gain=1)
        is_near = np.abs(peaks.energy[:, None] - centres[peaks.spectrum]) < separation * fwhm / 4
        found = [np.bincount(peaks.spectrum, column, spectra) for column in is_near.T]
        return np.mean((found[0] == 1) & (found[1] == 1)) >= 0.9

    def least(fwhm, share):
        separations = (s for s in np.arange(0.5, 5, 0.1) if is_resolved(fwhm, s, share))
        return f"{next(separations, np.inf):.1f}"

    rows = [(share, *(least(fwhm, share) for fwhm in widths)) for share in (1, 0.5, 0.1)]
    print_table(("Second peak over first", *widths), rows)


def position_errors():
    print("Percent of true positions within energy_error, by FWHM in channels\n")

    def covered(fwhm, ratio, background):
        counts, centres = trials(fwhm, ratio, background, 2000)
        peaks = fp.detect(counts)
        distance = np.abs(peaks.energy - centres[peaks.spectrum])
        return f"{100 * np.mean((distance <= peaks.energy_error)[distance <= max(fwhm, 3)]):.0f}"

    rows = [
        (f"{level:,}", f"{ratio:,}", *(covered(fwhm, ratio, level) for fwhm in WIDTHS))
        for level, ratio in ((3, 10), (3, 100), (1000, 6), (1000, 10), (1000, 100), (1000, 1000))
    ]
    print_table(("Background", "S/N", *WIDTHS), rows)


def main(parts):
    if "multiscale" in parts:
        false_peaks()
        limits_by_level()
        doublets()
        position_errors()
        if folder := os.environ.get("FASTPEAKS_MEASURED_DATA"):
            accuracy_measured.report(Path(folder))
        else:
            print("Measured files are skipped: set FASTPEAKS_MEASURED_DATA to their folder\n")
    if "compare" in parts:
        compare()


if __name__ == "__main__":
    main(sys.argv[1:] or ["multiscale", "compare"])
