"""How a model is written, and what is said of a bad one."""

import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastpeaks as fp
from bench.fit import ENERGY, doublet
from fastpeaks._fit.model import Tie, parse_model
from fastpeaks._fit.toml import model_text

from .support import TIED, assert_same, fitted, gold

BAD_ENTRIES = [
    ({"width": 1}, "there is no key 'width'; choose from position"),
    ({"shape": "DS(0.1)"}, r"there is no shape 'DS\(0.1\)'; choose from GL\(p\)"),
    ({"shape": "GL(130)"}, r"write GL\(p\), with p from 0 to 100"),
    ({"shape": "Voigt"}, r"write Voigt\(p\)"),
    ({"shape": "LA(0.5, 1, 0)"}, "a from 0.6"),
    ({"shape": 30}, "its shape must be a name"),
    ({"shape": {"energy": [1, 2], "intensity": [1]}}, "one intensity for each energy"),
    ({"shape": {"energy": range(20), "intensity": [5] * 20}}, "no peak"),
    ({"position": 95.0}, "its position, 95, is outside the range 80.5 to 92.5 eV"),
    ({"position": "metal + 20"}, "its position, 104, is outside"),
    ({"position": "oxide + 1"}, "its position is tied in a circle, 'oxide' to 'oxide'"),
    ({"position": "gold + 1"}, "tied to 'gold \\+ 1'; write one of 'metal', 'oxide'"),
    ({"position": "metal + 1 + 1"}, "write one of"),
    ({"area": "metal / 0"}, "write one of"),
    ({"position": np.nan}, "its position is nan; give a number"),
    ({"position": True}, "its position is True"),
    ({"position": {"start": 85}}, "give a number"),
    ({"position": [86, 85]}, "the lower first"),
    ({"position": [85, None]}, "give finite ones"),
    ({"fwhm": -1}, "its fwhm is -1; give at least"),
    ({"fwhm": "metal - 2"}, "its fwhm is -1"),
    ({"doublet": [3.67, 0]}, "a ratio above 0"),
    ({"doublet": "C 1s"}, "not a doublet"),
]


@pytest.mark.parametrize(("change", "message"), BAD_ENTRIES)
def test_a_bad_component_is_named_in_one_line(change, message):
    with pytest.raises(fp.FastpeaksError, match=f"^component 'oxide': .*{message}.*$"):
        fitted(gold(1), TIED | {"oxide": TIED["oxide"] | change})


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ({}, {}, "no components"),
        ([84.0], {}, "no components"),
        ({"a": 84.0}, {}, "component 'a': it is 84.0; give a table"),
        ({"a": {"fwhm": 1}}, {}, "component 'a': it has no position"),
        ({"a": {"position": "b"}, "b": {"position": "a"}}, {}, "circle, 'a' to 'b' to 'a'"),
        ({str(k): {"position": 84} for k in range(33)}, {}, "the limit is 32"),
        (TIED, {"energy_range": (84, 84.3)}, "6 free parameters, and there are only 5 channels"),
        (TIED, {"energy_range": (84, 84.1)}, "too short to fit"),
        (TIED, {"background": "smart"}, "no background 'smart'"),
        ("missing.toml", {}, "cannot read the model missing.toml"),
    ],
)
def test_a_bad_model(model, options, message):
    with pytest.raises(fp.FastpeaksError, match=message):
        fitted(gold(1), model, **options)


def test_the_most_components():
    energy, centres = np.linspace(0, 100, 1001), np.linspace(3, 96, 32)
    mean = 100 + 2000 * np.exp2(-4 * (energy - centres[:, None]) ** 2).sum(axis=0)
    model = {str(k): {"position": at + 0.1, "shape": "GL(0)"} for k, at in enumerate(centres)}
    fit = fp.fit(np.random.default_rng(0).poisson(mean), energy, model, gain=1)
    np.testing.assert_allclose(fit.position, centres, atol=0.02)


@pytest.mark.parametrize(
    ("text", "tie"),
    [
        ("Ti4+", Tie("Ti4+")),
        ("Ti4+ + 1.5", Tie("Ti4+", offset=1.5)),
        ("Ti4+-1e-1", Tie("Ti4+", offset=-0.1)),
        ("C-1", Tie("C-1")),
        ("C - 1", Tie("C", offset=-1)),
        (" C-1*.5 ", Tie("C-1", factor=0.5)),
        ("C / 4", Tie("C", factor=0.25)),
    ],
)
def test_ties_to_names_with_signs_in_them(text, tie):
    model = {name: {"position": 1} for name in ("Ti4+", "C", "C-1")} | {"x": {"position": text}}
    assert parse_model(model).root("x", "position") == tie


def test_a_chain_of_ties():
    model = {"a": {"position": 1}, "b": {"position": "a + 2"}, "c": {"position": "b * 3"}}
    assert parse_model(model).root("c", "position") == Tie("a", 3, 6)


def test_a_doublet_by_name():
    named = {name: entry | {"doublet": "Au 4f"} for name, entry in TIED.items()}
    assert_same(fitted(gold(3), named), fitted(gold(3)))


@given(st.text(min_size=1).filter(str.strip))
def test_any_name_survives_toml(name):
    entry = {"position": [1, 2], "fwhm": {"shared": 1e-5}, "area": [0, None]}
    model = parse_model({name: entry, f"{name}2": {"position": f"{name} + 1"}}).mapping
    assert parse_model(tomllib.loads(model_text(model))).mapping == model


def test_a_measured_reference_from_a_stack_or_a_file(tmp_path):
    line = 3000 * doublet(ENERGY, 84.0, 1.0)
    step = 0.03 * np.cumsum(line) * (ENERGY[1] - ENERGY[0])
    reference = fp.Stack(200 + line + step, ENERGY, energy_kind="binding")
    counts = fp.Stack(gold(300, oxide=0, position=84.2), ENERGY, energy_kind="binding")
    fit = fp.fit(counts, model={"gold": {"shape": reference, "position": 84.0}})
    assert fit.position.mean() == pytest.approx(84.2, abs=0.01)
    assert fit.area.mean() == pytest.approx(120, rel=0.07)  # the tails end with the reference
    assert not fit.fwhm_error.any()

    columns = np.column_stack([ENERGY, reference.stored])
    np.savetxt(tmp_path / "gold.txt", columns, header="Binding energy (eV)\tCounts", delimiter="\t")
    (tmp_path / "a.toml").write_text('[gold]\nshape = { file = "gold.txt" }\nposition = 84.0\n')
    from_file = fp.fit(counts, model=tmp_path / "a.toml")
    np.testing.assert_allclose(from_file.area, fit.area, rtol=1e-4)
    with pytest.raises(fp.FastpeaksError, match=r"gold\.txt"):
        from_file.save(tmp_path / "gold.txt", force=True)
    (tmp_path / "gold.txt").unlink()
    assert_same(fp.fit(counts, model=tomllib.loads(from_file.toml)), from_file)
