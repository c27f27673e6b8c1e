import dask.array
import numpy as np
import pytest
import xarray

from fastpeaks import FastpeaksError
from fastpeaks._readers.arrays import as_stack

from .support import delivered, expected, noise

VALUES = noise((3, 20, 2))
ENERGY = np.linspace(540, 521, 20)


@pytest.fixture
def profile():
    coordinates = {
        "depth": ("depth", [0.0, 1.5, 3.0], {"units": "nm"}),
        "binding_energy": ("binding_energy", ENERGY, {"units": "eV"}),
        "sample": np.array(["a", "b"], dtype=object),
    }
    dims = list(coordinates)
    return xarray.DataArray(VALUES, coordinates, dims, name="O 1s", attrs={"units": "counts"})


@pytest.mark.parametrize("lazy", [False, True])
def test_a_data_array_brings_its_axes(profile, lazy):
    profile = profile.chunk(depth=2) if lazy else profile
    stack = as_stack(profile)
    assert (stack.name, stack.units, stack.shape) == ("O 1s", "counts", (3, 2, 20))
    assert (stack.energy_kind, stack.energy.tolist()) == ("binding", ENERGY.tolist())
    assert [(axis.name, axis.values.tolist(), axis.units) for axis in stack.axes] == [
        ("depth", [0.0, 1.5, 3.0], "nm"),
        ("sample", ["a", "b"], ""),
    ]
    np.testing.assert_array_equal(delivered(profile), expected(VALUES, 1))


def test_energy_can_be_named_or_given(profile):
    profile = profile.assign_coords(KE=("binding_energy", (1486 - ENERGY) / 1e3, {"units": "keV"}))
    assert as_stack(profile).energy_kind == "binding"
    for energy in ("KE", profile.KE):
        stack = as_stack(profile, energy)
        assert (stack.energy_axis, stack.energy_kind, stack.energy_units) == (1, "kinetic", "keV")
    assert as_stack(profile, ENERGY + 1, axis=1).energy[0] == 541


def test_an_axis_with_no_coordinate_counts_channels():
    assert as_stack(xarray.DataArray(VALUES)).energy.tolist() == [0, 1]
    assert as_stack(xarray.DataArray(VALUES), axis=0).shape == (20, 2, 3)
    assert as_stack(xarray.DataArray(VALUES, dims=["x", "energy", "y"])).energy_axis == 1


def test_bad_labels_are_refused(profile):
    two = xarray.DataArray(VALUES, dims=["BE", "KE", "x"])
    for data, arguments, message in [
        (profile, {"energy": "eV"}, "no coordinate 'eV'.*'binding_energy'"),
        (profile, {"energy": "binding_energy", "axis": 0}, "runs along axis 1, not 0"),
        (profile, {"axis": 0}, "'depth' is not an energy"),
        (profile, {"axis": 5}, "axis 5 does not exist"),
        (profile.to_dataset(), {}, "one of its variables"),
        (two, {}, "name one with energy="),
        (xarray.DataArray(1.0), {}, "single value"),
    ]:
        with pytest.raises(FastpeaksError, match=message):
            as_stack(data, **arguments)


def test_dask_arrays_with_masks_or_unknown_shapes():
    values = dask.array.from_array(noise((6, 9), "f4"), chunks=(4, 5))
    masked = delivered(dask.array.ma.masked_greater(values, 1))
    np.testing.assert_array_equal(masked, np.where(values > 1, np.nan, values))
    with pytest.raises(FastpeaksError, match="compute_chunk_sizes"):
        as_stack(values[values[:, 0] > 1])


def test_a_lazy_array_that_gives_another_type_is_not_rounded():
    halves = dask.array.ones((4, 9), dtype="u2").map_blocks(lambda x: x / 2, dtype="u2")
    with pytest.raises(FastpeaksError, match="claims the type uint16 but gives float64"):
        delivered(halves)
