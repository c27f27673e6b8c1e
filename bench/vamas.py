"""Time and memory to read VAMAS profiles of 5 and 50 MB, on Linux: python -m bench.vamas"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.readers.files import vamas, vamas_block

MEGABYTES = (5, 50)
# Channels, and whether values are whole. A narrow region's header is a third of its block.
KINDS = ((2401, True), (2401, False), (101, True), (101, False))
_MEASURE = """
import re, sys, time, fastpeaks._readers.vamas
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
memory, start = peak(), time.process_time()
fastpeaks.open(sys.argv[1])
print(time.process_time() - start, peak() - memory)
"""


def write_profile(path: Path, megabytes: int, channels: int, whole: bool) -> int:
    random = np.random.default_rng(0)

    def block(level: int) -> list[object]:
        counts = random.poisson(3000, channels)
        return vamas_block(counts if whole else counts / 4, mode="SDP", variables=[30 * level])

    count = round(1e6 * megabytes / sum(len(f"{item}\r\n") for item in block(10_000)))
    blocks = [block(level) for level in range(count)]
    path.write_bytes(vamas(blocks, mode="SDP", variables=[("Etch Time", "s")]))
    return count


def measure(path: Path) -> tuple[float, float]:
    """CPU seconds, and megabytes added to the peak memory of a fresh process."""
    printed = subprocess.check_output([sys.executable, "-c", _MEASURE, path])
    seconds, kibibytes = map(float, printed.split())
    return seconds, kibibytes * 1024 / 1e6


def main() -> None:
    print(
        "| Spectra | Blocks | File (MB) | CPU time (s) | Peak memory (MB) |\n|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "profile.vms")
        for channels, whole in KINDS:
            for megabytes in MEGABYTES:
                count = write_profile(path, megabytes, channels, whole)
                best, peak = min(measure(path) for _ in range(2))
                size = path.stat().st_size / 1e6
                kind = f"{channels:,} {'whole counts' if whole else 'decimals'}"
                print(f"| {kind} | {count:,} | {size:.0f} | {best:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
