"""Peak tables made without a detector, and their comparison."""

import numpy as np

from fastpeaks._results.base import Pending
from fastpeaks._results.origin import Origin
from fastpeaks._results.peaks import Peaks
from fastpeaks._results.table import COLUMNS, Piece
from fastpeaks._stack import Stack

ARRAYS = [*COLUMNS, "offsets", "status"]
FACTS = ["name", "shape", "units", "energy_units", "energy_kind", "photon_energy", "provenance"]


def blank_stack(shape, **facts):
    return Stack(np.broadcast_to(np.uint16(0), (*shape, 50)), np.linspace(1000, 951, 50), **facts)


def random_pieces(spectra, block=7, mean=2.0, seed=0):
    """The same table for any block size."""
    rng = np.random.default_rng(seed)
    counts, status = rng.poisson(mean, spectra), rng.integers(0, 4, spectra, np.uint8)
    offsets = np.concatenate([[0], np.cumsum(counts)])
    columns = {name: rng.uniform(0, 50, offsets[-1]).astype(c.dtype) for name, c in COLUMNS.items()}
    columns["spectrum"] = np.repeat(np.arange(spectra), counts)
    for start in range(0, spectra, block):
        stop = min(start + block, spectra)
        rows = {name: column[offsets[start] : offsets[stop]] for name, column in columns.items()}
        yield Piece(start, counts[start:stop], status[start:stop], rows)


def random_peaks(shape, block=7, mean=2.0, seed=0, **facts):
    stack = blank_stack(shape, **facts)
    provenance = {"method": "der", "parameters": {"points": 11, "k": 3.0}}
    pieces = random_pieces(stack.n_spectra, block, mean, seed)
    return Pending(Peaks, Origin.of(stack, provenance), {}, pieces).collect()


def assert_same_table(one, other):
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name, strict=True)


def assert_same(one, other):
    assert_same_table(one, other)
    for name in FACTS:
        assert getattr(one, name) == getattr(other, name), name
    for mine, theirs in zip(one.axes, other.axes, strict=True):
        assert (mine.name, mine.units) == (theirs.name, theirs.units)
        np.testing.assert_array_equal(mine.values, theirs.values)
