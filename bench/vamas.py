"""Time and memory to read VAMAS profiles of 5 and 50 MB, on Linux: python -m bench.vamas"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

MEGABYTES = (5, 50)
# Channels, and whether values are whole. A narrow region's header is a third of its block.
KINDS = ((2401, True), (2401, False), (101, True), (101, False))
_MEASURE = """
import re, sys, time, fastpeaks._readers.formats
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
memory, start = peak(), time.process_time()
fastpeaks.open(sys.argv[1])
print(time.process_time() - start, peak() - memory)
"""
# The items of ISO 14976 in their order, with a bar for each line end.
_HEADER = (
    "VAMAS Surface Chemical Analysis Standard Data Transfer Format 1988 May 4|"
    "institute|instrument|operator|experiment|0|SDP|REGULAR|1|1|Etch Time|s|0|0|0|0|{count}|"
)
_BLOCK = (
    "C 1s|foil|2024|5|17|9|30|0|1|1|a comment|XPS|{time}|Al|18|1|1|1486.6|300|500|500|54.7|1E37|"
    "FAT|20|1|4.5|0|700|300|0|0|C|1s|-1|Kinetic Energy|eV|1196.6|0.25|1|Intensity|d|"
    "pulse counting|0.1|3|0|2000|120|500|500|20|270|cyclic|0|0|0|0|{channels}|0|1|{values}|"
)


def write_profile(path: Path, megabytes: int, channels: int, whole: bool) -> int:
    random = np.random.default_rng(0)

    def block(level: int) -> str:
        counts = random.poisson(3000, channels)
        values = "|".join(map(str, (counts if whole else counts / 4).tolist()))
        return _BLOCK.format(time=30 * level, channels=channels, values=values).replace("|", "\r\n")

    count = round(1e6 * megabytes / len(block(10_000)))
    header = _HEADER.format(count=count).replace("|", "\r\n")
    blocks = "".join(block(level) for level in range(count))
    path.write_bytes(f"{header}{blocks}end of experiment\r\n".encode())
    return count


def measure(path: Path) -> tuple[float, float]:
    """Return the CPU seconds, and the megabytes added to the peak memory of a fresh process."""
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
