"""A slow, obvious fit on SciPy: exact shapes, plain sums, and all spectra in one problem."""

import functools
import re

import numpy as np
from scipy import integrate, interpolate, optimize, special

QUANTITIES = ("area", "position", "fwhm")


def unscaled(name):
    """The shape as its definition has it, of any height, width and centre."""
    kind, numbers = re.fullmatch(r"(\w+)\((.*)\)", name).groups()
    numbers = [float(number) for number in numbers.split(",")]
    m = numbers[0] / 100
    if kind == "GL":
        return lambda u: 2 ** (-(1 - m) * u**2) / (1 + m * u**2)
    if kind == "SGL":
        return lambda u: (1 - m) * 2 ** -(u**2) + m / (1 + u**2)
    if kind == "Voigt":
        at_half = lambda s: special.voigt_profile(1, s, m) - special.voigt_profile(0, s, m) / 2  # noqa: E731
        sigma = optimize.brentq(at_half, 1e-9, 2)
        return lambda u: special.voigt_profile(u, sigma, m)
    high, low, sigma = numbers[0], numbers[-2], 0.00587 * numbers[-1]
    nodes, weights = special.roots_hermitenorm(120)

    def convolved(u):
        v = np.asarray(u)[..., None] - sigma * nodes
        return (1 + v**2) ** -np.where(v > 0, high, low) @ weights

    return convolved


@functools.cache
def unit_shape(name):
    """With its top at 0, a FWHM of 2 and an area of 1."""
    curve = unscaled(name)
    top = optimize.minimize_scalar(lambda u: -curve(u), (-1, 0, 1), tol=1e-10).x
    left, right = (
        optimize.brentq(lambda u: curve(u) - curve(top) / 2, top, end) for end in (-50, 50)
    )
    half = (right - left) / 2
    area = sum(integrate.quad(curve, *ends)[0] for ends in ((-np.inf, top), (top, np.inf)))
    return lambda u: curve(top + u * half) * half / area


def reference_shape(energy, intensity):
    """The same for a reference that has no background."""
    spline = interpolate.CubicSpline(energy, intensity)
    top = max(spline.derivative().roots(extrapolate=False), key=spline)
    crossings = spline.solve(spline(top) / 2, extrapolate=False)
    half = (crossings[crossings > top].min() - crossings[crossings < top].max()) / 2
    area = spline.integrate(energy[0], energy[-1])
    return lambda u: spline(np.clip(top + u * half, energy[0], energy[-1])) * half / area


def envelope(energy, model, values):
    """`energy` is binding energy, and `values` has (area, position, fwhm) by name."""
    total = np.zeros(len(energy))
    for name, (area, position, fwhm) in values.items():
        shape = model[name]["shape"]
        curve = unit_shape(shape) if isinstance(shape, str) else reference_shape(**shape)
        splitting, ratio = model[name].get("doublet", (0, 0))
        for centre, share in (position, 1), (position + splitting, ratio):
            total += area * share / (1 + ratio) * 2 / fwhm * curve(2 * (energy - centre) / fwhm)
    return total


def expected(energy, model, background, values, level, slope, loss):
    lines = envelope(energy, model, values)
    lost = energy[:, None] - energy
    kernel = np.heaviside(lost, 0.5) * (background != "linear")
    if background == "tougaard":
        kernel *= lost / (1643 + lost**2) ** 2
        kernel /= kernel.max()
    losses = kernel @ (lines * np.abs(np.gradient(energy)))
    return lines + level + slope * (energy - energy.mean()) + loss * losses


def fit(counts, energy, model, background, truth):
    """Return values and errors, each (quantity, component, spectrum). It starts from `truth`."""
    keys, starts, bounds = [], [], []

    def add(key, start, limits=(-np.inf, np.inf)):
        if key not in keys:
            keys.append(key)
            starts.append(np.clip(start, *limits))
            bounds.append(limits)

    for spectrum in range(len(counts)):
        add((spectrum, "level"), counts.min())
        add((spectrum, "slope"), 0.0)
        if background != "linear":
            add((spectrum, "loss"), 0.03)
        for name, entry in model.items():
            for quantity, start in zip(QUANTITIES, truth[name], strict=True):
                given = entry.get(quantity, start)
                if isinstance(given, float | int):
                    add((spectrum, name, quantity), start)
                elif isinstance(given, list):
                    add((spectrum, name, quantity), start, given)
                elif isinstance(given, dict) and "shared" in given:
                    add(("shared", name, quantity), start)

    def value(numbers, spectrum, name, quantity):
        given = model[name].get(quantity)
        if isinstance(given, str):
            other, operator, number = [*given.split(), "+", 0][:3]
            base = value(numbers, spectrum, other, quantity)
            return base * float(number) if operator == "*" else base + float(f"{operator}{number}")
        if isinstance(given, dict):
            return given["fixed"] if "fixed" in given else numbers["shared", name, quantity]
        return numbers[spectrum, name, quantity]

    def table(x):
        numbers = dict(zip(keys, x, strict=True))
        return np.array(
            [
                [[value(numbers, s, name, quantity) for s in range(len(counts))] for name in model]
                for quantity in QUANTITIES
            ]
        )

    def means(x):
        numbers, values = dict(zip(keys, x, strict=True)), table(x)
        rows = []
        for s in range(len(counts)):
            own = dict(zip(model, values[:, :, s].T, strict=True))
            terms = [numbers.get((s, term), 0.0) for term in ("level", "slope", "loss")]
            rows.append(expected(energy, model, background, own, *terms))
        return np.concatenate(rows)

    def deviance_residuals(x):
        mean, y = np.maximum(means(x), 1e-9), counts.ravel()
        return np.sign(y - mean) * np.sqrt(2 * np.abs(special.kl_div(y, mean)))

    found = optimize.least_squares(
        deviance_residuals, starts, bounds=np.transpose(bounds), x_scale="jac", ftol=1e-10
    )
    is_free = found.active_mask == 0
    slopes = optimize.approx_fprime(found.x, means, 1e-6)[:, is_free]
    covariance = np.linalg.inv(slopes.T @ (slopes / means(found.x)[:, None]))
    links = optimize.approx_fprime(found.x, lambda x: table(x).ravel(), 1e-4)[:, is_free]
    values = table(found.x)
    return values, np.sqrt(np.diag(links @ covariance @ links.T)).reshape(values.shape)
