"""What `detect` prints about each region."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from .._results.base import region_of
from .._results.peaks import Peaks
from .._results.region import Region
from .._results.table import Status
from .summary import decimals_for, heading, intensity, step_of
from .tally import Tally, clusters
from .terminal import counted, table

MAX_ROWS = 30  # of frequent energies; enough for the lines of a survey
MIN_SHARE = 0.05  # of the most frequent one's count

_STATUS = {
    Status.NOT_FINITE: "NaN or infinite channels",
    Status.UNMEASURED: "unmeasured zeros at an end, which were left out",
    Status.DEAD_CHANNELS: "dead channels",
    Status.SPIKES: "spikes or absurd values",
}


@dataclass(frozen=True)
class Outcome:
    """One method's run on the region."""

    peaks: Peaks  # may be on disk
    tally: Tally
    noise: str


def summarise(outcomes: Sequence[Outcome]) -> list[str]:
    region = region_of(outcomes[0].peaks)
    lines = [heading(region)]
    for noise, sharing in groupby(outcomes, lambda outcome: outcome.noise):
        lines += [*(f"  {_method_line(outcome.peaks)}" for outcome in sharing), f"    {noise}"]
    lines += [
        f"  {counted(count, 'spectrum has', 'spectra have')} {_STATUS[flag]} (status {flag:d})"
        for flag, count in outcomes[0].tally.flagged.items()
        if count
    ]
    if not any(len(outcome.peaks) for outcome in outcomes):
        return lines
    if region.n_spectra > 1:
        return [*lines, *_frequent(outcomes, region)]
    if len(outcomes) > 1:
        return [*lines, *_side_by_side([outcome.peaks for outcome in outcomes], region)]
    return [*lines, *_every_peak(outcomes[0].peaks, region)]


def _method_line(peaks: Peaks) -> str:
    parameters = {k: v for k, v in peaks.provenance["parameters"].items() if v is not None}
    settings = ", ".join(f"{name} {value:g}" for name, value in parameters.items())
    text = f"{peaks.provenance['method']} ({settings}): {counted(len(peaks), 'peak')}"
    if parameters.get("points", 0) > len(region_of(peaks).energy) and not len(peaks):
        return f"{text}, as the filter is longer than the spectrum; lower --points"
    spectra = region_of(peaks).n_spectra
    return f"{text}, {len(peaks) / spectra:.3g} a spectrum" if spectra > 1 and len(peaks) else text


def _every_peak(peaks: Peaks, region: Region) -> list[str]:
    """The whole table of a single spectrum."""
    shown = region.to_shown(peaks.energy, peaks.spectrum)
    decimals = decimals_for(region)
    header = [_energy_title(region), "error", "height", "background", "fwhm", "significance"]
    rows = [
        [
            f"{shown[i]:z.{decimals}f}",
            f"{peaks.energy_error[i]:.{decimals + 1}f}",
            intensity(peaks.height[i]),
            intensity(peaks.background[i]),
            f"{peaks.fwhm[i]:.{decimals}f}",
            f"{peaks.significance[i]:.1f}",
        ]
        for i in np.argsort(shown)
    ]
    return ["", *table([header, *rows])]


def _frequent(outcomes: Sequence[Outcome], region: Region) -> Iterator[str]:
    """The energies at which a stack has peaks most often."""
    found = clusters([outcome.tally for outcome in outcomes], step_of(region), region.n_spectra)
    least = MIN_SHARE * sum(found[0].counts)
    listed = [c for c in found[:MAX_ROWS] if sum(c.counts) >= least]
    shown = region.to_shown(np.array([cluster.energy for cluster in listed]))
    names = [outcome.peaks.provenance["method"] for outcome in outcomes]
    decimals = decimals_for(region)
    is_alone = len(outcomes) == 1
    rows = [[_energy_title(region), *(["peaks", "per spectrum"] if is_alone else names)]]
    rows[0] += ["mean height", "mean fwhm"]
    for i in np.argsort(shown):
        cluster = listed[i]
        counts = [f"{count:,}" if count else "-" for count in cluster.counts]
        if is_alone:
            share = cluster.counts[0] / region.n_spectra
            counts.append(f"{share:.2f}" if share >= 0.01 else f"{share:.1g}")
        energy, fwhm = (f"{value:z.{decimals}f}" for value in (shown[i], cluster.fwhm))
        rows.append([energy, *counts, intensity(cluster.height), fwhm])
    title = "Most frequent peaks" + ("" if is_alone else ", and how often each method found them")
    yield from ["", f"  {title}:", *table(rows)]
    if rest := sum(len(o.peaks) for o in outcomes) - sum(sum(c.counts) for c in listed):
        yield f"  and {counted(rest, 'peak')} at other energies"


def _side_by_side(tables: Sequence[Peaks], region: Region) -> list[str]:
    """The peaks of a single spectrum, with a column for each method."""
    rows: list[tuple[float, list[Any]]] = []
    for group in same_peaks(tables, step_of(region)):
        energy = np.mean([tables[t].energy[row] for t, row in group.items()])
        found = [
            f"{peaks.significance[group[t]]:.1f}" if t in group else "-"
            for t, peaks in enumerate(tables)
        ]
        rows.append((float(region.to_shown(np.asarray(energy), 0)), found))
    header = [_energy_title(region), *(peaks.provenance["method"] for peaks in tables)]
    cells = [[f"{energy:.{decimals_for(region)}f}", *found] for energy, found in sorted(rows)]
    return ["", "  Significance by each method that found the peak:", *table([header, *cells])]


def same_peaks(tables: Sequence[Peaks], step: float) -> list[dict[int, int]]:
    """Group the rows of one spectrum's tables, as {table: row}, nearest pairs first.

    Two peaks are the same within half the narrower one's width, or a channel and a half.
    """
    peaks = sorted(
        (energy, t, row) for t, one in enumerate(tables) for row, energy in enumerate(one.energy)
    )
    pairs = []
    for i, (energy, t, row) in enumerate(peaks):
        for other_energy, u, other_row in peaks[i + 1 : i + len(tables) + 1]:
            narrower = np.fmin(tables[t].fwhm[row], tables[u].fwhm[other_row])
            if other_energy - energy <= np.fmax(narrower / 2, 1.5 * step):
                pairs.append((other_energy - energy, (t, row), (u, other_row)))
    groups = {(t, row): {t: row} for _, t, row in peaks}
    for _, one, other in sorted(pairs):
        if groups[one].keys().isdisjoint(groups[other]):
            joined = groups[one] | groups[other]
            groups.update(dict.fromkeys(joined.items(), joined))
    return [group for member, group in groups.items() if member == min(group.items())]


def _energy_title(region: Region) -> str:
    return f"{region.shown_label} ({region.energy_units})"
