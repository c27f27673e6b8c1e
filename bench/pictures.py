"""The time to draw and save a picture of a million spectra, from result files."""

import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import fastpeaks as fp

from .workloads import chemical_map

SIDE, TILE = 1000, 250


def seconds_to_draw(result, folder):
    """CPU time from opening the result to the finished PNG."""
    result.save(folder / "result.h5")
    start = time.process_time()
    (loaded,) = fp.load(folder / "result.h5").values()
    loaded.plot().savefig(folder / "picture.png")
    return time.process_time() - start


def main():
    counts, energy = chemical_map(TILE)
    counts = np.tile(counts, (SIDE // TILE, SIDE // TILE, 1))
    fp.detect(counts[0, 0], energy, gain=1).plot()  # imports matplotlib
    print("| Stack | Peaks | Picture of the peaks, s | Lines | Picture of the lines, s |")
    print("|---|--:|--:|--:|--:|")
    for shape in [(SIDE, SIDE), (SIDE * SIDE,)]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            with h5py.File(folder / "stack.h5", "w") as file:
                file["counts"] = counts.reshape(*shape, -1)
            with h5py.File(folder / "stack.h5") as file:
                results = [run(file["counts"], energy, gain=1) for run in (fp.detect, fp.lines)]
            cells = [f"{len(r):,} | {seconds_to_draw(r, folder):.1f}" for r in results]
        size = " x ".join(f"{length:,}" for length in (*shape, len(energy)))
        print(f"| {size} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
