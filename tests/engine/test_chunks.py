"""HDF5 storage that is unusual or damaged."""

import os
import zlib

import h5py
import numpy as np
import pytest

from fastpeaks import FastpeaksError
from fastpeaks._engine.sources.contiguous import Contiguous
from fastpeaks._engine.sources.gzip_chunks import GzipChunks

from .support import delivered, expected, noise

pytestmark = pytest.mark.usefixtures("miniature")

VALUES = noise((25, 30))
GZIP = {"chunks": (10, 16), "compression": "gzip", "shuffle": True}


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        yield file


def shuffled(chunk):
    return chunk.copy().view(np.uint8).reshape(-1, chunk.itemsize).T.tobytes()


def test_sound_chunks_do_not_go_through_hdf5s_filters(file, monkeypatch):
    dataset = file.create_dataset("a", data=VALUES, fletcher32=True, **GZIP)
    monkeypatch.delattr(h5py.Dataset, "__getitem__")
    np.testing.assert_array_equal(delivered(dataset), VALUES)


def test_a_contiguous_dataset_is_read_past_hdf5_only_if_the_file_has_its_values(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=1024) as file:
        file["written"] = VALUES.astype(">i4")
        file.create_dataset("unwritten", VALUES.shape, "u2", fillvalue=7)
        assert Contiguous.of(file["written"]) is None
    with h5py.File(tmp_path / "a.h5") as file:
        assert (delivered(file["unwritten"]) == 7).all()
        reader = Contiguous.of(file["written"])
        np.testing.assert_array_equal(reader.read(np.s_[3:9, 0:30]), VALUES[3:9])
        assert reader.read(np.s_[3:9, 0:29]) is None


def test_a_file_that_is_cut_short_during_the_work_is_not_read_as_zeros(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a"] = VALUES
    with h5py.File(tmp_path / "a.h5") as file:
        dataset = file["a"]
        os.truncate(tmp_path / "a.h5", dataset.id.get_offset() + 100)
        with pytest.raises(FastpeaksError, match="the file ends"):
            delivered(dataset)


def test_filters_that_were_skipped(file):
    dataset = file.create_dataset("a", data=VALUES, **GZIP)
    dataset.id.write_direct_chunk((0, 0), zlib.compress(VALUES[:10, :16].tobytes()), filter_mask=1)
    dataset.id.write_direct_chunk((10, 0), shuffled(VALUES[10:20, :16]), filter_mask=2)
    dataset.id.write_direct_chunk((0, 16), np.full((10, 16), 9, "u2").tobytes(), filter_mask=3)
    wanted = VALUES.copy()
    wanted[:10, 16:] = 9
    np.testing.assert_array_equal(delivered(dataset), wanted)


@pytest.mark.parametrize("written", [np.s_[:0], np.s_[12:14, 20:]])
@pytest.mark.parametrize("fill", [None, 7, np.nan])
def test_unwritten_chunks_hold_the_fill_value(file, fill, written):
    dataset = file.create_dataset("a", VALUES.shape, "f4", fillvalue=fill, **GZIP)
    wanted = np.full(VALUES.shape, fill or 0, "f4")
    dataset[written] = wanted[written] = VALUES[written]
    np.testing.assert_array_equal(delivered(dataset), wanted)


def test_changes_that_are_not_yet_flushed_are_seen(file):
    dataset = file.create_dataset("a", data=VALUES, **GZIP)
    file.flush()
    dataset[3, 4] = 60000
    assert delivered(dataset)[3, 4] == 60000


def test_a_chunk_larger_than_the_dataset(file):
    options = GZIP | {"chunks": (64, 64), "maxshape": (None, None)}
    np.testing.assert_array_equal(
        delivered(file.create_dataset("a", data=VALUES, **options)), VALUES
    )


def test_unusual_types_and_orders_of_filters_are_left_to_hdf5(file):
    twelve_bits = h5py.h5t.STD_U16LE.copy()
    twelve_bits.set_precision(12)
    twelve_bits.set_offset(4)
    usual, backwards = (h5py.h5p.create(h5py.h5p.DATASET_CREATE) for _ in range(2))
    for layout in (usual, backwards):
        layout.set_chunk((10, 16))
        layout.set_deflate(4)
    backwards.set_shuffle()
    space = h5py.h5s.create_simple(VALUES.shape)
    for name, kind, layout in [(b"a", twelve_bits, usual), (b"b", h5py.h5t.STD_U16LE, backwards)]:
        dataset = h5py.Dataset(h5py.h5d.create(file.id, name, kind, space, layout))
        dataset[...] = VALUES
        assert GzipChunks.of(dataset) is None
        np.testing.assert_array_equal(delivered(dataset), expected(VALUES))


def flip_a_byte(dataset, corner, place):
    mask, stored = dataset.id.read_direct_chunk(corner)
    stored = bytearray(stored)
    stored[place] ^= 0x55
    dataset.id.write_direct_chunk(corner, stored, mask)


@pytest.mark.parametrize(
    ("options", "place"),
    [
        (GZIP, 100),
        (GZIP | {"fletcher32": True}, -1),
        ({"chunks": (10, 16), "fletcher32": True}, 100),
    ],
)
@pytest.mark.parametrize("memory", [600, None])
def test_a_corrupt_chunk_is_reported_with_its_place(file, options, place, memory):
    dataset = file.create_dataset("a", data=VALUES, **options)
    flip_a_byte(dataset, (20, 16), place)
    message = r"^/a\[20:25, 16:30\], channels {} of the spectra \[{}\], is corrupt \(.+\); copy"
    with pytest.raises(FastpeaksError, match=message.format("16:30", "20:25")):
        delivered(dataset, energy_range=(3, 20), threads=2, memory=memory)
    with pytest.raises(FastpeaksError, match=message.format("20:25", "16:30")):
        delivered(dataset, axis=0, threads=2, memory=memory)


def test_a_corrupt_chunk_behind_a_virtual_dataset(file):
    source = file.create_dataset("a", data=VALUES, **GZIP)
    flip_a_byte(source, (10, 0), 100)
    mapping = h5py.VirtualLayout((2, 25, 30), "u2")
    mapping[1] = h5py.VirtualSource(source)
    with pytest.raises(FastpeaksError, match=r"channels 0:16 of the spectra \[1:2, 10:20\]"):
        delivered(file.create_virtual_dataset("v", mapping))


def test_a_chunk_that_inflates_to_too_little(file):
    dataset = file.create_dataset("a", data=VALUES, **GZIP)
    dataset.id.write_direct_chunk((10, 0), zlib.compress(bytes(100)))
    with pytest.raises(FastpeaksError, match=r"\[10:20, 0:16\].*holds 100 bytes of 320"):
        delivered(dataset)
