"""Igor text files: blocks of numbers, and the commands that scale them. No command is run.

IGOR
X //Pass Energy = 20                       SPECS puts the settings in comments
WAVES/D/N=(151,3) C1s
BEGIN
...
END
X SetScale/I x, 295, 280, "Binding Energy (eV)", C1s
X Note C1s, "Pass Energy=20"
"""

import math
import re
from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...._errors import FastpeaksError
from ...contents import Contents
from ...raw_file import RawFile
from ...text import COPY_AGAIN, label, quoted, split_lines
from .waves import Scaling, Wave, parse_note, to_contents

_DIMENSIONS = "xyzt"
_NAME = r"'[^']*'|[^\s,;']+"
_STRING = r'"(?:[^"\\]|\\.)*"'
_WAVES = re.compile(r"WAVES((?:\s*/\w(?:\s*=\s*(?:\([^)]*\)|\d+))?)*)(.*)", re.IGNORECASE)
_SHAPE = re.compile(r"/N\s*=\s*\(?([\d,\s]+)", re.IGNORECASE)
_COMMAND = re.compile(rf"""(?:{_STRING}|'[^']*'|[^;"'])+""")
_SET_SCALE = re.compile(
    rf"SetScale\s*(?P<flag>/[IP])?\s*(?P<dimension>[xyztd])[\s,]+(?P<first>[^,]+),"
    rf"(?P<second>[^,]+),\s*(?P<units>{_STRING})?(?P<waves>.*)",
    re.IGNORECASE,
)
_NOTE = re.compile(rf"Note(?:\s*/\w+)*\s+({_NAME})[\s,]*({_STRING})", re.IGNORECASE)


def recognises(file: RawFile) -> bool:
    return bool(re.match(r"\s*IGOR[ \t]*[\r\n]", file.head_text))


def read(file: RawFile, axis: int | None = None) -> Contents:
    lines = enumerate(map(str.strip, split_lines(file.read_text())), 1)
    waves: list[Wave] = []
    by_name: dict[str, Wave] = {}  # in lower case, as Igor ignores case; the latest of each name
    settings: dict[str, str] = {}
    for number, line in lines:
        try:
            if match := _WAVES.match(line):
                for wave in _read_waves(match[1], _names(match[2]), lines):
                    wave.note = dict(settings)
                    waves.append(wave)
                    by_name[wave.name.lower()] = wave
            elif comment := re.match(r"X\s*//", line):
                settings |= parse_note(line[comment.end() :])
            elif line.startswith(("X ", "X\t")):
                for command in _COMMAND.findall(line[2:]):
                    _apply(command.strip(), by_name)
        except ValueError as error:
            raise FastpeaksError(
                f"{file.path} is truncated or damaged from line {number} on "
                f"({quoted(str(error))}); {COPY_AGAIN}"
            ) from None
    return to_contents(file.path, waves, axis)


def _names(text: str) -> list[str]:
    return [label(name.strip("'")) for name in re.findall(_NAME, text)]


def _read_waves(flags: str, names: list[str], lines: Iterator[tuple[int, str]]) -> list[Wave]:
    """Read the block that follows a WAVES line. Waves of one dimension have a column each."""
    rows = _rows_of_block(lines)
    if re.search(r"/[TC]", flags, re.IGNORECASE):  # text or complex
        return [Wave(name, np.array(rows, str), [Scaling()]) for name in names]
    values = array("d")
    for row in rows:
        values.extend(map(float, row.replace(",", " ").replace("_", "?").split()))
    announced = _SHAPE.search(flags)
    shape = [n for n in map(int, re.findall(r"\d+", announced[1])) if n] if announced else []
    if len(shape) > 1 and len(names) == 1 and len(values) == math.prod(shape):
        arrays = [_from_layers(np.array(values), shape)]
    elif len(shape) <= 1 and names and len(values) == len(names) * (shape or [len(rows)])[0]:
        arrays = list(np.array(values).reshape(-1, len(names)).T)
    elif not shape and len(names) == 1:
        arrays = [np.array(values)]
    else:
        raise ValueError(f"{len(values):,} values do not fill the waves")
    scalings = ([Scaling() for _ in own.shape] for own in arrays)
    return [Wave(*parts) for parts in zip(names, arrays, scalings, strict=True)]


def _rows_of_block(lines: Iterator[tuple[int, str]]) -> list[str]:
    rows: list[str] = []
    for _, line in lines:
        if line.upper() == "END":
            return rows
        if line and line.upper() != "BEGIN":
            rows.append(line)
    raise ValueError("a block has no END")


def _from_layers(values: NDArray[np.float64], shape: list[int]) -> NDArray[np.float64]:
    """Reorder values that are written as tables of rows and columns, one layer after another."""
    if len(shape) > len(_DIMENSIONS):
        raise ValueError("a wave has too many dimensions")
    rows, columns, *outer = shape
    tables = values.reshape(*outer[::-1], rows, columns)
    return tables.swapaxes(-1, -2).transpose()


def _apply(command: str, waves: dict[str, Wave]) -> None:
    """Give a wave the note or the scaling that a command sets. Other commands are ignored."""
    if (match := _NOTE.match(command)) and (wave := waves.get(_names(match[1])[0].lower())):
        wave.note |= parse_note(_unquoted(match[2]))
    elif match := _SET_SCALE.match(command):
        for path in _names(match["waves"]):  # such as root:foil:C1s
            if wave := waves.get(path.rpartition(":")[2].lower()):
                _set_scale(wave, match)


def _set_scale(wave: Wave, command: re.Match[str]) -> None:
    units = label(_unquoted(command["units"] or '""'))
    dimension = _DIMENSIONS.find(command["dimension"].lower())
    if dimension < 0:  # "d", for the values themselves
        wave.units = units
    elif dimension < wave.values.ndim:
        first, second = map(float, command.group("first", "second"))
        points = wave.values.shape[dimension]
        flag = (command["flag"] or "").upper()
        if flag == "/P":  # the second number is the step
            step = second
        elif flag == "/I":  # it is the last point
            step = (second - first) / max(1, points - 1)
        else:  # it lies one step beyond the last point
            step = (second - first) / max(1, points)
        wave.scalings[dimension] = Scaling(first, step or 1.0, units)


def _unquoted(string: str) -> str:
    """Return what a string in Igor's quotes stands for."""
    escapes = {"r": "\r", "n": "\n", "t": "\t"}
    return re.sub(r"\\(.)", lambda match: escapes.get(match[1], match[1]), string[1:-1])
