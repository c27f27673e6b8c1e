"""The time of a whole command, with and without compiled kernels: python -m bench.startup"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from .timing import best_seconds

PROFILE = Path(__file__).parents[1] / "data" / "simulated_profile.h5"
COMMANDS = [
    "detect",
    "detect --method der",
    "detect --method pb",
    "detect --method bgd",
    "lines",
    "lines --plot profile.png",
]


def main():
    print("| `fastpeaks ...` | First run, s | Later runs, s |\n|---|--:|--:|")
    for command in COMMANDS:
        name, *options = command.split()
        with tempfile.TemporaryDirectory() as folder:
            run = partial(
                subprocess.run,
                [sys.executable, "-m", "fastpeaks", name, PROFILE, *options],
                cwd=folder,
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                capture_output=True,
                check=True,
            )
            (first,), (later,) = best_seconds([run], rounds=1), best_seconds([run], rounds=3)
        print(f"| `{command}` | {first:.1f} | {later:.2f} |")


if __name__ == "__main__":
    main()
