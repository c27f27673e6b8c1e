"""Compositions of simulated samples whose intensities follow the physics."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastpeaks as fp
from bench.quantify import PROFILES, coating, film_on_substrate, largest_error
from fastpeaks._elements.amounts.unmixing import atomic_percent
from fastpeaks._simulate.materials import Line, peak
from fastpeaks._stack import Axis

from .support import AL, SURVEY, TITANIA, counted, expected, stack_of, survey_of

DIRTY_TITANIA = {"C": 1, "Ti": 1, "O": 2}
RANGES = {"C 1s": (277, 295), "O 1s": (523, 540), "Ti 2p": (450, 472)}


def percent(composition):
    return dict(zip(composition.symbols, composition.atomic_percent.tolist(), strict=True))


def assert_is_dirty_titania(composition):
    assert percent(composition) == pytest.approx({"C": 25, "O": 50, "Ti": 25}, abs=1)


def narrow_scan(name, efficiency=1.0, **facts):
    energy = np.arange(*RANGES[name], 0.1)
    counts = counted(efficiency * expected(DIRTY_TITANIA, energy), 1e5)
    known = {"units": "counts", "counting_time": 1.0, "pass_energy": 20.0}
    return stack_of(counts, energy, name=name, **known | facts)


@pytest.fixture(scope="module")
def layers():
    stack, truth = coating()
    return stack, truth, fp.quantify(stack)


def test_a_survey():
    composition = fp.quantify(survey_of(DIRTY_TITANIA))
    assert_is_dirty_titania(composition)
    assert composition.lines == ("C 1s", "O 1s", "Ti 2p")
    assert composition.overlaps == ("free of overlap",) * 3
    assert composition.factors[0] == 1
    assert any("tens of percent" in sentence for sentence in composition.assumptions)
    assert composition.interfaces == []


def test_a_profile_comes_back_within_two_atomic_percent(layers):
    _, truth, composition = layers
    assert composition.symbols == tuple(truth)
    assert largest_error(composition, truth) < 2
    np.testing.assert_allclose(composition.atomic_percent.sum(axis=0), 100)


@pytest.mark.parametrize("name", ["Al2O3 on Pt", "Sb2O3 on ZnO", "MoS2 on Au", "PTFE on InP"])
def test_profiles_with_overlapping_lines(name):
    stack, truth = film_on_substrate(*PROFILES[name])
    assert largest_error(fp.quantify(stack), truth) < 2


def test_an_overlap_is_subtracted_and_named_even_if_its_element_is_not_reported():
    stack = survey_of({"Sb": 2, "O": 3, "C": 3})
    composition = fp.quantify(stack, elements=["O", "C"])
    assert composition.overlaps[0] == "Sb 3d5/2 subtracted"
    assert percent(composition) == pytest.approx({"O": 50, "C": 50}, abs=2.5)


def test_interfaces(layers):
    interfaces = layers[2].interfaces[-3:]
    true_positions = np.array([15, 27, 43])
    true_widths = 2 * np.arctanh(0.68) * (1.2 + 0.05 * true_positions)
    assert [one.position for one in interfaces] == pytest.approx(true_positions, abs=0.3)
    assert [one.width for one in interfaces] == pytest.approx(true_widths, rel=0.1)
    assert (interfaces[0].above, interfaces[0].below, interfaces[0].is_complete) == (
        "O Sn",
        "Ag",
        True,
    )


def test_errors_match_the_scatter():
    composition = fp.quantify(stack_of(counted(np.tile(expected(DIRTY_TITANIA), (300, 1)), 5000)))
    scatter = composition.atomic_percent.std(axis=1)
    assert scatter / composition.error.mean(axis=1) == pytest.approx(1, abs=0.15)
    assert composition.interfaces == []


@given(st.lists(st.floats(-1, 10), min_size=2, max_size=6))
def test_shares_lie_between_0_and_100(amounts):
    column = np.round(amounts, 3)[:, None]
    shares, errors = atomic_percent(column, np.ones_like(column))
    if column.max() <= 0:
        assert np.isnan(shares).all()
    else:
        assert shares.min() >= 0
        assert shares.sum() == pytest.approx(100)
        assert (errors >= 0).all()


def test_blocks_and_threads_change_nothing(layers):
    stack, _, composition = layers
    other = fp.quantify(stack, threads=2, memory="1MB")
    np.testing.assert_array_equal(other.atomic_percent, composition.atomic_percent)


def test_a_kinetic_axis_and_a_transmission_function():
    kinetic = AL - SURVEY
    transmission = (kinetic / 1000) ** -1.0
    counts = counted(transmission * expected(DIRTY_TITANIA))
    stack = stack_of(counts, kinetic, energy_kind="kinetic", transmission=transmission)
    composition = fp.quantify(stack)
    assert_is_dirty_titania(composition)
    assert composition.windows[0, 0] < 284.8 < composition.windows[0, 1]


def test_narrow_scans_with_their_own_counting_times():
    scans = [
        narrow_scan(name, time, counting_time=time)
        for name, time in zip(RANGES, (4, 1, 0.5), strict=True)
    ]
    assert_is_dirty_titania(fp.quantify(scans))
    rates = [replace(s, stored=s.stored / s.counting_time, units="counts/s") for s in scans]
    assert_is_dirty_titania(fp.quantify(rates))


def test_pass_energies_without_a_transmission_function_warn():
    scans = [narrow_scan("C 1s", 2, pass_energy=40.0), narrow_scan("O 1s"), narrow_scan("Ti 2p")]
    with pytest.warns(fp.FastpeaksWarning, match="differ in pass energy"):
        assert_is_dirty_titania(fp.quantify(scans))


def test_unknown_counting_times_warn():
    with pytest.warns(fp.FastpeaksWarning, match="counting times are not known"):
        fp.quantify([narrow_scan(name, counting_time=None) for name in RANGES])


def test_the_survey_supplies_what_the_narrow_scans_lack_and_ties_them_together():
    unknown = {"counting_time": None, "pass_energy": None}
    survey = replace(survey_of(DIRTY_TITANIA), name="wide")
    scans = [narrow_scan("C 1s", 7, **unknown), survey, narrow_scan("Ti 2p", 0.3, **unknown)]
    composition = fp.quantify(scans)
    assert composition.regions == ("C 1s", "wide", "Ti 2p")
    assert_is_dirty_titania(composition)


def test_two_surveys_are_not_mixed():
    first, second = replace(survey_of(DIRTY_TITANIA), name="a"), survey_of({"Au": 1})
    with pytest.warns(fp.FastpeaksWarning, match="several surveys"):
        assert_is_dirty_titania(fp.quantify([first, second]))


def test_own_factors_and_windows():
    stack = survey_of(DIRTY_TITANIA)
    windows = {"C": (280, 290), "O1s": (526, 536), "Ti 2p": (454, 461.5)}
    composition = fp.quantify(stack, windows=windows, factors={"C": 1, "O 1s": 2, "Ti 2p": 6})
    assert composition.lines == ("C 1s", "O 1s", "Ti 2p3/2")
    assert composition.windows.tolist() == [list(ends) for ends in windows.values()]
    assert composition.factors == pytest.approx([1, 2, 4], rel=0.02)
    amounts = composition.area / composition.factors
    assert composition.atomic_percent == pytest.approx(100 * amounts / amounts.sum())


def test_factors_for_only_some_elements_warn():
    with pytest.warns(fp.FastpeaksWarning, match="no factor of yours for C 1s, Ti 2p"):
        fp.quantify(survey_of(DIRTY_TITANIA), factors={"O": 0.7})


def test_an_element_that_is_asked_for_but_absent():
    composition = fp.quantify(survey_of(TITANIA), elements=["Ti", "O", "N"])
    assert composition.lines[2] == "N 1s"
    assert composition.atomic_percent[2] < 3 * composition.error[2]


def test_a_recipe_can_be_reused(tmp_path):
    options = {"elements": ["O", "Ti 3p"], "windows": {"O 1s": (526, 536)}, "background": "linear"}
    first = fp.quantify(survey_of(DIRTY_TITANIA), **options)
    assert tomllib.loads(first.recipe)["elements"] == ["O 1s", "Ti 3p"]
    (tmp_path / "a.toml").write_text(first.recipe)
    again = fp.quantify(survey_of(DIRTY_TITANIA), recipe=tmp_path / "a.toml")
    assert percent(again) == percent(first)


def test_auger_spectra_need_factors():
    kinetic = np.arange(300.0, 1100.0)
    lines = [(511, 1.0), (490, 0.3), (919, 1.5), (939, 0.4), (839, 0.6), (772, 0.5)]
    counts = counted(1 + sum(peak(Line("", at, 5 * area, 5.0), kinetic) for at, area in lines))
    stack = fp.Stack(counts, kinetic, energy_kind="kinetic", technique="AES")
    with pytest.raises(fp.FastpeaksError, match="no theoretical factor for the Auger line O KLL"):
        fp.quantify(stack)
    composition = fp.quantify(stack, factors={"O KLL": 1.0, "Cu": 0.75})
    assert percent(composition) == pytest.approx({"O": 33.3, "Cu": 66.7}, abs=2)


def test_a_fit_splits_an_element_into_states():
    oxide = np.array([1.0, 0.75, 0.5, 0.25, 0.0])[:, None]
    counts = counted(oxide * expected({"Si": 1, "O": 2}) + (1 - oxide) * expected({"Si": 1}), 1e5)
    line = {"fwhm": {"fixed": 1.4}, "shape": "SGL(15)", "doublet": "Si 2p"}
    model = {
        "metal": line | {"position": {"fixed": 99.4}},
        "oxide": line | {"position": {"fixed": 103.3}},
    }
    fit = fp.fit(stack_of(counts), model=model, energy_range=(94, 110), gain=1)
    composition = fp.quantify(stack_of(counts), fits=fit)
    assert composition.states == ("Si metal", "Si oxide")
    truth = [100 * (1 - oxide[:, 0]), 100 * oxide[:, 0] / 3]
    np.testing.assert_allclose(composition.state_percent, truth, atol=2)
    with pytest.raises(fp.FastpeaksError, match="has 5 spectra"):
        fp.quantify(stack_of(counts[:2]), fits=fit)


def test_a_sputter_rate_gives_depth(layers):
    stack = replace(layers[0], axes=(Axis("sputter time", 10.0 * np.arange(60), "s"),))
    composition = fp.quantify(stack, sputter_rate=0.1)
    assert (composition.axes[0].name, composition.axes[0].units) == ("depth", "nm")
    assert composition.interfaces[-1].position == pytest.approx(43, abs=0.3)


def test_a_map_has_a_panel_an_element():
    gold = np.zeros((12, 10, 1))
    gold[:6] = 1
    energy = np.linspace(400, 60, 681)
    counts = counted(gold * expected({"Au": 1}, energy) + (1 - gold) * expected({"Ag": 1}, energy))
    composition = fp.quantify(stack_of(counts, energy))
    np.testing.assert_allclose(composition.atomic_percent[1], 100 * gold[..., 0], atol=2)
    titles = [axes.get_title("left") for axes in composition.plot().get_axes()]
    assert [title for title in titles if title] == ["Ag 3d", "Au 4f"]


def test_an_empty_spectrum_has_no_composition():
    counts = counted(np.tile(expected(DIRTY_TITANIA), (4, 1)))
    counts[2] = 0
    assert np.isnan(fp.quantify(stack_of(counts)).atomic_percent).any(axis=0).tolist() == [
        0,
        0,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": {"O 1s": 0}}, "above 0"),
        ({"factors": {"O 3d": 1}}, "no line"),
        ({"windows": {"O 1s": (100, 110)}}, "no region has O 1s between 100 and 110"),
        ({"elements": ["O 1s", "O 2s"]}, "more than one line"),
        ({"elements": ["Mg 1s"]}, "no line for Mg 1s"),
        ({"elements": ["O"], "exclude": ["O"]}, "both"),
        ({"background": "tougaard"}, "shirley or linear"),
        ({"recipe": {"colour": 1}}, "no entry 'colour'"),
        ({"recipe": "missing.toml"}, "cannot read"),
        ({"sputter_rate": 1}, "not a depth profile"),
        ({"fits": "fit.h5"}, "not a Fit"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(fp.FastpeaksError, match=message):
        fp.quantify(survey_of(TITANIA), **options)


def test_the_command(command, tmp_path):
    assert command("simulate layers --shape 30").code == 0
    (tmp_path / "r.toml").write_text('exclude = ["C"]\n[windows]\n"O 1s" = [526, 537]\n')
    run = command("quantify simulated_layers.h5 --recipe r.toml --plot a.png")
    assert run.code == 0
    assert "526 to 537" in run.out
    assert "O Sn to Ag" in run.out
    assert (tmp_path / "a.png").exists()
    (composition,) = fp.load("simulated_layers.composition.h5").values()
    assert composition.symbols == ("O", "Si", "Ti", "Ag", "Sn")
    assert "is not TOML" in command("quantify simulated_layers.h5 --recipe a.png").err


def test_a_scan_that_ends_on_its_line_warns():
    energy = np.arange(283.4, 295, 0.1)
    carbon = replace(
        narrow_scan("C 1s"), stored=counted(expected(DIRTY_TITANIA, energy), 1e5), energy=energy
    )
    with pytest.warns(fp.FastpeaksWarning, match="ends on the flank of C 1s"):
        fp.quantify([carbon, narrow_scan("O 1s")])


def test_calibration_lines_up_spectra_that_charge():
    counts = counted(np.array([expected(DIRTY_TITANIA, offset=offset) for offset in (0, 2, 5, 3)]))
    composition = fp.quantify(stack_of(counts), calibrate={"C 1s": 284.8})
    np.testing.assert_allclose(composition.atomic_percent.T, [[25, 50, 25]] * 4, atol=1)
    assert composition.windows[0].mean() == pytest.approx(284.8, abs=0.5)


def test_narrow_scans_are_drawn_with_their_backgrounds():
    composition = fp.quantify([narrow_scan(name) for name in RANGES])
    titles = [axes.get_title("left") for axes in composition.plot().get_axes()]
    assert [title for title in titles if title] == list(RANGES)
    energy, mean, background = composition.curves[0]
    net = np.nansum(mean - background) * abs(energy[1] - energy[0])
    assert net == pytest.approx(composition.area[0], rel=0.03)


def test_one_element_alone_warns():
    with pytest.warns(fp.FastpeaksWarning, match="100% by definition"):
        fp.quantify(narrow_scan("C 1s"))
