"""The pytest-benchmark suite: pytest bench"""

import functools

import numpy as np
import pytest

import fastpeaks as fp

from . import rivals, workloads
from .speed.plan import METHODS

SLOW_SHARE = 20  # the rivals that loop in Python get one spectrum in so many
STACKS = {
    "surveys": (workloads.surveys, np.uint16),
    "surveys-float32": (workloads.surveys, np.float32),
    "surveys-float64": (workloads.surveys, np.float64),
    "map": (workloads.chemical_map, np.uint16),
}


@pytest.fixture(scope="module", params=STACKS)
def stack(request):
    workload, dtype = STACKS[request.param]
    counts, energy = workload()
    return request.param, counts.reshape(-1, len(energy)).astype(dtype), energy


def run(benchmark, group, work, counts):
    benchmark.group, benchmark.extra_info["spectra"] = group, len(counts)
    return benchmark.pedantic(work, (counts,), rounds=5, warmup_rounds=1)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", METHODS)
def test_detect(benchmark, stack, method, threads):
    name, counts, energy = stack
    detect = functools.partial(fp.detect, energy=energy, method=method, threads=threads)
    assert len(run(benchmark, name, detect, counts)) > 0


def test_baseline(benchmark, stack):
    name, counts, _ = stack
    assert run(benchmark, name, rivals.scipy_der, counts)


def test_plain_read(benchmark, stack):
    name, counts, _ = stack
    assert run(benchmark, name, rivals.plain_read, counts) > 0


@pytest.mark.parametrize("loop", [rivals.scipy_find_peaks, rivals.silx_peak_search])
def test_loop(benchmark, stack, loop):
    name, counts, _ = stack
    counts = counts[::SLOW_SHARE]
    assert len(run(benchmark, f"{name}, one spectrum in {SLOW_SHARE}", loop, counts)) == len(counts)
