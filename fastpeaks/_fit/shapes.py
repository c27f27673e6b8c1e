"""Line shapes. A new one is a function of u = 2(E − position)/fwhm and a line in FORMULAS.

A formula may have any height, width and centre: its top is moved to u = 0, its half heights are
put 2 apart, and it is given unit area. Higher u is higher binding energy. Kernels see only a table
of the result, so no shape is ever compiled.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import FastpeaksError

Floats = NDArray[np.float64]
Curve = Callable[[Floats], Floats]

PIECES = 256  # of a table: the error is about 1e-7 of the height, and it takes 4 kB
HALFWAY = 2.0  # the |u| beyond which half of the pieces lie
SIGMA_PER_M = 0.00587  # in u; LA(1.53, 243) is then CasaXPS's, to 1e-4 of its height


def gaussian_times_lorentzian(u: Floats, percent: float) -> Floats:
    m = percent / 100
    return np.exp2(-(1 - m) * u**2) / (1 + m * u**2)


def gaussian_plus_lorentzian(u: Floats, percent: float) -> Floats:
    m = percent / 100
    return (1 - m) * np.exp2(-(u**2)) + m / (1 + u**2)


def voigt(u: Floats, percent: float) -> Floats:
    """A Gaussian convolved with a Lorentzian whose FWHM is `percent` of that of the result."""
    lorentzian = percent / 100
    # Olivero and Longbothum's formula for the FWHM, good to 0.02%, solved for the Gaussian's.
    gaussian = math.sqrt((1 - 0.5346 * lorentzian) ** 2 - 0.2166 * lorentzian**2 + 1e-5)
    return _faddeeva((u + 1j * lorentzian) * math.sqrt(math.log(2)) / gaussian).real


def asymmetric_lorentzian(u: Floats, high: float, low: float, m: float) -> Floats:
    """A Lorentzian raised to one power on the high side and another on the low side.

    It is then convolved with a Gaussian whose width is in proportion to `m`.
    """
    sigmas = np.linspace(-6, 6, 241)
    v = u[..., None] - sigmas * (SIGMA_PER_M * m)
    return (1 + v**2) ** -np.where(v > 0, high, low) @ np.exp(-(sigmas**2) / 2)


def symmetric_lorentzian(u: Floats, power: float, m: float) -> Floats:
    return asymmetric_lorentzian(u, power, power, m)


class Formula(NamedTuple):
    name: str
    function: Callable[..., Floats]
    arguments: dict[str, tuple[float, float]]  # the least and the most of each

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(self.arguments)})"


_PERCENT = 0, 100
_POWER = 0.6, 10  # at 0.5 the area is infinite
FORMULAS = (
    Formula("GL", gaussian_times_lorentzian, {"p": _PERCENT}),
    Formula("SGL", gaussian_plus_lorentzian, {"p": _PERCENT}),
    Formula("Voigt", voigt, {"p": _PERCENT}),
    Formula("LA", symmetric_lorentzian, {"a": _POWER, "m": (0, 500)}),
    Formula("LA", asymmetric_lorentzian, {"a": _POWER, "b": _POWER, "m": (0, 500)}),
)


@dataclass(frozen=True, eq=False)
class TabulatedShape:
    """A curve of unit area, as cubic pieces of equal length in t = u/(halfway + |u|).

    That maps all of u onto −1 < t < 1, so the tails are never cut off.
    """

    cubics: Floats  # a row a piece: the coefficients of 1, s, s² and s³, with s from −½ to ½
    halfway: float

    @classmethod
    def of(cls, curve: Curve, pieces: int = PIECES, halfway: float = HALFWAY) -> Self:
        """Tabulate a curve of unit area, at an even number of pieces."""
        nodes = np.array([-0.5, -0.25, 0.25, 0.5])  # with both ends, so that the pieces join
        t = (np.arange(pieces)[:, None] + 0.5 + nodes) * (2 / pieces) - 1
        u = halfway * t / np.maximum(1 - np.abs(t), 1e-12)
        cubics = np.linalg.solve(np.vander(nodes, increasing=True), curve(u).T).T
        return cls(cubics, halfway)

    def __call__(self, u: Floats) -> Floats:
        pieces = len(self.cubics)
        place = (u / (self.halfway + np.abs(u)) + 1) * (pieces / 2) - 0.5
        piece = np.clip(np.rint(np.nan_to_num(place)), 0, pieces - 1).astype(np.intp)
        s = place - piece
        c0, c1, c2, c3 = np.moveaxis(self.cubics[piece], -1, 0)
        return c0 + s * (c1 + s * (c2 + s * c3))


@functools.lru_cache(maxsize=64)
def named_shape(text: str) -> TabulatedShape:
    """Return the shape that a name such as "GL(30)" stands for."""
    name, _, rest = "".join(text.split()).partition("(")
    formulas = [formula for formula in FORMULAS if formula.name.lower() == name.lower()]
    if not formulas:
        choices = ", ".join(formula.signature for formula in FORMULAS)
        raise FastpeaksError(f"there is no shape {text!r}; choose from {choices}, or a reference")
    try:
        numbers = [float(word) for word in rest.removesuffix(")").split(",")]
    except ValueError:
        numbers = []
    formula = next((one for one in formulas if len(one.arguments) == len(numbers)), formulas[-1])
    limits = formula.arguments
    pairs = zip(numbers, limits.values(), strict=False)
    if len(numbers) != len(limits) or not all(low <= n <= high for n, (low, high) in pairs):
        ranges = ", ".join(f"{key} from {low} to {high}" for key, (low, high) in limits.items())
        raise FastpeaksError(f"its shape is {text!r}; write {formula.signature}, with {ranges}")
    return TabulatedShape.of(_normalised(lambda u: formula.function(u, *numbers)))


def top_and_fwhm(curve: Curve, grid: Floats) -> tuple[float, float]:
    """Return where a curve is highest, and the width there. The grid must resolve that peak."""
    fine = grid
    for _ in range(5):
        nearest = np.clip(np.argmax(curve(fine)), 1, len(fine) - 2)
        fine = np.linspace(fine[nearest - 1], fine[nearest + 1], 33)
    top = float(fine[16])
    half = curve(fine)[16] / 2

    def crossing(outward: Floats) -> float:
        fine = np.append(top, outward)
        for _ in range(6):
            is_below = np.append(curve(fine[1:-1]) < half, True)
            inside = np.argmax(is_below)
            fine = np.linspace(fine[inside], fine[inside + 1], 33)
        return float(fine[16])

    return top, crossing(grid[grid > top]) - crossing(grid[grid < top][::-1])


def _normalised(curve: Curve) -> Curve:
    top, fwhm = top_and_fwhm(curve, np.linspace(-8, 8, 65))
    # With u = sinh(s), even tails that fall as a power of u die away exponentially.
    s, step = np.linspace(-60, 60, 1501, retstep=True)
    area = step * curve(top + np.sinh(s) * fwhm / 2) @ np.cosh(s)
    return lambda u: curve(top + u * fwhm / 2) / area


def _faddeeva(z: NDArray[Any], terms: int = 40) -> NDArray[np.complex128]:
    """Compute exp(−z²)·erfc(−iz) in the upper half plane, by Weideman's rational series."""
    scale = math.sqrt(terms / math.sqrt(2))
    angles = np.arange(1 - 2 * terms, 2 * terms) * np.pi / (2 * terms)
    t = scale * np.tan(angles / 2)
    cosines = np.cos(np.arange(terms, 0, -1)[:, None] * angles)
    coefficients = cosines @ (np.exp(-(t**2)) * (scale**2 + t**2)) / (4 * terms)
    inverse = 1 / (scale - 1j * z)
    series = np.polyval(coefficients, (scale + 1j * z) * inverse)
    return inverse * (2 * series * inverse + 1 / math.sqrt(math.pi))
