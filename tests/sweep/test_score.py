import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastpeaks as fp

# Table 1 of the 2016 paper: the marks that seven judges gave each energy.
TABLE_1 = {
    5.5: "mmmmmmm",
    59.0: "wwww",
    84.5: "sssssss",
    88.0: "sssssss",
    257.0: "w",
    283.0: "w",
    336.0: "mmsssss",
    354.5: "mmmssss",
    494.0: "ss",
    546.0: "wwwmmms",
    646.0: "wwwwwm",
    763.5: "wwwwww",
}


def best_by_trying_all(found, reference, tolerance):
    """The highest (paired weight, pairs) of any one-to-one pairing."""
    if not reference:
        return 0, 0
    (energy, weight), *rest = reference
    options = [best_by_trying_all(found, rest, tolerance)]
    for i, candidate in enumerate(found):
        if abs(candidate - energy) <= tolerance:
            paired, pairs = best_by_trying_all(found[:i] + found[i + 1 :], rest, tolerance)
            options.append((paired + weight, pairs + 1))
    return max(options)


def test_worked_example_of_the_paper():
    found = [100.4, *range(300, 380, 10)]
    result = fp.score(found, [100, 200], [29.9, 5.5])
    assert round(result.total, 1) == 60.9
    assert (result.noise, result.detectability) == (8, 4.5)
    assert result.matched == pytest.approx(84.46, abs=0.01)
    assert result.missed == pytest.approx(15.54, abs=0.01)


def test_pairing_is_the_best_and_not_the_nearest_or_first():
    assert fp.score([10.9, 12.4], [10, 11]).total == 100
    assert fp.score([10.1], [10, 11], [1, 3]).matched == 75


halves = st.integers(0, 16).map(lambda n: n / 2)


@given(
    st.lists(halves, max_size=6),
    st.lists(st.tuples(halves, st.integers(0, 3)), max_size=5),
    st.sampled_from([0, 0.5, 1.5, 4]),
)
def test_pairing_equals_trying_all(found, reference, tolerance):
    reference = [*reference, (4.0, 1)]
    energy, weights = zip(*reference, strict=True)
    paired, pairs = best_by_trying_all(found, reference, tolerance)
    result = fp.score(found, energy, weights, tolerance)
    assert result.matched == pytest.approx(100 * paired / sum(weights))
    assert result.noise == len(found) - pairs


def test_tolerance_includes_its_limit_as_written_in_decimals():
    assert 2.2 - 0.7 > 1.5
    assert fp.score([2.2], [0.7]).total == 100
    assert fp.score([2.201], [0.7]).total == -101


def test_nothing_found_and_optional_peaks():
    assert fp.score([], [1, 2]) == (0, 100, 0, -100, 0)
    assert fp.score([10, 20], [10, 20, 30], [1, 0, 0]) == (100, 0, 0, 100, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], []), "reference is empty"),
        (([1], [1], [0]), "reference is empty"),
        (([1], [1, 2], [1]), "1 weights for 2"),
        (([1], [1], [-1]), "0 or more"),
        (([np.nan], [1]), "NaN"),
        (([[1], [2, 3]], [1]), "flat list"),
        ((["a"], [1]), "flat list"),
        (([1], [1], None, -1), "tolerance"),
    ],
)
def test_bad_scores_are_refused(arguments, message):
    with pytest.raises(fp.FastpeaksError, match=message):
        fp.score(*arguments)


@pytest.mark.parametrize("scatter", [0, 0.7])
def test_table_1_gives_the_seven_reference_peaks(scatter):
    random = np.random.default_rng(0)
    judges = [
        {e + scatter * random.uniform(-1, 1): m[i] for e, m in TABLE_1.items() if i < len(m)}
        for i in range(7)
    ]
    energy, weights = fp.consensus(judges)
    assert energy == pytest.approx([5.5, 84.5, 88, 336, 354.5, 546, 646], abs=scatter)
    assert weights.round(1).tolist() == [2.0, 3.0, 3.0, 2.7, 2.6, 1.7, 1.0]


def test_a_doublet_that_one_judge_resolves_stays_two_peaks():
    energy, weights = fp.consensus([[(10, "Strong"), (11, 2)], {10.1: "s", 11.1: "medium"}])
    assert energy == pytest.approx([10.05, 11.05])
    assert weights.tolist() == [3, 2]


def test_a_judge_who_sees_nothing_counts():
    assert fp.consensus([{10: "s"}, {}])[1].tolist() == [1.5]
    assert fp.consensus([{}])[0].size == 0


@pytest.mark.parametrize(
    "judges", [[], [{1: "huge"}], [{1: 7}], [[1, 2]], {84.0: "s"}, [[(1, "s"), (1, "s")]]]
)
def test_bad_marks_are_refused(judges):
    with pytest.raises(fp.FastpeaksError, match="judge"):
        fp.consensus(judges)


def test_mix_is_the_weighted_sum():
    assert fp.mix([[1, 2], [10, 30]], [1, 0.5]).tolist() == [6, 17]


def test_noisy_versions_have_the_variance_of_counts():
    counts = np.random.default_rng(0).poisson(10_000, 200_000)
    for scale in (1 / 3.4, 1 / 215):
        noisy = fp.mix([counts], [1], scale=scale, seed=1)
        assert noisy.mean() == pytest.approx(10_000 * scale, rel=0.002)
        assert noisy.var() == pytest.approx(noisy.mean(), rel=0.02)
    assert np.array_equal(noisy, fp.mix([counts], [1], scale=scale, seed=1))


@pytest.mark.parametrize(
    ("spectra", "weights", "scale"),
    [([[1], [1, 2]], [1, 1], 1), ([[1]], [1, 1], 1), ([[1]], [-1], 1), ([[1]], [1], 215)],
)
def test_bad_mixtures_are_refused(spectra, weights, scale):
    with pytest.raises(fp.FastpeaksError):
        fp.mix(spectra, weights, scale=scale)
