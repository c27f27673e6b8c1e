"""The only way that anything is written: checked first, drafted aside, then renamed into place."""

import errno
import mmap
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

import h5py

from .._errors import FastpeaksError, warn
from .._hdf5 import HDF5_ERRORS, open_hdf5, reason
from .csv_table import PROVENANCE_COLUMN, CsvTable
from .draft import Draft
from .header import has_header, write_header
from .lock import locked_folder
from .rollback import RollbackFile, roll_back

HDF5 = (".h5", ".hdf5", ".nxs")
TABLES = (".h5", ".csv", ".hdf5", ".nxs")
PICTURES = (".png", ".svg", ".pdf")
# A picture is known as ours by this: pass metadata={"Creator": PICTURE_MARK} to savefig.
PICTURE_MARK = "Drawn by fastpeaks"

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Output:
    """A file to write. Making one checks the path, and entering it takes the lock.

    Inside, write through `hdf5`, `csv` or `drafting`. The draft lies in the folder PATH.partial,
    and takes the path's place if the block ends without an error.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        suffixes: Sequence[str] = TABLES,
        *,
        inputs: Iterable[str | os.PathLike[str]] = (),
        force: bool = False,
    ) -> None:
        self.path = Path(path)
        self.suffix = self.path.suffix.lower()
        self._inputs, self._force = [Path(file) for file in inputs], force
        self._target = Path(os.path.realpath(path))  # a link stays a link
        self._folder = Path(f"{self._target}.partial")
        self._draft = self._folder / ("draft.h5" if self.suffix in HDF5 else "draft")
        self.hdf5_draft = self._folder / "draft.h5"  # also a step on the way to CSV
        self._undo = self._folder / "undo"
        self._journal = self._folder / "journal"
        self._drafted = self._keeps_journal = False
        self.run: str | None = None  # if set, it is noted in an HDF5 result
        self.has_kept_work = False  # whether there is something to resume, on entering or leaving
        with self._reported():
            self._check_path()
        if self.suffix not in suffixes:
            raise FastpeaksError(
                f"the output {self.path} is of no known type; end its name in "
                f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
            )

    def __enter__(self) -> Self:
        with ExitStack() as held, self._reported():
            held.enter_context(locked_folder(self._folder))
            held.callback(self._tidy)
            self._tidy()
            self._held = held.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with self._held, self._reported():
            if kind is None and self._drafted:
                self._check_path()  # again, since the work may have taken hours
                if self._target.exists():
                    with suppress(OSError):
                        shutil.copymode(self._target, self._draft)
                self._draft.replace(self._target)
                self._undo.unlink(missing_ok=True)
                self._journal.unlink(missing_ok=True)

    @contextmanager
    def drafting(self) -> Iterator[Path]:
        """A path to write the whole file to. Its suffix is not the output's."""
        with self._reported():
            yield self._draft
        self._drafted = True

    @contextmanager
    def csv(self, names: Sequence[str]) -> Iterator[CsvTable]:
        """A CSV table with these columns."""
        with self.drafting() as path, path.open("w", encoding="utf-8", newline="") as file:
            yield CsvTable(file, names)

    @contextmanager
    def hdf5(self, kind: str, *, resume: bool = False) -> Iterator[Draft]:
        """An HDF5 result of this kind; the header is added at the end.

        A writer that calls `checkpoint` finds its work again with `resume`.
        """
        with self._reported():
            if not self._keeps_journal:
                self._take_over(self.hdf5_draft, resume)
            storage = RollbackFile(self.hdf5_draft, self._undo)
        with self._reported(only=_NO_ROOM), storage:
            with self.earlier_work_read():
                draft = Draft(storage)
            with draft as file:
                yield file
                if self.run is not None:
                    file.attrs["run"] = self.run
                write_header(file, kind)
            storage.commit()
        self._drafted = self.suffix in HDF5

    @contextmanager
    def journal(self, *, resume: bool) -> Iterator[Path]:
        """The path of a journal, for a run that is resumed from that and not from its draft."""
        with self._reported():
            self._take_over(self._journal, resume)
            self._journal.touch()
        self._keeps_journal = True
        with self._reported(only=_NO_ROOM):
            yield self._journal

    def _take_over(self, work: Path, resume: bool) -> None:
        """Drop what a stopped run has left, unless it is to be resumed from `work`."""
        if not self.has_kept_work:
            return
        if not resume:
            warn(f"starting {self.path} afresh; --resume would have used the unfinished run")
            for path in (self.hdf5_draft, self._undo, self._journal):
                path.unlink(missing_ok=True)
        elif not work.exists():
            raise FastpeaksError(
                f"cannot resume {self.path}: the unfinished work is that of another command; "
                "leave out --resume to start afresh"
            )

    @contextmanager
    def earlier_work_read(self) -> Iterator[None]:
        """Checkpoints are not forced out to the disk, so a power cut can leave anything there."""
        try:
            yield
        except FastpeaksError:
            raise
        except HDF5_ERRORS as error:
            raise FastpeaksError(
                f"cannot resume {self.path}: the unfinished work is damaged ({reason(error)}); "
                "leave out --resume to start afresh"
            ) from None

    def _tidy(self) -> None:
        """Leave nothing in the folder but checkpointed work."""
        with suppress(OSError):  # the next run tries again
            (self._folder / "draft").unlink(missing_ok=True)
        work = []
        if self._journal.exists():
            work = [self._journal]
        elif self._undo.exists() and self.hdf5_draft.exists():
            roll_back(self.hdf5_draft, self._undo)
            work = [self.hdf5_draft, self._undo]
        self.has_kept_work = bool(work) and work[0].stat().st_size > 0
        for path in (self.hdf5_draft, self._undo, self._journal):
            if not (self.has_kept_work and path in work):
                path.unlink(missing_ok=True)

    def _check_path(self) -> None:
        target, remedy = self._target, "choose another output"
        if not target.parent.is_dir():
            raise FastpeaksError(f"cannot write {self.path}: its folder does not exist; create it")
        if not target.exists():
            return
        if any(file.exists() and target.samefile(file) for file in self._inputs):
            raise FastpeaksError(f"the output {self.path} is an input; {remedy}")
        if not target.is_file():
            raise FastpeaksError(f"the output {self.path} is not a regular file; {remedy}")
        if self._force:
            return
        remedy += ", or replace it with --force (force=True in Python)"
        if not target.stat().st_mode & 0o222:
            raise FastpeaksError(f"the output {self.path} is write-protected; {remedy}")
        if not _is_result(target, self.suffix):
            raise FastpeaksError(f"{self.path} exists and is not a fastpeaks result; {remedy}")

    @contextmanager
    def _reported(self, only: Sequence[int] = ()) -> Iterator[None]:
        """Turn the system's errors into ours. `only` limits it where input is read as well."""
        try:
            yield
        except BlockingIOError:
            raise FastpeaksError(
                f"another run is writing {self.path}; wait for it, or choose another output"
            ) from None
        except OSError as error:
            if only and error.errno not in only:
                raise
            remedy = "make room" if error.errno in _NO_ROOM else "choose another output"
            cause = os.strerror(error.errno) if error.errno else error
            if isinstance(error, FileExistsError):
                cause = f"the file {self._folder.name} is in the way"
            raise FastpeaksError(f"cannot write {self.path}: {cause}; {remedy}") from None


def _is_result(path: Path, suffix: str) -> bool:
    if not path.stat().st_size:
        return False
    if h5py.is_hdf5(path):
        with suppress(*HDF5_ERRORS), open_hdf5(path) as file:
            return has_header(file)
        return False
    with path.open("rb") as file:
        if suffix not in PICTURES:
            return file.readline(1 << 20).rstrip().endswith(f",{PROVENANCE_COLUMN}".encode())
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return content.find(PICTURE_MARK.encode()) >= 0
