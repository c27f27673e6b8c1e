"""What a Dask worker is sent, and what it does with it."""

import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .. import _version
from .._errors import FastpeaksError
from .._hdf5 import Packing, Unpacked, check_readable, open_hdf5
from .._stack.boxes import Shape, whole
from .job import Job, JobResults, T, Task
from .reader import SpectrumReader
from .sources import ArraySource, plain
from .sources.hdf5 import Hdf5Source


@dataclass(frozen=True)
class SharedDataset:
    """Enough for a worker to read the same spectra from a shared file system."""

    path: str
    stamp: tuple[int, int]
    name: str
    energy_axis: int
    channels: tuple[int, int]
    factors: Shape
    packing: Packing | None
    version: str

    @classmethod
    def of(cls, reader: SpectrumReader) -> "SharedDataset | None":
        """Return None unless the spectra are in an HDF5 file on disk, open only for reading."""
        if not isinstance(reader.source, Hdf5Source):
            return None
        dataset = reader.source.dataset
        file = dataset.file
        if file.mode != "r" or file.driver not in ("sec2", "windows") or not dataset.name:
            return None
        path = Path(file.filename).absolute()
        try:  # the name may lead elsewhere by now, after a chdir or a rename
            if not os.path.samestat(path.stat(), os.fstat(file.id.get_vfd_handle())):
                return None
        except OSError:
            return None
        channels = reader.channels.start, reader.channels.stop
        selection = reader.energy_axis, channels, reader.factors
        packing = reader.source.packing
        return cls(str(path), _stamp(path), dataset.name, *selection, packing, _version.__version__)

    def run(self, job: Job, task: Task[T]) -> JobResults[T]:
        """Run a job. The file is opened for each, so that an idle worker holds no lock on it."""
        self._check_is_the_same()
        _check_readable(self)
        with open_hdf5(self.path) as file:
            raw = file[self.name]
            dataset = raw if self.packing is None else Unpacked(raw, self.packing)
            source = Hdf5Source(dataset, self.energy_axis)
            reader = SpectrumReader(source, self.energy_axis, slice(*self.channels), self.factors)
            return job.run(task, reader)

    def _check_is_the_same(self) -> None:
        if self.version != _version.__version__:
            raise FastpeaksError(
                f"a Dask worker has fastpeaks {_version.__version__}, not {self.version}; "
                "install the same version everywhere"
            )
        remedy = "put it on a file system that all workers share, under the same path"
        try:
            stamp = _stamp(Path(self.path))
        except OSError as error:
            raise FastpeaksError(
                f"a Dask worker cannot see {self.path} ({error.strerror}); {remedy}"
            ) from None
        if stamp != self.stamp:
            raise FastpeaksError(
                f"a Dask worker sees another or a changed file at {self.path}; {remedy}"
            )


def _stamp(path: Path) -> tuple[int, int]:
    """Return a file's size and time, in whole seconds since machines differ in precision."""
    status = path.stat()
    return status.st_size, int(status.st_mtime)


@lru_cache(maxsize=16)
def _check_readable(shared: SharedDataset) -> None:
    with open_hdf5(shared.path) as file:
        check_readable(file[shared.name])


def run_on_arrays(
    job: Job,
    task: Task[T],
    energy_axis: int,
    factors: Shape,
    dtype: np.dtype[Any],
    arrays: list[Any],
) -> JobResults[T]:
    """Run a job on its boxes of a Dask array, which Dask has computed into `arrays`."""
    parts = []
    for values in arrays:
        channels = slice(0, values.shape[energy_axis])
        reader = SpectrumReader(ArraySource(plain(values, dtype)), energy_axis, channels, factors)
        parts.append(reader.read(whole(reader.shape)))
    return job.analyse(task, parts)
