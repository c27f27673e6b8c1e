"""The only way that anything is written: checked first, drafted aside, then renamed into place."""

import errno
import itertools
import mmap
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from .._errors import FastpeaksError, warn
from .csv_table import CsvTable
from .draft import Draft, new_draft
from .header import header_at, is_csv_result, write_header
from .lock import locked_folder
from .sources import Inputs
from .tiff import is_tiff_result

HDF5 = (".h5", ".hdf5", ".nxs")
TIFF = (".tif", ".tiff")
RESULTS = (".h5", ".csv", ".hdf5", ".nxs", *TIFF)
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
        suffixes: Sequence[str] = RESULTS,
        *,
        inputs: Inputs | Iterable[str | os.PathLike[str]] = (),
        force: bool = False,
    ) -> None:
        self.path = Path(path)
        self.suffix = self.path.suffix.lower()
        self.is_hdf5 = self.suffix in HDF5
        self.has_kept_work = False  # whether there is something to resume, on entering or leaving
        self._inputs = inputs if isinstance(inputs, Inputs) else Inputs(inputs)
        self._force = force
        self._target = Path(os.path.realpath(path))  # a link stays a link
        self._folder = Path(f"{self._target}.partial")
        self._hdf5_draft = self._folder / "draft.h5"  # also a step on the way to other formats
        self._draft = self._hdf5_draft if self.is_hdf5 else self._folder / "draft"
        self._journal = self._folder / "journal"
        self._parts = self._folder / "parts"
        self._is_drafted = False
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
            if kind is None and self._is_drafted:
                self._put_in_place()

    @contextmanager
    def drafting(self) -> Iterator[Path]:
        """A path to write the whole file to. Its suffix is not the output's."""
        with self._reported():
            yield self._draft
        self._is_drafted = True

    @contextmanager
    def csv(self, names: Sequence[str]) -> Iterator[CsvTable]:
        """A CSV table with these columns."""
        with self.drafting() as path, path.open("w", encoding="utf-8", newline="") as file:
            yield CsvTable(file, names)

    @contextmanager
    def hdf5(self, kind: str, run: str | None = None) -> Iterator[Draft]:
        """An HDF5 result of this kind, whose header is added at the end.

        If the output is in another format, this is a working file that is then deleted.
        """
        with self._reported():
            self._hdf5_draft.touch()
        with (
            self._reported(only=_NO_ROOM),
            new_draft(self._hdf5_draft, self.suffix == ".nxs") as draft,
        ):
            yield draft
            write_header(draft, kind, run)
        self._is_drafted |= self.is_hdf5

    @contextmanager
    def journal(self, *, resume: bool) -> Iterator[Path]:
        """The path of the run's journal. It holds a stopped run's work if that is to be resumed."""
        with self._reported():
            self._start(resume)
            self._journal.touch()
        with self._reported(only=_NO_ROOM):
            yield self._journal

    def parts(self, *, resume: bool) -> Path:
        """A folder for the results of single files, where this output is to hold those of many."""
        with self._reported():
            self._start(resume)
            self._parts.mkdir(exist_ok=True)
        return self._parts

    def _start(self, resume: bool) -> None:
        if self.has_kept_work and not resume:
            warn(f"starting {self.path} afresh; --resume would have used the unfinished run")
            self._drop_work()

    def _drop_work(self) -> None:
        self._journal.unlink(missing_ok=True)
        shutil.rmtree(self._parts, ignore_errors=True)

    def _put_in_place(self) -> None:
        """Rename the draft, once it is on the disk: a power cut then leaves the old or the new."""
        with self._draft.open("r+b") as file:
            os.fsync(file.fileno())
        try:
            with self._reported():
                self._check_path()  # again, since the work may have taken hours
                self._replace_target()
        except FastpeaksError as refusal:
            cause = str(refusal).partition("; ")[0]
            raise FastpeaksError(f"{cause}; the new result is in {self._keep_draft()}") from None
        self._drop_work()

    def _replace_target(self) -> None:
        if self._target.exists():
            with suppress(OSError):
                shutil.copymode(self._target, self._draft)
                if sys.platform == "win32":  # it replaces no write-protected file
                    self._target.chmod(stat.S_IWRITE)
        self._draft.replace(self._target)

    def _keep_draft(self) -> Path:
        """Save finished work beside a target that cannot be replaced, under a free name."""
        names = (f"{self._target.stem}_{number}" for number in itertools.count(2))
        free = next(p for p in map(self._target.with_stem, names) if not os.path.lexists(p))
        self._draft.rename(free)
        self._drop_work()
        return free

    def _tidy(self) -> None:
        """Leave nothing in the folder but finished blocks and files."""
        for path in (self._draft, self._hdf5_draft):
            with suppress(OSError):  # the next run tries again
                path.unlink()
        has_blocks = self._journal.exists() and self._journal.stat().st_size > 0
        self.has_kept_work = has_blocks or any(self._parts.glob("*"))
        if not self.has_kept_work:
            self._drop_work()

    def _check_path(self) -> None:
        target = self._target
        remedy = "choose another output"
        if not target.parent.is_dir():
            raise FastpeaksError(f"cannot write {self.path}: its folder does not exist; create it")
        if not target.exists():
            return
        if target in self._inputs:
            raise FastpeaksError(f"the output {self.path} is an input; {remedy}")
        if not target.is_file():
            raise FastpeaksError(f"the output {self.path} is not a regular file; {remedy}")
        if not _may_be_replaced(target):
            raise FastpeaksError(
                f"the output {self.path} is open in another program, locked, or another user's; "
                f"close it there, or {remedy}"
            )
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


def _may_be_replaced(path: Path) -> bool:
    """Whether the system will let another file be renamed onto this one."""
    status = path.stat()
    folder = path.parent.stat()
    if getattr(status, "st_flags", 0) & (stat.UF_IMMUTABLE | stat.SF_IMMUTABLE):  # as on macOS
        return False
    if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, status.st_uid, folder.st_uid):
        return False
    try:
        path.replace(path)  # changes nothing, but Windows refuses it while the file is open
    except PermissionError:
        return False
    return True


def _is_result(path: Path, suffix: str) -> bool:
    if not path.stat().st_size:
        return False
    if suffix in TIFF:
        return is_tiff_result(path)
    if suffix not in PICTURES:
        return bool(header_at(path)) or is_csv_result(path)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(PICTURE_MARK.encode()) >= 0
