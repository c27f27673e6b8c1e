"""The figures of docs/quantify.md: python -m bench.quantify [simulated] [measured] [speed]."""

import sys
import time

import numpy as np
import openpyxl

import fastpeaks as fp
from fastpeaks._simulate import Simulation, patterned_wafer
from fastpeaks._simulate.layers import SYMBOLS, known_layers, true_percent
from fastpeaks._simulate.materials import spectrum
from fastpeaks._simulate.physics import material

from .elements import folder
from .surveys import quietly
from .timing import best_seconds

ENERGY = np.linspace(1200, 0, 2401)
XPS = {"energy_kind": "binding", "photon_energy": 1486.6}
OXIDE_SHIFTS = {"Si": 3.9, "Ti": 4.6, "Al": 1.8, "Hf": 2.7, "Ta": 4.6, "Sb": 2, "Fe": 4, "Cr": 2.5}
# A film on its substrate. Several have lines that overlap.
PROFILES = {
    "SiO2 on Si": ({"Si": 1, "O": 2}, {"Si": 1}),
    "HfO2 on GaAs": ({"Hf": 1, "O": 2}, {"Ga": 1, "As": 1}),
    "Al2O3 on Pt": ({"Al": 2, "O": 3}, {"Pt": 1}),
    "TiN on Cu": ({"Ti": 1, "N": 1}, {"Cu": 1}),
    "Sb2O3 on ZnO": ({"Sb": 2, "O": 3}, {"Zn": 1, "O": 1}),
    "MoS2 on Au": ({"Mo": 1, "S": 2}, {"Au": 1}),
    "Ta2O5 on Ta": ({"Ta": 2, "O": 5}, {"Ta": 1}),
    "Cr2O3 on steel": ({"Cr": 2, "O": 3}, {"Fe": 7, "Cr": 2, "Ni": 1}),
    "PTFE on InP": ({"C": 1, "F": 2}, {"In": 1, "P": 1}),
}


def film_on_substrate(film, substrate, counts=1e6, levels=24):
    """Return a profile whose highest channel has so many counts, and the true percent by symbol."""
    below = (1 + np.tanh((np.arange(levels) - levels / 2) / 2.5)) / 2
    layers = (film, 1 - below), (substrate, below)
    expected, truth = np.zeros((levels, len(ENERGY))), {}
    for formula, share in layers:
        lines = material(formula, OXIDE_SHIFTS if "O" in formula else {})
        expected += np.outer(share, spectrum(lines, ENERGY))
        for symbol, atoms in formula.items():
            truth[symbol] = truth.get(symbol, 0) + 100 * share * atoms / sum(formula.values())
    noisy = np.random.default_rng(0).poisson(counts * expected / expected.max())
    return fp.Stack(noisy, ENERGY, **XPS), truth


def coating(counts=20_000, levels=60):
    sample = known_layers(levels)
    stack = fp.Stack(Simulation(sample, counts).counts(), sample.energy, axes=sample.axes, **XPS)
    return stack, dict(zip(SYMBOLS, true_percent(sample), strict=True))


def largest_error(composition, truth):
    """In atomic %, over all levels and all elements that are either true or reported."""
    found = dict(zip(composition.symbols, composition.atomic_percent, strict=True))
    return max(np.abs(found.get(s, 0) - truth.get(s, 0)).max() for s in {*found, *truth})


def simulated():
    cases = {"coating": coating()} | {
        name: film_on_substrate(*two) for name, two in PROFILES.items()
    }
    for name, (stack, truth) in cases.items():
        composition = fp.quantify(stack)
        used = zip(composition.lines, composition.overlaps, strict=True)
        lines = ", ".join(line + f" ({words})" * ("free" not in words) for line, words in used)
        print(f"{name}: off by at most {largest_error(composition, truth):.1f} atomic %; {lines}")


def avantage_percent(path):
    """Return the atomic percent in the workbook's table of components, summed by element."""
    book = openpyxl.load_workbook(path, read_only=True)
    rows = list(book["Quantifications"].values)
    book.close()
    start = next(i for i, row in enumerate(rows) if "Atomic %" in row)
    name, column = (rows[start].index(title) for title in ("Name ", "Atomic %"))
    percent = {}
    for row in rows[start + 1 :]:
        if len(row) > column and isinstance(row[column], int | float):
            symbol = row[name][: 2 if row[name][1].islower() else 1]
            percent[symbol] = percent.get(symbol, 0) + row[column]
    return percent


def measured():
    path = folder() / "measured/thermo_CC-A.xlsx"
    theirs = avantage_percent(path)
    with fp.open(path) as file:
        ours = quietly(fp.quantify, file, elements=list(theirs))
    for symbol, percent in zip(ours.symbols, ours.atomic_percent, strict=True):
        print(f"{symbol}: {percent:.2f}, Avantage {theirs[symbol]:.2f}")

    with fp.open(folder() / "measured/phi_SnO2_depth.pro") as file:
        profile = quietly(fp.quantify, file)
    at_90_s = profile.atomic_percent[:, np.abs(profile.axes[0].values - 90).argmin()]
    print("SnO2 at 90 s:", dict(zip(profile.symbols, at_90_s.round(1).tolist(), strict=True)))

    oxides = {
        "sno2": "Sn",
        "silica_pellet": "Si",
        "ga2o3": "Ga",
        "fe2o3": "Fe",
        "co3o4": "Co",
        "nio": "Ni",
        "cuo": "Cu",
    }
    for name, metal in oxides.items():
        energy, counts = np.loadtxt(folder() / f"surveys/{name}.txt").T
        oxide = quietly(fp.quantify, fp.Stack(counts, energy, **XPS), elements=[metal, "O"])
        print(f"{name}: {oxide.atomic_percent[0]:.0f}% {oxide.lines[0]}, of metal and oxygen")


def speed():
    wafer = patterned_wafer()
    stacks = {
        "60 surveys": coating(1000)[0],
        "20,000 surveys": coating(1000, 20_000)[0],
        "256 x 256 x 200": fp.Stack(Simulation(wafer, 3).counts(), wafer.energy, **XPS),
    }
    for name, stack in stacks.items():
        works = [lambda f=f, s=stack: quietly(f, s, threads=1) for f in (fp.lines, fp.quantify)]
        lines, quantify = best_seconds(works, 3, time.process_time)
        print(
            f"{name}: lines {lines:.3f} s, quantify {quantify:.3f} s, {quantify / lines:.2f} times"
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("simulated", "measured", "speed"):
        globals()[name]()
