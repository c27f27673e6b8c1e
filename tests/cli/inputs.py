"""Small files of spectra with known lines, and ways to read what the command prints."""

import re

import h5py
import numpy as np

ENERGY = np.linspace(1000, 1149.5, 300)
PHOTON = 1486.6
LINES = [1030.0, 1075.0, 1120.0]  # kinetic energies


def spectra(*shape, seed=0):
    lines = sum(3000 * np.exp(-0.5 * ((ENERGY - line) / 1.2) ** 2) for line in LINES)
    return np.random.default_rng(seed).poisson(500 + lines, (*shape, len(ENERGY))).astype("u2")


def write_plain(path, counts, energy=ENERGY):
    with h5py.File(path, "w") as file:
        file["counts"], file["energy"] = counts, energy


def write_regions(path, regions):
    """One NXdata group for each name, on a kinetic axis with a known photon energy."""
    with h5py.File(path, "w") as file:
        for name, counts in regions.items():
            group = file.create_group(name)
            axes = ["."] * (counts.ndim - 1) + ["kinetic_energy"]
            group.attrs.update(NX_class="NXdata", signal="counts", axes=axes)
            group["counts"], group["kinetic_energy"] = counts, ENERGY
            group["photon_energy"] = PHOTON
            group["kinetic_energy"].attrs["units"] = group["photon_energy"].attrs["units"] = "eV"


def table_rows(text):
    """The cells of each printed row that starts with an energy."""
    return [line.split() for line in text.splitlines() if re.match(r" +-?\d+\.\d+  ", line)]


def assert_refused(run, cause):
    assert run.code in (1, 2)
    assert run.out == ""
    (line,) = run.err.splitlines()
    assert re.match(f"fastpeaks: error: .*{cause}", line), line


def assert_same_datasets(one, other):
    """Two HDF5 results of any kind, to the last bit."""
    with h5py.File(one) as ours, h5py.File(other) as theirs:
        names, expected = [], []
        ours.visit(names.append)
        theirs.visit(expected.append)
        assert names == expected
        assert names
        for name in names:
            if isinstance(ours[name], h5py.Dataset):
                np.testing.assert_array_equal(ours[name][()], theirs[name][()], name, strict=True)
