"""The temporary file that a stack is rearranged through."""

import errno
import math
import os
import shutil
import tempfile
import threading
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError


class Scratch:
    """A temporary file with no name, so that not even a killed run leaves it behind."""

    def __init__(self, size: int) -> None:
        self._size, self._folder = size, _scratch_folder()
        self._lock = threading.Lock()
        try:
            if shutil.disk_usage(self._folder).free < size:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        except OSError as error:
            raise self._refusal(error) from None

    def append(self, values: NDArray[Any]) -> int:
        """Returns the offset."""
        data = np.ascontiguousarray(values).view(np.uint8).data
        try:
            with self._lock:
                offset = self._file.seek(0, os.SEEK_END)
                self._file.write(data)
                self._file.flush()
        except OSError as error:
            raise self._refusal(error) from None
        return offset

    def read(self, offset: int, values: NDArray[Any]) -> None:
        with self._lock:
            self._file.seek(offset)
            count = self._file.readinto(values.view(np.uint8).data)
        assert count == values.nbytes

    def close(self) -> None:
        with suppress(OSError):  # after a full disk it tries once more to flush
            self._file.close()

    def _refusal(self, error: OSError) -> FastpeaksError:
        return FastpeaksError(
            f"this layout needs a temporary file of {math.ceil(self._size / 1e6):,} MB in "
            f"{self._folder} ({error.strerror}); set TMPDIR to a folder with room"
        )


def _scratch_folder() -> str:
    """On many Linux systems /tmp is held in memory, and /var/tmp is the place for large files."""
    if folder := os.environ.get("TMPDIR"):
        return folder
    folder = tempfile.gettempdir()
    return "/var/tmp" if folder == "/tmp" and os.access("/var/tmp", os.W_OK) else folder
