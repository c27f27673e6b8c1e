"""Readings of the 2016 paper's minimum area and noise recipe, tested against its `bgd` counts."""

import warnings

import numpy as np

from . import published
from .spectra import SCALES
from .tables import show

DRAWS = 50  # more than the paper's five, since the differences are a few peaks
AREAS = (0.5, 1, 2, 5, 10)
DEFAULT = {"points": 31, "k": 5}


def noisy(case, is_even):
    """The noise follows each channel's counts, or is everywhere that of the typical background."""
    scale, y = SCALES[case.name], case.original
    variance = scale * (1 - scale) * (np.median(y) if is_even else y)
    return scale * y + np.sqrt(variance) * np.random.default_rng(0).normal(size=(DRAWS, len(y)))


def readings(cases):
    paper = published.BGD_COUNTS
    rows = [["The paper", *_means(paper), "", f"{published.BGD_SUMS.mean():.0f}"]]
    for label, area, is_even in (
        ("1 eV, as in the preset", 1, False),
        ("1 eV, even noise", 1, True),
        ("2 eV", 2, False),
        ("2 eV, even noise", 2, True),
        ("0.5 eV", 0.5, False),
    ):
        grid = published.BGD_GRID | {"min_area": area}
        with warnings.catch_warnings():  # even noise on low counts passes for bad channels
            warnings.filterwarnings("ignore", ".* has (dead channels|spikes)")
            sweeps = [case.sweep(noisy(case, is_even), "bgd", **grid) for case in cases]
        counts = np.transpose([sweep.peaks for sweep in sweeps])
        miss, sums = np.sqrt(np.mean((counts - paper) ** 2)), sum(sweep.total for sweep in sweeps)
        rows.append([label, *_means(counts), f"{miss:.1f}", f"{sums.mean():.0f}"])
    show(
        f"Peaks that `bgd` finds: mean of the six settings of the paper's Table 4, {DRAWS} draws",
        ["Reading", *SCALES, "RMS from the paper", "Sum of totals"],
        rows,
    )


def areas(cases):
    """The noisiest spectrum at the default setting, and the paper's Figure 13."""
    case, originals = cases[-1], [case for case in cases if SCALES[case.name] == 1]
    sweep = case.sweep(noisy(case, False), "bgd", min_area=AREAS, **DEFAULT)
    low_k = [c.sweep(c.draws, "bgd", points=31, k=3, min_area=AREAS).noise for c in originals]
    rows = {
        f"{case.name}, k 5: paired peaks, of {len(case.reference)}": sweep.peaks - sweep.noise,
        f"{case.name}, k 5: noise peaks": sweep.noise,
        "b001 to b003, k 3: noise peaks": np.mean(low_k, axis=0),
    }
    show(
        "`bgd` with 31 points, by `min_area`",
        ["`min_area`", *AREAS],
        [[label, *(f"{value:.1f}" for value in values)] for label, values in rows.items()],
    )
    print(f"\nThe median of {case.name[:4]} is {np.median(case.original):,.0f} counts.")


def _means(counts):
    return [f"{mean:.1f}" for mean in counts.mean(axis=0)]
