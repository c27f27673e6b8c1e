"""The three published methods, written as slowly and plainly as their description.

Each takes a list of floats in order of rising energy, and returns {channel: significance}.
"""

import itertools
import math


def runs(channels, holds):
    groups = itertools.groupby(channels, holds)
    return [list(group) for inside, group in groups if inside]


def summits(run, h, t):
    found, climbing, top, low = [], True, run[0], None
    for i in run:
        if climbing:
            if h[i] > h[top]:
                top = i
            elif h[top] - h[i] > t[i]:
                found.append(top)
                low, climbing = i, False
        elif h[i] < h[low]:
            low = i
        elif h[i] - h[low] > t[low]:
            top, climbing = i, True
    return [*found, top] if climbing else found


def ratio(value, sigma):
    return value / sigma if sigma else math.inf


def convolved(y, weight, n):
    inner = range(n, len(y) - n)
    return {i: sum(weight(j) * y[i + j] for j in range(-n, n + 1)) for i in inner}


def derivative(y, n, gain):
    def g(j):
        return 3 * j * j - n * (n + 1)

    variance = convolved([gain * max(value, 0) for value in y], lambda j: g(j) ** 2, n)
    return convolved(y, g, n), {i: math.sqrt(v) for i, v in variance.items()}


def derivative_summits(y, n, d, sigma, k):
    h, t = {i: -d[i] for i in d}, {i: k * sigma[i] for i in d}
    found = [p for run in runs(d, lambda i: d[i] < 0) for p in summits(run, h, t)]
    return [p for p in found if n < p < len(y) - 1 - n]


def der(y, step, gain, points, k):
    n = points // 2
    d, sigma = derivative(y, n, gain)
    found = derivative_summits(y, n, d, sigma, k)
    return {p: ratio(-d[p], sigma[p]) for p in found if -d[p] > k * sigma[p]}


def pb(y, step, gain, points, k, fwhm):
    n = points // 2
    d, sigma = derivative(y, n, gain)
    sums = convolved(y, lambda j: 3 * (3 * n * n + 3 * n - 1) - 15 * j * j, n)
    s = {i: value / ((2 * n + 3) * (2 * n + 1) * (2 * n - 1)) for i, value in sums.items()}
    width = max(1, math.floor(fwhm / step + 0.5))

    def clip(channel):
        return min(max(channel, n), len(y) - 1 - n)

    def background_point(p, u):
        limit = clip(p + 3 * width * u)
        midway = (x for x in range(p + u, limit, u) if 0 < d[x] >= d[x - u] and d[x] > d[x + u])
        m = next(midway, limit)
        limit = clip(m + 2 * width * u)
        ends = (x for x in range(m, limit, u) if d[x] <= 0 or s[x - u] >= s[x] < s[x + u])
        return next(ends, limit)

    peaks = {}
    for p in derivative_summits(y, n, d, sigma, k):
        if -d[p] > k * sigma[p] / 3:
            left, right = background_point(p, -1), background_point(p, +1)
            l1, l2, b1, b2 = p - left, right - p, s[left], s[right]
            net = s[p] - (b1 * l2 + b2 * l1) / (l1 + l2)
            under = (max(b1, 0) * l2**2 + max(b2, 0) * l1**2) / (l1 + l2) ** 2
            sigma_net = math.sqrt(gain * (max(s[p], 0) + under))
            if net > k * sigma_net:
                peaks[p] = ratio(net, sigma_net)
    return peaks


def net_and_sigma(y, gain, points):
    v, net, sigma = [gain * max(value, 0) for value in y], [], []
    for i in range(len(y)):
        m = min(points // 2, i, len(y) - 1 - i)
        size = 2 * m + 1
        net.append((size * y[i] - sum(y[i - m : i + m + 1])) / size)
        sigma.append(math.sqrt(v[i] + sum(v[i - m : i + m + 1]) / size**2))
    return net, sigma


def bgd(y, step, gain, points, k, min_area):
    net, sigma = net_and_sigma(y, gain, points)
    t, peaks = [k * value for value in sigma], []
    for run in runs(range(len(y)), lambda i: net[i] > 0):
        sharp = [p for part in runs(run, lambda i: net[i] > t[i]) for p in summits(part, net, t)]
        top = max(run, key=net.__getitem__)
        *_, area = itertools.accumulate(net[i] for i in run)  # `sum` rounds by Python's version
        peaks += sharp or [top] * (step * area > min_area * t[top])
    return {p: ratio(net[p], sigma[p]) for p in peaks}


METHODS = {"der": der, "pb": pb, "bgd": bgd}
