"""A task that hands back what it is given, so that delivery can be compared with NumPy."""

import numpy as np

from fastpeaks._engine import Execution, open_blocks
from fastpeaks._readers.arrays import as_stack


def echo(rows, first):
    return first, np.array(rows)


def delivered(data, axis=-1, energy_range=None, bin=1, first=0, multiple=1, phase=0, **settings):
    """All rows from `first` on, after checking that the blocks follow one another."""
    counts = []
    execution = Execution(**settings, progress=counts.append)
    with open_blocks(as_stack(data, axis=axis), execution, energy_range, bin) as blocks:
        results = list(blocks.map(echo, first, multiple, phase))
        stack = blocks.stack
    edges = np.cumsum([first, *(len(rows) for _, rows in results)])
    assert [start for start, _ in results] == edges[:-1].tolist()
    assert not ((edges[1:-1] + phase) % multiple).any()
    assert sum(counts) == stack.n_spectra - first
    return np.concatenate([np.empty((0, stack.shape[-1]), stack.dtype), *(r for _, r in results)])


def expected(values, axis=-1, energy_range=None, bin=1):
    """The slow twin. Energies are channel numbers."""
    values = np.moveaxis(values, axis, -1)
    if energy_range:
        values = values[..., energy_range[0] : energy_range[1] + 1]
    factors = [min(bin, length) for length in values.shape[:-1]]
    if np.prod(factors) > 1:
        shape = [length // factor for length, factor in zip(values.shape, factors, strict=False)]
        sums = np.zeros((*shape, values.shape[-1]))
        for offsets in np.ndindex(*factors):
            sides = zip(offsets, shape, factors, strict=True)
            sums += values[tuple(slice(o, n * f, f) for o, n, f in sides)]
        values = sums
    return values.reshape(-1, values.shape[-1])


def noise(shape, dtype="u2"):
    """Values whose sums, as floats, depend on the order of adding."""
    random = np.random.default_rng(1)
    if np.dtype(dtype).kind == "f":
        return random.lognormal(0, 9, shape).astype(dtype)
    return random.integers(0, min(3000, np.iinfo(dtype).max), shape).astype(dtype)
