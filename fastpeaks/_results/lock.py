"""A lock that the system releases when its process dies."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import warn

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Make a folder and hold it, or raise BlockingIOError. It is removed if left empty."""
    path = folder / "lock"
    descriptor = _acquire(path)
    try:
        yield
    finally:
        if sys.platform == "win32":  # which removes no open file, and so never another run's
            os.close(descriptor)
        with suppress(OSError):
            path.unlink()
            folder.rmdir()
        if sys.platform != "win32":
            os.close(descriptor)


def _acquire(path: Path) -> int:
    """Lock the file at this path, and return its descriptor.

    A holder removes the file as it leaves, so this tries until the file locked is the one there.
    """
    while True:
        path.parent.mkdir(exist_ok=True)
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except FileNotFoundError:
            if path.is_symlink():
                raise
            continue
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                os.close(descriptor)
                raise BlockingIOError from error
            warn(f"the file system of {path.parent} has no locks; aim only one run at this output")
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
