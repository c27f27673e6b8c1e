"""What `fit` prints about each region."""

import numpy as np

from .._fit.result import Fit
from .._fit.status import MEANINGS
from .._results.base import region_of
from .._results.items import pieces_of
from .summary import decimals_for, heading, intensity
from .terminal import counted, table

SEEN = 3.0  # area over its error
PRECISE = 0.05  # of the FWHM: the error of the positions whose range is given


def summarise(fit: Fit, noise: str) -> list[str]:
    region = region_of(fit)
    background = fit.provenance["parameters"]["background"]
    background = background if background == "linear" else background.capitalize()
    units = region.units_of("area") if region.units else f"intensity times {region.energy_units}"
    found = f"{counted(len(fit), 'component')}, with areas in {units}"
    text = [heading(region), f"  {noise}", f"  {found} above a {background} background"]
    if region.n_spectra:
        rows = _of_one_spectrum(fit) if region.n_spectra == 1 else _of_a_stack(fit)
        text += ["", *table(rows, 1), "", *_quality(fit)]
    if fit.provenance["model_was_proposed"]:
        text += ["", "# The proposed model. Save it, edit it, and pass it back with --model."]
        text += fit.toml.splitlines()
    return text


def _of_one_spectrum(fit: Fit) -> list[list[str]]:
    region = region_of(fit)
    decimals = decimals_for(region)
    shares = _shares(fit.area.ravel())
    positions = region.to_shown(fit.position.ravel(), 0)
    rows = [["component", "area", "error", "share", "position", "error", "fwhm", "error"]]
    for k, name in enumerate(fit.names):
        areas = fit.area.flat[k], fit.area_error.flat[k]
        energies = (
            positions[k],
            fit.position_error.flat[k],
            fit.fwhm.flat[k],
            fit.fwhm_error.flat[k],
        )
        rows.append(
            [name, *map(intensity, areas), shares[k], *(f"{one:z.{decimals}f}" for one in energies)]
        )
    return rows


def _of_a_stack(fit: Fit) -> list[list[str]]:
    """Go through the result in pieces, since it may be too large to load."""
    region = region_of(fit)
    decimals = decimals_for(region)
    sums, fitted, seen = np.zeros((3, len(fit)))
    largest, lowest, highest = np.full((3, len(fit)), np.nan)
    names = "area", "area_error", "position", "position_error", "fwhm"
    for start, values in pieces_of(fit, names):
        area, error, position, position_error, fwhm = values.values()
        shown = region.to_shown(position, start + np.arange(area.shape[1]))
        is_seen = area > SEEN * error
        sums += np.nansum(area, axis=1)
        fitted += np.isfinite(area).sum(axis=1)
        seen += is_seen.sum(axis=1)
        largest = np.fmax(largest, np.fmax.reduce(area, axis=1))
        sure = np.where(position_error < PRECISE * fwhm, shown, np.nan)
        lowest = np.fmin(lowest, np.fmin.reduce(sure, axis=1))
        highest = np.fmax(highest, np.fmax.reduce(sure, axis=1))

    means = sums / np.where(fitted > 0, fitted, np.nan)
    shares = _shares(means)
    usual = region.to_shown(fit.energy)
    header = ["component", "position", "its range", "fwhm", "mean area", "share", "largest area"]
    rows = [[*header, f"over {SEEN:g} sigma"]]
    for k, name in enumerate(fit.names):
        at, width, low, high = (
            f"{one[k]:z.{decimals}f}" for one in (usual, fit.mean_fwhm, lowest, highest)
        )
        span = "-" if low == high else f"{low} to {high}"
        amounts = intensity(means[k]), shares[k], intensity(largest[k]), f"{seen[k]:,.0f}"
        rows.append([name, at, span, width, *amounts])
    return rows


def _shares(areas: np.ndarray) -> list[str]:
    total = areas.sum()
    return [f"{area / total:z.1%}" if total > 0 else "-" for area in areas]


def _quality(fit: Fit) -> list[str]:
    spectra = region_of(fit).n_spectra
    counts = dict.fromkeys(MEANINGS, 0)
    total = 0.0
    fitted = 0
    for piece in pieces_of(fit, ("misfit", "status")):
        misfit, status = piece.values.values()
        total += np.nansum(misfit)
        fitted += int(np.isfinite(misfit).sum())
        for bit in counts:
            counts[bit] += int(np.count_nonzero(status & bit))
    label = "Misfit" if spectra == 1 else "Mean misfit"
    text = [f"  {label} {total / fitted:.3g}, where noise alone gives 1"] if fitted else []
    return text + [
        f"  {counted(count, 'spectrum', 'spectra')}: {MEANINGS[bit]} (status {bit})"
        for bit, count in counts.items()
        if count
    ]
