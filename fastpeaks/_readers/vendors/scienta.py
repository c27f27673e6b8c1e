"""Scienta SES text files: sections [Region N] and [Info N], and the numbers under [Data N]."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._errors import FastpeaksError
from ..._labels import energy_kind, energy_units, is_energy
from ..contents import Contents, Notes
from ..raw_file import RawFile
from ..series import Coordinate, Spectrum, to_stacks
from ..text import (
    COPY_AGAIN,
    finite,
    label,
    name_and_units,
    number_rows,
    positive,
    positive_integer,
    quoted,
    split_lines,
)

_SECTION = re.compile(r"\[([A-Za-z ]+?) ?(\d{0,9})(?::(\d{1,9}))?\]")  # [Data 1:3] is a third slab


@dataclass
class _Section:
    title: str  # "Region", "Info" or "Data"
    region: str  # its number; "" for the whole file
    slab: int  # the step along the third dimension, from 1; 0 if there is none
    line: int  # of its first row
    rows: list[str] = field(default_factory=list)


def recognises(file: RawFile) -> bool:
    text = file.head_text.lstrip()
    return text.startswith("[Info]") and "Dimension 1" in text


def read(file: RawFile) -> Contents:
    text = file.read_text()
    sections = _sections(text)
    settings: dict[str, dict[str, str]] = {}  # by region
    for section in sections:
        if section.title in ("Region", "Info"):
            pairs = (row.partition("=") for row in section.rows)
            settings.setdefault(section.region, {}).update({k.strip(): v for k, _, v in pairs})

    data = [section for section in sections if section.title == "Data"]
    if _is_truncated(data, settings, ends_within_row=text[-1] not in "\r\n"):
        end = sections[-1].line + len(sections[-1].rows) - 1
        raise FastpeaksError(f"{file.path} is truncated: it ends at line {end}; {COPY_AGAIN}")

    spectra: list[Spectrum] = []
    notes = Notes()
    for section in data:
        region = settings.get(section.region, {})
        if is_energy(axis := region.get("Dimension 1 name", "")):
            spectra += _spectra(file.path, section, region)
        else:
            notes.add(f"region {section.region}", f"its axis is {quoted(axis)}, not an energy")
    return Contents(to_stacks(spectra), notes.lines())


def stack_fields(region: dict[str, str]) -> dict[str, Any]:
    """Return the fields of a Stack from a region's settings, which wave notes hold too."""
    milliseconds = positive(region.get("Step Time"))
    pass_energy = positive(region.get("Pass Energy"))
    return {
        "photon_energy": positive(region.get("Excitation Energy")),
        "dwell_time": milliseconds and milliseconds / 1000,
        "scans": positive_integer(region.get("Number of Sweeps")),
        "pass_energy": pass_energy,
        "analyser_mode": "FAT" if pass_energy else "",  # these analysers have no other
    }


def _is_truncated(
    data: list[_Section], settings: dict[str, dict[str, str]], ends_within_row: bool
) -> bool:
    """Whether a region, a slab or the end of the last row is missing."""
    n_regions = positive_integer(settings.get("", {}).get("Number of Regions")) or 1
    if len({section.region for section in data}) < n_regions:
        return True
    last = data[-1]
    n_slabs = positive_integer(settings.get(last.region, {}).get("Dimension 3 size")) or 0
    widths = [len(row.strip()) for row in last.rows[-2:]]  # SES writes numbers at a fixed width
    return last.slab < n_slabs or (ends_within_row and len(widths) == 2 and widths[1] < widths[0])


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
    n_energies = positive_integer(region.get("Dimension 1 size")) or 1
    n_slices = positive_integer(region.get("Dimension 2 size")) or 1
    rows = number_rows(data.rows, path, data.line) if len(data.rows) == n_energies else None
    if rows is None or rows.shape[1] != n_slices + 1:
        raise FastpeaksError(
            f"{place}: the header announces {n_energies:,} energies with {n_slices:,} values each, "
            f"which is not what follows, so the file is truncated or damaged; {COPY_AGAIN}"
        )
    energy = rows[:, 0].copy()
    axis = region["Dimension 1 name"]
    kind = energy_kind(axis)
    if kind == "unknown":
        kind = energy_kind(region.get("Energy Scale", ""))
    slice_axis, slice_values = _dimension(region, 2)
    slab_axis, slab_values = _dimension(region, 3)
    fields = stack_fields(region)
    for index in range(n_slices):
        yield Spectrum(
            label(region.get("Region Name", "")),
            energy,
            rows[:, index + 1],
            place,
            coordinates={
                slab_axis: slab_values.get(data.slab - 1),
                ("slab", ""): data.slab,
                slice_axis: slice_values.get(index),
                ("slice", ""): index + 1,
            },
            region_key=data.region,
            energy_kind=kind,
            energy_units=energy_units(axis),
            **fields,
        )


def _dimension(region: dict[str, str], number: int) -> tuple[Coordinate, dict[int, float | None]]:
    """Return the name and units of a dimension, and its values by index."""
    name, units = name_and_units(region.get(f"Dimension {number} name", ""))
    values = map(finite, region.get(f"Dimension {number} scale", "").split())
    return (name or f"dimension {number}", units), dict(enumerate(values))
