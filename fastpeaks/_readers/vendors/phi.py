"""PHI MultiPak spectra and profiles: a text header, a table of traces, and the traces' values."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError, warn
from ..._labels import analyser_mode
from ..contents import Contents, Notes
from ..raw_file import RawFile
from ..series import Coordinates, Spectrum, to_stacks
from ..text import COPY_AGAIN, finite, label, positive, quoted

_END_OF_HEADER = re.compile(rb"^EOFH\r?\n", re.MULTILINE)
_TEXT = re.compile(rb"[\t\r\n -~]{16}")
_TABLE_HEAD = "4xI4xI"  # the number of traces, and this head's own size
_TABLE_HEAD_SIZE = 16
_ENTRY = "12xI4x3I8s8s8s16s4s2I12x"  # the fields of _TraceEntry
_ENTRY_SIZE = 96
_ENERGY_DIMENSIONS = ("pnt", "chn", "")
_OTHER_DIMENSIONS = {"cyc": "cycle", "sar": "area", "ang": "angle"}
_TECHNIQUES = {"XPS": "XPS", "ESC": "XPS", "UPS": "UPS", "AES": "AES"}  # by their first letters
_ENERGY_KINDS = {"XPS": "binding", "UPS": "binding", "AES": "kinetic", "": "unknown"}
_NUMBER = r"[-+]?\d+\.?\d*"
_REGION_DEFINITION = re.compile(
    r"(?P<number>\d{1,9}) +\d+ +(?P<name>.+?) +-?\d+ +(?P<points>\d{1,9})"
    rf" +(?P<step>[-+]?\d+\.\d*|-\d+) +(?P<start>{_NUMBER}) +(?P<stop>{_NUMBER})"
    rf"(?: +{_NUMBER}){{2}} +(?P<dwell_time>{_NUMBER})(?: +(?P<pass_energy>{_NUMBER}))?"
)

TextHeader = dict[str, list[str]]  # the values of all lines with each key


class _TraceEntry(NamedTuple):
    """A trace's entry in the table. Of its three dimensions, the first runs fastest."""

    region: int
    length_1: int
    length_2: int
    length_3: int
    dimension_1: bytes
    dimension_2: bytes
    dimension_3: bytes
    units: bytes
    type: bytes
    size: int  # of the values, in bytes
    offset: int  # of the values, from the end of the text header


@dataclass(frozen=True)
class _Trace:
    place: str  # the file and the byte of its entry, for messages
    region: int
    dimensions: tuple[str, ...]  # slowest first, like those of `values`
    units: str
    values: NDArray[Any]


def recognises(file: RawFile) -> bool:
    """Whether this is the binary format. MultiPak's text export may have the same header."""
    end = _END_OF_HEADER.search(file.head)
    return file.head.startswith(b"SOFH") and not (end and _TEXT.match(file.head, end.end()))


def read(file: RawFile) -> Contents:
    data = file.read_bytes()
    end = _END_OF_HEADER.search(data)
    if not end:
        raise FastpeaksError(
            f"{file.path} is truncated: no EOFH in its {len(data)} bytes; {COPY_AGAIN}"
        )
    header: TextHeader = {}
    for line in data[: end.start()].decode("latin-1").split("\n"):
        key, _, value = line.partition(":")
        header.setdefault(key.strip(), []).append(label(value))
    traces = list(_read_traces(file.path, data, end.end()))
    matches = (_REGION_DEFINITION.match(text[:300]) for text in header.get("SpectralRegDef", []))
    regions = {int(match["number"]): match for match in matches if match}
    times = next((t for t in traces if t.dimensions[-1] == "cyc" and t.units == "s"), None)

    spectra: list[Spectrum] = []
    notes = Notes()
    for number, trace in enumerate(traces, 1):
        if trace.dimensions[-1] in _ENERGY_DIMENSIONS and trace.values.size:
            region = regions.get(trace.region or number)
            if not region or int(region["points"]) != trace.values.shape[-1]:
                raise FastpeaksError(
                    f"{trace.place}: no SpectralRegDef in the header describes trace {number}; "
                    f"{COPY_AGAIN}"
                )
            spectra += _spectra(trace, region, header, times)
        elif trace is not times:
            notes.add(f"trace {number}", f"not spectra, but a summary in {quoted(trace.units)}")
    return Contents(to_stacks(spectra), notes.lines())


def transmission(
    kinetic_energy: NDArray[np.float64], pass_energy: float, a: float, b: float
) -> NDArray[np.float64]:
    """Return T = Ep·(a² / (a² + (E/Ep)²))^b, where a and b are PHI's `IntensityCalCoeff`."""
    retard_ratio = kinetic_energy / pass_energy
    return pass_energy * (a * a / (a * a + retard_ratio**2)) ** b


def _read_traces(path: Path, data: bytes, start: int) -> Iterator[_Trace]:
    """Yield the traces of the binary part, which begins at byte `start`."""

    def check_length(end: int, what: str) -> None:
        if end > len(data):
            raise FastpeaksError(
                f"{path} is truncated or damaged: it ends at byte {len(data)}, "
                f"but {what} at byte {end}; {COPY_AGAIN}"
            )

    check_length(start + _TABLE_HEAD_SIZE, "its table of traces begins")
    is_big_endian = struct.unpack_from(">" + _TABLE_HEAD, data, start)[1] == _TABLE_HEAD_SIZE
    order = ">" if is_big_endian else "<"
    count, _ = struct.unpack_from(order + _TABLE_HEAD, data, start)
    table_end = start + _TABLE_HEAD_SIZE + count * _ENTRY_SIZE
    check_length(table_end, "its table of traces ends")
    claimed = table_end  # counted apart, since traces that overlap could claim any amount
    for position in range(start + _TABLE_HEAD_SIZE, table_end, _ENTRY_SIZE):
        entry = _TraceEntry(*struct.unpack_from(order + _ENTRY, data, position))
        place = f"{path}, byte {position}"
        first = start + entry.offset
        claimed += entry.size
        check_length(max(first + entry.size, claimed), "a trace ends")
        if entry.size and first < table_end:
            raise FastpeaksError(f"{place}: a trace lies within the header; {COPY_AGAIN}")
        values = _values(entry, data[first : first + entry.size], order, place)
        dimensions = (entry.dimension_3, entry.dimension_2, entry.dimension_1)
        names = tuple(_text(dimension).lower() for dimension in dimensions)
        yield _Trace(place, entry.region, names, _text(entry.units), values)


def _values(entry: _TraceEntry, data: bytes, order: str, place: str) -> NDArray[Any]:
    """Decode a trace. Some programs label the type wrongly, so the size and the bits decide."""
    shape = (max(1, entry.length_3), max(1, entry.length_2), entry.length_1)
    count = shape[0] * shape[1] * shape[2]
    type_label = _text(entry.type)
    if not count and not data:
        return np.empty(0)
    if len(data) not in (4 * count, 8 * count):
        raise FastpeaksError(
            f"{place}: {count:,} values of type {quoted(type_label)} do not make a trace of "
            f"{len(data):,} bytes; {COPY_AGAIN}"
        )
    item_size = len(data) // count
    values = np.frombuffer(data, f"{order}f{item_size}")
    # The bits of any count, read as a float, make a number that is too small to be measured.
    if any(data) and not (np.abs(values) > 1e-30).any():
        kind = "u" if type_label.startswith("u") else "i"
        values = np.frombuffer(data, f"{order}{kind}{item_size}")
    return values.astype(values.dtype.type, copy=False).reshape(shape)


def _text(field: bytes) -> str:
    """Return the text before the NUL. What follows is whatever was in the writer's memory."""
    return label(field.partition(b"\0")[0].decode("latin-1"))


def _spectra(
    trace: _Trace, region: re.Match[str], header: TextHeader, times: _Trace | None
) -> Iterator[Spectrum]:
    energy = _energy(region)
    fields = _fields(region, header, energy)
    for index in np.ndindex(trace.values.shape[:-1]):
        coordinates: Coordinates = {}
        for dimension, step in zip(trace.dimensions, index, strict=False):
            time = _sputter_time(times, trace.region, step) if dimension == "cyc" else None
            if time is None:
                coordinates[_OTHER_DIMENSIONS.get(dimension, dimension or "step"), ""] = step + 1
            else:
                coordinates["sputter time", "s"] = time
        yield Spectrum(
            region["name"],
            energy,
            trace.values[index],
            trace.place,
            coordinates=coordinates,
            region_key=region["number"],
            units=trace.units,
            **fields,
        )


def _fields(
    region: re.Match[str], header: TextHeader, energy: NDArray[np.float64]
) -> dict[str, Any]:
    """Return the fields of Spectrum that the text header gives."""

    def setting(key: str) -> str:
        return header.get(key, [""])[0]

    technique = _TECHNIQUES.get(setting("Technique").upper()[:3], "")
    source = re.search(r"\b\d{3,5}(?:\.\d+)?\b", setting("XraySource"))
    photon_energy = positive(source[0]) if source and technique == "XPS" else None
    mode = analyser_mode(setting("AnalyserMode"))
    pass_energy = None if mode == "FRR" else positive(region["pass_energy"])
    a, b, *_ = map(finite, [*setting("IntensityCalCoeff").split(), "", ""])
    function = None
    if photon_energy and pass_energy and a and b is not None:
        function = transmission(photon_energy - energy, pass_energy, a, b)
    return {
        "energy_kind": _ENERGY_KINDS[technique],
        "photon_energy": photon_energy,
        "technique": technique,
        "dwell_time": positive(region["dwell_time"]),  # of all scans together
        "pass_energy": pass_energy,
        "analyser_mode": mode,
        "transmission": function,
        "work_function": positive(setting("AnalyserWorkFcn").partition(" ")[0]),
        "source_angle": positive(setting("SourceAnalyserAngle").partition(" ")[0]),
    }


def _energy(region: re.Match[str]) -> NDArray[np.float64]:
    """Build the axis from start and step, since the stop value can be off."""
    points = int(region["points"])
    start, stop, step = map(float, region.group("start", "stop", "step"))
    ends_are_swapped = points > 2 and abs(stop + step * (points - 1) - start) < abs(step)
    if ends_are_swapped:
        warn(
            f"the step of {region['name']} leads away from its stop value, so it is taken to "
            "start there"
        )
        start = stop
    return start + step * np.arange(points)


def _sputter_time(times: _Trace | None, region: int, cycle: int) -> float | None:
    """Look a cycle up in the trace of sputter times, which has a row for each region."""
    if times is None or cycle >= times.values.shape[-1]:
        return None
    rows = times.values[0]
    time = float(rows[region - 1 if 0 < region <= len(rows) else 0, cycle]) + 0.0  # not -0
    return time if np.isfinite(time) else None
