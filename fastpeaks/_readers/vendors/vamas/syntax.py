"""The grammar of ISO 14976: one item a line, each known only by its position.

The 1988 edition numbers a block's parameters from 1 to 40, and lets a file leave out of its later
blocks those that it shares with the first.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...._errors import FastpeaksError
from ...contents import MAX_CHANNELS
from ...text import COPY_AGAIN, UNKNOWN_FROM, finite, label, quoted, split_lines

SIGNATURE = "vamas surface chemical analysis"
_TERMINATOR = "end of experiment"
_SPECTRUM_MODES = ("NORM", "SDP", "MAP", "MAPDP")
_SINGLE_VALUE_MODES = ("SDPSV", "MAPSV", "MAPSVDP", "SEM")
_ION_BEAMS = ("FABMS", "ISS", "SIMS", "SNMS")

Texts = tuple[str, ...]

# The numbers of the parameters that are kept.
TECHNIQUE = 9
POSITION = 10
VARIABLES = 11
SOURCE = 14
SOURCE_ANGLE = 19
ANALYSER_MODE = 21
PASS_ENERGY = 22  # or the retard ratio
WORK_FUNCTION = 25
TAKE_OFF = 28
SPECIES = 29
TRANSITION = 30
ABSCISSA = 31
ORDINATES = 32
DWELL_TIME = 34
SCANS = 35
TILT = 38
_KEPT = {
    *(TECHNIQUE, POSITION, VARIABLES, SOURCE, SOURCE_ANGLE, ANALYSER_MODE, PASS_ENERGY),
    *(WORK_FUNCTION, TAKE_OFF, SPECIES, TRANSITION, ABSCISSA, DWELL_TIME, SCANS, TILT),
}
# Three parameters are lists: a count, and then so many lines an entry. The others have a length
# that the mode and the technique decide, and are taken a stretch at a time.
_LISTS = {8: ("comment lines", 1), ORDINATES: ("variables", 2), 40: ("further parameters", 3)}
_PARTS: list[range | int] = [range(1, 8), 8, range(9, 10), range(10, 32), 32, range(33, 40), 40]


@dataclass(frozen=True, eq=False)
class Experiment:
    """The header of a file: what decides which lines its blocks have."""

    mode: str
    is_regular: bool
    variables: list[tuple[str, str]]  # label and units
    omitted: frozenset[int]  # parameters that only the first block has
    future_entries: int  # in each block
    number: int  # within the file, from 1
    n_blocks: int


@dataclass(slots=True)
class VamasBlock:
    """One curve and its parameters."""

    line: int
    name: str
    sample: str
    parameters: dict[int, Texts]  # the lines of each
    ordinates: NDArray[np.float64]  # one column a corresponding variable


class LineReader:
    """The lines of a file, taken in order. Nothing is allocated on the word of a count."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.number = 0  # of the last line taken
        self.is_terminated = text.endswith(("\n", "\r"))
        self._lines = split_lines(text)
        self._total = (text.count("\n") or text.count("\r")) + (not self.is_terminated)

    @property
    def remaining(self) -> int:
        return self._total - self.number

    def fault(self, message: str, remedy: str = COPY_AGAIN) -> FastpeaksError:
        return FastpeaksError(f"{self.path}, line {self.number}: {message}; {remedy}")

    def take(self, count: int) -> Texts:
        self.number += count
        if self.number > self._total:
            raise FastpeaksError(
                f"{self.path} is truncated: it ends at line {self._total}; {COPY_AGAIN}"
            )
        return tuple(islice(self._lines, count))

    def word(self) -> str:
        return label(self.take(1)[0])

    def integer(self, what: str) -> int:
        (text,) = self.take(1)
        if len(text) < 10 and (digits := text.strip()).isdecimal():
            return int(digits)
        value = finite(text.replace("\0", ""))
        if value is None or not value.is_integer():
            raise self.fault(f"expected the number of {what}, but found {quoted(text)}")
        return int(value)

    def count(self, what: str, lines_each: int = 1) -> int:
        count = self.integer(what)
        if not 0 <= count * lines_each <= self.remaining:
            raise self.fault(
                f"{count:,} {what} are announced, but only {self.remaining:,} lines follow, "
                "so the file is truncated or damaged"
            )
        return count

    def numbers(self, count: int) -> NDArray[np.float64]:
        """Take so many values. Those that the file marks as unknown become NaN."""
        texts = self.take(count)
        characters = "".join(texts).replace("\r", "")
        if characters.isascii() and characters.isdigit():  # whole counts parse seven times faster
            counts = np.fromstring(" ".join(texts), np.int64, sep=" ")
            if counts.size == count and counts.max() < 2**53:
                return counts.astype(np.float64)
        try:
            if "_" in characters:  # float would take 1_2 for 12
                raise ValueError
            values = np.array(texts, np.float64)
        except ValueError:
            values = np.array([self._number(t, count - i) for i, t in enumerate(texts, 1)])
        values[abs(values) >= UNKNOWN_FROM] = np.nan
        return values

    def _number(self, text: str, lines_back: int) -> float:
        try:
            return float(text.replace(",", ".").replace("_", "?").rstrip("\0\r "))
        except ValueError:
            self.number -= lines_back
            raise self.fault(f"expected a number, but found {quoted(text)}") from None


def read_experiments(lines: LineReader) -> Iterator[tuple[Experiment, VamasBlock]]:
    """Yield each block with its experiment. A file that was joined from others has several."""
    number = 0
    has_signature = _skip_to_signature(lines)
    while has_signature:
        number += 1
        experiment = _read_header(lines, number)
        for block in _read_blocks(lines, experiment):
            yield experiment, block
        has_signature = _read_end(lines, experiment) or _skip_to_signature(lines)


def _skip_to_signature(lines: LineReader) -> bool:
    """Take lines up to and with the first of an experiment. Return whether there was one."""
    while lines.remaining:
        if SIGNATURE in lines.word().lower():
            return True
    return False


def _read_header(lines: LineReader, number: int) -> Experiment:
    lines.take(4)  # institution, instrument, operator, experiment
    lines.take(lines.count("comment lines"))
    mode = lines.word().upper()
    if mode in _SINGLE_VALUE_MODES:
        raise lines.fault(f"mode {mode} holds single values, not spectra", "export the spectra")
    if mode not in _SPECTRUM_MODES:
        raise lines.fault(f"expected an experiment mode such as NORM, but found {quoted(mode)}")
    scan_mode = lines.word().upper()
    if scan_mode not in ("REGULAR", "IRREGULAR"):
        raise lines.fault(f"expected REGULAR or IRREGULAR, but found {quoted(scan_mode)}")
    lines.take(4 if "MAP" in mode else 1)  # how many regions and positions; often wrong
    variables = [(lines.word(), lines.word()) for _ in range(lines.count("variables", 2))]
    n_listed = lines.integer("included parameters")  # negative if they are excluded
    listed = {lines.integer("a parameter") for _ in range(abs(n_listed))}
    omitted = frozenset(range(1, 41)) - listed if n_listed > 0 else frozenset(listed)
    lines.take(lines.count("manual entries"))
    future_lines = lines.count("future entries")
    future_entries = lines.count("future entries")
    lines.take(future_lines)
    n_blocks = lines.count("blocks")
    is_regular = scan_mode == "REGULAR"
    return Experiment(mode, is_regular, variables, omitted, future_entries, number, n_blocks)


def _read_blocks(lines: LineReader, experiment: Experiment) -> Iterator[VamasBlock]:
    omitted: frozenset[int] = frozenset()
    first: dict[int, Texts] = {}
    for _ in range(experiment.n_blocks):
        block = _read_block(lines, experiment, omitted, dict(first))
        omitted = experiment.omitted
        first = first or block.parameters
        yield block


def _read_block(
    lines: LineReader, experiment: Experiment, omitted: frozenset[int], parameters: dict[int, Texts]
) -> VamasBlock:
    """Read a block into `parameters`, which hold the first block's for those that are omitted."""
    line = lines.number + 1
    name = lines.word()
    sample = lines.word()
    for part in _PARTS:
        if isinstance(part, range):
            technique = parameters[TECHNIQUE][0] if part.start > TECHNIQUE else ""
            length, places = _layout(experiment, technique, part, omitted)
            texts = lines.take(length)
            for number, place in places:
                parameters[number] = texts[place]
        elif part not in omitted:
            what, lines_each = _LISTS[part]
            parameters[part] = lines.take(lines.count(what, lines_each) * lines_each)
    lines.take(experiment.future_entries)

    width = len(parameters[ORDINATES]) // 2
    count = lines.count("values")
    if not width or count % width:
        raise lines.fault(f"{count:,} values cannot be shared among {width} variables")
    if count > MAX_CHANNELS * width:
        raise lines.fault(f"the limit is {MAX_CHANNELS:,} channels", "split the spectrum")
    lines.take(2 * width)  # least and greatest values; often wrong
    return VamasBlock(line, name, sample, parameters, lines.numbers(count).reshape(-1, width))


@lru_cache(maxsize=32)
def _layout(
    experiment: Experiment, technique: str, numbers: range, omitted: frozenset[int]
) -> tuple[int, list[tuple[int, slice]]]:
    """Return how many lines these parameters have, and which lines each kept one has."""
    lengths = _lengths(experiment, label(technique).upper())
    total = 0
    places = []
    for number in sorted(set(numbers) - omitted):
        start = total
        total += lengths.get(number, 1)
        if number in _KEPT:
            places.append((number, slice(start, total)))
    return total, places


def _lengths(experiment: Experiment, technique: str) -> dict[int, int]:
    """Return how many lines each parameter has, where that is not one."""
    is_map = "MAP" in experiment.mode
    is_profile = "DP" in experiment.mode
    is_ion_beam = technique.startswith(_ION_BEAMS)
    return {
        POSITION: 2 * is_map,
        VARIABLES: len(experiment.variables),
        13: 3 * (is_profile or is_ion_beam),  # sputtering ion
        16: 2,  # beam width
        17: 2 * is_map,  # field of view
        18: 0,  # line scans, which only the single-value modes have
        23: int(technique == "AES DIFF"),  # differential width
        27: 2,  # analysis width
        TAKE_OFF: 2,  # polar angle and azimuth
        TRANSITION: 2,  # and the charge of the detected particle
        ABSCISSA: 4 * experiment.is_regular,  # label, units, start, step
        37: 7 * (is_profile and not is_ion_beam),  # sputtering source
        TILT: 2,
    }


def _read_end(lines: LineReader, experiment: Experiment) -> bool:
    """Check the closing line, and return whether the next experiment's first line was taken too.

    Where a writer leaves the closing line out, the last value must end a line.
    """
    if not lines.remaining and not lines.is_terminated:
        raise lines.fault(f"the file is truncated: it ends without {_TERMINATOR!r}")
    ending = ""
    while lines.remaining and not ending:
        ending = lines.word()
    if SIGNATURE in ending.lower():
        return True
    if not _TERMINATOR.startswith(ending.lower()[: len(_TERMINATOR)]):
        raise lines.fault(
            f"expected the end after block {experiment.n_blocks}, but found {quoted(ending)}"
        )
    return False
