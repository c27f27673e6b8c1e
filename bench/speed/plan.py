"""What is timed: for each stack a baseline, some peers, and calls to fastpeaks."""

from collections.abc import Callable
from typing import NamedTuple

import h5py
import numpy as np

import fastpeaks as fp

from .. import fit, rivals, workloads

METHODS = ("multiscale", "der", "pb", "bgd")
PEER_VALUES = 2_500_000  # the peers loop in Python, so they get a sample of about this size
FITTED_BY_PEER = 200  # spectra
GZIP = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
CHUNK_VALUES = 120_000
REGION = "counts"


class Rival(NamedTuple):
    label: str
    work: Callable
    counts: np.ndarray  # one row a spectrum
    frees_the_gil: bool = False


class Call(NamedTuple):
    label: str
    function: str
    path: str
    options: dict
    from_file: bool = False


class Section(NamedTuple):
    title: str
    spectra: int
    rivals: list[Rival]  # the first is the baseline
    calls: list[Call]
    region: str = REGION
    facts: dict | None = None  # to add to the stack


def standard_sections(folder, scale):
    """`scale` is the share of the standard number of spectra."""
    yield _surveys(folder, round(20_000 * scale))
    yield _map(folder, round(512 * scale**0.5))
    yield _doublets(folder, round(65_536 * scale))


def own_section(path, region):
    """The same measurement on one region of a user's file, by default the largest."""
    with fp.open(path) as file:
        region = region or max(file, key=lambda name: np.prod(file[name].shape))
        stack = file[region]
        rows = np.moveaxis(stack.stored[...], stack.energy_axis, -1).reshape(-1, len(stack.energy))
    path = str(path.resolve())
    calls = _detections(path, {})
    calls += [Call(f"`{name}`", name, path, {}) for name in ("lines", "fit", "quantify")]
    calls += [_from_file(call, path, "the file") for call in calls[:1] + calls[-3:]]
    title = f"{stack.name}, {' × '.join(map(str, stack.shape))}"
    return Section(title, len(rows), _searches(np.ascontiguousarray(rows)), calls, region)


def _surveys(folder, spectra):
    counts, energy = workloads.surveys(spectra)
    plain = _written(folder / "surveys.h5", counts, energy)
    packed = _written(folder / "surveys_gzip.h5", counts, energy, is_packed=True)
    calls = _detections(plain, {"gain": 1})
    calls += [Call(f"`{name}`", name, plain, {"gain": 1}) for name in ("lines", "quantify")]
    calls += [_from_file(call, plain, "HDF5") for call in (calls[0], *calls[-2:])]
    calls.append(_from_file(calls[0], packed, "gzip HDF5"))
    title = f"Surveys, {spectra:,} × {len(energy):,}"
    return Section(title, spectra, _searches(counts), calls, facts={"photon_energy": 1486.6})


def _map(folder, size):
    counts, energy = workloads.two_line_map(size)
    plain = _written(folder / "map.h5", counts, energy)
    images = _written(folder / "images.h5", np.moveaxis(counts, -1, 0), energy)
    calls = _detections(plain, {})
    lines = Call("`lines`", "lines", plain, {})
    calls += [lines, Call("`lines`, Shirley", "lines", plain, {"background": "shirley"})]
    calls.append(Call("`multiscale`, energy first", "detect", images, {}))
    calls += [_from_file(call, plain, "HDF5") for call in (calls[0], lines)]
    rows = counts.reshape(-1, len(energy))
    return Section(f"Map, {size} × {size} × {len(energy)}", len(rows), _searches(rows), calls)


def _doublets(folder, spectra):
    counts, _ = fit.gold_stack(spectra)
    plain = _written(folder / "gold.h5", counts, fit.ENERGY)
    call = Call("`fit`", "fit", plain, {"model": fit.gold_model(), "background": "linear"})
    peer = Rival("SciPy `curve_fit` loop", fit.with_curve_fit, counts[:FITTED_BY_PEER])
    title = f"Two doublets, {spectra:,} × {len(fit.ENERGY)}"
    return Section(title, spectra, [peer], [call, _from_file(call, plain, "HDF5")])


def _detections(path, options):
    return [Call(f"`{method}`", "detect", path, options | {"method": method}) for method in METHODS]


def _from_file(call, path, kind):
    return call._replace(label=f"{call.label}, from {kind}", path=path, from_file=True)


def _searches(rows):
    sample = rows[:: max(1, rows.size // PEER_VALUES)]
    return [
        Rival("Blocked SciPy", rivals.scipy_der, rows, frees_the_gil=True),
        Rival("silx `peak_search` loop", rivals.silx_peak_search, sample),
        Rival("SciPy `find_peaks` loop", rivals.scipy_find_peaks, sample),
    ]


def _written(path, counts, energy, is_packed=False):
    chunks = (min(len(counts), CHUNK_VALUES // len(energy)), len(energy))
    with h5py.File(path, "w") as file:
        file.create_dataset(REGION, data=counts, **(GZIP | {"chunks": chunks} if is_packed else {}))
        file["binding_energy"] = energy
    return str(path)
