"""The speed and accuracy of `fit`, on two gold doublets.

python -m bench.fit [speed] [accuracy] [memory]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import fastpeaks as fp

from .timing import best_seconds

ENERGY = np.linspace(80.5, 92.5, 192)
SPLITTING, RATIO, OXIDE_SHIFT = 3.67, 0.75, 1.0
LINE = {"shape": "SGL(30)", "doublet": [SPLITTING, RATIO]}
BACKGROUND_COUNTS = 10.0


def gold_model(position=84.0, fwhm=1.0):
    """Two areas, a position and a width; the straight background has two parameters more."""
    return {
        "metal": {"position": position, "fwhm": fwhm, **LINE},
        "oxide": {"position": f"metal + {OXIDE_SHIFT}", "fwhm": "metal", **LINE},
    }


def doublet(energy, position, fwhm):
    """SGL(30) of unit area, as one would write it in NumPy."""

    def line(centre):
        squared = (2 * (energy - centre) / fwhm) ** 2
        return 0.7 * np.exp2(-squared) + 0.3 / (1 + squared)

    area = fwhm / 2 * (0.7 * np.sqrt(np.pi / np.log(2)) + 0.3 * np.pi) * (1 + RATIO)
    return (line(position) + RATIO * line(position + SPLITTING)) / area


def spectrum(energy, metal, oxide, position, fwhm, level, slope):
    lines = metal * doublet(energy, position, fwhm)
    lines = lines + oxide * doublet(energy, position + OXIDE_SHIFT, fwhm)
    return lines + level + slope * (energy - 86.5)


def gold_stack(spectra, *, moving=True, mean_counts=None, seed=0):
    """Return counts, and the true values by name. The lines are about 60 and 30 counts high."""
    rng = np.random.default_rng(seed)
    truth = {
        "metal": rng.uniform(80, 160, spectra),
        "oxide": rng.uniform(30, 90, spectra),
        "position": rng.normal(84.0, 0.1 * moving, spectra),
        "fwhm": rng.normal(1.0, 0.05 * moving, spectra),
    }
    counts = np.empty((spectra, len(ENERGY)), np.uint16)
    usual = spectrum(ENERGY, 120, 60, 84.0, 1.0, BACKGROUND_COUNTS, 0.2).mean()
    dimming = mean_counts / usual if mean_counts else 1.0
    for start in range(0, spectra, 4096):
        own = [values[start : start + 4096, None] for values in truth.values()]
        expected = dimming * spectrum(ENERGY, *own, BACKGROUND_COUNTS, 0.2)
        counts[start : start + 4096] = rng.poisson(expected)
    return counts, truth | {name: dimming * truth[name] for name in ("metal", "oxide")}


START = {"metal": 120.0, "oxide": 60.0, "position": 84.0, "fwhm": 1.0, "level": 10.0, "slope": 0.2}


def with_curve_fit(counts):
    from scipy.optimize import curve_fit

    for row in counts.astype(float):
        curve_fit(spectrum, ENERGY, row, list(START.values()), np.sqrt(np.maximum(row, 1)))


def with_lmfit(counts):
    import lmfit

    model = lmfit.Model(spectrum)
    parameters = model.make_params(**START)
    for row in counts.astype(float):
        model.fit(row, parameters, energy=ENERGY, weights=1 / np.sqrt(np.maximum(row, 1)))


def with_matrix_product(counts):
    """Unweighted areas, with no errors. It is quickest in blocks that stay in the cache."""
    lines = [doublet(ENERGY, 84.0 + shift, 1.0) for shift in (0, OXIDE_SHIFT)]
    design = np.stack([*lines, np.ones_like(ENERGY), ENERGY - 86.5], axis=1)
    inverse = np.linalg.pinv(design).T
    return [counts[start : start + 256] @ inverse for start in range(0, len(counts), 256)]


def speed(spectra):
    counts, _ = gold_stack(spectra)
    still, _ = gold_stack(spectra, moving=False)
    areas_only = gold_model({"fixed": 84.0}, {"fixed": 1.0})

    def ours(stack, model, background="linear"):
        return lambda: fp.fit(stack, ENERGY, model, background=background, threads=1)

    cases = {
        "curve_fit loop": (lambda: with_curve_fit(counts[:200]), 200),
        "lmfit loop": (lambda: with_lmfit(counts[:50]), 50),
        "fit": (ours(counts, gold_model()), spectra),
        "fit, Shirley": (ours(counts, gold_model(), "shirley"), spectra),
        "fit, areas only": (ours(still, areas_only), spectra),
        "matrix product": (lambda: with_matrix_product(still), spectra),
    }
    works, sizes = zip(*cases.values(), strict=True)
    each = best_seconds(works, clock=time.process_time) / sizes
    print(f"{'one thread':18}{'µs a spectrum':>14}{'times curve_fit':>17}")
    for name, seconds in zip(cases, each, strict=True):
        print(f"{name:18}{seconds * 1e6:14,.2f}{each[0] / seconds:17,.1f}")


def accuracy(spectra):
    shared = gold_model({"shared": 84.0}, {"shared": 1.0})
    cases = {
        "10 background counts": (gold_stack(spectra), gold_model()),
        "1 count, shared shape": (gold_stack(spectra, moving=False, mean_counts=1.0), shared),
    }
    for title, ((counts, truth), model) in cases.items():
        fit = fp.fit(counts, ENERGY, model, background="linear", threads=1)
        print(f"{title}: {np.mean(fit.status != 0):.3%} of the fits have any status")
        for name, area, error in zip(fit.names, fit.area, fit.area_error, strict=True):
            bias = area.mean() / truth[name].mean() - 1
            scatter = np.std(area - truth[name]) / np.sqrt(np.mean(error**2))
            print(f"  {name}: bias {bias:+.2%}, scatter over error {scatter:.3f}")


_MEASURE = """
import sys
from fastpeaks._cli import main
main(sys.argv[1:])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr)
"""


def memory(spectra):
    """The command's peak memory, on a file and on one ten times its size. Linux only."""
    counts, _ = gold_stack(spectra)
    with tempfile.TemporaryDirectory() as folder:
        model, data, result = (Path(folder, name) for name in ("gold.toml", "gold.h5", "fit.h5"))
        model.write_text(fp.fit(counts[:1], ENERGY, gold_model()).toml)
        for copies in 1, 10:
            with h5py.File(data, "w") as file:
                file["energy"] = ENERGY
                shape = copies * spectra // 500, 500, len(ENERGY)
                stored = file.create_dataset("counts", shape, counts.dtype)
                for part in np.split(np.arange(shape[0]), copies):
                    stored[part[0] : part[-1] + 1] = counts.reshape(-1, *shape[1:])
            options = ["--model", model, "--background", "linear", "-o", result, "--threads", "1"]
            command = [sys.executable, "-c", _MEASURE, "fit", data, *options]
            run = subprocess.run(command, capture_output=True, text=True, check=True)
            size = data.stat().st_size / 1e6
            peak = int(run.stderr.split()[-1]) / 1e3
            print(f"{copies * spectra:,} spectra, {size:,.0f} MB: peak memory {peak:.0f} MB")


def main():
    parts = {"speed": speed, "accuracy": accuracy, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--spectra", type=int, default=200_000, help="a multiple of 500")
    args = parser.parse_args()
    for part in args.parts:
        parts[part](args.spectra)


if __name__ == "__main__":
    main()
