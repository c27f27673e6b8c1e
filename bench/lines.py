"""The figures of docs/lines.md: python -m bench.lines [areas | search | measured | speed]..."""

import os
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import fastpeaks as fp
from bench import workloads
from bench.timing import best_seconds
from fastpeaks._simulate import Simulation, coated_glass, patterned_wafer

LEVEL = 2.5  # mean counts a channel, at which the wafer's background is about 2
PURE = 0.999  # of a line's largest true area; such pixels differ by noise alone
PARTICLE = 111.8  # eV
PARTICLE_RUNS, BLANK_RUNS = 20, 100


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


def profile_errors(background):
    """Each found line's largest error at any depth, over its largest true area."""
    simulation = Simulation(coated_glass(), 1000)
    lines = fp.lines(simulation.counts(), simulation.sample.energy, background=background)
    energies = np.array([line.energy for line in simulation.lines])
    is_within = (lines.windows[:, :1] <= energies) & (energies < lines.windows[:, 1:])
    truth = is_within @ true_areas(simulation)
    return np.abs(lines.area - truth).max(axis=1) / truth.max(axis=1)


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
    print("\n| Background | Median line | Lines within 10% | Worst line |\n|---|--:|--:|--:|")
    for background in ("linear", "shirley"):
        errors = profile_errors(background)
        within = f"{np.count_nonzero(errors < 0.1)} of {len(errors)}"
        print(f"| `{background}` | {np.median(errors):.0%} | {within} | {errors.max():.0%} |")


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


def main():
    tables = {table.__name__: table for table in (areas, search, measured, speed)}
    for name in sys.argv[1:] or tables:
        tables[name]()
        print()


if __name__ == "__main__":
    main()
