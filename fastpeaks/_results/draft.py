"""An HDF5 file while it is being written, which survives a full disk and Ctrl-C.

HDF5 cannot close a file once one of its writes has failed, and may then crash the program. So it
writes through a file object that hides the failure from it, and `check` raises the cause.
"""

import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

import h5py

PAGE_BYTES = 4096


class Draft(h5py.File):
    """A new HDF5 file. Call `check` between pieces of work, and before reading any back."""

    def __init__(self, storage: "Storage", is_nexus: bool) -> None:
        # With no chunk cache, rows go straight from their array to the file.
        # Large chunks start on a page, which the system fills faster.
        super().__init__(
            storage,
            "w",
            track_order=True,
            rdcc_nbytes=0,
            alignment_threshold=16 * PAGE_BYTES,
            alignment_interval=PAGE_BYTES,
        )
        self.check = storage.check
        self.is_nexus = is_nexus  # whether results are to be written as NeXus entries


@contextmanager
def new_draft(path: Path, is_nexus: bool = False) -> Iterator[Draft]:
    with new_storage(path) as storage, Draft(storage, is_nexus) as draft:
        yield draft


@contextmanager
def new_storage(path: Path) -> Iterator["Storage"]:
    """A file object to give to `h5py.File`, which must be closed within the block."""
    with io.FileIO(path, "w+") as file:
        storage = Storage(file)
        try:
            with _ctrl_c_handled_by(storage):
                yield storage
        finally:
            storage.check()  # the first cause of whatever else went wrong


class Storage:
    """The file object that h5py is given. After a failure, it drops what is written."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._size = 0
        self._position = 0
        self._failure: BaseException | None = None

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        self._file.seek(self._position)
        self._position += size
        return self._file.read(size).ljust(size, b"\0")

    def write(self, data: Any) -> int:
        data = memoryview(data).cast("B")
        if not self._failure:
            try:
                self._file.seek(self._position)
                _write_all(self._file, data)
            except OSError as error:
                self._failure = error
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def truncate(self, size: int) -> int:
        """Only ever lengthens, since HDF5 does not mind a file that is too long."""
        if size > self._size:
            self.seek(size - 1)
            self.write(b"\0")
        return size

    def flush(self) -> None:
        """Nothing is buffered."""

    def on_ctrl_c(self, number: int, frame: FrameType | None) -> None:
        """Stop at once, unless HDF5 is in the middle of a call to this module."""
        if frame is None or frame.f_globals is not globals():
            raise KeyboardInterrupt
        self._failure = KeyboardInterrupt()


@contextmanager
def _ctrl_c_handled_by(storage: Storage) -> Iterator[None]:
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, storage.on_ctrl_c)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _write_all(file: io.FileIO, data: memoryview) -> None:
    while data:
        data = data[file.write(data) :]
