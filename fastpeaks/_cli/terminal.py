"""All that reaches the terminal: results on standard output, the rest on standard error."""

import logging
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._errors import FastpeaksError, FastpeaksWarning
from .._results.text import printable

# Reported in one line. Anything else is a fault in fastpeaks, and keeps its traceback.
USER_ERRORS = (FastpeaksError, OSError, MemoryError)
PROGRESS_AFTER_SECONDS = 1.5
LEAST_ABBREVIATED = 100_000  # from this total on, a bar counts like 262k


def show(lines: Iterable[str]) -> None:
    """Print results."""
    print("\n".join(printable(line).rstrip() for line in lines), flush=True)


def table(rows: Iterable[Sequence[object]], left: int = 0, indent: str = "  ") -> list[str]:
    """Lines with the cells in columns, of which the first `left` are set to the left."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligns = "<" * left + ">" * len(widths)
    return [
        indent + "  ".join(f"{cell:{aligns[i]}{widths[i]}}" for i, cell in enumerate(row))
        for row in cells
    ]


def counted(number: int, one: str, many: str = "") -> str:
    """Such as '1 peak' and '2,000 peaks'."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def span(first: float, last: float) -> str:
    """Such as '0 to 1200', without what rounding has left of a difference of energies."""
    noise = 1e-9 * abs(last - first)
    return " to ".join(f"{0 if abs(end) < noise else end:zg}" for end in (first, last))


def problem_text(problem: object) -> str:
    """An error or a warning in the user's terms, with any notes that were added to it."""
    text = str(problem)
    if isinstance(problem, MemoryError):
        text = "out of memory; lower --memory or --threads"
    elif isinstance(problem, OSError) and problem.strerror:
        text = ": ".join(str(part) for part in (problem.filename, problem.strerror) if part)
    return "; ".join([text, *getattr(problem, "__notes__", [])])


def report(problem: object, label: str = "error", about: object = "") -> None:
    """One line on standard error. `about` names a file or region, unless the text does."""
    text = problem_text(problem)
    if str(about) not in text:
        text = f"{about}: {text}"
    Progress.make_way()
    print(f"fastpeaks: {label}: {printable(text)}", file=sys.stderr, flush=True)


@contextmanager
def one_line_warnings(about: object = "", region: str | None = None) -> Iterator[None]:
    """Report each distinct warning once, and name the region unless the warning does."""
    # Shared with any enclosing call, since a command may prepare one region twice.
    seen: set[tuple[str, ...]] = getattr(warnings.showwarning, "seen", set())

    def report_once(message: Warning | str, *details: Any, **more: Any) -> None:
        if (key := (str(about), str(region), str(message))) not in seen:
            seen.add(key)
            is_named = region is None or repr(region) in str(message)
            report(message, "warning", about if is_named else f"{about}, {region}")

    vars(report_once)["seen"] = seen
    with warnings.catch_warnings():
        warnings.simplefilter("always", FastpeaksWarning)
        warnings.showwarning = report_once
        yield


def announce_compiling() -> None:
    """From now on, explain the wait when a kernel has to be compiled."""
    log = logging.getLogger("fastpeaks.compiler")
    log.setLevel(logging.INFO)
    log.addHandler(_Notes())


class _Notes(logging.Handler):
    """Reports each distinct record once."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._seen:
            self._seen.add(text)
            report(text, "note")


class Progress:
    """Call it with each amount done. A bar appears only once the work proves long.

    Work that goes through its `total` several times fills the bar once for each pass.
    """

    _bar: Any = None  # the one on the screen

    def __init__(self, label: str, total: int, unit: str = "spectra", passes: int = 1) -> None:
        self.total = total
        self._label = printable(label)
        self._unit = unit
        self._passes = passes  # as expected; there may turn out to be more
        self._pass = 1
        self._done = 0  # in this pass
        self._start = 0.0  # when this pass's first block was done, which leaves out compiling

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        self._close_bar()

    def __call__(self, amount: int) -> None:
        if amount and self._done >= self.total:
            self._close_bar()
            self._pass += 1
            self._done = 0
        if not self._start or (amount and not self._done):
            self._start = time.monotonic()
        self._done += amount
        is_finished = self._done >= self.total and self._pass >= self._passes
        if Progress._bar is not None:
            Progress._bar.update(amount)
        elif not is_finished and time.monotonic() - self._start > PROGRESS_AFTER_SECONDS:
            self._open_bar()

    def _open_bar(self) -> None:
        from tqdm import tqdm

        passes = max(self._passes, self._pass)
        Progress._bar = tqdm(
            desc=self._label,
            postfix=f"pass {self._pass} of {passes}" if passes > 1 else None,
            total=self.total,
            initial=self._done,
            unit=f" {self._unit}",
            unit_scale=self.total >= LEAST_ABBREVIATED,
            leave=False,
            mininterval=0.1 if sys.stderr.isatty() else 10,  # spare a batch job's log
        )

    def _close_bar(self) -> None:
        if Progress._bar is not None:
            Progress._bar.close()
            Progress._bar = None

    @staticmethod
    def make_way() -> None:
        if Progress._bar is not None:
            Progress._bar.clear()
