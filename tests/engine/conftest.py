import pytest

from fastpeaks._engine import execution, job, reader
from fastpeaks._engine.sources import gzip_chunks, hdf5


@pytest.fixture(scope="module")
def miniature():
    """Shrinks the engine's sizes, so that tiny stacks go every way that huge ones do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(execution, "LEAST_MEMORY", 1)
        patch.setattr(gzip_chunks, "LEAST_DATASET_BYTES", 0)
        patch.setattr(gzip_chunks, "BATCH_BYTES", 700)
        patch.setattr(hdf5, "SIEVE_BYTES", 64)
        patch.setattr(job, "LEAST_JOB_BYTES", 1)
        patch.setattr(reader, "LEAST_KERNEL_VALUES", 0)
        patch.setattr(reader, "SUMMAND_BYTES", 1500)
        for module in ("blocks", "job"):
            patch.setattr(f"fastpeaks._engine.{module}.BLOCK_BYTES", 1500)
        yield
