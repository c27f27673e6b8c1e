import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline because a first example may compile a kernel.
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_interrupts():
    """A shell starts background jobs with Ctrl-C ignored, and some tests press it."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="session")
def measured_data():
    """The folder that holds `measured/`, `pure/` and `expected.json`."""
    folder = os.environ.get("FASTPEAKS_MEASURED_DATA")
    if not folder:
        pytest.skip("set FASTPEAKS_MEASURED_DATA to the folder of measured files to run this")
    return Path(folder)
