"""Rates of `der` on one stack of surveys, stored in each layout, with the files in the page cache.

Run as: python -m bench.layouts [--spectra N] [--threads N] [LAYOUT ...]
"""

import argparse
import contextlib
import io
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import fastpeaks as fp
from fastpeaks._cli import main as command

from .workloads import surveys

GZIP = {"compression": "gzip", "compression_opts": 4, "shuffle": True}
WIDTH = 250  # of the map that the surveys are arranged in

# Name: (energy first, chunks, filters). None in a chunk stands for the whole axis.
LAYOUTS = {
    "contiguous": (False, None, {}),
    "chunks of 50 spectra": (False, (1, 50, None), {}),
    "gzip, 50 spectra": (False, (1, 50, None), GZIP),
    "gzip and checksum, 50 spectra": (False, (1, 50, None), GZIP | {"fletcher32": True}),
    "gzip, 1 spectrum": (False, (1, 1, None), GZIP),
    "gzip, 25 x 25 x 151 channels": (False, (25, 25, 151), GZIP),
    "lzf, 50 spectra": (False, (1, 50, None), {"compression": "lzf", "shuffle": True}),
    "energy first, contiguous": (True, None, {}),
    "energy first, a chunk an image": (True, (1, None, None), {}),
    "energy first, gzip images": (True, (1, None, None), GZIP),
}


def write(path, counts, energy, energy_first, chunks, filters):
    values = np.ascontiguousarray(np.moveaxis(counts, -1, 0)) if energy_first else counts
    if chunks:
        chunks = tuple(min(c or n, n) for c, n in zip(chunks, values.shape, strict=True))
    with h5py.File(path, "w") as file:
        file.create_dataset("counts", data=values, chunks=chunks, **filters)
        file["energy"] = energy


def best_seconds(works, rounds):
    """The works take turns, so that all meet the same load on the machine."""
    times = np.empty((rounds, len(works)))
    for index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index[1]]()
        times[index] = time.perf_counter() - start
    return times.min(axis=0)


def measure(path, counts, energy, axis, threads, rounds):
    """Seconds in memory, for h5py to read, for `fp.detect` on the dataset, and file to file."""
    result = path.with_name("result.h5")

    def file_to_file():
        options = f"--dataset counts --energy energy --axis {axis} --method der --threads {threads}"
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert command(["detect", str(path), *options.split(), "-o", str(result)]) == 0

    with h5py.File(path) as file:
        works = [
            result.unlink,
            lambda: fp.detect(counts, energy, "der", threads=threads),
            lambda: file["counts"][...],
            lambda: fp.detect(file["counts"], energy, "der", axis=axis, threads=threads),
            file_to_file,
        ]
        file_to_file()
        seconds = best_seconds(works, rounds)[1:]
    found = fp.load(result)["counts"].energy
    np.testing.assert_array_equal(found, fp.detect(counts, energy, "der").energy)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", nargs="*", help="only those with one of these in their name")
    parser.add_argument("--spectra", type=int, default=100_000)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    counts, energy = surveys()
    counts = np.resize(counts, (args.spectra // WIDTH, WIDTH, len(energy)))

    print(f"{counts.shape} {counts.dtype}, {args.threads} threads; thousands of spectra a second\n")
    print("| Layout | In memory | h5py read | `fp.detect` | File to file | Share of in memory |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, layout in LAYOUTS.items():
        if args.layouts and not any(part in name for part in args.layouts):
            continue
        with tempfile.TemporaryDirectory() as folder:
            path, axis = Path(folder, "stack.h5"), 0 if layout[0] else 2
            write(path, counts, energy, *layout)
            seconds = measure(path, counts, energy, axis, args.threads, args.rounds)
        rates = " | ".join(f"{counts[..., 0].size / s / 1000:,.0f}" for s in seconds)
        print(f"| {name} | {rates} | {seconds[0] / seconds[-1]:.0%} |", flush=True)


if __name__ == "__main__":
    main()
