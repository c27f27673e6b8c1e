import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastpeaks._engine.rearrange import add_rows, transposed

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
    sums, expected = np.zeros((2, 3, rows.shape[1]))
    add_rows(rows, bins, sums)
    for row, bin in zip(rows, bins, strict=True):
        expected[bin] += row.astype(np.float64)
    np.testing.assert_array_equal(sums, expected)
