"""SPECS .xy exports from SpecsLab 2 and Prodigy: curves, each below lines of `# key: value`."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from ..._labels import analyser_mode, energy_kind
from ..._stack import EnergyKind
from ..contents import Contents, Notes
from ..raw_file import RawFile
from ..series import Coordinate, Coordinates, Spectrum, group_into_series, to_stack
from ..text import (
    COPY_AGAIN,
    finite,
    label,
    number_rows,
    positive,
    positive_integer,
    quoted,
    split_lines,
)

# The comment prefix is the user's choice.
_REGION = re.compile(r"^([^\w\s]{0,4}) *Region:", re.MULTILINE)
_WRITER = re.compile(r"Created by: +SpecsLab|XY-Serializer|Values/Curve:")
_COUNTER = re.compile(r"(Cycle|Curve|Scan|Channel): *(\d{1,9})")
_PARAMETER = re.compile(r'"(.+?)(?: \[(.*)\])?" *= *(.*)')
_NUMBER_STARTS = frozenset("0123456789+-.")
_PHOTON_SCANS = ("ConstantFinalState", "ConstantInitialState")


@dataclass
class _CurveHeader:
    """What the comments so far say of the next curve."""

    export: dict[str, str] = field(default_factory=dict)  # the lines above the first region
    group: str = ""
    region: dict[str, str] = field(default_factory=dict)
    n_regions: int = 0
    parameters: dict[Coordinate, float | None] = field(default_factory=dict)
    counters: dict[str, int] = field(default_factory=dict)
    side_channel: str = ""  # the name of what the curve holds, if that is no spectrum

    def update(self, text: str) -> None:
        """Take in one comment, without its prefix."""
        key, _, value = (part.strip() for part in text.partition(":"))
        if key == "Group":
            self.group = value
        elif key == "Region":
            self.region = {key: value}
            self.parameters = {}
            self.counters = {}
            self.n_regions += 1
            self.side_channel = ""
        elif key == "Cycle":
            self.counters = {name.lower(): int(n) for name, n in _COUNTER.findall(text)}
            self.side_channel = ""
        elif key == "Parameter" and (match := _PARAMETER.match(value[:300])):
            self.parameters[match[1], match[2] or ""] = finite(match[3].partition(" ")[0])
        elif self.region and key.startswith(("External Channel", "Transmission")):
            self.side_channel = value.partition(",")[2].strip() or key
        else:
            (self.region or self.export)[key] = value


def recognises(file: RawFile) -> bool:
    text = file.head_text.replace("\r", "\n")
    return bool(_WRITER.search(text) and _REGION.search(text))


def read(file: RawFile) -> Contents:
    spectra: list[Spectrum] = []
    notes = Notes()
    for header, line, rows in _curves(file.path, file.read_text()):
        title = f"region {quoted(header.region.get('Region', ''))}"
        axis = header.region.get("ColumnLabels", "energy").partition(" ")[0]
        if header.side_channel:
            notes.add(quoted(header.side_channel), "recorded beside the spectra")
        elif "Operation" in header.region:
            notes.add(f"{quoted(header.region['Operation'])} of {title}", "a computed curve")
        elif "energy" not in axis.lower() or header.region.get("Scan Mode") == "FixedEnergies":
            notes.add(title, "an alignment trace, not a scan over energy")
        elif len(rows) < 2 or rows.shape[1] < 2:
            notes.add(title, "no scan over energy")
        else:
            spectrum = _spectrum(header, rows, f"{file.path}, line {line}")
            spectra.append(spectrum)
            if rows.shape[1] > 2 + (spectrum.transmission is not None):
                notes.add(title, "the columns after its first signal")

    regions = group_into_series(spectra)
    uses = Counter(series[0].region for series in regions)
    stacks = []
    for series in regions:
        name = series[0].region
        group = series[0].coordinates["group", ""]
        stacks.append(to_stack(series, f"{name} ({group})" if uses[name] > 1 and group else name))
    return Contents(stacks, notes.lines())


def _curves(path: Path, text: str) -> Iterator[tuple[_CurveHeader, int, NDArray[np.float64]]]:
    """Yield each curve's header, the number of its first line, and its rows."""
    first_region = _REGION.search(text.replace("\r", "\n", 10_000))
    prefix = first_region[1] if first_region else "#"
    header = _CurveHeader()
    line = 1
    is_complete = True  # whether the last curve that was announced has all its rows
    for is_data, run in groupby(split_lines(text), lambda row: row.lstrip()[:1] in _NUMBER_STARTS):
        rows = list(run)
        if is_data:
            is_complete = len(rows) >= (positive_integer(header.region.get("Values/Curve")) or 0)
            yield header, line, number_rows(rows, path, line)
        else:
            for number, row in enumerate(rows, line):
                if row.strip() and not row.lstrip().startswith(prefix):
                    raise FastpeaksError(
                        f"{path}, line {number}: {quoted(row)} is neither a comment nor a row of "
                        f"numbers; {COPY_AGAIN}"
                    )
                comment = label(row).removeprefix(prefix).strip()
                header.update(comment)
                if comment.startswith(("Region:", "Cycle:")) and "Operation" not in header.region:
                    is_complete = False
        line += len(rows)
    if not is_complete and "Operation" not in header.region:
        raise FastpeaksError(f"{path} is truncated: it ends at line {line - 1}; {COPY_AGAIN}")


def _spectrum(header: _CurveHeader, rows: NDArray[np.float64], place: str) -> Spectrum:
    region = header.region
    counters = header.counters
    labels = region.get("ColumnLabels", "").split()
    mode = analyser_mode(region.get("Scan Mode", ""))
    scans_photons = region.get("Scan Mode") in _PHOTON_SCANS  # an absorption spectrum
    method = "" if scans_photons else region.get("Analysis Method", "")
    photon_energy = positive(region.get("Excitation Energy")) if method in ("XPS", "UPS") else None
    coordinates: Coordinates = {
        ("group", ""): header.group,
        **header.parameters,
        ("region", ""): header.n_regions,
        ("cycle", ""): counters.get("cycle"),
        ("ordinate", ""): finite(region.get("NonEnergyOrdinate")),
        ("curve", ""): counters.get("curve"),
        ("scan", ""): counters.get("scan"),
        ("detector", ""): counters.get("channel"),
    }
    return Spectrum(
        region.get("Region", ""),
        rows[:, 0].copy(),
        rows[:, 1].copy(),
        place,
        coordinates=coordinates,
        region_key=(header.group, region.get("Region"), region.get("Pass Energy")),
        energy_kind="unknown" if scans_photons else _energy_kind(header),
        photon_energy=photon_energy,
        units=labels[1] if len(labels) > 1 else "",
        technique=method if method in ("XPS", "UPS", "AES") else "",
        dwell_time=positive(region.get("Dwell Time")),
        scans=1 if "scan" in counters else positive_integer(region.get("Number of Scans")),
        pass_energy=None if mode == "FRR" else positive(region.get("Pass Energy")),
        analyser_mode=mode,
        transmission=_transmission(header, labels, rows),
        work_function=positive(region.get("Eff. Workfunction")),
    )


def _transmission(
    header: _CurveHeader, labels: list[str], rows: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """Return the column that is labelled so, or the third if the export includes the function."""
    named = [i for i, name in enumerate(labels) if name.lower().startswith("transm")]
    if not labels[2:] and header.export.get("Transmission Function") == "yes":
        named = [2]
    return rows[:, named[0]] if named and named[0] < rows.shape[1] else None


def _energy_kind(header: _CurveHeader) -> EnergyKind:
    """Return the kind that the export's settings name, or else that of the region's start."""
    if answer := header.export.get("Kinetic Energy Axis"):  # SpecsLab 2
        return "kinetic" if answer == "yes" else "binding"
    starts = " ".join(key for key in ("Binding Energy", "Kinetic Energy") if key in header.region)
    return energy_kind(header.export.get("Energy Axis", starts))
