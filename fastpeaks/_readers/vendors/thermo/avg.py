"""Avantage's text dump of a data space.

DS_SOPROPID_ENERGY : VT_R4 = 1486.680054             a property
$DATAAXES=2,#empty#
    0= 0, 150, 1                                     a dimension: first and last index, its axes
$SPACEAXES=3
    0= 1191.68, 0.1, 151, ENERGY, LINEAR, 'E', 'eV', 'Energy'
$AXISVALUE= DATAXIS=1 SPACEAXIS=1 LABEL='Etch Time' POINT=3 VALUE=120.0;
$DATA=*,3                                            a run along the first dimension
LIST@ 0= 1011.0, 1027.0, 981.0, 1030.0
"""

import math
import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import FastpeaksError
from ...._stack import Axis
from ...contents import Contents
from ...raw_file import RawFile
from ...text import COPY_AGAIN, label, quoted, split_lines
from .dataspace import Properties, SpaceAxis, to_contents
from .property_sets import as_typed

_EMPTY = "#empty#"  # in place of a value that was not measured
_PROPERTY = re.compile(r"(DS_[\w\[\]]+) *:.*?VT_\w+ *= *'?(.*?)'?")
_AXIS = re.compile(r"\d+ *=([^,]+),([^,]+),([^,]+),([^,]+), *([^,]+), *'.*?', *'(.*?)', *'(.*)'.*")
_AXIS_VALUE = re.compile(r".*SPACEAXIS= *(\d+) .*POINT= *(\d+) +VALUE= *(?:'(.*)'|([^;]+)).*")
_WHOLE_LAST_VALUE = re.compile(rf"(?:\.\d{{6}}|{_EMPTY}|[\r\n]) *\Z")
_COEFFICIENT = "DS_ANPROPID_TXFN_COEFF[{}]"


def _single(text: str) -> float:
    return as_typed(float(text))


def _boolean(text: str) -> bool:
    return text.lower() in ("true", "1", "-1")


_PROPERTIES: dict[str, tuple[str, Callable[[str], Any]]] = {  # field of Properties, and parser
    "DS_EXT_SUPROPID_TITLE": ("title", str),
    "DS_GEPROPID_VALUE_LABEL": ("value_label", str),
    "DS_GEPROPID_TECHNIQUE": ("technique", int),
    "DS_SOPROPID_ENERGY": ("source_energy", _single),
    "DS_ACPROPID_EV_SCALE": ("energy_scale", int),
    "DS_ACPROPID_ACQ_TIME": ("dwell_time", _single),
    "DS_ACPROPID_PERIODS": ("scans_done", int),
    "DS_ANPROPID_MODE": ("analyser_mode", int),
    "DS_ANPROPID_PASS": ("pass_energy", _single),
    "DS_ANPROPID_WORK_FTN": ("work_function", _single),
    "DS_ANPROPID_TXFN_REMOVED": ("transmission_is_removed", _boolean),
}


@dataclass
class _Dump:
    """What the lines so far have given. Its methods raise ValueError on what is damaged."""

    limit: int  # no axis of a sound file has more points
    section: str = ""
    properties: dict[str, str] = field(default_factory=dict)
    dimensions: list[tuple[int, int, int]] = field(default_factory=list)
    axes: list[re.Match[str]] = field(default_factory=list)
    axis_values: dict[int, dict[int, float | str]] = field(default_factory=dict)  # by axis, point
    runs: list[tuple[list[int], "array[float]"]] = field(default_factory=list)  # indices, values

    def take_line(self, line: str) -> None:
        key, _, rest = line.partition("=")
        if key.startswith("LIST@"):
            self._take_values(int(key.removeprefix("LIST@")), rest)
        elif key == "$DATA":
            self.runs.append(([int(index) for index in rest.split(",")[1:]], array("d")))
        elif key == "$AXISVALUE":
            axis, point, text, number = _matched(_AXIS_VALUE, rest).groups()
            value = label(text) if number is None else float(number.replace(_EMPTY, "nan"))
            self.axis_values.setdefault(int(axis), {})[int(point)] = value
        elif key.startswith("$"):
            self.section = key
        elif match := _PROPERTY.fullmatch(line[:1000]):
            self.properties[match[1]] = match[2]
        elif self.section == "$DATAAXES" and key.strip().isdecimal():
            first, last, n_axes = map(int, rest.split(",")[:3])
            self.dimensions.append((first, last, n_axes))
        elif self.section == "$SPACEAXES" and key.strip().isdecimal():
            self.axes.append(_matched(_AXIS, line))

    def axes_by_dimension(self) -> list[list[SpaceAxis]]:
        """Return the axes of each dimension, the fastest first."""
        numbers = iter(range(len(self.axes)))
        found = []
        for first, last, n_axes in self.dimensions:
            own = [self._axis(number, first, last) for number in islice(numbers, max(0, n_axes))]
            if not own or len(own) != n_axes:
                raise ValueError("a dimension lacks its axes")
            found.append(own)
        return found

    def values(self, shape: list[int]) -> NDArray[np.float64]:
        """Put each run in its place in an array of this shape, which has the slowest first."""
        *outer, length = shape
        if len(self.runs) != math.prod(outer) or any(len(run) != length for _, run in self.runs):
            raise ValueError(f"its axes announce {math.prod(shape):,} values, which do not follow")
        runs = sorted(self.runs, key=lambda run: run[0][::-1])
        return np.array([run for _, run in runs]).reshape(shape)

    def settings(self) -> Properties:
        found = self.properties
        fields = {
            name: parse(found[key]) for key, (name, parse) in _PROPERTIES.items() if key in found
        }
        coefficients: list[float] = []
        while (key := _COEFFICIENT.format(len(coefficients))) in found:
            coefficients.append(float(found[key]))
        return Properties(transmission_coefficients=tuple(coefficients), **fields)

    def _take_values(self, index: int, text: str) -> None:
        """Add a row to the current run. `index` is that of its first value."""
        if not (self.runs and self.dimensions):
            raise ValueError
        _, run = self.runs[-1]
        first, _, _ = self.dimensions[0]
        if index not in (len(run), first + len(run)):
            raise ValueError
        cells = text.replace(_EMPTY, "nan").replace("_", "?").rstrip(",; ").split(",")
        run.extend(map(float, cells))

    def _axis(self, number: int, first: int, last: int) -> SpaceAxis:
        start, step, points, kind, spacing, units, name = self.axes[number].groups()
        if not 0 <= first <= last < min(int(points), self.limit):
            raise ValueError(f"axis {number} does not fit its dimension")
        indices = range(first, last + 1)
        listed = self.axis_values.get(number, {})
        is_energy = kind.strip() == "ENERGY"
        if all(index in listed for index in indices) and not (is_energy and spacing == "LINEAR"):
            values = np.array([listed[index] for index in indices])
        elif spacing == "LINEAR":
            values = float(start) + float(step) * np.array(indices)
        elif is_energy:
            raise ValueError("the energies are missing")
        else:
            return SpaceAxis(is_energy, Axis("step", np.array(indices)))
        return SpaceAxis(is_energy, Axis(label(name) or "step", values, label(units)))


def recognises(file: RawFile) -> bool:
    text = file.head_text[:2000].lstrip()
    return text.startswith("$FORMAT=") or (text.startswith(";") and ";Dump of DataSpace" in text)


def read(file: RawFile) -> Contents:
    text = file.read_text()
    dump = _Dump(limit=len(text))
    for number, line in enumerate(map(str.strip, split_lines(text)), 1):
        try:
            if line and not line.startswith(";"):
                dump.take_line(line)
        except ValueError:
            raise FastpeaksError(
                f"{file.path}, line {number}: {quoted(line)} is damaged or out of place; "
                f"{COPY_AGAIN}"
            ) from None
    try:
        if not _WHOLE_LAST_VALUE.search(text[-100:]):
            raise ValueError("it ends within a line")
        dimensions = dump.axes_by_dimension()[::-1]
        shape = [len(axes[0].axis.values) for axes in dimensions]
        values = dump.values(shape) if shape else np.empty(0)
        properties = dump.settings()
    except ValueError as error:
        raise FastpeaksError(
            f"{file.path} is truncated or damaged: {error}; {COPY_AGAIN}"
        ) from None
    return to_contents(file.path, values, dimensions, properties)


def _matched(pattern: re.Pattern[str], text: str) -> re.Match[str]:
    if match := pattern.fullmatch(text[:1000]):
        return match
    raise ValueError
