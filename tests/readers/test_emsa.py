import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import ENERGY, Y, emsa


@pytest.mark.parametrize("kind", ["XY", "Y"])
@pytest.mark.parametrize("per_row", [1, 2, 3])
def test_values_run_on_from_row_to_row(read, kind, per_row):
    (stack,) = read(emsa(Y, kind, per_row)).values()
    assert_array_equal(stack, Y, strict=True)
    assert_array_equal(stack.binding_energy, ENERGY)
    assert (stack.technique, stack.dwell_time) == ("XPS", 0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (emsa(Y)[:-100], "truncated"),
        (emsa(Y).replace("285,", "28S,"), "line 31: .* not a row of numbers"),
        (emsa(Y, "Y").replace("#OFFSET", "#OTHER"), "no #OFFSET"),
        (emsa(np.ones(40)).replace("Binding energy", "").replace("eV", "nm"), "not an energy"),
    ],
    ids=range(4),
)
def test_what_cannot_be_read_says_why(read, text, message):
    with pytest.raises(FastpeaksError, match=message):
        read(text)


@pytest.mark.parametrize("kind", ["XY", "Y"])
def test_zeros_that_fill_the_last_row_are_no_channels(read, kind):
    text = emsa(Y, kind, per_row=3).replace("\r\n#END", " 0, 0,\r\n#END")
    assert_array_equal(read(text)["data"], Y)


def test_pairs_that_are_labelled_as_single_values(read):
    assert_array_equal(read(emsa(Y).replace(": XY", ": Y"))["data"], Y)


def test_fewer_points_than_announced_are_pointed_out(read):
    with pytest.warns(FastpeaksWarning, match="40 of the 50 points"):
        read(emsa(Y).replace(": 40.", ": 50."))
