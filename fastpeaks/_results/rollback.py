"""A file for HDF5 to write through, which can always be put back to its last commit.

HDF5 updates its indexes in place, so a program that is killed leaves a broken file. As in SQLite's
rollback journal, committed bytes are copied to an undo log before they are overwritten, and a
commit empties the log. Appended data, which is nearly all, is written only once.

The log is the committed size, then records of (offset, length, old bytes).
"""

import io
import os
import signal
import struct
import threading
from pathlib import Path
from types import FrameType
from typing import Any, Self

_SIZE = struct.Struct("<Q")
_RECORD = struct.Struct("<QQ")


def roll_back(path: Path, log_path: Path) -> None:
    """Undo what was written since the last commit. This may itself be stopped and repeated."""
    log = log_path.read_bytes()
    if len(log) < _SIZE.size:
        return
    records, position = [], _SIZE.size
    while position + _RECORD.size <= len(log):
        offset, length = _RECORD.unpack_from(log, position)
        position += _RECORD.size + length
        if position <= len(log):  # a torn record's overwrite never began
            records.append((offset, log[position - length : position]))
    with path.open("r+b") as file:
        file.truncate(_SIZE.unpack_from(log)[0])
        for offset, old in reversed(records):
            file.seek(offset)
            file.write(old)
    os.truncate(log_path, 0)


class RollbackFile:
    """The file object that h5py is given.

    HDF5 cannot close a file cleanly once a write has failed. So a full disk, or Ctrl-C in the
    middle of a write, is hidden from it: later writes are dropped, and `check` raises the cause.
    """

    def __init__(self, path: Path, log_path: Path) -> None:
        self._log = io.FileIO(log_path, "a")  # first, so that no data is ever without its log
        self._file = io.FileIO(path, "r+" if path.exists() else "w+")
        self._committed = self._size = self._file.seek(0, os.SEEK_END)
        self._position = 0
        self._changed = False
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        self._guards_ctrl_c = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._guards_ctrl_c:
            signal.signal(signal.SIGINT, self._on_ctrl_c)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._guards_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        with self._log, self._file:
            self.check()

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def commit(self) -> None:
        self.check()
        self._log.truncate(0)
        self._committed, self._changed = self._size, False

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        self._file.seek(self._position)
        data = self._file.read(size).ljust(size, b"\0")
        self._position += size
        return data

    def write(self, data: Any) -> int:
        data = memoryview(data).cast("B")
        start = self._position
        if not self._failure:
            try:
                self._keep_old(start, start + len(data))
                self._file.seek(start)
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

    def _keep_old(self, start: int, stop: int) -> None:
        if not self._changed:
            _write_all(self._log, _SIZE.pack(self._committed))
            self._changed = True
        if start < self._committed:
            self._file.seek(start)
            old = self._file.read(min(stop, self._committed) - start)
            _write_all(self._log, _RECORD.pack(start, len(old)) + old)

    def _on_ctrl_c(self, number: int, frame: FrameType | None) -> None:
        if frame is None or frame.f_globals is not globals():
            raise KeyboardInterrupt
        self._failure = KeyboardInterrupt()


def _write_all(file: io.FileIO, data: bytes | memoryview) -> None:
    while data:
        data = data[file.write(data) :]
