"""A checkout of fastpeaks, timed in other processes so that two can take turns in one run."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

THIS = Path(__file__).parents[2]
PROFILE = THIS / "data" / "simulated_profile.h5"
LATER_RUNS = 3


class Checkout:
    def __init__(self, folder):
        self._environment = os.environ | {"PYTHONPATH": str(Path(folder).resolve())}
        self._worker = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=self._environment,
        )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._worker.communicate()

    def seconds_of(self, **request):
        """See `worker.seconds_of`."""
        print(json.dumps(request), file=self._worker.stdin, flush=True)
        answer = self._worker.stdout.readline()
        if not answer:
            sys.exit(f"{request['function']} failed in {self._environment['PYTHONPATH']}")
        return json.loads(answer)

    def start_up(self, command, clock):
        """The seconds of a whole command with an empty cache, and the least of later runs."""
        with tempfile.TemporaryDirectory() as folder:
            times = []
            for _ in range(1 + LATER_RUNS):
                start = _child_clock(clock)
                subprocess.run(
                    [sys.executable, "-m", "fastpeaks", command, PROFILE],
                    cwd=folder,
                    env=self._environment | {"NUMBA_CACHE_DIR": folder},
                    capture_output=True,
                    check=True,
                )
                times.append(_child_clock(clock) - start)
        return times[0], min(times[1:])


def _child_clock(clock):
    if clock == "perf_counter":
        return time.perf_counter()
    return os.times().children_user + os.times().children_system
