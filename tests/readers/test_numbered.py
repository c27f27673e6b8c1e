"""Several files, opened as one."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastpeaks as fp

from .files import ENERGY, MANY, counts, nxxps_entry, table, vamas, vamas_block
from .thermo_files import vgd


@pytest.fixture
def write(tmp_path):
    def write(contents):
        for name, content in contents.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return [tmp_path / name for name in contents]

    return write


def level(values, **options):
    oxygen = {"name": "O 1s", "species": ("O", "1s")}
    return vamas([vamas_block(values, **options), vamas_block(2 * values, **oxygen)])


@pytest.mark.parametrize("as_pattern", [True, False])
def test_levels_are_stacked_in_the_order_of_their_numbers(write, tmp_path, as_pattern):
    levels = {1: level(MANY[0]), 10: level(MANY[2], dwell=0.2), 2: level(MANY[1])}
    paths = write({f"run7_{number}.vms": data for number, data in levels.items()})
    file = fp.open(tmp_path / "run7_*.vms" if as_pattern else paths)
    assert_array_equal(list(file.values()), [MANY, 2 * MANY])
    stack = file["C 1s"]
    assert (stack.axes[0].name, stack.axes[0].values.tolist()) == ("file number", [1, 2, 10])
    assert stack.counting_time.tolist() == pytest.approx([0.3, 0.3, 0.6])
    assert (stack.dwell_time, stack.pass_energy) == (None, 20)
    assert sorted(stack.source_files) == sorted(paths)


def test_other_names_keep_the_order_given(write):
    names = ["fresh.csv", "aged.csv"]
    paths = write({n: table("BE,a,b", ENERGY, counts(2, 2)[i].T) for i, n in enumerate(names)})
    stack = fp.open(paths)["data"]
    assert_array_equal(stack, counts(2, 2))
    assert [axis.values.tolist() for axis in stack.axes] == [names, ["a", "b"]]


def test_regions_that_are_numbered_too(write):
    paths = write({f"{i}.vgd": vgd(values, title=f"C1s_{i}") for i, values in enumerate(MANY)})
    (stack,) = fp.open(paths).values()
    assert_array_equal(stack, MANY)


def test_the_numbered_files_of_several_regions(write, tmp_path):
    levels = dict(zip([1, 2, 10], MANY, strict=True))
    write({f"{name}_{n}.vgd": vgd(y, title=name) for n, y in levels.items() for name in "CO"})
    file = fp.open(tmp_path / "*.vgd")
    assert_array_equal([file["C"], file["O"]], [MANY, MANY])


def test_a_region_that_only_some_files_have(write):
    paths = write({"1": level(MANY[0]), "2": vamas([vamas_block(MANY[1])]), "3": level(MANY[2])})
    assert fp.open(paths)["O 1s"].axes[0].values.tolist() == [1, 3]


def test_hdf5_files_can_be_read_after_they_are_closed(tmp_path):
    for number, values in enumerate(MANY):
        with h5py.File(tmp_path / f"{number}.nxs", "w") as file:
            nxxps_entry(file, "C1s", values)
    assert_array_equal(fp.open(tmp_path / "?.nxs")["C1s"], MANY)


@pytest.mark.parametrize(
    ("other", "what"),
    [
        (level(MANY[1, :30]), "shape"),
        (level(MANY[1], abscissa=("Kinetic Energy", "eV", 1190, 0.25)), "energies"),
        (level(MANY[1], pass_energy=80), "pass energy"),
        (level(MANY[1], source=1253.6), "photon energy"),
    ],
    ids=range(4),
)
def test_a_file_that_does_not_fit_is_named(write, other, what):
    with pytest.raises(fp.FastpeaksError, match=f"b.vms differs .* in its {what}"):
        fp.open(write({"a.vms": level(MANY[0]), "b.vms": other}))


def test_no_files_or_one_twice(write, tmp_path):
    with pytest.raises(fp.FastpeaksError, match="there are no files"):
        fp.open(tmp_path / "*.vms")
    with pytest.raises(fp.FastpeaksError, match="twice"):
        fp.open(2 * write({"a.vms": level(MANY[0])}))


def test_a_result_cannot_replace_any_of_the_files(write):
    paths = write({f"{i}.csv": table("BE,I", ENERGY, values) for i, values in enumerate(MANY)})
    peaks = fp.detect(fp.open(paths)["data"])
    with pytest.raises(fp.FastpeaksError):
        peaks.save(paths[2], force=True)
    assert np.array_equal(fp.open(paths)["data"], MANY)


def test_the_first_of_the_files_that_windows_numbers_has_no_number(tmp_path):
    for name, values in zip(["scan", "scan (2)", "scan (10)"], counts(3), strict=True):
        (tmp_path / f"{name}.csv").write_text(table("BE,Counts", ENERGY, values))
    (stack,) = fp.open(tmp_path / "*.csv").values()
    assert_array_equal(stack, counts(3))
    assert stack.axes[0].values.tolist() == [1, 2, 10]
