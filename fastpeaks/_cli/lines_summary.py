"""What `lines` prints about each region."""

import sys

import numpy as np

from .._results.base import region_of
from .._results.items import pieces_of
from .._results.line_table import MEASURES
from .._results.lines import Lines
from .._results.region import Region
from .summary import decimals_for, heading, intensity
from .terminal import counted, table

SEEN = 3.0  # area over its error
# The range of positions is that of the spectra in which noise and neighbours move the line little.
PRECISE, STRONG = 10.0, 0.2  # area over its error, and over the line's largest
# An area is clearly negative beyond so many errors, and this share of the line's largest.
SUNK, SLIGHT = 5.0, 0.05
TRACE_CELLS = 20
BARS, PLAIN_BARS = "·▁▂▃▄▅▆▇█", "._-:=+*#@"


class _Statistics:
    """Of one line, from a result that may be too large to load."""

    def __init__(self, lines: Lines, line: int) -> None:
        spectra = region_of(lines).n_spectra
        cells = min(spectra, TRACE_CELLS)
        sums, counts = np.zeros((2, cells))
        self.seen = self.sunk = self.place = 0
        self.largest = self.error = self.position = np.nan  # in the spectrum at `place`
        for start, values in pieces_of(lines, MEASURES, line):
            area, error, position = values.values()
            (measured,) = np.nonzero(~np.isnan(area))
            cell = (start + measured) * cells // spectra
            sums += np.bincount(cell, area[measured], cells)
            counts += np.bincount(cell, minlength=cells)
            self.seen += int(np.count_nonzero(area > SEEN * error))
            if len(measured) and not np.nanmax(area) <= self.largest:
                self.place = start + int(np.nanargmax(area))
                self.largest = area[self.place - start]
                self.error = error[self.place - start]
                self.position = position[self.place - start]
        self.missing = spectra - int(counts.sum())
        self.mean = sums.sum() / (counts.sum() or np.nan)
        self.trace = sums / np.where(counts, counts, np.nan)

        self.lowest = self.highest = np.nan
        for piece in pieces_of(lines, MEASURES, line):
            area, error, position = piece.values.values()
            sure = position[(area > PRECISE * error) & (area > STRONG * self.largest)]
            self.sunk += int(np.count_nonzero(area < -SUNK * error - SLIGHT * abs(self.largest)))
            self.lowest = np.fmin.reduce(sure, initial=self.lowest)
            self.highest = np.fmax.reduce(sure, initial=self.highest)


def summarise(lines: Lines, noise: str) -> list[str]:
    region, provenance = region_of(lines), lines.provenance
    text = [heading(region), f"  {noise}"]
    if excess := max(provenance["excess_gains"].values(), default=0):
        text.append(
            f"  neighbouring spectra share noise, so sums get up to {excess:.2g} times that gain"
        )
    if left_out := region.n_spectra - provenance["summed_spectra"]:
        spectra = counted(left_out, "spectrum is", "spectra are")
        text.append(f"  {spectra} empty or incomplete, and left out of the sums")
    if not len(lines):
        return [*text, "  No line was found; to measure a range even so, give --window"]

    found = counted(len(lines), "window" if provenance["method"] == "windows" else "line")
    background = provenance["parameters"]["background"].replace("shirley", "Shirley")
    units = region.units_of("area") if region.units else f"intensity times {region.energy_units}"
    text.append(f"  {found}, with areas in {units} above a {background} background")
    order = np.argsort(region.to_shown(lines.energy))
    statistics = {line: _Statistics(lines, line) for line in order}
    rows = [_row(lines, line, own) for line, own in statistics.items()]
    text += ["", *table([[name for name, _ in rows[0]], *([c for _, c in r] for r in rows)], 1)]
    rare = region.n_spectra / 100  # at few counts, some errors are far too small by chance
    if sunk := [lines.names[line] for line, own in statistics.items() if own.sunk > rare]:
        remedy = "--background shirley or --window" if background == "linear" else "--window"
        text.append(f"  The background lies above the data in some spectra at {', '.join(sunk)}")
        text.append(f"  Those areas are too low; try {remedy}")
    return text + [
        f"  {lines.names[line]} has no area in {counted(own.missing, 'spectrum', 'spectra')}, "
        "for NaN or unmeasured channels"
        for line, own in statistics.items()
        if own.missing
    ]


def _row(lines: Lines, line: int, own: _Statistics) -> list[tuple[str, str]]:
    """Each cell with its heading, for one spectrum, a profile or a map."""
    region, significance = region_of(lines), lines.significance[line]
    row = [
        ("line", lines.names[line]),
        ("window", _span(region, *lines.windows[line])),
        ("significance", "-" if np.isnan(significance) else f"{significance:,.0f}"),
    ]
    long_axes = [axis for axis in region.axes if len(axis.values) > 1]
    if not long_axes:
        area = [("area", _amount(own.largest)), ("error", _amount(own.error))]
        return [*row, *area, ("position", _span(region, own.position, own.position))]
    largest = ("largest area", _amount(own.largest))
    positions = ("position", _span(region, own.lowest, own.highest))
    if len(long_axes) == 1:
        (axis,) = long_axes
        ends = " to ".join(_coordinate(value) for value in np.asarray(axis.values)[[0, -1]])
        title = f"{axis.name} {ends} {axis.units}".strip()
        return [*row, largest, positions, (title, _trace(own.trace).ljust(len(title)))]
    place = region.coordinates(np.array([own.place]))
    return [
        *row,
        ("mean area", _amount(own.mean)),
        largest,
        (
            "at " + ", ".join(axis.name for axis in region.axes),
            "-" if np.isnan(own.largest) else ", ".join(_coordinate(at[0]) for at in place),
        ),
        (f"over {SEEN:g} sigma", f"{own.seen:,}"),
    ]


def _span(region: Region, *ends: float) -> str:
    decimals = decimals_for(region) - 1
    low, high = (f"{end:z.{decimals}f}" for end in np.sort(region.to_shown(np.array(ends))))
    return "-" if np.isnan(ends[0]) else low if low == high else f"{low} to {high}"


def _amount(value: float) -> str:
    return "-" if np.isnan(value) else intensity(value)


def _coordinate(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, np.floating) else str(value)


def _trace(areas: np.ndarray) -> str:
    """A bar chart in one line of text, from zero to the highest value."""
    bars = BARS if (sys.stdout.encoding or "").lower().startswith("utf") else PLAIN_BARS
    shares = np.maximum(areas, 0) / np.fmax.reduce(areas, initial=np.finfo(np.float64).tiny)
    return "".join(" " if np.isnan(s) else bars[round(s * (len(bars) - 1))] for s in shares)
