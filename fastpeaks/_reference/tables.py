"""The three tables in this folder, read into one record an element. Each cites its sources."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .._errors import FastpeaksError

LITHIUM = 3  # the atomic number of the tables' first row
ORBITALS = "spdf"  # by angular momentum


@dataclass(frozen=True)
class CoreLine:
    """A photoelectron line: an s level, or one member of a spin-orbit doublet."""

    symbol: str
    shell: str  # such as "3d"
    twice_j: int
    energy: float  # binding energy in eV

    @property
    def name(self) -> str:
        """Such as "C 1s" or "Sn 3d5/2"."""
        return self.shell_name if self.shell.endswith("s") else f"{self.shell_name}{self.twice_j}/2"

    @property
    def shell_name(self) -> str:
        """Such as "Sn 3d"."""
        return f"{self.symbol} {self.shell}"


@dataclass(frozen=True)
class AugerSeries:
    """The Auger lines that follow a hole in one shell."""

    name: str  # such as "O KLL"
    hole: str  # the shell, such as "1s"
    energies: tuple[float, ...]  # kinetic, in eV
    shares: tuple[float, ...]  # of the series' area


@dataclass(frozen=True)
class Element:
    """One element's rows of the tables. chemistry.csv explains the fields from `main` on."""

    symbol: str
    number: int
    shells: dict[str, tuple[CoreLine, ...]]  # the stronger member of a doublet first
    auger: tuple[AugerSeries, ...]
    main: str
    rarity: int
    shift_range: tuple[float, float]
    usual_shifts: tuple[float, ...]
    multiplet: float
    shake_ups: tuple[float, ...]
    plasmon: float


def element(symbol: str) -> Element:
    """Return the element with this symbol, in either case."""
    found = periodic_table().get(symbol.strip().capitalize()) if isinstance(symbol, str) else None
    if found is None:
        raise FastpeaksError(f"{symbol!r} is not an element from Li to U; give a symbol such as Sn")
    return found


@cache
def periodic_table() -> dict[str, Element]:
    """Return all elements by symbol, in the order of their atomic numbers."""
    shells = dict(map(_shells, _rows("binding.txt")))
    auger = defaultdict(list)
    for symbol, series in map(_auger_series, _rows("auger.txt")):
        auger[symbol].append(series)
    return {
        row["symbol"]: Element(
            symbol=row["symbol"],
            number=number,
            shells=shells[row["symbol"]],
            auger=tuple(auger[row["symbol"]]),
            main=row["main"],
            rarity=int(row["rarity"]),
            shift_range=(float(row["lowest"]), float(row["highest"])),
            usual_shifts=_numbers(row["usual"]),
            multiplet=float(row["multiplet"] or 0),
            shake_ups=_numbers(row["shake_ups"]),
            plasmon=float(row["plasmon"] or 0),
        )
        for number, row in enumerate(csv.DictReader(_rows("chemistry.csv")), LITHIUM)
    }


def shell_lines(symbol: str, shell: str, energies: tuple[float, ...]) -> tuple[CoreLine, ...]:
    """Return a shell's lines, given the energy of j = l + 1/2 and then that of j = l - 1/2."""
    twice_l = 2 * ORBITALS.index(shell[1])
    members = zip((twice_l + 1, twice_l - 1), energies, strict=False)
    return tuple(CoreLine(symbol, shell, twice_j, energy) for twice_j, energy in members)


def _rows(file_name: str) -> list[str]:
    text = Path(__file__).with_name(file_name).read_text(encoding="utf-8")
    return [row for row in text.splitlines() if not row.startswith("#")]


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split()))


def _shells(row: str) -> tuple[str, dict[str, tuple[CoreLine, ...]]]:
    """Parse a row such as "Si: 2s 150.5, 2p 99.4 100"."""
    symbol, entries = row.split(":")
    split = (entry.split(maxsplit=1) for entry in entries.split(","))
    return symbol, {shell: shell_lines(symbol, shell, _numbers(text)) for shell, text in split}


def _auger_series(row: str) -> tuple[str, AugerSeries]:
    """Parse a row such as "O KLL 1s: 511 100, 490 30"."""
    heading, entries = row.split(":")
    symbol, series, hole = heading.split()
    energies, areas = zip(*map(_numbers, entries.split(",")), strict=True)
    shares = tuple(area / sum(areas) for area in areas)
    return symbol, AugerSeries(f"{symbol} {series}", hole, energies, shares)
