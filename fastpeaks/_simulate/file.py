"""A simulation as a NeXus file: the stack in an NXdata group, and the truth beside it."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from .._errors import FastpeaksError
from .._hdf5 import HDF5_ERRORS, damage_reported, open_hdf5
from .._version import __version__
from .materials import PHOTON_ENERGY
from .simulation import BLOCK_VALUES, TRUTH, Simulation

FORMAT_VERSION = 1
CHUNK_VALUES = 1 << 17


def write_simulation(
    simulation: Simulation,
    target: Any,
    *,
    gzip: bool = False,
    progress: Callable[[int], object] | None = None,
) -> None:
    """Write the stack block by block, so that it may be larger than memory.

    target: a path, or a file object as `h5py.File` takes it.
    """
    sample = simulation.sample
    length, *step_shape = sample.shape
    packing = {"compression": "gzip", "shuffle": True} if gzip else {}
    # Blocks are whole steps of the first axis, and whole chunks.
    chunk_steps = min(length, max(1, CHUNK_VALUES // math.prod(step_shape)))
    block_steps = chunk_steps * max(1, BLOCK_VALUES // (chunk_steps * math.prod(step_shape)))
    spectra_a_step = sample.n_spectra // length

    with h5py.File(target, "w") as file:
        data = _write_description(file, simulation)
        chunks = (chunk_steps, *step_shape) if gzip else None
        counts = data.create_dataset(
            "counts", sample.shape, simulation.dtype, chunks=chunks, **packing
        )
        counts.attrs["units"] = "counts"
        # A table of records, which no reader takes for spectra.
        truth = data.parent.create_dataset(
            "truth", (0,), TRUTH, maxshape=(None,), chunks=(4096,), **packing
        )
        truth.attrs["description"] = "the true lines of each spectrum; `line` indexes line_names"
        truth.attrs["line_names"] = [line.name for line in simulation.lines]

        for indices, block in simulation.blocks(block_steps * spectra_a_step):
            first = indices[0] // spectra_a_step
            counts[first : first + block_steps] = block.reshape(-1, *step_shape)
            rows = simulation.truth(indices)
            stored = len(truth)
            truth.resize((stored + len(rows),))
            truth[stored:] = rows
            if progress:
                progress(len(indices))


def is_simulation(path: str | Path) -> bool:
    """Whether `write_simulation` made this file."""
    with suppress(*HDF5_ERRORS):
        if Path(path).is_file() and h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                return file.attrs.get("creator") == "fastpeaks" and "simulated" in file.attrs
    return False


def read_truth(path: str | Path) -> NDArray[Any]:
    """The true lines of a simulated file, as rows of TRUTH."""
    if not is_simulation(path):
        raise FastpeaksError(f"{path} holds no truth; only files from 'fastpeaks simulate' do")
    with open_hdf5(path) as file, damage_reported(path):
        return file[file.attrs["default"]]["truth"][...]


def _write_description(file: h5py.File, simulation: Simulation) -> h5py.Group:
    """Write all but the counts and the truth, and return the NXdata group."""
    sample = simulation.sample
    file.attrs.update(
        default=sample.name,
        creator="fastpeaks",
        creator_version=__version__,
        format_version=FORMAT_VERSION,
        simulated=True,
        seed=str(simulation.seed),  # as text, since a seed may exceed 64 bits
        mean_counts=simulation.level,
    )
    entry = file.create_group(sample.name)
    entry.attrs.update(NX_class="NXentry", default="data")
    entry["title"] = f"Simulated XPS {sample.name}, not a measurement"
    entry["method"] = "XPS"

    instrument = entry.create_group("instrument")
    instrument.attrs["NX_class"] = "NXinstrument"
    beam = instrument.create_group("beam_probe")
    beam.attrs["NX_class"] = "NXbeam"
    beam.create_dataset("incident_energy", data=PHOTON_ENERGY).attrs["units"] = "eV"

    data = entry.create_group("data")
    names = [*(axis.name for axis in sample.axes), "energy"]
    data.attrs.update(NX_class="NXdata", signal="counts", axes=names)
    data.attrs.update({f"{name}_indices": i for i, name in enumerate(names)})
    for axis in sample.axes:
        data.create_dataset(axis.name, data=axis.values).attrs["units"] = axis.units
    energy = data.create_dataset("energy", data=sample.energy)
    energy.attrs.update(units="eV", type="binding", long_name="Binding energy (eV)")
    return data
