"""Time and peak memory of a whole fastpeaks command as the stack grows. For Linux.

Run as: python -m bench.scaling [--layout NAME] [--command "WORDS"] [GB ...]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from .layouts import GZIP, repeat_rows
from .workloads import surveys

PATCH = 1000  # distinct surveys, repeated along each row of the map
ROWS = 52  # of the file that a virtual stack repeats: 0.25 GB

# The process reports its own peak, since getrusage would count that of its parent too.
MEASURED = """
import sys, time
from fastpeaks._cli import main
code = main(sys.argv[1:])
print(open("/proc/self/status").read(), "CPU:", time.process_time())
sys.exit(code)
"""


def contiguous(file, patch, rows):
    dataset = file.create_dataset("counts", (rows, *patch.shape), patch.dtype)
    for row in range(rows):
        dataset[row] = patch


def gzip(file, patch, rows, name="counts"):
    chunks = (1, 50, patch.shape[1])
    dataset = file.create_dataset(name, (rows, *patch.shape), patch.dtype, chunks=chunks, **GZIP)
    repeat_rows(dataset, patch[None])
    return dataset


def images(file, patch, rows):
    shape = (patch.shape[1], rows, len(patch))
    dataset = file.create_dataset("counts", shape, patch.dtype, chunks=(1, *shape[1:]))
    for channel, line in enumerate(patch.T):
        dataset[channel] = np.tile(line, (rows, 1))


def virtual(file, patch, rows):
    source = h5py.VirtualSource(gzip(file, patch, ROWS, "part"))
    mapping = h5py.VirtualLayout((rows, *patch.shape), patch.dtype)
    for row in range(0, rows, ROWS):
        mapping[row : row + ROWS] = source[: min(ROWS, rows - row)]
    file.create_virtual_dataset("counts", mapping)


LAYOUTS = {write.__name__: write for write in (contiguous, gzip, images, virtual)}


def run(path, layout, command):
    """Seconds, CPU seconds, peak MiB, and the size of the result in GB."""
    result = path.with_name("result.h5")
    command += f" --dataset counts --energy energy --axis {0 if layout == 'images' else 2}"
    arguments = [*command.split(), path, "-o", result]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", MEASURED, *arguments], capture_output=True, text=True
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr)
    peak = int(re.search(r"VmHWM:\s*(\d+) kB", done.stdout)[1]) / 1024
    return seconds, float(done.stdout.split()[-1]), peak, result.stat().st_size / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=float, default=[0.25, 1, 2.5], metavar="GB")
    parser.add_argument("--layout", action="append", choices=LAYOUTS)
    parser.add_argument("--command", default="detect --method der")
    args = parser.parse_args()
    patch, energy = surveys(PATCH)

    print(
        "| Layout | Stack, GB | Spectra | Time, s | CPU time, s | Peak memory, MiB | Result, GB |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for layout in args.layout or ["contiguous", "gzip", "images"]:
        for index, size in enumerate([0.01, *args.sizes]):  # the first only compiles
            rows = max(1, round(size * 1e9 / patch.nbytes))
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "stack.h5")
                with h5py.File(path, "w") as file:
                    LAYOUTS[layout](file, patch, rows)
                    file["energy"] = energy
                with path.open("r+b") as written:
                    os.fsync(written)  # or the run would share the disk with that writing
                seconds, cpu, peak, result = run(path, layout, args.command)
            if index:
                figures = f"{seconds:.1f} | {cpu:.1f} | {peak:.0f} | {result:.2f}"
                print(f"| {layout} | {size:g} | {rows * PATCH:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
