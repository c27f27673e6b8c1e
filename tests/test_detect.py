"""The contract that every method keeps."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._simulate import Simulation, alloys

COLUMNS = [
    *("spectrum", "channel", "energy", "energy_error"),
    *("height", "background", "fwhm", "significance"),
]
ENERGY = 100 + 0.5 * np.arange(300)


@pytest.fixture(params=["multiscale", "der", "pb", "bgd"])
def method(request):
    return request.param


@pytest.fixture
def counts():
    """Two peaks in each of 12 spectra, low enough for int8."""
    shape = sum(np.exp(-0.5 * ((ENERGY - centre) / 1.2) ** 2) for centre in (140.2, 201.7))
    return np.random.default_rng(0).poisson(8 + 75 * shape, (12, len(ENERGY)))


def assert_same(peaks, expected):
    for name in [*COLUMNS, "offsets", "status"]:
        np.testing.assert_array_equal(getattr(peaks, name), getattr(expected, name), name)


def test_the_table_is_sorted_and_indexed(method, counts):
    peaks = fp.detect(counts, ENERGY, method)
    assert peaks.shape == (12,)
    assert peaks.provenance["method"] == method
    np.testing.assert_array_equal(np.lexsort((peaks.energy, peaks.spectrum)), range(len(peaks)))
    np.testing.assert_array_equal(peaks.spectrum, np.repeat(range(12), np.diff(peaks.offsets)))
    for centre in (140.2, 201.7):
        assert peaks.spectrum[abs(peaks.energy - centre) < 0.6].tolist() == list(range(12))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"])
def test_the_type_does_not_matter(method, counts, kind, order):
    expected = fp.detect(counts, ENERGY, method, gain=1)
    peaks = fp.detect(counts.astype(order + kind), ENERGY, method, gain=1)
    np.testing.assert_array_equal(peaks.channel, expected.channel)
    for name in COLUMNS:
        np.testing.assert_allclose(
            getattr(peaks, name), getattr(expected, name), 1e-6, 0, True, name
        )


@pytest.mark.parametrize("axis", [0, 1, 2, -2])
def test_energy_may_lie_on_any_axis(method, counts, axis):
    moved = np.ascontiguousarray(np.moveaxis(counts.reshape(3, 4, -1), -1, axis))
    peaks = fp.detect(moved, ENERGY, method, axis=axis)
    assert peaks.shape == (3, 4)
    assert_same(peaks, fp.detect(counts, ENERGY, method))


def test_the_container_does_not_matter(method, counts, tmp_path):
    counts = counts.astype(np.uint16)
    np.save(tmp_path / "counts.npy", counts)
    unaligned = np.frombuffer(b"x" + counts.tobytes(), np.uint16, offset=1).reshape(counts.shape)
    expected = fp.detect(counts, ENERGY, method)
    with h5py.File(tmp_path / "counts.h5", "w") as file:
        for data in (
            np.asfortranarray(counts),
            np.repeat(counts, 2, axis=1)[:, ::2],
            counts[::-1].copy()[::-1],
            unaligned,
            np.load(tmp_path / "counts.npy", mmap_mode="r"),
            file.create_dataset("counts", data=counts),
        ):
            assert_same(fp.detect(data, ENERGY, method), expected)


def test_one_spectrum_is_like_a_row_of_a_stack(method, counts):
    peaks = fp.detect(counts[5], ENERGY, method, gain=1)
    assert peaks.shape == ()
    assert_same(peaks, fp.detect(counts, ENERGY, method, gain=1)[5])


def test_a_falling_axis_changes_only_the_channel(method, counts):
    rising = fp.detect(counts, ENERGY, method)
    falling = fp.detect(counts[:, ::-1], ENERGY[::-1], method)
    np.testing.assert_array_equal(falling.channel, len(ENERGY) - 1 - rising.channel)
    for name in set(COLUMNS) - {"channel"}:
        np.testing.assert_array_equal(getattr(falling, name), getattr(rising, name), name)


def test_parameters_in_ev_work_on_an_axis_in_kev(method, counts):
    expected = fp.detect(counts, ENERGY, method)
    peaks = fp.detect(fp.Stack(counts, ENERGY / 1000, energy_units="keV"), method=method)
    np.testing.assert_array_equal(peaks.channel, expected.channel)
    np.testing.assert_allclose(1000 * peaks.fwhm, expected.fwhm)


def test_uneven_steps_get_a_warning_and_true_positions(method, counts):
    energy = ENERGY**2 / 100
    with pytest.warns(fp.FastpeaksWarning, match="uneven"):
        peaks = fp.detect(counts, energy, method)
    assert (abs(peaks.energy - 201.7**2 / 100) < 2).sum() == 12


def test_threads_and_blocks_do_not_matter(method):
    simulation = Simulation(alloys(600), level=300)
    counts, energy = simulation.counts(), simulation.sample.energy
    expected = fp.detect(counts, energy, method, threads=1)
    for threads, memory in [(2, None), (5, None), (1, "2MB"), (3, "5MB")]:
        assert_same(fp.detect(counts, energy, method, threads=threads, memory=memory), expected)


def test_users_may_call_from_threads(method, counts):
    stacks = [np.tile(np.roll(counts, shift, 1), (50, 1)) for shift in range(8)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda stack: fp.detect(stack, ENERGY, method), stacks))
    for stack, peaks in zip(stacks, results, strict=True):
        assert_same(peaks, fp.detect(stack, ENERGY, method))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_users_may_call_after_a_fork(method, counts):
    counts = np.tile(counts, (2000, 1))
    expected = fp.detect(counts, ENERGY, method, threads=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        call = pool.apply_async(fp.detect, (counts, ENERGY, method), {"threads": 2})
        assert_same(call.get(timeout=120), expected)


@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_the_finite_stretches_are_analysed_as_spectra(method, counts, gap, kind):
    counts = counts.astype(kind)
    counts[3, 146:152] = gap  # too long to bridge
    with pytest.warns(fp.FastpeaksWarning, match="gaps"):
        peaks = fp.detect(counts, ENERGY, method, gain=1)
    assert np.flatnonzero(peaks.status).tolist() == [3]
    parts = [fp.detect(counts[3, s], ENERGY[s], method, gain=1) for s in np.s_[:146, 152:]]
    np.testing.assert_allclose(peaks[3].energy, np.concatenate([p.energy for p in parts]), 1e-7)


@pytest.mark.parametrize("end", [np.s_[:30], np.s_[-30:]])
def test_zeros_at_an_end_are_unmeasured_only_where_they_are_impossible(method, end):
    counts = np.random.default_rng(1).poisson([[5000], [0.5]], (2, len(ENERGY)))
    counts[:, end] = 0
    peaks = fp.detect(counts, ENERGY, method, gain=1)
    assert peaks.status.tolist() == [2, 0]
    assert (peaks[0].significance < 5).all()


@pytest.mark.filterwarnings("ignore::fastpeaks.FastpeaksWarning")
@pytest.mark.parametrize("value", [0, 7, 0.1, -3.3, 1e300, np.nan])
@pytest.mark.parametrize("shape", [(4, 300), (4, 3), (4, 1), (4, 0), (0, 300), (3, 0, 300), (0,)])
def test_constant_short_and_empty_stacks_have_no_peaks(method, shape, value):
    peaks = fp.detect(np.full(shape, value), method=method)
    assert len(peaks) == 0
    assert peaks.offsets.tolist() == [0] * (1 + int(np.prod(shape[:-1])))


def test_the_number_of_peaks_is_not_capped():
    comb = np.tile(np.array([100, 9000], np.uint16), (40, 5000))
    peaks = fp.detect(comb, method="bgd", gain=1)
    assert np.diff(peaks.offsets).tolist() == [4999] * 40


def test_a_preset_is_resolved_and_can_be_overridden(counts):
    peaks = fp.detect(counts, ENERGY, "pb", preset="aes", k=4)
    assert peaks.provenance["parameters"] == {"points": 13, "k": 4.0, "fwhm": 20.0}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "der", "points": 10}, "odd whole number"),
        ({"method": "pb", "points": 3}, "from 5"),
        ({"method": "bgd", "k": 0}, "k is 0; give a number above 0"),
        ({"method": "bgd", "k": np.nan}, "k is nan"),
        ({"method": "bgd", "fwhm": 2}, "it takes points, k, min_area"),
        ({"points": 9}, "points is for the method der, pb, bgd"),
        ({"method": "best"}, "choose from multiscale, der"),
        ({"method": "der", "preset": "ups"}, "choose from xps"),
        ({"gain": -1}, "gain"),
        ({"axis": 2}, "axis 2 does not exist"),
        ({"energy": ENERGY[1:]}, "299 values"),
        ({"energy": ENERGY[:12]}, "set axis to 0"),
        ({"energy": abs(ENERGY - 110)}, "not monotonic at channel 21"),
        ({"data": np.ones((2, 300), complex)}, "integers or real numbers"),
        ({"data": [[1, 2, 3], [1, 2]]}, "same length"),
        ({"data": {"C 1s": None}}, "one of its members: 'C 1s'"),
        ({"data": "profile.h5"}, "fastpeaks.open"),
    ],
)
def test_bad_input_gets_one_line(counts, arguments, cause):
    with pytest.raises(fp.FastpeaksError, match=cause) as error:
        fp.detect(**{"data": counts, "energy": ENERGY} | arguments)
    assert "\n" not in str(error.value)


def test_spectra_too_short_for_a_peak_get_a_warning(counts):
    with pytest.warns(fp.FastpeaksWarning, match="which axis is energy"):
        fp.detect(np.column_stack([ENERGY, counts[0]]), gain=1)
    with pytest.warns(fp.FastpeaksWarning, match="needs 301 channels"):
        fp.detect(counts, ENERGY, "der", points=299, gain=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("energy_kind", "Kinetic"),
        ("energy_units", "ev"),
        ("photon_energy", "Al"),
        ("axes", {"depth": range(12)}),
    ],
)
def test_a_stack_refuses_a_wrong_description(counts, name, value):
    with pytest.raises(fp.FastpeaksError, match=name):
        fp.Stack(counts, ENERGY, **{name: value})
