"""Scienta SES text files: sections [Region N] and [Info N], and the numbers under [Data N]."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..._errors import FastpeaksError
from ..._labels import energy_kind, energy_units, is_energy
from ..contents import Contents, Notes
from ..series import Coordinate, Spectrum, to_stacks
from ..text import (
    AGAIN,
    decode,
    finite,
    label,
    number_rows,
    positive,
    quoted,
    read_text,
    scan_count,
    split_lines,
)

_SECTION = re.compile(r"\[([A-Za-z ]+?) ?(\d{0,9})(?::(\d{1,9}))?\]")  # [Data 1:3] is a third slab
_UNITS = re.compile(r"(.*?) *(?:\[(.*)\])?")


@dataclass
class _Section:
    title: str
    region: str
    slab: int
    line: int  # of its first row
    rows: list[str] = field(default_factory=list)


def recognises(head: bytes) -> bool:
    text = decode(head).lstrip()
    return text.startswith("[Info]") and "Dimension 1" in text


def read(path: Path) -> Contents:
    text = read_text(path)
    sections = _sections(text)
    settings: dict[str, dict[str, str]] = {}
    for section in sections:
        if section.title in ("Region", "Info"):
            pairs = (row.partition("=") for row in section.rows)
            settings.setdefault(section.region, {}).update({k.strip(): v for k, _, v in pairs})

    data = [section for section in sections if section.title == "Data"]
    regions = scan_count(settings.get("", {}).get("Number of Regions")) or 0
    last = data[-1] if data else None
    if (
        not last
        or len({section.region for section in data}) < regions
        or last.slab < (scan_count(settings.get(last.region, {}).get("Dimension 3 size")) or 0)
        or (text[-1] not in "\r\n" and _is_cut(last.rows))
    ):
        end = sections[-1].line + len(sections[-1].rows) - 1
        raise FastpeaksError(f"{path} is truncated: it ends at line {end}; {AGAIN}")

    spectra: list[Spectrum] = []
    notes = Notes()
    for section in data:
        region = settings.get(section.region, {})
        if is_energy(axis := region.get("Dimension 1 name", "")):
            spectra += _spectra(path, section, region)
        else:
            notes.add(f"region {section.region}", f"its axis is {quoted(axis)}, not an energy")
    return Contents(to_stacks(spectra), notes.lines())


def _is_cut(rows: list[str]) -> bool:
    """SES writes numbers at a fixed width."""
    return len(rows) > 1 and len(rows[-1].strip()) < len(rows[-2].strip())


def _sections(text: str) -> list[_Section]:
    sections = [_Section("", "", 0, 1)]
    for line, row in enumerate(split_lines(text), 1):
        if row.startswith("[") and (match := _SECTION.fullmatch(row.strip()[:100])):
            sections.append(_Section(match[1], match[2], int(match[3] or 0), line + 1))
        else:
            sections[-1].rows.append(row)
    return sections


def _spectra(path: Path, data: _Section, region: dict[str, str]) -> Iterator[Spectrum]:
    place = f"{path}, line {data.line}"
    while data.rows and not data.rows[-1].strip():
        data.rows.pop()
    shape = [scan_count(region.get(f"Dimension {n} size")) or 1 for n in (1, 2)]
    rows = number_rows(data.rows, path, data.line) if len(data.rows) == shape[0] else None
    if rows is None or rows.shape[1] != shape[1] + 1:
        raise FastpeaksError(
            f"{place}: the header announces {shape[0]:,} energies with {shape[1]:,} values each, "
            f"which is not what follows, so the file is truncated or damaged; {AGAIN}"
        )
    axis, energy = region["Dimension 1 name"], rows[:, 0].copy()
    (across, slices), (along, slabs) = _dimension(region, 2), _dimension(region, 3)
    kind = energy_kind(axis)
    kind = energy_kind(region.get("Energy Scale", "")) if kind == "unknown" else kind
    step_time = positive(region.get("Step Time"))  # in milliseconds
    for index in range(shape[1]):
        yield Spectrum(
            label(region.get("Region Name", "")),
            energy,
            rows[:, index + 1],
            place,
            coordinates={
                along: slabs.get(data.slab - 1),
                ("slab", ""): data.slab,
                across: slices.get(index),
                ("slice", ""): index + 1,
            },
            family=data.region,
            energy_kind=kind,
            energy_units=energy_units(axis),
            photon_energy=positive(region.get("Excitation Energy")),
            dwell_time=step_time and step_time / 1000,
            scans=scan_count(region.get("Number of Sweeps")),
        )


def _dimension(region: dict[str, str], number: int) -> tuple[Coordinate, dict[int, float | None]]:
    match = _UNITS.fullmatch(label(region.get(f"Dimension {number} name", ""))[:100])
    name, units = match.groups("") if match else ("", "")
    values = map(finite, region.get(f"Dimension {number} scale", "").split())
    return (name or f"dimension {number}", units), dict(enumerate(values))
