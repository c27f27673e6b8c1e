"""The result does not depend on blocks, threads, workers or how the stack is stored."""

from collections import Counter

import h5py
import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._lines.neighbourhoods import LargeSums, Tiling
from fastpeaks._simulate import Simulation, coated_glass, patterned_wafer
from tests.engine.test_cluster import local_cluster

from .support import assert_same


@pytest.fixture(scope="module", params=[patterned_wafer(131, 123), coated_glass(2701, 1201)])
def case(request):
    """Each has several slabs. The values are such that their sums depend on the order."""
    counts = (1.1 * Simulation(request.param, 5).counts()).astype(np.float32)
    lines = fp.lines(counts, request.param.energy, threads=1)
    assert len(lines) >= 4
    return counts, request.param.energy, lines


@pytest.mark.parametrize(("threads", "memory"), [(3, None), (1, "40MB"), (2, "64MB")])
def test_threads_and_memory(case, threads, memory):
    counts, energy, expected = case
    assert_same(fp.lines(counts, energy, threads=threads, memory=memory), expected)


def test_a_file_with_energy_first_in_compressed_chunks(case, tmp_path):
    counts, energy, expected = case
    with h5py.File(tmp_path / "a.h5", "w") as file:
        images = np.moveaxis(counts, -1, 0)
        stored = file.create_dataset("a", data=images, chunks=True, compression=1)
        assert_same(fp.lines(stored, energy, axis=0), expected)


def test_either_direction_of_the_axis(case):
    counts, energy, expected = case
    lines = fp.lines(counts[..., ::-1], energy[::-1])
    assert lines.names == expected.names
    np.testing.assert_array_equal(lines.area, expected.area)
    np.testing.assert_array_equal(lines.position, expected.position)


def test_a_dask_cluster():
    simulation = Simulation(patterned_wafer(100, 120), 3)
    data = simulation.counts(), simulation.sample.energy
    with local_cluster(1) as client:
        assert_same(fp.lines(*data, client=client), fp.lines(*data))


@pytest.mark.parametrize("shape", [(1,), (2,), (16,), (333,), (4, 4), (37, 50), (130, 9)])
@pytest.mark.parametrize("rows_at_once", [1, 3, 100])
def test_large_neighbourhoods_are_as_many_as_the_false_lines_allow_for(shape, rows_at_once):
    tiling = Tiling.of((*shape, 2))
    size = (*tiling.cells(tiling.coarse_side), 2)
    cells = np.random.default_rng(0).integers(9, size=size).astype(float)
    large = LargeSums(tiling)
    formed = Counter()
    for first in range(0, len(cells), rows_at_once):
        for side, sums in large.add(cells[first : first + rows_at_once]):
            formed[side] += len(sums)
    assert formed == {
        side: n for side, n in tiling.trials().items() if side >= 2 * tiling.coarse_side
    }
    np.testing.assert_array_equal(
        np.concatenate(large.parts).sum(axis=(0, 1)), cells.sum(axis=(0, 1))
    )
