"""The figures of docs/lines.md: python -m bench.lines [areas | search | measured | speed]..."""

import os
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fastpeaks as fp
from bench import workloads
from bench.timing import best_seconds
from fastpeaks._simulate import SURVEY_ENERGY, Sample, Simulation, coated_glass, patterned_wafer
from fastpeaks._simulate.materials import compound
from fastpeaks._stack import Axis

LEVEL = 2.5  # mean counts a channel, at which the wafer's background is about 2
PURE = 0.999  # of a line's largest true area; such pixels differ by noise alone
PARTICLE = 111.8  # eV
PARTICLE_RUNS = 20
BLANK_RUNS = 100
PROFILE_SEEDS = range(100, 120)


def wafer(side=256, seed=0):
    return Simulation(patterned_wafer(side, side), LEVEL, seed)


def true_areas(simulation):
    """(true line, spectrum), tails included."""
    spectra = simulation.sample.n_spectra
    truth, areas = simulation.truth(np.arange(spectra)), np.zeros((len(simulation.lines), spectra))
    areas[truth["line"], truth["spectrum"]] = truth["area"]
    return areas


def area_checks(simulation, background="linear"):
    """For each line of a wafer's large features: mean over true area, and scatter over error."""
    lines = fp.lines(simulation.counts(), simulation.sample.energy, background=background)
    checks = {}
    for line, truth in zip(simulation.lines, true_areas(simulation), strict=True):
        if line.energy != PARTICLE:
            found, pure = np.abs(lines.energy - line.energy).argmin(), truth > PURE * truth.max()
            area, error = lines.area[found].ravel()[pure], lines.area_error[found].ravel()[pure]
            checks[line.name] = area.mean() / truth[pure].mean(), area.std() / error.mean()
    return checks


def random_profile(seed):
    """Three or four layers of metals, oxides and alloys under carbon. The last may charge."""
    random = np.random.default_rng(seed)
    *metals, alloyed = random.permutation(["Au", "Ag", "Cu", "Sn", "Ti", "Si"])
    materials = [compound(C=0.9, O=0.1)]
    for metal in metals[: random.integers(3, 5)]:
        kinds = {metal: 0.7}, {metal: 1 / 3, "O": 2 / 3}, {metal: 0.45, alloyed: 0.3}
        materials.append(compound(**kinds[random.integers(3)]))
    depth = np.linspace(0, 59, random.choice([30, 45, 60]))
    interfaces = np.linspace(0.8, 59, len(materials))[:-1]
    interfaces[1:] += random.uniform(-3, 3, len(interfaces) - 1)
    charging = random.choice([0, 0.6, 1.5])

    def composition(indices):
        below = (1 + np.tanh((depth[indices, None] - interfaces) / (1.2 + 0.05 * interfaces))) / 2
        amounts = -np.diff(below, axis=1, prepend=1.0, append=0.0)
        return amounts, charging * amounts[:, -1]

    axes = (Axis("depth", depth, "nm"),)
    sample = Sample("profile", axes, SURVEY_ENERGY, tuple(materials), composition)
    return Simulation(sample, random.choice([500, 1000, 3000]), seed)


class ProfileCheck(NamedTuple):
    """The truth of a found line is that of all the true lines in its window."""

    worst: np.ndarray  # each line's largest error at any depth, over its largest true area
    uncertain: np.ndarray
    is_right: np.ndarray  # (line, depth): within 3 errors, or 10% of the largest true area


def check_profile(simulation, background="linear"):
    lines = fp.lines(simulation.counts(), simulation.sample.energy, background=background)
    energies = np.array([line.energy for line in simulation.lines])
    is_within = (lines.windows[:, :1] <= energies) & (energies < lines.windows[:, 1:])
    truth = is_within @ true_areas(simulation)
    largest = np.maximum(truth.max(axis=1, keepdims=True), 1e-9)
    off = np.abs(lines.area - truth)
    is_right = off < np.maximum(3 * lines.area_error, 0.1 * largest)
    return ProfileCheck((off / largest).max(axis=1), lines.uncertain, is_right)


def particle_checks(simulation):
    """How often `lines` and the sum show the particle, and the share of its pixels that do."""
    counts, energy = simulation.counts(), simulation.sample.energy
    truth = true_areas(simulation)[-1]
    own = counts.reshape(-1, len(energy))[truth > truth.max() / 2]
    results = fp.lines(counts, energy), fp.detect(counts.sum(axis=(0, 1)), energy, gain=1)
    *found, alone = (
        np.count_nonzero(np.abs(result.energy - PARTICLE) < 0.6)
        for result in (*results, fp.detect(own, energy, gain=1))
    )
    return *found, alone / len(own)


def blanks_with_a_line(shape, runs):
    """Of flat stacks at 2 counts a channel."""
    energy, generator = np.linspace(117.8, 78.0, 200), np.random.default_rng(0)
    blanks = (generator.poisson(2, (*shape, len(energy))).astype(np.uint16) for _ in range(runs))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no line was found")
        return sum(bool(len(fp.lines(blank, energy))) for blank in blanks)


def areas():
    print(
        "| Line | Mean / true area | Scatter / error | The same with Shirley |\n|---|--:|--:|--:|"
    )
    shirley = area_checks(wafer(), "shirley")
    for name, (mean, scatter) in area_checks(wafer()).items():
        print(f"| {name} | {mean:.3f} | {scatter:.2f} |", "{:.3f}, {:.2f} |".format(*shirley[name]))
    print("\n| Profile | Median line | Within 10% | Marked | Other areas right |")
    print("|---|--:|--:|--:|--:|")
    for name, checks in {
        "Coated glass": [check_profile(Simulation(coated_glass(), 1000))],
        "The same with Shirley": [check_profile(Simulation(coated_glass(), 1000), "shirley")],
        f"{len(PROFILE_SEEDS)} random ones": [
            check_profile(random_profile(s)) for s in PROFILE_SEEDS
        ],
    }.items():
        worst = np.concatenate([check.worst for check in checks])
        marked = sum(check.uncertain.sum() for check in checks)
        right = np.concatenate([check.is_right[~check.uncertain] for check in checks], axis=None)
        within = f"{np.count_nonzero(worst < 0.1)} of {len(worst)}"
        print(f"| {name} | {np.median(worst):.1%} | {within} | {marked} | {right.mean():.1%} |")


def search():
    checks = np.array([particle_checks(wafer(seed=seed)) for seed in range(PARTICLE_RUNS)])
    by_lines, in_sum = np.count_nonzero(checks[:, :2], axis=0)
    print("| Case | Result |\n|---|--:|")
    print(f"| The particle is found by `lines` | {by_lines} of {PARTICLE_RUNS} maps |")
    print(f"| ... by `detect` in the summed spectrum | {in_sum} of {PARTICLE_RUNS} maps |")
    print(f"| ... by `detect` in single pixels | {checks[:, 2].mean():.1%} of its pixels |")
    false = blanks_with_a_line((256, 256), BLANK_RUNS)
    print(f"| A blank map gives a false line | {false} of {BLANK_RUNS} maps |")


def measured():
    if not (root := os.environ.get("FASTPEAKS_MEASURED_DATA")):
        print("Set FASTPEAKS_MEASURED_DATA for the figures on measured files.")
        return
    with fp.open(Path(root, "measured/nxxps_phi_SnO2_depthprofile.nxs")) as file:
        tin, silicon = fp.lines(file["Sn3d5"]), fp.lines(file["Si2p"])
    with fp.open(Path(root, "measured/netcdf_antares_WS2_nanoXPS_map.nc")) as file:
        flake = fp.lines(file["data"])
    area, position = tin.area[0], tin.position[0]
    first, last = (f"{silicon.area[0, i]:,.0f} ± {silicon.area_error[0, i]:.0f}" for i in (0, 20))
    alike = np.corrcoef(flake.area.reshape(2, -1))[0, 1]
    print("| Sample | Lines | Result |\n|---|---|---|")
    print(
        f"| SnO2 film, Sn 3d | {', '.join(tin.names)} | From level 3 to 20, Sn 3d5/2 falls to "
        f"{area[20] / area[3]:.2f} and moves by {position[20] - position[3]:.2f} eV |"
    )
    print(f"| The same, Si 2p | {', '.join(silicon.names)} | Rises from {first} to {last} |")
    print(f"| WS2 flake, W 4f | {', '.join(flake.names)} | The two maps correlate at {alike:.2f} |")


def speed():
    counts, energy = workloads.chemical_map()
    windows = fp.lines(counts, energy).windows
    calls = {
        "`detect`": fp.detect,
        "`lines`": fp.lines,
        "`lines`, Shirley": partial(fp.lines, background="shirley"),
        "`lines`, given its windows": partial(fp.lines, windows=windows),
    }
    works = [partial(call, counts, energy, threads=1) for call in calls.values()]
    seconds = best_seconds(works, 7, time.process_time)
    print("| Call | CPU time, s | Times `detect` |\n|---|--:|--:|")
    for name, own in zip(calls, seconds, strict=True):
        print(f"| {name} | {own:.3f} | {own / seconds[0]:.1f} |")

    print("\n| Channels, with a line every 200 | CPU time, s |\n|--:|--:|")
    for channels in (20_000, 200_000):
        distance = np.arange(channels) % 200 - 100
        mean = 500 + 800 * np.exp2(-((distance / 6) ** 2))
        call = partial(fp.lines, np.random.default_rng(0).poisson(mean, (4, channels)), threads=1)
        print(f"| {channels:,} | {best_seconds([call], 1, time.process_time)[0]:.2f} |")


def main():
    tables = {table.__name__: table for table in (areas, search, measured, speed)}
    for name in sys.argv[1:] or tables:
        tables[name]()
        print()


if __name__ == "__main__":
    main()
