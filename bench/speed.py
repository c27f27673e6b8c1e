"""The speed of `fp.detect` in memory, as ratios to plain SciPy: python -m bench.speed"""

import argparse
import time
from functools import partial

import numpy as np

import fastpeaks as fp

from . import rivals, workloads
from .timing import best_seconds

METHODS = ("der", "pb", "bgd", "multiscale")
BASELINE = "SciPy baseline"
SLOW_SHARE = 20  # the rivals that loop in Python get one spectrum in so many
LOOPS = {
    "`scipy.signal.find_peaks` loop": rivals.scipy_find_peaks,
    "silx `peak_search` loop": rivals.silx_peak_search,
}


def microseconds(counts, energy, rounds, clock):
    """Name -> time a spectrum. All take turns, and `fp.detect` has its defaults."""
    works = {BASELINE: (rivals.scipy_der, counts)}
    for threads, suffix in ((1, ""), (2, ", two threads")):
        for method in METHODS:
            detect = partial(fp.detect, energy=energy, method=method, threads=threads)
            works[f"`{method}`{suffix}"] = (detect, counts)
    works |= {name: (loop, counts[::SLOW_SHARE]) for name, loop in LOOPS.items()}
    works["Plain read (the limit)"] = (rivals.plain_read, counts)
    seconds = best_seconds([partial(work, data) for work, data in works.values()], rounds, clock)
    return dict(zip(works, 1e6 * seconds / [len(data) for _, data in works.values()], strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15, help="the best of so many counts")
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a busy machine")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter

    (surveys, energy), (pixels, map_energy) = workloads.surveys(), workloads.chemical_map()
    stacks = {
        "Surveys, uint16": (surveys, energy),
        "float32": (surveys.astype(np.float32), energy),
        "float64": (surveys.astype(np.float64), energy),
        "Map, uint16": (pixels.reshape(-1, len(map_energy)), map_energy),
    }
    columns = [microseconds(*stack, options.rounds, clock) for stack in stacks.values()]
    print(f"| | {' | '.join(stacks)} |\n|{'---|' * (len(stacks) + 1)}")
    for name in columns[0]:
        cells = (f"{_rounded(c[BASELINE] / c[name])}x ({_rounded(c[name])} µs)" for c in columns)
        print(f"| {name} | {' | '.join(cells)} |")


def _rounded(value):
    return f"{value:.{0 if value >= 20 else 1 if value >= 1 else 2}f}"


if __name__ == "__main__":
    main()
