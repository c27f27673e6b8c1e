"""Runs on a real cluster of worker processes, on loopback."""

import os
import signal
import socket
import sys
import threading
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import dask.array
import h5py
import numpy as np
import pytest
from distributed import Client, LocalCluster

import fastpeaks as fp
from fastpeaks._analysis import Treatment, as_stack, prepare
from fastpeaks._cli import main
from fastpeaks._detect import Detection
from fastpeaks._engine import Execution, cluster, connect, open_blocks, remote
from fastpeaks._hdf5 import Packing, Unpacked
from fastpeaks._methods import choose_method
from fastpeaks._results.table import COLUMNS
from fastpeaks._simulate import Simulation, alloys
from tests.cli.inputs import assert_same_datasets

from ..stack.support import ENERGY, counts
from .support import delivered, expected, noise

VALUES = noise((24, 30, 400), "f4")


@contextmanager
def local_cluster(workers):
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # for its other HTTP routes
            silence_logs="CRITICAL",
        ) as started,
        Client(started, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


@pytest.fixture(scope="module")
def surveys(tmp_path_factory):
    """A file of 600 surveys, and the peaks in it."""
    path = tmp_path_factory.mktemp("cluster") / "surveys.h5"
    simulation = Simulation(alloys(600), level=1500)
    with h5py.File(path, "w") as file:
        file.create_dataset("counts", data=simulation.counts(), chunks=(10, 2401), compression=1)
        file["energy"] = simulation.sample.energy
    with fp.open(path) as file:
        (stack,) = file.values()
        yield stack, fp.detect(stack, method="der")


@pytest.fixture
def dataset(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", data=VALUES, chunks=(1, 10, 400), compression=1, shuffle=True)
    with h5py.File(tmp_path / "a.h5") as file:
        yield file["a"]


def assert_same(peaks, reference):
    assert len(reference) > 10_000
    for name in (*COLUMNS, "offsets", "status"):
        np.testing.assert_array_equal(getattr(peaks, name), getattr(reference, name))


def test_workers_read_their_own_blocks(client, dataset, monkeypatch):
    monkeypatch.delattr("fastpeaks._engine.sources.hdf5.Hdf5Source.read")  # in this process only
    selection = -1, (5, 300), 2
    rows = delivered(dataset, *selection, first=17, multiple=15, client=client)
    np.testing.assert_array_equal(rows, expected(VALUES, *selection)[17:])


def test_workers_unpack_what_they_read(client, dataset):
    rows = delivered(Unpacked(dataset, Packing(factor=2, offset=1)), client=client)
    np.testing.assert_array_equal(rows, 2 * expected(VALUES).astype(float) + 1)


def test_a_dask_array_is_computed_on_the_workers(client):
    here = os.getpid()
    array = dask.array.from_array(VALUES, chunks=(5, 100, 7))
    array = array.map_blocks(lambda x: x * (os.getpid() != here), dtype="f4")
    for data in (array, client.persist(array)):
        rows = delivered(data, 1, (2, 20), 2, client=client)
        np.testing.assert_array_equal(rows, expected(VALUES, 1, (2, 20), 2))
        with open_blocks(as_stack(data), Execution(client=client)) as blocks:
            np.testing.assert_array_equal(blocks.take(np.array([31])), VALUES[1, 1:2])


def test_what_workers_cannot_read_is_sent_to_them(client, dataset, tmp_path):
    np.testing.assert_array_equal(delivered(VALUES, client=client), expected(VALUES))
    with h5py.File(tmp_path / "b.h5", "w") as file:
        unsaved = file.create_dataset("b", data=VALUES, chunks=(1, 30, 400))
        np.testing.assert_array_equal(delivered(unsaved, client=client), expected(VALUES))
    with pytest.warns(fp.FastpeaksWarning, match="read on this machine"):
        rows = delivered(dataset, axis=0, client=client, memory="1MB", threads=2)
    np.testing.assert_array_equal(rows, expected(VALUES, axis=0))


def test_peaks_are_the_same_from_python_and_the_command_line(client, surveys, tmp_path):
    stack, reference = surveys
    assert_same(fp.detect(stack, method="der", client=client), reference)
    options = ["--method", "der", "--scheduler", client.scheduler.address]
    assert main(["detect", str(stack.path), *options, "-o", str(tmp_path / "out.h5")]) == 0
    assert_same(fp.load(tmp_path / "out.h5")[stack.name], reference)


@pytest.mark.parametrize("words", ["lines", "sweep --method der --points 9 11 --k 2 3"])
def test_the_other_commands_give_the_same_result_too(client, surveys, tmp_path, monkeypatch, words):
    words = [*words.split(), str(surveys[0].path), "-o"]
    assert main([*words, str(tmp_path / "here.h5")]) == 0
    monkeypatch.delattr("fastpeaks._engine.job.Job.run")  # in this process only
    assert main([*words, str(tmp_path / "there.h5"), "--scheduler", client.scheduler.address]) == 0
    assert_same_datasets(tmp_path / "there.h5", tmp_path / "here.h5")


def test_a_file_that_workers_cannot_see(client, dataset, monkeypatch):
    shared = remote.SharedDataset.of
    for change, message in [
        ({"path": dataset.file.filename + ".absent"}, r"cannot see .*absent \(No such file"),
        ({"stamp": (1, 2)}, "another or a changed file"),
        ({"version": "0"}, "install the same version"),
    ]:
        monkeypatch.setattr(remote.SharedDataset, "of", lambda s, c=change: replace(shared(s), **c))
        with pytest.raises(fp.FastpeaksError, match=message):
            delivered(dataset, client=client)


def test_a_corrupt_chunk_on_a_worker(client, dataset):
    path, offset = dataset.file.filename, dataset.id.get_chunk_info_by_coord((7, 10, 0)).byte_offset
    with Path(path).open("r+b") as file:
        file.seek(offset + 50)
        file.write(b"damage")
    with pytest.raises(fp.FastpeaksError, match=r"spectra \[7:8, 10:20\], is corrupt"):
        delivered(dataset, client=client)


def test_a_worker_is_killed_midway(client, surveys):
    stack, reference = surveys
    victim, done = min(client.run(os.getpid).values()), []

    def progress(count):
        done.append(count)
        if len(done) == 4:
            os.kill(victim, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)

    with prepare(stack, Treatment(), Execution(client=client, progress=progress)) as blocks:
        detection = Detection(blocks, choose_method("der", None, {}))
        assert_same(detection.pending().collect(), reference)
    assert len(done) > 10
    assert victim not in client.run(os.getpid).values()


def test_gains_and_offsets_by_spectrum_reach_the_workers(client):
    values = (
        counts(200, exposure=20, shift=np.linspace(0, 2, 200)) * np.geomspace(1, 9, 200)[:, None]
    )
    options = {"calibrate": {"C 1s": 282}, "energy_range": (275, 305), "memory": "1MB"}
    here, there = (
        fp.detect(values, ENERGY, **options),
        fp.detect(values, ENERGY, client=client, **options),
    )
    assert {"relative_gain", "calibration"} <= set(there.provenance)
    for name in "binding_energy", "height", "significance":
        np.testing.assert_array_equal(getattr(there, name), getattr(here, name))


def test_a_cluster_with_no_workers_that_then_goes_away(dataset, monkeypatch):
    monkeypatch.setattr(cluster, "RECOUNT_SECONDS", 0.05)
    with local_cluster(0) as client:
        stopping = threading.Timer(0.5, client.cluster.close)
        stopping.start()
        with (
            pytest.warns(fp.FastpeaksWarning, match="no workers"),
            pytest.raises(fp.FastpeaksError, match="scheduler is gone"),
        ):
            delivered(dataset, client=client)
        stopping.join()
    with pytest.raises(fp.FastpeaksError, match="client is closed"):
        delivered(dataset, client=client)


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler(monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listens:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(fp.FastpeaksError, match="does not answer"), connect(address):
            pass


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "nonsense://127.0.0.1"])
def test_a_malformed_address(address):
    with pytest.raises(fp.FastpeaksError, match="address"), connect(address):
        pass
