"""The 3 + 30 test spectra and their references."""

import csv
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fastpeaks as fp
from fastpeaks._simulate import ELEMENTS, SURVEY_ENERGY, pure_survey
from fastpeaks._simulate.materials import peak, spectrum
from fastpeaks._sweep.reference_file import weights_of_truth

METALS = ("Au", "Ag", "Cu")
MIXTURES = {"b001": (1, 1, 1), "b002": (1, 0.1, 0.01), "b003": (1, 0.01, 0.001)}
# R by noise level. The paper gives none for b002, which follows the law of b003, nor for b001_4.
SCALES = {
    "b001": 1,
    "b001_7": 1 / 3.4,
    "b001_4": 4 / 43,
    "b002": 1,
    "b002_7": 1 / 18,
    "b002_3": 2.25 / 215,
    "b003": 1,
    "b003_7": 1 / 18,
    "b003_2": 1 / 215,
}
DRAWS = 5
UNRESOLVED = 0.7  # of the wider FWHM: simulated lines closer than this show as one


class Case(NamedTuple):
    """One mixture at one noise level."""

    name: str
    original: np.ndarray  # before scaling
    draws: np.ndarray  # one row a spectrum
    energy: np.ndarray
    reference: np.ndarray
    weights: np.ndarray

    def sweep(self, spectra, method, gain=1, **parameters):
        lists = {"reference": self.reference, "weights": self.weights}
        return fp.sweep(spectra, self.energy, method, gain=gain, threads=1, **lists, **parameters)


def measured_folder():
    folder = os.environ.get("FASTPEAKS_MEASURED_DATA")
    return Path(folder, "pure") if folder else None


def cases(folder):
    """From the surveys in this folder, or with None from simulated ones."""
    energy, surveys = _measured(folder) if folder else _simulated()
    made = []
    for number, (name, scale) in enumerate(SCALES.items()):
        shares = MIXTURES[name[:4]]
        seeds = [[number, draw] for draw in range(1 if scale == 1 else DRAWS)]
        draws = np.array([fp.mix(surveys, shares, scale=scale, seed=seed) for seed in seeds])
        lines, weights = _labelled(name) if folder else _true_lines(shares, scale)
        seen = weights > 0  # as in the paper, any other peak is noise, even a real one
        made.append(Case(name, fp.mix(surveys, shares), draws, energy, lines[seen], weights[seen]))
    return made


def _measured(folder):
    surveys = []
    for metal in METALS:
        with fp.open(folder / f"{metal}.txt") as file:
            (stack,) = file.values()
            if not np.allclose(stack.energy, SURVEY_ENERGY):
                raise fp.FastpeaksError(f"{stack.path} is not on 1200 to 0 eV in steps of 0.5 eV")
            surveys.append(np.asarray(stack).ravel())
    return SURVEY_ENERGY, np.array(surveys)


def _labelled(name):
    lines = Path(__file__).with_name("reference.csv").read_text().splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    return (np.array([float(row[column]) for row in rows]) for column in ("energy", name))


def _simulated():
    expected = np.array([pure_survey(metal) for metal in METALS])
    return SURVEY_ENERGY, np.random.default_rng(0).poisson(expected)


def _true_lines(shares, scale):
    """Weighted by the ideal filter's signal to noise, as for a simulated file."""
    lines, clarity = [], []
    total = scale * np.dot(shares, [pure_survey(metal) for metal in METALS])
    for metal, share in zip(METALS, shares, strict=True):
        unit = scale * share * _counts_per_unit(metal)
        for line in ELEMENTS[metal]:
            counts = unit * peak(line, SURVEY_ENERGY)
            lines.append(line)
            clarity.append(np.sqrt(np.sum(counts**2 / (total - counts))))
    kept = []
    for index in np.argsort(clarity)[::-1]:
        if all(_are_resolved(lines[index], lines[other]) for other in kept):
            kept.append(index)
    return np.array([lines[i].energy for i in kept]), weights_of_truth(np.array(clarity)[kept])


def _counts_per_unit(metal):
    return pure_survey(metal).sum() / spectrum(ELEMENTS[metal], SURVEY_ENERGY).sum()


def _are_resolved(line, other):
    return abs(line.energy - other.energy) >= UNRESOLVED * max(line.fwhm, other.fwhm)
