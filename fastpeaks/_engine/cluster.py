"""Jobs on a Dask cluster, with Dask's own scheduling and retries."""

import logging
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from .._errors import FastpeaksError, missing_extra, warn
from .._stack.boxes import scaled
from .job import BlockEdges, Job, JobResults, T, Task, plan_jobs
from .reader import BLOCK_BYTES, SpectrumReader
from .remote import SharedDataset, run_on_arrays
from .sources import DaskSource

CONNECT_SECONDS = 5
JOB_BYTES = 32 << 20  # long enough to hide the scheduler's few milliseconds a job
RECOUNT_SECONDS = 1.0  # workers come and go


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Open a client of the scheduler at this address."""
    import asyncio

    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise FastpeaksError("the scheduler's address is empty; give one such as tcp://HOST:8786")
    try:
        asyncio.run(asyncio.wait_for(_greet(address), CONNECT_SECONDS))
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        cause = "it does not answer" if isinstance(error, OSError) else "that is no address"
        raise FastpeaksError(
            f"cannot reach a Dask scheduler at {address!r}: {cause}; start one with "
            "'dask scheduler', and give the address that it prints"
        ) from None
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)  # it would repeat our own error about a lost scheduler
    try:
        with client:
            yield client
    finally:
        log.setLevel(level)


async def _greet(address: str) -> None:
    """Check that a scheduler answers: a client waits for ever on a port that is open but silent."""
    from distributed import Security, comm

    security = Security().get_connection_args("client")
    await (await comm.connect(address, CONNECT_SECONDS, **security)).close()


def on_cluster(
    client: Any, task: Task[T], reader: SpectrumReader, first: int, edges: BlockEdges, share: int
) -> Generator[JobResults[T], None, None]:
    """Yield each job's results in order, with two jobs under way for each worker thread.

    `share` is the most that one job may read, in bytes.
    """
    shared = SharedDataset.of(reader)
    sends_spectra = shared is None and not isinstance(reader.source, DaskSource)
    pending: deque[Any] = deque()
    with _failures_explained(client):
        threads = _worker_threads(client)
        counted_at = time.monotonic()
        size = min(share, BLOCK_BYTES if sends_spectra else JOB_BYTES)
        try:
            for job in plan_jobs(reader, first, edges, size, max(1, threads)):
                pending.append(_submit(client, job, task, reader, shared))
                if time.monotonic() > counted_at + RECOUNT_SECONDS:
                    threads = _worker_threads(client)
                    counted_at = time.monotonic()
                while len(pending) > 2 * max(1, threads):
                    yield _result(client, pending.popleft())
            while pending:
                yield _result(client, pending.popleft())
        finally:
            pending.clear()  # Dask cancels work whose futures are dropped


def _submit(
    client: Any, job: Job, task: Task[T], reader: SpectrumReader, shared: SharedDataset | None
) -> Any:
    from dask import delayed

    if shared is not None:
        return client.submit(shared.run, job, task, pure=False)
    boxes = job.boxes(reader.shape)
    if isinstance(reader.source, DaskSource):
        stored = [reader.with_energy(scaled(b, reader.factors), reader.channels) for b in boxes]
        arrays = [reader.source.array[box] for box in stored]
        run = partial(
            run_on_arrays, job, task, reader.energy_axis, reader.factors, reader.source.dtype
        )
        return client.compute(delayed(run, name="fastpeaks", pure=False)(arrays))
    return client.submit(job.analyse, task, [reader.read(box) for box in boxes], pure=False)


def _result(client: Any, future: Any) -> Any:
    """Wait for a result, and warn if there is no worker: Dask would wait in silence."""
    while True:
        try:
            return future.result(RECOUNT_SECONDS)
        except TimeoutError:
            if future.done():  # the work's own error, or a result that came just now
                return future.result()
        if not _worker_threads(client):
            warn("the Dask cluster has no workers; waiting for one to join")
            return future.result()


def _worker_threads(client: Any) -> int:
    return sum(client.nthreads().values())


@contextmanager
def _failures_explained(client: Any) -> Iterator[None]:
    from distributed import KilledWorker

    lost = "the Dask scheduler is gone, or the client is closed; connect to it again"
    if client.status != "running":
        raise FastpeaksError(lost)
    try:
        yield
    except KilledWorker:
        raise FastpeaksError(
            "Dask workers keep dying on one block; see their logs, and give them more memory"
        ) from None
    except Exception as error:
        if isinstance(error, CancelledError | ConnectionError) or client.status != "running":
            raise FastpeaksError(lost) from None
        if isinstance(error, ImportError) or "deserialization" in str(error):
            raise FastpeaksError(
                "the Dask cluster cannot load the work; install the same fastpeaks for the "
                "scheduler and every worker"
            ) from error
        raise
