"""Settings, threads, forks, and stopping."""

import multiprocessing
import os
import signal
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

from fastpeaks import FastpeaksError
from fastpeaks._engine import Execution, open_blocks
from fastpeaks._readers.arrays import as_stack

from .support import delivered, noise

ENDLESS = np.broadcast_to(np.uint16(1), (1000, 1000, 1000, 2401))


@pytest.fixture
def dataset(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", data=noise((2000, 400)), chunks=(50, 100), compression=1)
    with h5py.File(tmp_path / "a.h5") as file:
        yield file["a"]


@pytest.mark.parametrize(
    ("memory", "size"),
    [("2GB", 2e9), ("1.5 gib", 1.5 * 2**30), ("500M", 5e8), ("4e6", 4e6), (2e9, 2e9), (10**6, 1e6)],
)
def test_sizes(memory, size):
    assert Execution(memory=memory).budget == size


@pytest.mark.parametrize(
    ("name", "value"),
    [("threads", value) for value in (0, -1, 1.5, True, "2")]
    + [("memory", value) for value in (0, 512, "512", "-1GB", "lots", "", np.inf, np.nan, True)]
    + [("client", "tcp://127.0.0.1:8786")],
)
def test_bad_settings(name, value):
    with pytest.raises(FastpeaksError, match=f"^{name} is .*; give"):
        Execution(**{name: value})


def test_default_threads_are_the_cores_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 5, 9}, raising=False)
    assert Execution().thread_count == 3


def test_one_thread_means_the_callers_own(dataset, monkeypatch):
    monkeypatch.delattr(threading.Thread, "start")
    with open_blocks(as_stack(dataset), Execution(threads=1)) as blocks:
        blocks.take(np.arange(100))
        assert set(blocks.map(lambda *_: threading.get_ident())) == {threading.get_ident()}


def test_threads_work_at_the_same_time():
    together = threading.Barrier(3, timeout=30)
    with open_blocks(as_stack(ENDLESS[0, :3, :800]), Execution(threads=3)) as blocks:
        arrivals = blocks.map(lambda *_: together.wait(), multiple=800)
        assert sorted(arrivals) == [0, 1, 2]


def test_from_several_user_threads(dataset):
    with ThreadPoolExecutor(4) as pool:
        for rows in pool.map(lambda n: delivered(dataset, threads=n), [1, 2, 3, 4]):
            np.testing.assert_array_equal(rows, dataset[:])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_after_a_fork(dataset):
    rows = delivered(dataset, threads=2)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: np.testing.assert_array_equal(delivered(dataset, threads=2), rows)
    )
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize("cause", ["task", "caller", "Ctrl-C"])
def test_work_stops_at_once(cause):
    begun, threads = [], set(threading.enumerate())

    def task(rows, first):
        begun.append(first)
        if first == 0 and cause == "task":
            raise ZeroDivisionError
        if first == 0 and cause == "Ctrl-C":
            time.sleep(0.1)
            signal.raise_signal(signal.SIGINT)

    def run():
        with open_blocks(as_stack(ENDLESS), Execution(threads=2)) as blocks:
            results = blocks.map(task)
            for _ in results:
                if cause == "caller":
                    raise ZeroDivisionError

    with pytest.raises(KeyboardInterrupt if cause == "Ctrl-C" else ZeroDivisionError):
        run()
    assert len(begun) <= 6
    assert set(threading.enumerate()) <= threads


def test_a_closed_file(dataset):
    stack = as_stack(dataset)
    with open_blocks(stack, Execution()) as blocks:
        dataset.file.close()
        with pytest.raises(FastpeaksError, match="file is closed"):
            list(blocks.map(lambda *_: None))
    with pytest.raises(FastpeaksError, match="file is closed"):
        delivered(stack)


@pytest.mark.parametrize(
    ("chunks", "bin"),
    [((1, 10, 500), 1), ((200, 200, 1), 1), ((20, 20, 50), 1), ((1, 10, 500), 200)],
)
def test_memory_stays_within_the_budget(tmp_path, chunks, bin):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("a", (200, 200, 500), "u2", chunks=chunks, fillvalue=1)
        for traced in (False, True):  # the first run loads the kernels
            if traced:
                tracemalloc.start()
            with open_blocks(as_stack(dataset), Execution(2, "8MB"), bin=bin) as blocks:
                blocks.take(np.arange(0, blocks.stack.n_spectra, 999))
                assert sum(blocks.map(lambda rows, _: int(rows.sum()))) == dataset.size
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8e6
