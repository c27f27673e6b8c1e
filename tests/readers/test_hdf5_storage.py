"""Links, filters, locks and false claims: what HDF5 would read as zeros, or not at all."""

import fcntl
import subprocess
import sys

import h5py
import hdf5plugin
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastpeaks as fp
from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import ENERGY, counts

pytestmark = pytest.mark.filterwarnings("error")

STACK = counts(4)


@pytest.fixture
def h5(h5):
    h5["energy"] = ENERGY
    return h5


@pytest.fixture
def source(tmp_path):
    with h5py.File(tmp_path / "frames.h5", "w") as file:
        file["frames"] = STACK
    return tmp_path / "frames.h5"


def virtual(h5, file, name="frames"):
    layout = h5py.VirtualLayout(STACK.shape, STACK.dtype)
    layout[:] = h5py.VirtualSource(file, name, STACK.shape)
    h5.create_virtual_dataset("counts", layout)


def external(h5, file):
    h5["counts"] = h5py.ExternalLink(file, "frames")


@pytest.mark.parametrize("link", [virtual, external])
def test_data_in_another_file_is_read_or_named(h5, reopen, source, link):
    link(h5, source.name)
    with reopen() as file:
        assert_array_equal(file["counts"], STACK)
    source.unlink()
    with pytest.raises(FastpeaksError, match=r"frames\.h5"):
        reopen()


def test_a_virtual_source_that_lacks_the_dataset_is_named(h5, reopen, source):
    virtual(h5, source.name, "other")
    with pytest.raises(FastpeaksError, match="'other'"):
        reopen()


def test_a_virtual_dataset_cannot_be_its_own_source(h5, reopen):
    virtual(h5, ".", "counts")
    with pytest.raises(FastpeaksError, match="its own source"):
        reopen()


def test_raw_storage_that_ends_early_is_named(h5, reopen, tmp_path):
    (tmp_path / "raw").write_bytes(STACK.tobytes()[:-8])
    h5.create_dataset("counts", STACK.shape, "f8", external=[(tmp_path / "raw", 0, STACK.nbytes)])
    with pytest.raises(FastpeaksError, match="ends at byte 1272 of 1280"):
        reopen()


def test_a_fresh_process_loads_beamline_filters(h5, tmp_path):
    filters = [hdf5plugin.Bitshuffle(), hdf5plugin.Blosc(), hdf5plugin.LZ4(), hdf5plugin.Zstd()]
    for number, compression in enumerate(filters):
        h5.create_dataset(f"scan{number}/counts", data=STACK, compression=compression)
    h5.close()
    code = "import sys, fastpeaks, numpy; print(numpy.sum([*fastpeaks.open(sys.argv[1]).values()]))"
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "input"])
    assert float(printed) == 4 * STACK.sum()


def test_a_missing_filter_is_named(h5, reopen):
    options = {"chunks": STACK.shape, "compression": 32999, "allow_unknown_filter": True}
    h5.create_dataset("counts", STACK.shape, "f8", **options).id.write_direct_chunk((0, 0), b"?")
    with pytest.raises(FastpeaksError, match="filter 32999"):
        reopen()


def test_a_file_that_cannot_be_locked_opens(h5, tmp_path):
    h5["counts"] = STACK
    h5.close()
    with (tmp_path / "input").open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        with pytest.warns(FastpeaksWarning, match="open for writing"):
            file = fp.open(tmp_path / "input")
        with file:
            assert_array_equal(file["counts"], STACK)


def test_a_cycle_of_groups_is_not_followed(h5, reopen):
    h5["scan/counts"] = STACK
    h5["scan/back"] = h5py.SoftLink("/")
    file = reopen()
    assert_array_equal(file["scan"], STACK)
    assert "cycle" in file.skipped[0]


def test_a_cycle_of_links_is_refused(h5, reopen):
    h5["counts"], h5["other"] = h5py.SoftLink("/other"), h5py.SoftLink("/counts")
    with pytest.raises(FastpeaksError, match="cycle"):
        reopen()


def test_deep_groups_are_searched_only_on_request(h5, reopen):
    path = "/".join(["g"] * 100)
    h5[f"{path}/counts"], h5[f"{path}/energy"] = STACK, ENERGY
    with pytest.raises(FastpeaksError, match="64 groups deep"):
        reopen()
    assert_array_equal(*reopen(dataset=f"{path}/counts").values(), STACK)


def test_a_shape_that_the_file_does_not_hold_is_refused(h5, reopen):
    h5.create_dataset("counts", (10**12, 40), "u2", chunks=(100, 40))
    with pytest.raises(FastpeaksError, match="claims the shape"):
        reopen()


def test_too_many_channels_are_refused(h5, reopen):
    for name in ("long/counts", "long/energy"):
        h5.create_dataset(name, (10**11,), "f4", chunks=(1000,))
    with pytest.raises(FastpeaksError, match="over the limit"):
        reopen()


def test_an_aborted_scan_is_pointed_out(h5, reopen):
    h5.create_dataset("counts", (8, 40), "f8", chunks=(1, 40))[:4] = STACK
    with pytest.warns(FastpeaksWarning, match="50% of /counts was never written"):
        assert_array_equal(np.asarray(reopen()["counts"])[:4], STACK)


def test_spectra_stay_on_disk(h5, reopen):
    h5["counts"] = STACK
    assert isinstance(reopen()["counts"].stored, h5py.Dataset)


@pytest.mark.parametrize("kept", [335, 0.5, 0.99])
def test_a_file_of_the_latest_format_that_is_cut_short_is_refused(tmp_path, read, kept):
    with h5py.File(tmp_path / "whole", "w", libver="latest") as file:
        file["energy"], file["counts"] = ENERGY, counts(100)
    data = (tmp_path / "whole").read_bytes()
    with pytest.raises(FastpeaksError, match="truncated"):
        read(data[: kept if kept > 1 else int(kept * len(data))])


def test_a_file_that_a_writer_left_open_is_read_with_a_warning(tmp_path, read):
    with h5py.File(tmp_path / "live", "w", libver="latest") as file:
        file["energy"], file["counts"] = ENERGY, STACK
        file.swmr_mode = True
        file.flush()
        data = (tmp_path / "live").read_bytes()
    with pytest.warns(FastpeaksWarning, match="open for writing"), read(data) as file:
        assert_array_equal(file["counts"], STACK)
    with pytest.raises(FastpeaksError, match="truncated"):
        read(data[:-100])


@pytest.mark.parametrize(
    ("rows", "storage", "written"),
    [(4, {"chunks": (1, 40)}, 2), (2, {"chunks": (1, 40)}, 2), (4, {}, 0)],
)
def test_an_unwritten_or_short_virtual_source_is_named(h5, reopen, source, rows, storage, written):
    with h5py.File(source, "w") as file:
        frames = file.create_dataset("frames", (rows, 40), STACK.dtype, **storage)
        if written:
            frames[:written] = STACK[:written]
    layout = h5py.VirtualLayout(STACK.shape, STACK.dtype)
    layout[:] = h5py.VirtualSource(source.name, "frames", STACK.shape)[:4]
    h5.create_virtual_dataset("counts", layout)
    with pytest.warns(FastpeaksWarning, match=rf"{100 - 25 * written}% of /counts .*frames\.h5"):
        assert_array_equal(np.asarray(reopen()["counts"])[:written], STACK[:written])


def test_a_short_source_that_hdf5_cannot_pad_is_refused(h5, reopen, source):
    with h5py.File(source, "w") as file:
        file["frames"] = STACK[:2]
    virtual(h5, source.name)
    with pytest.raises(FastpeaksError, match=r"160 values from .*frames\.h5, which has only 80"):
        reopen()


def test_the_written_part_of_a_source_is_enough(h5, reopen, source):
    with h5py.File(source, "w") as file:
        file.create_dataset("frames", (8, 40), STACK.dtype, chunks=(2, 40))[:4] = STACK
    layout = h5py.VirtualLayout(STACK.shape, STACK.dtype)
    layout[:] = h5py.VirtualSource(source.name, "frames", (8, 40))[:4]
    h5.create_virtual_dataset("counts", layout)
    assert_array_equal(reopen()["counts"], STACK)


def numbered(h5, folder, numbers):
    """A virtual dataset over part_0.h5, part_1.h5 and so on, compressed with bitshuffle."""
    for number in numbers:
        with h5py.File(folder / f"part_{number}.h5", "w") as file:
            file.create_dataset("frames", data=STACK, compression=hdf5plugin.Bitshuffle())
    space = h5py.h5s.create_simple((0, 40), (h5py.h5s.UNLIMITED, 40))
    space.select_hyperslab((0, 0), (h5py.h5s.UNLIMITED, 1), (4, 1), STACK.shape)
    layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    layout.set_virtual(space, b"part_%b.h5", b"frames", h5py.h5s.create_simple(STACK.shape))
    h5py.h5d.create(h5.id, b"counts", h5py.h5t.py_create(STACK.dtype), space, dcpl=layout).close()


def test_a_fresh_process_reads_numbered_sources(h5, tmp_path):
    numbered(h5, tmp_path, range(3))
    h5.close()
    code = (
        "import sys, numpy, fastpeaks as fp; stack = fp.open(sys.argv[1])['counts'];"
        "print(numpy.sum(stack), fp.detect(stack, method='der', gain=1).shape[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "input"])
    assert [float(word) for word in printed.split()] == [3 * STACK.sum(), 12]


def test_a_gap_in_numbered_sources_is_named(h5, reopen, tmp_path):
    numbered(h5, tmp_path, [0, 1, 3])
    with pytest.raises(FastpeaksError, match=r"part_2\.h5"):
        reopen()
