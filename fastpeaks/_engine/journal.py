"""The results of finished blocks on disk, which a resumed run replays instead of computing.

A record is its length, its CRC-32 and a pickle. The first describes the run.
"""

import io
import os
import pickle
import struct
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import deflate
import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

CHECKPOINT_SECONDS = 0.2
GLANCE_VALUES = 64
_HEAD = struct.Struct("<QI")


class Journal:
    """One sequence of records, through all the passes of a run. Read them all before adding any.

    A record holds arrays, numbers, text, built-in containers and this package's named tuples.
    """

    def __init__(self, path: Path, run: Any) -> None:
        self._file = io.FileIO(path, "a+")
        self._file.seek(0)
        self._held: list[memoryview] = []
        self._last_checkpoint = time.monotonic()
        self.run = self.read()  # whose work it is
        if self.run is None:
            self.run = run
            self._held.append(_pickled(run))

    def read(self) -> Any:
        """The next record, or None. One that is torn or damaged is dropped, with all after it."""
        start, size = self._file.tell(), os.fstat(self._file.fileno()).st_size
        if start + _HEAD.size <= size:
            length, checksum = _HEAD.unpack(self._file.read(_HEAD.size))
            if 0 < length <= size - self._file.tell():
                data = self._file.read(length)
                if deflate.crc32(data) == checksum:
                    with suppress(pickle.UnpicklingError):
                        return _Unpickler(io.BytesIO(data)).load()
        self._file.truncate(self._file.seek(start))
        return None

    def add(self, record: Any) -> None:
        """Records wait for the next checkpoint, so a short run writes none."""
        self._held.append(_pickled(record))
        if time.monotonic() - self._last_checkpoint >= CHECKPOINT_SECONDS:
            for data in self._held:
                while data:
                    data = data[self._file.write(data) :]
            self._held.clear()
            self._last_checkpoint = time.monotonic()

    def close(self) -> None:
        self._file.close()


def _pickled(record: Any) -> memoryview:
    buffer = io.BytesIO()
    buffer.seek(_HEAD.size)
    _Pickler(buffer, protocol=5).dump(record)
    data = buffer.getbuffer()
    _HEAD.pack_into(data, 0, len(data) - _HEAD.size, deflate.crc32(data[_HEAD.size :]))
    return data


class _Pickler(pickle.Pickler):
    def persistent_id(self, value: Any) -> Any:
        if not isinstance(value, np.ndarray | np.generic):
            return None
        stored = _narrowed(np.asarray(value))
        types = dtype_to_descr(value.dtype), dtype_to_descr(stored.dtype)
        return *types, value.shape, pickle.PickleBuffer(np.ravel(stored).view(np.uint8).data)


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Sums of counts, which are most of a journal, are exact in half the room."""
    if values.dtype != np.float64:
        return values
    glance = values.flat[:GLANCE_VALUES]  # which settles it for nearly all measured values
    return values.astype(np.float32) if _is_single(glance) and _is_single(values) else values


def _is_single(values: NDArray[np.float64]) -> bool:
    """Whether single precision holds these values exactly."""
    with np.errstate(all="ignore"):
        return bool(((values.astype(np.float32) == values) | np.isnan(values)).all())


class _Unpickler(pickle.Unpickler):
    """Runs no code, since others may be able to write to the output's folder."""

    def persistent_load(self, array: Any) -> Any:
        own_type, stored_type, shape, data = array
        stored = np.frombuffer(data, descr_to_dtype(stored_type)).reshape(shape)
        return stored.astype(descr_to_dtype(own_type))[()]

    def find_class(self, module: str, name: str) -> type:
        is_ours = module.startswith("fastpeaks.") and module in sys.modules
        found = vars(sys.modules[module]).get(name) if is_ours else None
        if not (isinstance(found, type) and issubclass(found, tuple)):
            raise pickle.UnpicklingError(f"{module}.{name} has no place in a journal")
        return found
