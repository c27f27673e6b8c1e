import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastpeaks._engine.sources.chunk_filters import fletcher32, unshuffle


def slow_fletcher32(data):
    data = bytes(data) + b"\0" * (len(data) % 2)
    low = high = 0
    for i in range(0, len(data), 2):
        low += int.from_bytes(data[i : i + 2], "big")
        high += low
    while low >> 16 or high >> 16:
        low, high = (low & 0xFFFF) + (low >> 16), (high & 0xFFFF) + (high >> 16)
    return high << 16 | low


@given(st.integers(0, 3000), st.sampled_from([(0, 0), (0, 255), (255, 255)]))
def test_checksum_equals_its_twin(length, span):
    data = np.random.default_rng(length).integers(*span, length, np.uint8, endpoint=True)
    assert fletcher32(data) == slow_fletcher32(data)


@pytest.mark.parametrize("length", [1, 2, 1001, 4096])
def test_checksum_is_the_one_that_hdf5_stores(tmp_path, length):
    data = np.random.default_rng(length).integers(0, 256, length, np.uint8)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("a", data=data, chunks=(length,), fletcher32=True)
        _, stored = dataset.id.read_direct_chunk((0,))
    assert fletcher32(data) == int.from_bytes(stored[-4:], "little")


@given(st.integers(1, 3), st.integers(1, 700), st.sampled_from([2, 4, 8]))
def test_unshuffle_restores_the_values(chunks, count, itemsize):
    values = np.random.default_rng(count).integers(0, 256, (chunks, count, itemsize), np.uint8)
    restored = np.empty((chunks, count), f"u{itemsize}")
    unshuffle(values.mT.copy().reshape(chunks, -1), restored)
    assert restored.tobytes() == values.tobytes()
