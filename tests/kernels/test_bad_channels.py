"""The screen and the rule for bad channels, against docs/bad-channels.md written out slowly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastpeaks._methods.bad_channels import find_bad_channels

STEPS = st.sampled_from([0.05, 0.4, 0.5, 2.0])


def twin(values, gain, step):
    """The kind of each channel of one spectrum."""
    kinds = np.where(np.isfinite(values), np.where(np.abs(values / gain) < 1e15, 0, 8), 1)
    known = {i: float(value) / gain for i, value in enumerate(values) if not kinds[i]}
    share = 2 ** (-4 * max(step / 0.45, 0.5**0.5) ** 2)

    def y(i):
        return known.get(i, np.nan)

    def stands_out(first, last, jump):
        around = [*range(first - 9, first - 1), *range(last + 2, last + 10)]
        bends = np.abs([y(i - 1) - 2 * y(i) + y(i + 1) for i in around])
        return np.sum(jump > 5 * bends) >= np.isfinite(bends).sum() / 2

    def is_level(edge, outward):
        return all(32 < y(edge + outward * distance) < 4 * y(edge) for distance in (1, 2, 3))

    def is_spike(first, last):
        own_share = max(share ** (last - first + 1), 0.001)
        pairs = [(y(first), y(first - 1)), (y(last), y(last + 1))]
        jumps = np.array([a - b for a, b in pairs])
        sigma = np.sqrt(np.max([1, *((abs(a) + abs(b)) / 2 for a, b in pairs)]))
        base = y(first - 2) + y(last + 2)
        jump, sign = np.abs(jumps).min(), np.sign(jumps[0])
        return (
            jumps.prod() > 0
            and jump > max(8, 2 / own_share) * sigma
            and sign * (y(first - 1) + y(last + 1) - base)
            < sign * own_share * (y(first) + y(last) - base)
            and stands_out(first, last, jump)
        )

    filled = {}
    for first in range(len(values)):
        before = y(first - 1)
        run = []
        while 20 * y(first + len(run)) < before:
            run.append(y(first + len(run)))
        stop = first + len(run)
        if run and before > 32 and y(stop) > max(32, 20 * max(run)):
            drop = min(before - run[0], y(stop) - run[-1])
            is_no_noise = stands_out(first, stop - 1, drop)
            if is_no_noise and (is_level(first - 1, -1) or is_level(stop, 1)):
                kinds[first:stop] = 4
                filled |= dict.fromkeys(range(first, stop), min(before, y(stop)))
    known.update(filled)
    for first in range(len(values)):
        for last in (first, first + 1):
            if is_spike(first, last):
                kinds[first : last + 1] = np.where(kinds[first : last + 1] == 4, 4, 8)
    return kinds


@st.composite
def blocks(draw, faults=(0, 1, 700, 5000, 65_535, -9999, np.nan, np.inf, 9.97e36)):
    """A few spectra with lines of any width, and with runs of wrong values."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    x = np.arange(draw(st.integers(1, 20) | st.integers(60, 200)))
    mean = np.full((3, len(x)), draw(st.sampled_from([2, 40, 500, 20_000])), float)
    for _ in range(3):
        fwhm = rng.choice([0.7, 1.3, 3, 10])
        mean += rng.choice([50, 8000]) * np.exp2(-((2 * (x - rng.uniform(0, len(x))) / fwhm) ** 2))
    block = rng.poisson(mean).astype(np.float64)
    for _ in range(draw(st.integers(0, 6))):
        first = rng.integers(len(x))
        block[rng.integers(3), first : first + rng.choice([1, 1, 2, 4, 9])] = rng.choice(faults)
    return block


@settings(max_examples=150)
@given(
    block=blocks(),
    step=STEPS,
    gain=st.sampled_from([1.0, 0.25, *2.0 ** np.array([-200, -72, 60, 200])]),
)
def test_the_bad_channels_are_those_of_the_twin(block, step, gain):
    bad = find_bad_channels(block * gain, gain, step)
    expected = np.array([twin(row * gain, gain, step) for row in block])
    np.testing.assert_array_equal(bad.kinds, expected[expected.any(axis=1)])
    np.testing.assert_array_equal(bad.mask, expected != 0)
    np.testing.assert_array_equal(bad.status, np.bitwise_or.reduce(expected, axis=1))


@given(block=blocks(faults=(0, 700, 65_535)), step=STEPS)
def test_neither_type_nor_the_other_spectra_change_a_bridge(block, step):
    expected = [find_bad_channels(row[None], 1, step).bridged()[0] for row in block]
    for dtype in (np.uint16, np.float32, np.int32):
        bridged = find_bad_channels(block.astype(dtype, order="F"), 1, step).bridged()
        np.testing.assert_array_equal(bridged, expected)


@given(block=blocks(), step=STEPS)
def test_the_direction_of_the_axis_changes_nothing(block, step):
    forward = find_bad_channels(block, 1, step).bridged()
    backward = find_bad_channels(block[:, ::-1], 1, step).bridged()
    np.testing.assert_allclose(backward[:, ::-1], forward, rtol=1e-6, atol=1e-6)


@given(block=blocks(), step=STEPS)
def test_good_channels_and_the_input_are_left_alone(block, step):
    block.flags.writeable = False
    bad = find_bad_channels(block, 1, step)
    np.testing.assert_array_equal(bad.bridged()[~bad.mask], block[~bad.mask])


@pytest.mark.parametrize("channels", [700, 2100])
def test_the_screen_skips_no_place_in_a_large_block(channels):
    places = np.arange(2, channels - 2).repeat(2100 // channels)
    rows = np.arange(len(places))
    block = np.full((len(rows), channels), 100, np.uint16)
    block[rows, places] = 60_000
    assert np.array_equal(find_bad_channels(block, 1.0, 0.5).mask, block > 100)
