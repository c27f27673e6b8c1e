"""The papers' tables of merits, tested on simulated peaks: python -m bench.merits"""

from typing import NamedTuple

import numpy as np

import fastpeaks as fp
from bench.evaluation.tables import show
from fastpeaks._simulate.materials import Line, peak

# The tables of 2008 were made with a lower k for `bgd` than the default, which is that of 2016.
SETTINGS = {
    "`der`": {"method": "der"},
    "`pb`": {"method": "pb"},
    "`bgd`": {"method": "bgd"},
    "`bgd`, k 3": {"method": "bgd", "k": 3},
    "`multiscale`": {"method": "multiscale"},
}
ENERGY = np.linspace(-40, 40, 161)
BACKGROUND = 1000
DRAWS = 2000
SMALL, LARGE = 8, 1000  # signal to noise of the ideal filter, on the background alone
TOLERANCE = 0.4  # of the FWHM, so that one peak between two lines pairs with neither


class Case(NamedTuple):
    fwhm: float
    sought: dict[float, float]  # energy: signal to noise
    beside: dict[float, float] = {}  # noqa: RUF012


CASES = {
    "Single small, 2 eV wide": Case(2, {0: SMALL}),
    "Single small, 8 eV wide": Case(8, {0: SMALL}),
    "Single large, 2 eV wide": Case(2, {0: LARGE}),
    "Single large, 8 eV wide": Case(8, {0: LARGE}),
    "Three small, 2 eV wide, 4 eV apart": Case(2, dict.fromkeys([-4, 0, 4], SMALL)),
    "Three small, 6 eV wide, 12 eV apart": Case(6, dict.fromkeys([-12, 0, 12], SMALL)),
    "Small, 7 eV from a large, 2 eV wide": Case(2, {7: 2 * SMALL}, {0: LARGE}),
    "Shoulder of a half, 4 eV off, 4 eV wide": Case(4, {4: LARGE / 2}, {0: LARGE}),
    "Shoulder of a quarter, 4 eV off, 4 eV wide": Case(4, {4: LARGE / 4}, {0: LARGE}),
    "Equal pair, 2.5 eV apart, 2 eV wide": Case(2, {-1.25: LARGE / 10, 1.25: LARGE / 10}),
}


def sweep(case, method, **parameters):
    """With the papers' recommended setting for what is not given."""
    random, lines = np.random.default_rng(0), case.sought | case.beside
    shifts = random.uniform(-0.25, 0.25, (DRAWS, 1))  # so that no result hangs on the grid
    expected = np.full((DRAWS, len(ENERGY)), float(BACKGROUND))
    for energy, clarity in lines.items():
        shape = peak(Line("", energy, 1, case.fwhm), ENERGY - shifts)
        expected += shape * clarity * np.sqrt(BACKGROUND / (shape**2).sum(axis=1, keepdims=True))
    weights = np.tile([float(energy in case.sought) for energy in lines], (DRAWS, 1))
    scoring = {"reference": shifts + list(lines), "tolerance": TOLERANCE * case.fwhm}
    options = {"gain": 1, "preset": "xps", "weights": weights} | scoring | parameters
    return fp.sweep(random.poisson(expected), ENERGY, method, **options)


def main():
    blank = np.full(len(ENERGY), BACKGROUND)
    chance = (fp.sweep(blank, ENERGY, gain=1, preset="xps", **own)[0] for own in SETTINGS.values())
    rows = [
        [name, *(_cell(sweep(case, **own)[0]) for own in SETTINGS.values())]
        for name, case in CASES.items()
    ]
    show(
        f"Percent found (other peaks a spectrum), {DRAWS:,} draws at the default settings",
        ["Case", *SETTINGS],
        [*rows, ["No peak", *(f"({row['false_peaks']:.2f})" for row in chance)]],
    )

    small, *_, pair = CASES.values()
    trials = [
        ("Single small, 2 eV wide", small, "k", (2, 3, 4), ("der", "pb", "bgd")),
        ("Equal pair", pair, "points", (5, 9, 13), ("der", "pb")),
        ("Equal pair", pair, "points", (21, 31, 41), ("bgd",)),
    ]
    rows = [
        [
            f"{title}: `{method}`, {name} {', '.join(map(str, values))}",
            *map(_cell, sweep(case, method, **{name: values})),
        ]
        for title, case, name, values, methods in trials
        for method in methods
    ]
    show("The same, as one parameter rises", ["Case and values", "Low", "Middle", "High"], rows)


def _cell(row):
    return f"{row['matched']:.0f} ({row['noise']:.2f})"


if __name__ == "__main__":
    main()
