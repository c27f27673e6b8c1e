"""What `lines` prints about each region."""

import sys

import numpy as np

from .._results.base import region_of
from .._results.items import pieces_of
from .._results.lines import Lines
from .._results.region import Region
from .summary import coordinate, decimals_for, heading, intensity
from .terminal import counted, table

SEEN = 3.0  # area over its error
SUNK = 5.0  # an area is clearly negative beyond so many errors,
SLIGHT = 0.05  # and this share of the line's largest
TRACE_CELLS = 20
BARS = "·▁▂▃▄▅▆▇█"
PLAIN_BARS = "._-:=+*#@"
MARK = "?"


class _Statistics:
    """Of one line, from a result that may be too large to load. Positions are as shown."""

    def __init__(self, lines: Lines, line: int) -> None:
        region = region_of(lines)
        cells = min(region.n_spectra, TRACE_CELLS)
        sums, counts = np.zeros((2, cells))
        self.seen = self.place = 0
        self.largest = self.error = np.nan  # in the spectrum at `place`
        self.lowest = self.highest = np.nan
        for start, values in pieces_of(lines, ["area", "area_error", "position"], line):
            area, error, position = values.values()
            (measured,) = np.nonzero(~np.isnan(area))
            cell = (start + measured) * cells // region.n_spectra
            sums += np.bincount(cell, area[measured], cells)
            counts += np.bincount(cell, minlength=cells)
            self.seen += int(np.count_nonzero(area > SEEN * error))
            if len(measured) and not np.nanmax(area) <= self.largest:
                self.place = start + int(np.nanargmax(area))
                self.largest = area[self.place - start]
                self.error = error[self.place - start]
            shown = region.to_shown(position, start + np.arange(len(position)))
            self.lowest = np.fmin.reduce(shown, initial=self.lowest)
            self.highest = np.fmax.reduce(shown, initial=self.highest)
        self.missing = region.n_spectra - int(counts.sum())
        self.mean = sums.sum() / (counts.sum() or np.nan)
        self.trace = sums / np.where(counts, counts, np.nan)

        self.sunk = 0
        for _, values in pieces_of(lines, ["area", "area_error"], line):
            floor = -SUNK * values["area_error"] - SLIGHT * abs(self.largest)
            self.sunk += int(np.count_nonzero(values["area"] < floor))


def summarise(lines: Lines, noise: str) -> list[str]:
    """Return the lines of text for one region. `noise` describes its gain."""
    region = region_of(lines)
    provenance = lines.provenance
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

    are_named = provenance["method"] == "windows"
    found = counted(len(lines), "window" if are_named else "line")
    background = provenance["parameters"]["background"].replace("shirley", "Shirley")
    units = region.units_of("area") if region.units else f"intensity times {region.energy_units}"
    under = (
        f"a {background} background" if are_named else f"local backgrounds with {background} steps"
    )
    text.append(f"  {found}, with areas in {units} above {under}")
    order = np.argsort(region.to_shown(lines.energy))
    statistics = {line: _Statistics(lines, line) for line in order}
    rows = [_row(lines, line, own) for line, own in statistics.items()]
    cells = [[name for name, _ in rows[0]], *([cell for _, cell in row] for row in rows)]
    text += ["", *table(cells, left=1 + any(lines.labels))]
    if lines.uncertain.any():
        text.append(
            f"  {MARK} marks a best estimate: the background or a neighbour may change that area "
            "by over 10%"
        )
    rare = region.n_spectra / 100  # at few counts, some errors are far too small by chance
    if sunk := [lines.names[line] for line, own in statistics.items() if own.sunk > rare]:
        remedy = (
            "--background shirley or other windows"
            if are_named and background == "linear"
            else "--window"
        )
        text.append(f"  The background lies above the data in some spectra at {', '.join(sunk)}")
        text.append(f"  Those areas are too low; try {remedy}")
    return text + [
        f"  {lines.names[line]} has no area in {counted(own.missing, 'spectrum', 'spectra')}, "
        "for NaN or unmeasured channels"
        for line, own in statistics.items()
        if own.missing
    ]


def _row(lines: Lines, line: int, own: _Statistics) -> list[tuple[str, str]]:
    """Return each cell with its heading, for one spectrum, a profile or a map."""
    region = region_of(lines)
    significance = lines.significance[line]
    fwhm = lines.mean_fwhm[line]
    row = [
        ("line", f"{lines.names[line]} {MARK}" if lines.uncertain[line] else lines.names[line]),
        *[("label", lines.labels[line])] * any(lines.labels),
        ("window", _span(region, *region.to_shown(lines.windows[line]))),
        ("fwhm", _span(region, fwhm, fwhm)),
        ("significance", "-" if np.isnan(significance) else f"{significance:,.0f}"),
    ]
    positions = ("position", _span(region, own.lowest, own.highest))
    long_axes = [axis for axis in region.axes if len(axis.values) > 1]
    if not long_axes:
        area = [("area", _amount(own.largest)), ("error", _amount(own.error))]
        return [*row, *area, positions]
    largest = ("largest area", _amount(own.largest))
    if len(long_axes) == 1:
        (axis,) = long_axes
        ends = " to ".join(coordinate(value) for value in np.asarray(axis.values)[[0, -1]])
        title = f"{axis.name} {ends} {axis.units}".strip()
        return [*row, largest, positions, (title, _trace(own.trace).ljust(len(title)))]
    place = region.coordinates(np.array([own.place]))
    return [
        *row,
        ("mean area", _amount(own.mean)),
        largest,
        (
            "at " + ", ".join(axis.name for axis in region.axes),
            "-" if np.isnan(own.largest) else ", ".join(coordinate(at[0]) for at in place),
        ),
        (f"over {SEEN:g} sigma", f"{own.seen:,}"),
    ]


def _span(region: Region, *ends: float) -> str:
    decimals = decimals_for(region) - 1
    low, high = (f"{end:z.{decimals}f}" for end in sorted(ends))
    return "-" if np.isnan(ends[0]) else low if low == high else f"{low} to {high}"


def _amount(value: float) -> str:
    return "-" if np.isnan(value) else intensity(value)


def _trace(areas: np.ndarray) -> str:
    """Return a bar chart in one line of text, from zero to the highest value."""
    bars = BARS if (sys.stdout.encoding or "").lower().startswith("utf") else PLAIN_BARS
    shares = np.maximum(areas, 0) / np.fmax.reduce(areas, initial=np.finfo(np.float64).tiny)
    return "".join(" " if np.isnan(s) else bars[round(s * (len(bars) - 1))] for s in shares)
