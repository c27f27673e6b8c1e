"""Slow, obvious versions of the kernels behind `lines`. Spectra are by rising energy."""

import numpy as np


def box_sums(cells, height, width, stride, shape):
    sums = np.zeros((*shape, cells.shape[-1]))
    for row, column in np.ndindex(shape):
        box = cells[row * stride :, column * stride :][:height, :width]
        sums[row, column] = box.sum(axis=(0, 1))
    return sums


def cell_sums(spectra, needed, cell_of_row):
    cells, added = np.zeros((max(cell_of_row) + 1, spectra.shape[1])), 0
    for y, cell in zip(spectra, cell_of_row, strict=True):
        y = np.where(np.isfinite(y), y, np.nan)
        if not (y == 0).all() and not np.isnan(y[needed]).any():
            cells[cell] += y
            added += 1
    return cells, added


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


def measure(y, energy, step, below, above, window, reach, gain, shirley):
    """Area, error and position. The ranges are slices."""
    y = np.where(np.isfinite(y), y, np.nan)
    rise = rise_of(y, energy, step, below, above, shirley)
    # The area is a weighted sum of channels, which gives its variance.
    weights = np.zeros(len(y))
    weights[window] += step[window]
    weights[below] -= (step * (1 - rise))[window].sum() / len(y[below])
    weights[above] -= (step * rise)[window].sum() / len(y[above])
    used = np.unique(np.r_[below, window, above])
    area = weights[used] @ y[used]
    error = np.sqrt(gain * weights[used] ** 2 @ np.maximum(y[used], 0))
    if not area > 3 * error:
        return area, error, np.nan
    net = y - y[below].mean() * (1 - rise) - y[above].mean() * rise
    return area, error, top(y[window], net[window], energy[window], reach, gain)


def top(y, net, energy, reach, gain):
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
        return energy[best]
    curvature, slope, _ = np.polyfit([-1, 0, 1], [smoothed(best + i) for i in (-1, 0, 1)], 2)
    return np.interp(best - slope / (2 * curvature), np.arange(len(net)), energy)


def shift(y, starts, boxes, shifts, crossing, gain):
    """The shift at which a comb matches best, or -1 if that is not clear."""
    y = np.where(np.isfinite(y), y, 0)

    def match(by):
        value = variance = 0
        for start, box in zip(starts + by, boxes, strict=True):
            if start - box >= 0 and start + 2 * box <= len(y):
                below, middle, above = y[start - box : start + 2 * box].reshape(3, box).sum(axis=1)
                value += middle - (below + above) / 2
                variance += gain * (abs(middle) + abs(below + above) / 4)
        return value, variance

    best = max(range(shifts), key=lambda by: match(by)[0])
    value, variance = match(best)
    spacings = np.diff(starts + boxes // 2)
    rivals = [match(by) for by in best + np.r_[spacings, -spacings] if crossing or 0 <= by < shifts]
    is_ahead = all(value - other > 2 * np.sqrt(variance + own) for other, own in rivals)
    return best if is_ahead and value > 4 * np.sqrt(variance) else -1
