"""The default method on measured stacks whose lines and blank ranges are known."""

import numpy as np

import fastpeaks as fp
from bench.accuracy_limits import print_table

MIXTURES = {"b001": (1, 1, 1), "b002": (1, 0.1, 0.01), "b003": (1, 0.01, 0.001)}  # Au, Ag, Cu


def within(energy, ranges):
    return np.any([(low <= energy) & (energy <= high) for low, high in ranges], axis=0)


def has_line(peaks, energy, tolerance):
    """For each spectrum."""
    is_near = np.abs(peaks.energy - energy) <= tolerance
    return np.bincount(peaks.spectrum[is_near], minlength=np.prod(peaks.shape)) > 0


def blank_rate(peaks, energy, ranges):
    """Peaks in 1,000 channels."""
    channels = within(energy, ranges).sum() * np.prod(peaks.shape)
    return 1000 * within(peaks.energy, ranges).sum() / channels


def gold_repeats(folder):
    """Which surveys have each Au 4f line, and the rate where their sum is blank."""
    with fp.open(folder / "measured/nxxps_specs_Au_NAP_repeats.nxs") as file:
        stack = file["Au_in_25mBar_O2__Survey"]
        peaks = fp.detect(stack)
    lines = [has_line(peaks, energy, 1) for energy in (75.0, 78.7)]  # the axis is 9 eV low
    return lines, blank_rate(peaks, stack.energy, [(110, 310), (360, 515), (555, 1190)])


def tungsten_map(folder):
    """Which pixels on the flake have each W 4f line, and the rate in the blank ranges."""
    with fp.open(folder / "measured/netcdf_antares_WS2_nanoXPS_map.nc") as file:
        stack = file["data"]
        peaks, counts = fp.detect(stack), np.asarray(stack).reshape(-1, len(stack.energy))
    line = counts[:, within(stack.energy, [(-32.8, -32.2)])].mean(axis=1)
    beside = counts[:, within(stack.energy, [(-33.8, -33.1), (-31.9, -31.2)])].mean(axis=1)
    on_flake = line - beside > np.percentile(line - beside, 99) / 3
    lines = [has_line(peaks, energy, 0.25)[on_flake] for energy in (-32.5, -34.65)]
    return lines, blank_rate(peaks, stack.energy, [(-38, -35.3), (-31.7, -29)])


def mixture(folder, name):
    """The peaks of one of the papers' test spectra, made from measured surveys."""
    spectra = []
    for element in ("Au", "Ag", "Cu"):
        with fp.open(folder / f"pure/{element}.txt") as file:
            (stack,) = file.values()
            spectra.append(np.asarray(stack))
    return fp.detect(np.array(MIXTURES[name]) @ spectra, stack.energy)


def report(folder):
    rows = []
    for name, case in (("Au surveys", gold_repeats), ("Pixels on a WS2 flake", tungsten_map)):
        lines, rate = case(folder)
        rows.append((name, len(lines[0]), *(line.sum() for line in lines), f"{rate:.3f}"))
    print_table(("Spectra", "Number", "With 4f7/2", "With 4f5/2", "Rate in blank ranges"), rows)
    print("Peaks:", ", ".join(f"{name} {len(mixture(folder, name))}" for name in MIXTURES), "\n")
