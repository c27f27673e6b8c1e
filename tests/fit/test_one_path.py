"""The result does not depend on blocks, threads, workers, or how the stack is stored."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import fastpeaks as fp
from bench.fit import ENERGY, gold_model, gold_stack
from tests.engine.test_cluster import local_cluster

from .support import TIED, assert_honest, assert_same, fitted, gold

MODELS = {"free": TIED, "shared": gold_model({"shared": 84.0}, {"shared": 1.0})}


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    """The values are such that their sums depend on the order."""
    counts = 1.1 * gold_stack(61 * 53, moving=request.param == "free")[0].reshape(61, 53, -1)
    model = MODELS[request.param]
    return counts, model, fitted(counts, model, threads=1)


@pytest.mark.parametrize(("threads", "memory"), [(3, None), (1, "1MB"), (2, "3MB")])
def test_threads_and_memory(case, threads, memory):
    counts, model, expected = case
    assert_same(fitted(counts, model, threads=threads, memory=memory), expected)


def test_a_file_with_energy_first_in_compressed_chunks(case, tmp_path):
    counts, model, expected = case
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stored = file.create_dataset("a", data=np.moveaxis(counts, -1, 0), compression=1)
        assert_same(fitted(stored, model, axis=0), expected)


def test_a_dask_cluster():
    counts = gold(2000)
    with local_cluster(1) as client:
        assert_same(fitted(counts, client=client), fitted(counts))


def binding(counts, **facts):
    return fp.Stack(counts, ENERGY, energy_kind="binding", **facts)


ASYMMETRIC = {name: entry | {"shape": "LA(1.4, 1.6, 200)"} for name, entry in TIED.items()}


@pytest.mark.parametrize("background", ["shirley", "tougaard"])
@pytest.mark.parametrize("order", [1, -1])
def test_kinetic_and_falling_axes(order, background):
    counts = gold(5) + np.rint(3 + 3 * np.tanh(ENERGY - 85.5))
    options = {"background": background, "gain": 1}
    expected = fp.fit(binding(counts), model=ASYMMETRIC, **options)
    kinetic = fp.Stack(counts[:, ::order], 1486.6 - ENERGY[::order], energy_kind="kinetic")

    fit = fp.fit(replace(kinetic, photon_energy=1486.6), model=ASYMMETRIC, **options)
    np.testing.assert_allclose(fit.area, expected.area, rtol=1e-3)
    np.testing.assert_allclose(fit.binding_position, expected.position, atol=1e-3)
    np.testing.assert_allclose(fit.position, 1486.6 - expected.position, atol=1e-3)
    np.testing.assert_allclose(fit.curves(2).envelope[::order], expected.curves(2).envelope, 1e-3)

    # With no photon energy, positions are typed as kinetic energies. The doublet keeps its sign.
    positions = {"metal": 1402.6, "oxide": "metal - 1.0"}
    model = {name: entry | {"position": positions[name]} for name, entry in ASYMMETRIC.items()}
    np.testing.assert_allclose(fp.fit(kinetic, model=model, **options).area, fit.area, rtol=1e-3)


def test_an_axis_of_negative_binding_energies():
    counts = gold(5) + np.rint(3 + 3 * np.tanh(ENERGY - 85.5))
    line = {"shape": "SGL(30)", "doublet": [-3.67, 0.75]}
    model = {
        "metal": {"position": -84, **line},
        "oxide": {"position": "metal - 1", "fwhm": "metal", **line},
    }
    fit = fp.fit(counts, -ENERGY, model, gain=1)
    np.testing.assert_allclose(
        fit.area, fp.fit(binding(counts), model=TIED, gain=1).area, rtol=0.01
    )


def test_an_axis_in_kev():
    counts = gold(5)
    line = {"shape": "SGL(30)", "doublet": "Au 4f"}
    model = {
        "metal": {"position": 0.084, **line},
        "oxide": {"position": "metal + 0.001", "fwhm": "metal", **line},
    }
    fit = fp.fit(
        fp.Stack(counts, ENERGY / 1000, energy_units="keV"),
        model=model,
        background="linear",
        gain=1,
    )
    np.testing.assert_allclose(1000 * fit.area, fitted(counts, gain=1).area, rtol=1e-3)


def test_spectra_counted_for_different_times():
    counts = np.concatenate([gold(600), gold(400, 360, 180, level=30, seed=1)])
    stack = binding(counts, counting_time=np.repeat([1.0, 3.0], [600, 400]))
    with pytest.warns(fp.FastpeaksWarning, match="commonest counting time"):
        fit = fp.fit(stack, model=TIED, background="linear")
    for part in np.s_[:600], np.s_[600:]:
        assert_honest(fit.area[0, part], fit.area_error[0, part], 120.0)
    assert fit.curves(700).background.mean() == pytest.approx(10, rel=0.1)


def test_an_offset_for_each_spectrum_lets_positions_be_fixed():
    offset = np.random.default_rng(1).uniform(-0.5, 0.8, 500)
    counts = gold(500, position=84 + offset)
    model = gold_model({"fixed": 84.0}, {"shared": 1.2})
    fit = fp.fit(binding(counts), model=model, background="linear", offset=offset)
    np.testing.assert_allclose(fit.binding_position[0], 84, atol=1e-6)
    np.testing.assert_allclose(fit.position[0], 84 + offset, atol=1e-6)
    assert_honest(fit.area[0], fit.area_error[0], 120.0)
    curves = fit.curves(int(np.argmax(offset)))
    assert curves.energy[curves.components[0].argmax()] == pytest.approx(84.8, abs=0.04)


def test_the_curves_are_what_was_fitted(tmp_path):
    counts = gold(6, level=40).reshape(2, 3, -1) + np.rint(5 + 5 * np.tanh(ENERGY - 85.5))
    fit = fp.fit(binding(counts), model=TIED, gain=1)
    curves = fit.curves((1, 2))
    pearson = np.sum((counts[1, 2] - curves.envelope) ** 2 / curves.envelope) / (len(ENERGY) - 7)
    assert pearson == pytest.approx(fit.misfit[1, 2], rel=0.01)
    np.testing.assert_allclose(curves.components.sum(axis=0) + curves.background, curves.envelope)
    within_range = np.trapezoid(curves.components, ENERGY)
    np.testing.assert_allclose(within_range, 0.97 * fit.area[:, 1, 2], rtol=0.01)

    each = [fit.curves(spectrum) for spectrum in range(6)]
    for name in "components", "background":
        mean = np.mean([getattr(one, name) for one in each], axis=0)
        np.testing.assert_allclose(getattr(fit.curves(), name), mean, atol=1e-3)
    np.testing.assert_allclose(fit.mean_spectrum, counts.mean(axis=(0, 1)), rtol=1e-6)

    fit.save(tmp_path / "a.h5")
    (loaded,) = fp.load(tmp_path / "a.h5").values()
    np.testing.assert_array_equal(loaded.curves(5).envelope, curves.envelope)
    with pytest.raises(fp.FastpeaksError, match=r"no spectrum \(2, 0\)"):
        fit.curves((2, 0))
