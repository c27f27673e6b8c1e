"""Time and memory to read VAMAS profiles of 5 and 50 MB: python -m bench.vamas"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import fastpeaks as fp
from tests.readers.files import vamas, vamas_block

MEGABYTES = (5, 50)
CHANNELS = (2401, 101)  # surveys, and narrow regions, whose headers are a third of the file


def write_profile(path: Path, megabytes: int, channels: int) -> int:
    """Whole counts make the shortest lines, and so the most work for a megabyte."""
    random = np.random.default_rng(0)

    def block(level: int) -> list[object]:
        return vamas_block(random.poisson(3000, channels), mode="SDP", variables=[30 * level])

    count = round(1e6 * megabytes / sum(len(f"{item}\r\n") for item in block(10_000)))
    blocks = [block(level) for level in range(count)]
    path.write_bytes(vamas(blocks, mode="SDP", variables=[("Etch Time", "s")]))
    return count


def seconds(path: Path) -> float:
    start = time.perf_counter()
    fp.open(path)
    return time.perf_counter() - start


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    fp.open(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print("| Channels | Blocks | File (MB) | Time (s) | Peak memory (MB) |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "profile.vms")
        for channels in CHANNELS:
            for megabytes in MEGABYTES:
                count = write_profile(path, megabytes, channels)
                best = min(seconds(path) for _ in range(3))
                size, peak = path.stat().st_size / 1e6, peak_bytes(path) / 1e6
                print(f"| {channels:,} | {count:,} | {size:.0f} | {best:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
