import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastpeaks._engine.rearrange import Sums, measured_spans, transposed
from fastpeaks._methods.stretches import unmeasured_channels

TYPES = st.sampled_from(["u1", "u2", ">i2", "f2", "f4", "i4", ">f8", "longdouble"])
VIEWS = st.sampled_from([np.s_[:], np.s_[1:, 3:-1], np.s_[::2], np.s_[::-1], np.s_[:, ::2]])


@given(st.integers(1, 70), st.integers(1, 600), TYPES, VIEWS)
def test_transposed_equals_numpy(rows, columns, dtype, view):
    matrix = np.random.default_rng(rows).integers(0, 250, (rows, columns)).astype(dtype)[view]
    result = transposed(matrix)
    assert result.flags.c_contiguous
    np.testing.assert_array_equal(result, matrix.T, strict=True)


@given(st.integers(1, 40), st.integers(1, 70), TYPES, VIEWS)
def test_rows_are_added_in_order(count, channels, dtype, view):
    random = np.random.default_rng(count)
    rows = random.uniform(0, 250, (count, channels)).astype(dtype)[view]
    bins = random.integers(0, 3, len(rows))
    sums = Sums(np.zeros((3, rows.shape[1])))
    expected = np.zeros((3, rows.shape[1]))
    sums.add(rows, bins)
    for row, bin in zip(rows, bins, strict=True):
        expected[bin] += row.astype(np.float64)
    np.testing.assert_array_equal(sums.finished(), expected)


def unmeasured_at_the_start(row):
    """The slow twin: the rule for a known gain, with the gain taken from the next 32 channels."""
    beside = np.trim_zeros(row.astype(np.float64), "f")[:32]
    if not (np.diff(beside).any() and beside[1:].sum() > 0):
        return 0
    gain = (np.diff(beside) ** 2).sum() / beside[1:].sum()
    return unmeasured_channels(row.astype(np.float64), 0, 1, len(row), gain)


@given(st.integers(0, 999), st.integers(1, 70), st.sampled_from([0.5, 6, 15, 200]), TYPES)
def test_measured_spans_equal_their_twin(seed, channels, mean, dtype):
    random = np.random.default_rng(seed)
    rows = random.poisson(mean, (20, channels)).clip(max=255).astype(dtype)
    for row in rows[::2]:
        row[: random.integers(4)] = 0
        row[random.integers(channels + 1) :] = 0
    first, stop = measured_spans(rows)
    assert first.tolist() == [unmeasured_at_the_start(row) for row in rows]
    assert stop.tolist() == [channels - unmeasured_at_the_start(row[::-1]) for row in rows]
