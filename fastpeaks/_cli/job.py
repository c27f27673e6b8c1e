"""The work on one input file, as a command sees it."""

import argparse
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .._analysis import Execution, Prepared, Treatment, prepare
from .._results.base import AnyResult, Pending, Result, write_result
from .._results.draft import Draft
from .._results.load import method_key
from .._stack import Stack
from .dim_spectra import dim_spectra_note
from .terminal import Progress, counted, one_line_warnings
from .treatment import calibration_of


@dataclass
class FileJob:
    """Gives a command its regions, and takes its results."""

    args: argparse.Namespace
    path: Path
    stacks: list[Stack]  # the chosen regions
    execution: Execution
    draft: Draft
    methods: Sequence[str] = ()  # that run side by side
    results: list[Result] = field(default_factory=list, init=False)
    _spectra: dict[str, int] = field(default_factory=dict, init=False)  # analysed, by region
    _notes: dict[str, dict[str, None]] = field(default_factory=dict, init=False)  # -> its regions
    _seconds: float = field(default=0.0, init=False)
    _start_up: float = field(default=0.0, init=False)

    @contextmanager
    def blocks(self, stack: Stack, passes: int = 1, *, line_up: bool = True) -> Iterator[Prepared]:
        """Prepare a region as the options ask, with a progress bar over so many passes.

        Warnings inside name the region. `line_up` is as in `prepare`.
        """
        treatment = Treatment(
            self.args.gain, self.args.range, self.args.bin, **calibration_of(self.args, stack)
        )
        with (
            one_line_warnings(self.path, stack.name),
            Progress(stack.name, stack.n_spectra, passes=passes) as progress,
            prepare(
                stack, treatment, replace(self.execution, progress=progress), line_up=line_up
            ) as prepared,
        ):
            progress.total = prepared.stack.n_spectra
            self._spectra[stack.name] = prepared.stack.n_spectra
            yield prepared
            notes = [_counting_time_note(prepared), *prepared.notes, dim_spectra_note(prepared)]
            for note in filter(None, notes):
                self._notes.setdefault(note, {})[stack.name] = None

    def write(self, result: AnyResult | Pending[AnyResult]) -> AnyResult:
        """Stream a result to the output, and return it. A large one then stays on disk."""
        pending = Pending.of(result)
        key = None
        if len(self.methods) > 1:
            key = method_key(pending.origin.region.name, pending.origin.provenance["method"])
        written = write_result(self.draft, pending, key)
        self.results.append(written)
        return written

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Time the work, and apart from it the compiling or loading of kernels."""
        from numba.core.event import install_timer

        def note_start_up(seconds: float) -> None:
            self._start_up = seconds

        started = time.perf_counter()
        with install_timer("numba:compiler_lock", note_start_up):
            yield
        self._seconds = time.perf_counter() - started - self._start_up

    def notes(self) -> list[str]:
        """Lines on what was done to the spectra, or noticed in them."""
        return [f"Note on {', '.join(names)}: {note}" for note, names in self._notes.items()]

    def speed(self) -> str:
        """A line on how long the work has taken."""
        spectra = sum(self._spectra.values())
        took = f"{self._seconds:.2f} s, after {self._start_up:.2f} s of start-up"
        rate = f"{spectra / self._seconds:,.0f} spectra a second"
        return f"Analysed {counted(spectra, 'spectrum', 'spectra')} in {took}: {rate}"


def _counting_time_note(prepared: Prepared) -> str | None:
    usual = prepared.stack.counting_time
    if usual is None or not isinstance(prepared.original.counting_time, np.ndarray):
        return None
    return f"Counting times differ; all is given for {usual:.4g} s a channel"
