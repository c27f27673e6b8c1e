"""Every layout, budget and thread count delivers the same spectra, to the last bit."""

import collections
import math
import tempfile
from contextlib import contextmanager
from pathlib import Path

import dask.array
import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastpeaks import FastpeaksError
from fastpeaks._engine import Execution, open_blocks, staging
from fastpeaks._engine.sources.gzip_chunks import GzipChunks
from fastpeaks._readers.arrays import as_stack

from .support import delivered, echo, expected, noise

pytestmark = [
    pytest.mark.usefixtures("miniature"),
    pytest.mark.filterwarnings("ignore:bins of"),
]

FILTERS = [
    {},
    {"compression": "gzip"},
    {"compression": "gzip", "shuffle": True},
    {"compression": "gzip", "shuffle": True, "fletcher32": True},
    {"compression": "lzf", "shuffle": True},
]


@contextmanager
def stored_as(layout, values, chunks, filters):
    if layout == "array":
        yield values
    elif layout == "fortran":
        yield np.asfortranarray(values)
    elif layout == "view":
        yield np.repeat(values[::-1], 2, axis=-1)[::-1][..., ::2]
    elif layout == "dask":
        yield dask.array.from_array(values, chunks=[max(3, side) for side in chunks])
    else:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "stack")
            if layout == "memory map":
                values.tofile(path)
                yield np.memmap(path, values.dtype, "r", shape=values.shape)
                return
            with h5py.File(path, "w", userblock_size=512) as file:
                file["contiguous"] = values
                file.create_dataset("chunked", data=values, chunks=chunks, **filters)
                mapping = h5py.VirtualLayout(values.shape, values.dtype)
                half = len(values) // 2
                mapping[half:] = h5py.VirtualSource(file["chunked"])[half:]
                if half:
                    mapping[:half] = h5py.VirtualSource(file["contiguous"])[:half]
                file.create_virtual_dataset("virtual", mapping)
            with h5py.File(path) as file:
                yield file[layout]


@pytest.mark.parametrize(
    ("layouts", "examples"),
    [
        (["chunked"], 250),
        (["contiguous", "virtual"], 80),
        (["array", "fortran", "view", "memory map"], 120),
        (["dask"], 25),
    ],
)
def test_all_layouts_deliver_the_same_spectra(layouts, examples):
    @settings(max_examples=examples)
    @given(st.randoms(use_true_random=True))
    def check(random):
        shape = [random.randint(1, 13) for _ in range(random.choice([0, 1, 1, 2, 2, 2, 3]))]
        axis, channels = random.randint(0, len(shape)), random.randint(1, 30)
        shape.insert(axis, channels)
        values = noise(shape, random.choice(["u1", "u2", "u2", ">i4", "f4", "f8"]))
        chunks = tuple(random.choice([1, n, random.randint(1, n)]) for n in shape)
        span = random.choice([None, sorted(random.choices(range(channels), k=2))])
        selection = axis, span, random.choice([1, 1, 1, 2, 3, 5, 99])
        rows = expected(values, *selection)
        how = {"threads": random.randint(1, 3), "memory": random.choice([500, 4000, 30000, None])}
        first = random.choice([0, random.randint(0, len(rows))])
        multiple = random.choice([1, random.randint(1, 13)])
        phase = random.randrange(multiple)
        indices = np.flatnonzero([random.random() < 0.4 for _ in rows])

        with stored_as(random.choice(layouts), values, chunks, random.choice(FILTERS)) as data:
            found = delivered(data, *selection, first, multiple, phase, **how)
            with open_blocks(as_stack(data, axis=axis), Execution(**how), *selection[1:]) as blocks:
                sample, everything = blocks.take(indices), np.asarray(blocks.stack)
        np.testing.assert_array_equal(found, rows[first:])
        np.testing.assert_array_equal(sample, rows[indices])
        np.testing.assert_array_equal(everything.reshape(rows.shape), rows)

    check()


@pytest.mark.parametrize("shape", [(0, 5), (3, 0, 5), (4, 0), (0,)])
@pytest.mark.parametrize("bin", [1, 2])
def test_empty_stacks(tmp_path, shape, bin):
    count = math.prod(n // max(1, min(bin, n)) for n in shape[:-1])
    with h5py.File(tmp_path / "a.h5", "w") as file:
        grows = {"maxshape": [None] * len(shape), "compression": "gzip"}
        for data in (np.zeros(shape), file.create_dataset("a", shape, "u2", **grows)):
            assert delivered(data, bin=bin).shape == (count, shape[-1])
            with open_blocks(as_stack(data), Execution(), bin=bin) as blocks:
                assert blocks.take(np.arange(count)).shape == (count, shape[-1])


def test_an_array_is_not_copied():
    values = noise((7, 50, 30))
    with open_blocks(as_stack(values), Execution(), (3, 20)) as blocks:
        assert all(blocks.map(lambda rows, _: np.shares_memory(rows, values)))


@pytest.fixture
def inflations(monkeypatch):
    """How often each chunk has been read."""
    counts, read = collections.Counter(), GzipChunks._inflated

    def counting(self, corners):
        counts.update(corners)
        return read(self, corners)

    monkeypatch.setattr(GzipChunks, "_inflated", counting)
    return counts


@pytest.mark.parametrize("memory", [3000, 40000, None])
@pytest.mark.parametrize("bin", [1, 3])
@pytest.mark.parametrize(
    ("chunks", "axis"),
    [((1, 4, 24), 2), ((5, 7, 6), 2), ((2, 24, 5), 2), ((1, 24, 24), 0), ((3, 24, 1), 1)],
)
def test_each_chunk_is_inflated_once(inflations, chunks, axis, bin, memory):
    with stored_as("chunked", noise((24, 24, 24)), chunks, FILTERS[2]) as data:
        delivered(data, axis, bin=bin, memory=memory, threads=1)
        assert list(inflations.values()) == [1] * data.id.get_num_chunks()


def test_images_are_inflated_once_for_a_sample_and_two_passes(inflations):
    with (
        stored_as("chunked", noise((40, 24, 24)), (1, 24, 24), FILTERS[2]) as data,
        open_blocks(as_stack(data, axis=0), Execution(1, 20000)) as blocks,
    ):
        blocks.take(np.arange(0, 576, 4))
        list(blocks.map(echo))
        list(blocks.map(echo))
    assert list(inflations.values()) == [1] * 40


def test_only_the_chunks_that_are_needed_are_inflated(inflations):
    with (
        stored_as("chunked", noise((100, 30)), (10, 10), FILTERS[2]) as data,
        open_blocks(as_stack(data), Execution(1), (12, 15)) as blocks,
    ):
        blocks.take(np.array([3, 4, 9, 55]))
        assert inflations == {(0, 10): 1, (50, 10): 1}
        list(blocks.map(echo, first=90))
        assert inflations == {(0, 10): 1, (50, 10): 1, (90, 10): 1}


def test_the_temporary_file_has_no_name_and_needs_room(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with stored_as("chunked", noise((40, 24, 24)), (1, 24, 24), {}) as data:
        before = set(tmp_path.iterdir())
        with open_blocks(as_stack(data, axis=0), Execution(1, 20000)) as blocks:
            assert all(blocks.map(lambda *_: set(tmp_path.iterdir()) == before))
        usage = staging.shutil.disk_usage(tmp_path)
        monkeypatch.setattr(staging.shutil, "disk_usage", lambda _: usage._replace(free=100))
        with pytest.raises(FastpeaksError, match=r"temporary file of 1 MB in .*set TMPDIR"):
            delivered(data, axis=0, memory=20000)
