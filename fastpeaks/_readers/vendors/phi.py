"""PHI MultiPak spectra and profiles: a text header, a table of traces, and the traces' values."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError, warn
from ..contents import Contents, Notes
from ..series import Coordinates, Spectrum, to_stacks
from ..text import AGAIN, label, positive, quoted, read_bytes

_END_OF_HEADER = re.compile(rb"^EOFH\r?\n", re.MULTILINE)
_TEXT = re.compile(rb"[\t\r\n -~]{16}")
_TABLE = "4xI4xI"  # the number of traces, and this entry's own size
_TABLE_SIZE = 16
# Region; the lengths of three dimensions, the fastest first, and their names; units; type; size
# and offset of the values. Offsets count from the end of the text header.
_TRACE = "12xI4x3I8s8s8s16s4s2I12x"
_TRACE_SIZE = 96
_TYPES = ("f4", "f8")
_DIMENSIONS = {"cyc": "cycle", "sar": "area", "ang": "angle"}
_NUMBER = r"[-+]?\d+\.?\d*"
# Number, name, points, step, start, stop and dwell time.
_REGION = re.compile(
    rf"(\d{{1,9}}) +\d+ +(.+?) +-?\d+ +(\d{{1,9}}) +([-+]?\d+\.\d*) +({_NUMBER})"
    rf" +({_NUMBER})(?: +{_NUMBER}){{2}} +({_NUMBER})"
)


@dataclass(frozen=True)
class _Trace:
    offset: int  # of its entry in the file
    region: int
    dimensions: tuple[str, ...]  # slowest first, like those of `values`
    units: str
    values: NDArray[Any]


def recognises(head: bytes) -> bool:
    """MultiPak's text export may keep the header. Its table is for the column reader."""
    end = _END_OF_HEADER.search(head)
    return head.startswith(b"SOFH") and not (end and _TEXT.match(head, end.end()))


def read(path: Path) -> Contents:
    data = read_bytes(path)
    end = _END_OF_HEADER.search(data)
    if not end:
        raise FastpeaksError(f"{path} is truncated: no EOFH in its {len(data)} bytes; {AGAIN}")
    header: dict[str, list[str]] = {}
    for line in data[: end.start()].decode("latin-1").split("\n"):
        key, _, value = line.partition(":")
        header.setdefault(key.strip(), []).append(label(value))
    traces = list(_traces(path, data, end.end()))
    matches = (_REGION.match(text[:300]) for text in header.get("SpectralRegDef", []))
    regions = {int(match[1]): match for match in matches if match}
    times = next((t for t in traces if t.dimensions[-1] == "cyc" and t.units == "s"), None)

    spectra: list[Spectrum] = []
    notes = Notes()
    for number, trace in enumerate(traces, 1):
        if trace.dimensions[-1] == "pnt" and trace.values.size:
            region = regions.get(trace.region)
            place = f"{path}, byte {trace.offset}"
            if not region or int(region[3]) != trace.values.shape[-1]:
                raise FastpeaksError(
                    f"{place}: no SpectralRegDef in the header describes trace {number}; {AGAIN}"
                )
            spectra += _spectra(trace, region, header, times, place)
        elif trace is not times:
            notes.add(f"trace {number}", f"not spectra, but a summary in {quoted(trace.units)}")
    return Contents(to_stacks(spectra), notes.lines())


def _traces(path: Path, data: bytes, start: int) -> Iterator[_Trace]:
    def need(end: int, what: str) -> None:
        if end > len(data):
            raise FastpeaksError(
                f"{path} is truncated or damaged: it ends at byte {len(data)}, "
                f"but {what} at byte {end}; {AGAIN}"
            )

    need(start + _TABLE_SIZE, "its table of traces begins")
    order = ">" if struct.unpack_from(f">{_TABLE}", data, start)[1] == _TABLE_SIZE else "<"
    count, _ = struct.unpack_from(order + _TABLE, data, start)
    claimed = table_end = start + _TABLE_SIZE + count * _TRACE_SIZE
    need(table_end, "its table of traces ends")
    for entry in range(start + _TABLE_SIZE, table_end, _TRACE_SIZE):
        fields = struct.unpack_from(order + _TRACE, data, entry)
        region, *shape, one, two, three, units, kind, size, offset = fields
        shape = [max(1, length) if i else length for i, length in enumerate(shape)]
        dtype = np.dtype(order + _text(kind) if _text(kind) in _TYPES else "u1")
        n_values = shape[0] * shape[1] * shape[2]
        if _text(kind) not in _TYPES or size != n_values * dtype.itemsize:
            raise FastpeaksError(
                f"{path}, byte {entry}: {n_values:,} values of type {quoted(_text(kind))} do not "
                f"make a trace of {size:,} bytes; {AGAIN}"
            )
        claimed += size  # traces that overlap could claim any amount
        need(max(start + offset + size, claimed), "a trace ends")
        if size and start + offset < table_end:
            raise FastpeaksError(f"{path}, byte {entry}: a trace lies within the header; {AGAIN}")
        values = np.frombuffer(data, dtype, n_values, start + offset).astype(dtype.type, copy=False)
        names = _text(three), _text(two), _text(one)
        yield _Trace(entry, region, names, _text(units), values.reshape(shape[::-1] if size else 0))


def _text(field: bytes) -> str:
    """What follows the NUL is whatever was in the writer's memory."""
    return label(field.partition(b"\0")[0].decode("latin-1"))


def _spectra(
    trace: _Trace,
    region: re.Match[str],
    header: dict[str, list[str]],
    times: _Trace | None,
    place: str,
) -> Iterator[Spectrum]:
    _, name, points, step, start, stop, dwell_time = region.groups()
    energy = _energy(name, int(points), float(step), float(start), float(stop))
    technique = header.get("Technique", [""])[0].upper()
    is_photoemission = technique in ("XPS", "UPS")
    source = re.search(r"\b\d{3,5}(?:\.\d+)?\b", header.get("XraySource", [""])[0])
    for index in np.ndindex(trace.values.shape[:-1]):
        coordinates: Coordinates = {}
        for dimension, position in zip(trace.dimensions, index, strict=False):
            if dimension == "cyc" and (time := _time(times, trace.region, position)) is not None:
                coordinates["sputter time", "s"] = time
            else:
                coordinates[_DIMENSIONS.get(dimension, "step"), ""] = position + 1
        yield Spectrum(
            name,
            energy,
            trace.values[index],
            place,
            coordinates=coordinates,
            family=trace.region,
            energy_kind="binding" if is_photoemission else "kinetic",
            photon_energy=positive(source[0]) if source and technique == "XPS" else None,
            units=trace.units,
            technique=technique if technique in ("XPS", "UPS", "AES") else "",
            dwell_time=positive(dwell_time),
        )


def _energy(name: str, points: int, step: float, start: float, stop: float) -> NDArray[np.float64]:
    """From start and step, as the stop value can be off. Some files give the two ends swapped."""
    if points > 2 and abs(stop + step * (points - 1) - start) < abs(step):
        warn(f"the step of {name} leads away from its stop value, so it is taken to start there")
        start = stop
    return start + step * np.arange(points)


def _time(times: _Trace | None, region: int, cycle: int) -> float | None:
    """The trace of sputter times has a row for each region."""
    if times is None or cycle >= times.values.shape[-1]:
        return None
    rows = times.values[0]
    time = float(rows[region - 1 if 0 < region <= len(rows) else 0, cycle]) + 0.0  # not -0
    return time if np.isfinite(time) else None
