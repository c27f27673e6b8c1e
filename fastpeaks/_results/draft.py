"""An HDF5 result while it is being written."""

import time
from collections.abc import Callable

import h5py

from .rollback import RollbackFile

CHECKPOINT_SECONDS = 0.2
PAGE_BYTES = 4096


class Draft(h5py.File):
    """An `h5py.File` that a resumed run finds as it was at the last checkpoint."""

    def __init__(self, storage: RollbackFile) -> None:
        mode = "r+" if storage.seek(0, 2) else "w"
        # With no chunk cache, rows go straight from their array to the file.
        # Large chunks start on a page, which the system fills faster.
        super().__init__(
            storage,
            mode,
            track_order=True,
            rdcc_nbytes=0,
            alignment_threshold=16 * PAGE_BYTES,
            alignment_interval=PAGE_BYTES,
        )
        self._storage = storage
        self._last_checkpoint = time.monotonic()

    def checkpoint(self, settle: Callable[[], None] = lambda: None) -> None:
        """Call this whenever `settle` would make the file's contents consistent. It is cheap,
        and reports a full disk."""
        self._storage.check()
        if time.monotonic() - self._last_checkpoint >= CHECKPOINT_SECONDS:
            settle()
            self.flush()
            self._storage.commit()
            self._last_checkpoint = time.monotonic()
