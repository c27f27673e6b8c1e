"""No layout, budget or thread count changes the result of any command."""

import random

import h5py
import numpy as np
import pytest

from tests.engine.test_layouts import FILTERS

from .inputs import ENERGY, assert_same_datasets, spectra

COMMANDS = ["detect --method der multiscale", "lines", "sweep --method pb --points 9 --k 2 3"]


def write(values, axis, **storage):
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("counts", data=np.moveaxis(values, -1, axis), **storage)
        file["energy"] = ENERGY
    return f"in.h5 --dataset counts --energy energy --axis {axis}"


@pytest.mark.parametrize("words", COMMANDS)
def test_every_layout_gives_the_same_result(command, words):
    values, chance = spectra(50, 41), random.Random(words)
    assert command(f"{words} {write(values, 2)} --threads 1 -o plain.h5").code == 0
    for axis, filters in zip([0, 1, 0, 2, 2], FILTERS, strict=True):
        shape = np.moveaxis(values, -1, axis).shape
        chunks = tuple(chance.choice([n, chance.randint(1, n)]) for n in shape)
        source = write(values, axis, chunks=chunks, **filters)
        for how in ("--memory 1MB --threads 2", "--threads 3"):
            assert command(f"{words} {source} {how} -o out.h5").code == 0
            assert_same_datasets("out.h5", "plain.h5")
