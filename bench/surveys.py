"""How well `identify` names measured surveys and simulated mixtures."""

import json
import warnings
from dataclasses import dataclass, field

import numpy as np

import fastpeaks as fp

from .mixtures import STABLE, mixture

# The model was built on these sources' surveys. The others were first run when it was finished.
BUILT_ON = ("FAIRmat-NFDI", "cheminfo", "surfaceanalytics")


@dataclass
class Tally:
    surveys: int = 0
    present: int = 0
    missed: list[str] = field(default_factory=list)
    false: list[str] = field(default_factory=list)
    offset_errors: list[float] = field(default_factory=list)

    def add(self, name, elements, present, allowed, offset):
        self.surveys += 1
        self.present += len(present)
        self.missed += [
            f"{symbol} in {name}" for symbol in present if symbol not in elements.symbols
        ]
        known = {*present, *allowed}
        self.false += [f"{symbol} in {name}" for symbol in elements.symbols if symbol not in known]
        self.offset_errors.append(abs(elements.offset - offset))

    @property
    def named(self):
        return 1 - len(self.missed) / self.present

    @property
    def false_a_survey(self):
        return len(self.false) / self.surveys

    def __str__(self):
        return (
            f"{self.surveys} surveys: {self.named:.1%} of {self.present} elements are sure, "
            f"with {self.false_a_survey:.3f} false a survey; the offset is off by a median of "
            f"{np.median(self.offset_errors):.1f} eV, and at most {max(self.offset_errors):.1f}"
        )


def measured_surveys(folder):
    """Yield each entry of the folder's index, with its binding energies and intensities."""
    for entry in json.loads((folder / "index.json").read_text())["surveys"]:
        yield entry, *np.loadtxt(folder / f"{entry['id']}.txt").T


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fp.FastpeaksWarning)
        return function(*arguments, **options)


def tally_measured(folder):
    """Return the tallies of all surveys, and of those that the model was not built on."""
    everything, set_aside = Tally(), Tally()
    for entry, energy, counts in measured_surveys(folder):
        elements = quietly(fp.identify, counts, energy, photon_energy=entry["photon_energy"])
        for tally in [everything] + [set_aside] * (not entry["repo"].startswith(BUILT_ON)):
            tally.add(entry["id"], elements, entry["present"], entry["allowed"], entry["offset"])
    return everything, set_aside


def tally_sources(folder):
    """Count the surveys whose source is inferred rightly, asked for, or inferred wrongly."""
    outcomes = {"right": [], "asked": [], "wrong": []}
    for entry, energy, counts in measured_surveys(folder):
        try:
            inferred = quietly(fp.identify, counts, energy).photon_energy or 0
            outcome = "right" if abs(inferred - entry["photon_energy"]) < 1 else "wrong"
        except fp.FastpeaksError:
            outcome = "asked"
        outcomes[outcome].append(entry["id"])
    return outcomes


def tally_mixtures(symbols=STABLE, seeds=(0,)):
    tally = Tally()
    for symbol in symbols:
        for seed in seeds:
            made = mixture(symbol, seed)
            found = quietly(fp.identify, made.counts, made.energy, photon_energy=made.photon_energy)
            tally.add(f"{symbol}/{seed}", found, list(made.formula), [], made.offset)
    return tally
