import os
import subprocess
import sys
from pathlib import Path


def test_the_kernels_pass_with_bounds_checks_on():
    """In a new process, since numba reads the setting once."""
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", "kernels"],
        cwd=Path(__file__).parent,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-4000:]
