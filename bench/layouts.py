"""Rates on one stack of surveys, stored in each layout, with the files in the page cache.

Run as: python -m bench.layouts [--command C] [--threads N] [--cpu] [LAYOUT ...]
"""

import argparse
import contextlib
import io
import itertools
import tempfile
import time
from functools import partial
from pathlib import Path

import h5py
import numpy as np

import fastpeaks as fp
from fastpeaks._cli import main as command_line

from .timing import best_seconds
from .workloads import surveys

GZIP = {"compression": "gzip", "compression_opts": 4, "shuffle": True}
BAND = 25, 250  # rows and columns of distinct surveys, which the map repeats

# Name: (energy first, chunks, filters). None in a chunk stands for the whole axis.
LAYOUTS = {
    "contiguous": (False, None, {}),
    "chunks of 50 spectra": (False, (1, 50, None), {}),
    "gzip, 50 spectra": (False, (1, 50, None), GZIP),
    "gzip, 25 x 25 x 151 channels": (False, (25, 25, 151), GZIP),
    "gzip, 1 spectrum": (False, (1, 1, None), GZIP),
    "lzf, 50 spectra": (False, (1, 50, None), {"compression": "lzf", "shuffle": True}),
    "energy first, contiguous": (True, None, {}),
    "energy first, a chunk an image": (True, (1, None, None), {}),
    "energy first, gzip images": (True, (1, None, None), GZIP),
}

# Name: (keywords, the same as flags, an attribute of the result to compare).
COMMANDS = {
    "detect": ({"method": "der"}, "--method der", "energy"),
    "lines": ({}, "", "area"),
    "sweep": (
        {"method": "der", "points": 11, "k": [2, 3, 4]},
        "--method der --points 11 --k 2 3 4",
        "peaks",
    ),
}


def repeat_rows(dataset, band):
    """Fill a chunked dataset with a band of rows. Copying its chunks spares compressing them."""
    dataset[: len(band)] = band
    for corner in itertools.product(*map(range, [0] * band.ndim, band.shape, dataset.chunks)):
        mask, stored = dataset.id.read_direct_chunk(corner)
        for row in range(corner[0] + len(band), len(dataset), len(band)):
            dataset.id.write_direct_chunk((row, *corner[1:]), stored, mask)


def write(path, counts, energy, energy_first, chunks, filters):
    values = np.moveaxis(counts, -1, 0) if energy_first else counts
    if chunks:
        chunks = tuple(side or n for side, n in zip(chunks, values.shape, strict=True))
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("counts", values.shape, "u2", chunks=chunks, **filters)
        if filters and not energy_first:
            repeat_rows(dataset, values[: BAND[0]])
        else:
            dataset[...] = values
        file["energy"] = energy


def measure(command, path, counts, energy, axis, args):
    """Seconds in memory, for h5py to read, for the function on the dataset, and file to file."""
    keywords, flags, attribute = COMMANDS[command]
    function = partial(getattr(fp, command), energy=energy, threads=args.threads, **keywords)
    flags += f" --dataset counts --energy energy --axis {axis} --threads {args.threads}"
    result = path.with_name("result.h5")

    def file_to_file():
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert command_line([command, str(path), *flags.split(), "-o", str(result)]) == 0

    expected = function(counts)  # also compiles
    with h5py.File(path) as file:
        works = [
            partial(result.unlink, missing_ok=True),
            lambda: function(counts),
            lambda: file["counts"][...],
            lambda: function(file["counts"], axis=axis),
            file_to_file,
        ]
        seconds = best_seconds(works, args.rounds, args.clock)[1:]
    found = fp.load(result)["counts"]
    np.testing.assert_array_equal(getattr(found, attribute), getattr(expected, attribute))
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", nargs="*", help="only those that start with one of these")
    parser.add_argument("--command", choices=COMMANDS, action="append", help="default: detect")
    parser.add_argument("--bands", type=int, default=8, help="of 6,250 spectra each")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument(
        "--cpu",
        dest="clock",
        action="store_const",
        const=time.process_time,
        default=time.perf_counter,
        help="rates by CPU time, for a busy machine",
    )
    args = parser.parse_args()
    band, energy = surveys(BAND[0] * BAND[1])
    counts = np.tile(band.reshape(*BAND, -1), (args.bands, 1, 1))

    print(f"{counts.shape} {counts.dtype}, {args.threads} threads; thousands of spectra a second\n")
    print(
        "| Layout | Command | In memory | h5py, only reading | On the dataset | Against h5py "
        "| File to file | Share of in memory |\n|---|---|--:|--:|--:|--:|--:|--:|"
    )
    for name, layout in LAYOUTS.items():
        if not name.startswith(tuple(args.layouts) or ""):
            continue
        with tempfile.TemporaryDirectory() as folder:
            path, axis = Path(folder, "stack.h5"), 0 if layout[0] else 2
            write(path, counts, energy, *layout)
            for command in args.command or ["detect"]:
                seconds = measure(command, path, counts, energy, axis, args)
                memory, read, dataset, files = counts[..., 0].size / seconds / 1000
                print(
                    f"| {name} | `{command}` | {memory:,.0f} | {read:,.0f} | {dataset:,.0f} "
                    f"| {dataset / read:.2f}x | {files:,.0f} | {files / memory:.0%} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
