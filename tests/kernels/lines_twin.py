"""Slow, obvious versions of the kernels behind `lines`. Spectra are by rising energy."""

import math

import numpy as np

FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))


def cell_sums(spectra, needed, cell_of_row):
    cells = np.zeros((max(cell_of_row) + 1, spectra.shape[1]))
    added = 0
    for y, cell in zip(spectra, cell_of_row, strict=True):
        y = np.where(np.isfinite(y), y, np.nan)
        if not (y == 0).all() and not np.isnan(y[needed]).any():
            cells[cell] += y
            added += 1
    return cells, added


def weigh(y, energy, line):
    """Area, its error, position, its error and FWHM, from a line's weights."""
    y = np.where(np.isfinite(y), y, np.nan)[line.start :]
    if np.isnan(y[: 8 * math.ceil(len(line.area) / 8)]).any():  # whole vectors are read
        return [np.nan] * 5
    y = y[: len(line.area)]
    area = line.area @ y
    level = line.area**2 @ np.maximum(y, 0)
    noise = np.sqrt(line.gain * level)
    misfit = np.hypot(line.background_misfit * level, line.shape_misfit * area)
    unplaced = area, np.hypot(noise, misfit), np.nan, np.nan, np.nan
    best = np.argmax(line.moments[:, 0] @ y)
    height, first, second = line.moments[best] @ y
    if not (area > 3 * noise and abs(first) < height):
        return unplaced

    variance = second / height - (first / height) ** 2
    trusted = np.average([variance, line.usual_variance], weights=[area**2, (10 * noise) ** 2])
    lever = line.sigma / (1 - np.clip(trusted, 0, 0.9))
    channel = line.centres[best] + lever * first / height
    if not 0 <= channel <= len(energy) - 1:
        return unplaced
    step = np.diff(energy)[min(int(channel), len(energy) - 2)]
    error = lever * np.sqrt(line.gain * line.moments[best, 1] ** 2 @ np.maximum(y, 0)) / height
    sigma = line.sigma * np.sqrt(variance / (1 - variance)) if 0 <= variance < 0.9 else np.nan
    position = np.interp(channel, np.arange(len(energy)), energy)
    return *unplaced[:2], position, step * error, step * line.fwhm_per_sigma * sigma


def rise_of(y, energy, step, below, above, shirley):
    """How far the background has gone from the level of one band to that of the other."""
    rise = (energy - energy[below].mean()) / (energy[above].mean() - energy[below].mean())
    low, high = y[below].mean(), y[above].mean()
    for _ in range(30 if shirley else 0):
        net = np.maximum(step * (y - low - (high - low) * rise), 0)
        net[: below.stop] = net[above.start :] = 0
        if net.sum() == 0:
            break
        earlier, rise = rise, (net.cumsum() - net / 2) / net.sum()
        if not np.abs(rise - earlier)[below.start : above.stop].max() > 1e-4:
            break
    return rise


def measure_window(y, energy, window, below, above, gain, shirley):
    """Area, its error, position, its error and FWHM. The ranges are slices."""
    y = np.where(np.isfinite(y), y, np.nan)
    step = np.gradient(energy)
    rise = rise_of(y, energy, step, below, above, shirley)
    # The area is a weighted sum of channels, which gives its variance.
    weights = np.zeros(len(y))
    weights[window] += step[window]
    weights[below] -= (step * (1 - rise))[window].sum() / len(y[below])
    weights[above] -= (step * rise)[window].sum() / len(y[above])
    used = np.unique(np.r_[below, window, above])
    area = weights[used] @ y[used]
    error = np.sqrt(gain * weights[used] ** 2 @ np.maximum(y[used], 0))

    net = (y - y[below].mean() * (1 - rise) - y[above].mean() * rise)[window]
    reach = max(2, round(0.14 * len(net)))
    at = top(y[window], net, reach, gain) if area > 3 * error else np.nan
    if np.isnan(at):
        return area, error, np.nan, np.nan, np.nan
    channel = window.start + at
    local_step = np.diff(energy)[min(int(channel), len(energy) - 2)]
    position = np.interp(channel, np.arange(len(energy)), energy)
    return area, error, position, *local_step * error_and_width(y[window], net, at, reach, gain)


def top(y, net, reach, gain):
    def smoothed(at):
        return net @ np.maximum(reach - np.abs(np.arange(len(net)) - at), 0)

    best = max(range(len(net)), key=smoothed)
    size = min(max(1, reach // 2), len(net))
    first = np.clip(best - size // 2, 0, len(net) - size)
    centre = slice(first, first + size)
    for end in (slice(size), slice(-size, None)):
        variance = gain * (np.maximum(y[centre], 0).sum() + np.maximum(y[end], 0).sum())
        if net[centre].sum() - net[end].sum() <= 2 * np.sqrt(variance):
            return np.nan
    if best in (0, len(net) - 1):
        return best
    curvature, slope, _ = np.polyfit([-1, 0, 1], [smoothed(best + i) for i in (-1, 0, 1)], 2)
    return best - slope / (2 * curvature)


def error_and_width(y, net, at, reach, gain):
    distance = np.arange(len(net)) - at
    variance = reach**2 / 4
    for _ in range(3):
        is_near = np.abs(distance) <= 4 * np.sqrt(variance) + 0.5
        seen = net * np.exp(-(distance**2) / (2 * variance)) * is_near
        height = seen.sum() / np.sqrt(np.pi * variance)
        share = np.clip(seen @ distance**2 / (seen.sum() * variance), 0.1, 0.8)
        variance = max(variance * share / (1 - share), 0.2)
    counts = np.maximum(y, 0) @ (np.abs(np.arange(len(y)) - round(at)) < reach)
    curvature = 2 * height * (1 - np.exp(-(reach**2) / (2 * variance)))
    fwhm = FWHM_PER_SIGMA * np.sqrt(variance)
    return np.array([np.sqrt(gain * counts) / abs(curvature), fwhm if fwhm < len(net) else np.nan])
