"""The model of a line in its surroundings, learnt from the stack (docs/lines.md, "The model").

Near a line, each spectrum is  y = Σ c[j]·curve[j] + noise.  The curves are the terms of the line
and of its neighbours (see `shapes`), a straight line, and sine waves that bend it. Each size c[j]
is drawn anew in each spectrum, with a spread that is estimated from the parts of the stack. So a
background bends, and a shape varies, only as far as the data show that they do.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._simd.scratch import Floats
from .shapes import BUMPS, DERIVATIVES, PEAK, TAILS, PseudoVoigt, curves_of

REACH = 6.0  # FWHM to either side of a line, over which it and its background are modelled
NEIGHBOUR_REACH = 3.0  # FWHM; farther out, a line's tail passes for background
SHORTEST_WAVE = 2.5  # FWHM; a background with shorter waves could pass for the line
SHAPE_LEEWAY = np.array(
    [0.3, 0.3, 0.06, 0.15]
)  # how far a first `PseudoVoigt` may be off, by its fields
MISMATCH = 0.015  # of a line's height; no real line follows the model more closely
VARIATION = 0.2  # of a line's height; whatever varies more than that is background
CAUTION = 1.5  # standard deviations by which the parts must show a spread, for it to be kept
FREE = 30.0  # a spread of so many times a line's height leaves a size all but free
NEGLIGIBLE = 0.3  # of a part's noise: the size under which a neighbour's curve is left out
ROUNDS = 3
SPREAD_ROUNDS = 3


class Parts(NamedTuple):
    """The mean spectra of up to about a hundred parts of a stack, by rising energy."""

    spectra: Floats  # NaN in channels that the stack lacks
    size: float  # spectra in a part, on average


class LineModel:
    """What is known of one line. Positions and widths are in channels, by rising energy.

    expected: its shape before any fit, as the search found it.
    height: in a spectrum where it is strong.
    variants: rows of (position, fwhm, height), for other places and widths at which it was seen.
    gain: of the noise, on the scale of its width.
    shape: as fitted so far.
    shape_error: what remains unknown of that, as sizes of its derivatives.
    spreads: the standard deviation of the size of each of its curves.
    bending: the same for the longest wave of its background.
    excess: the variance of what the model leaves unexplained, over that of the noise.
    """

    def __init__(self, found: PseudoVoigt, height: float, variants: Floats, gain: float) -> None:
        self.expected = self.shape = found
        self.height = height
        self.variants = variants
        self.gain = gain
        self.shape_error = np.zeros(DERIVATIVES.stop)
        self.spreads = np.concatenate(
            [np.full(PEAK, 0.05 * height), [FREE * height], variants[:, 2]]
        )
        self.bending = math.nan  # until its surroundings are known
        self.excess = 1.0

    def span(self, widths: float) -> tuple[float, float]:
        """Return the channels that lie so many FWHM beyond the line, wherever it has been seen."""
        seen = [self.shape[:2], *self.variants[:, :2].tolist()]
        low = min(position - widths * fwhm for position, fwhm in seen)
        high = max(position + widths * fwhm for position, fwhm in seen)
        return low, high

    def spreads_with_error(self) -> Floats:
        """Return the spreads, widened by what is unknown of the shape."""
        spreads = self.spreads.copy()
        spreads[DERIVATIVES] = np.maximum(spreads[DERIVATIVES], self.shape_error)
        return spreads


class Surroundings:
    """The curves around one line, and the fit of their sizes to the parts of the stack.

    channels, x: the range that is modelled, and its channel numbers.
    spectra: the parts in that range.
    weights: one over the variance of each channel in a part; 0 if the channel is missing.
    curves: one a row. The line's own come first, then its neighbours', then the background's.
    peaks: for each of the line's own curves, the share that is no background.
    """

    def __init__(
        self, line: LineModel, neighbours: Sequence[LineModel], parts: Parts, shirley: bool
    ) -> None:
        self.line = line
        low, high = line.span(REACH)
        self.channels = slice(max(0, round(low)), min(parts.spectra.shape[1], round(high) + 1))
        self.x = x = np.arange(self.channels.start, self.channels.stop, dtype=np.float64)
        is_missing = np.isnan(parts.spectra[0, self.channels])
        self.spectra = np.where(is_missing, 0.0, parts.spectra[:, self.channels])

        level = _smooth_level(self.spectra.mean(axis=0), line.shape.fwhm)
        variance = line.gain * level / parts.size
        variance += sum(_mismatch(one, x) for one in (line, *neighbours))
        self.weights = np.where(is_missing, 0.0, 1 / variance)
        if math.isnan(line.bending):
            line.bending = level.std() + MISMATCH * line.height

        self.peaks, own = curves_of(line.shape, line.variants, x, shirley)
        others, self._other_spreads = self._curves_of_neighbours(neighbours, shirley)
        across = np.arange(len(x)) / max(1, len(x) - 1)
        self._other_spreads = np.append(self._other_spreads, [FREE * level.max()] * 2)
        # Waves whose sizes fall as 1/k² make the background a cubic smoothing spline.
        k = np.arange(1.0, 2 * len(x) / (SHORTEST_WAVE * line.shape.fwhm) + 2)
        self._wave_sizes = k**-2
        waves = np.sin(np.outer(np.pi * k, across))
        self._use(np.concatenate([own, others, [1 - across, across], waves]))

    def add_background(self, curve: Floats) -> None:
        """Add a curve of which each spectrum may hold about once as much."""
        self._other_spreads = np.append(self._other_spreads, 1.0)
        self._use(np.insert(self.curves, -len(self._wave_sizes), curve, axis=0))

    def spreads(self) -> Floats:
        """Return the standard deviation of each curve's size."""
        waves = self.line.bending * self._wave_sizes
        return np.concatenate([self.line.spreads_with_error(), self._other_spreads, waves])

    def estimator(self, spreads: Floats, noise: float) -> Floats:
        """Return the matrix that takes a spectrum to the likeliest size of each curve.

        noise: the spectrum's variance, over that of a part.
        """
        return self._covariance(spreads, noise) @ self._weighted / noise

    def learn_spreads(self) -> None:
        """Bring the line's spreads and the background's bending nearer to the likeliest ones.

        A variance becomes the mean square of its fitted sizes, over the share of them that the
        data determine. The bumps have one variance, and so have the waves.
        """
        line = self.line
        spreads = self.spreads()
        spreads[: len(line.spreads)] = line.spreads
        covariance = self._covariance(spreads, line.excess)
        sizes = self.spectra @ self._weighted.T @ covariance / line.excess
        squares = np.einsum("pj,pj->j", sizes, sizes) / (len(sizes) * spreads**2)
        determined = np.clip(1 - covariance.diagonal() / spreads**2, 1e-9, 1)
        by_chance = CAUTION * math.sqrt(2 / len(sizes)) * determined * (1 - determined)
        expected = determined + by_chance

        growth = squares / expected
        waves = slice(-len(self._wave_sizes), None)
        for shared in (BUMPS, waves):
            growth[shared] = squares[shared].sum() / expected[shared].sum()
        growth[PEAK] = 1.0
        least = 1e-6 * line.height
        line.spreads = np.maximum(line.spreads * np.sqrt(growth[: len(line.spreads)]), least)
        line.spreads[:PEAK] = np.minimum(line.spreads[:PEAK], VARIATION * line.height)
        line.bending = max(line.bending * math.sqrt(growth[-1]), least)

        residuals = self.spectra - sizes @ self.curves
        chi_squared = np.einsum("pi,pi->i", residuals, residuals) @ self.weights / len(sizes)
        freedom = np.count_nonzero(self.weights) - determined.sum()
        line.excess = max(1.0, chi_squared / max(1.0, freedom))

    def learn_shape(self) -> None:
        """Take one Gauss-Newton step on a mean of the parts, weighted by the line's height."""
        line = self.line
        spreads = self.spreads()
        heights = np.maximum(self.spectra @ self.estimator(spreads, line.excess)[PEAK], 0)
        if not heights.any():
            return
        shares = heights / heights.sum()
        height = shares @ heights
        noise = line.excess * (shares @ shares)

        # Where the data do not say otherwise, the step leads back to the expected shape.
        back = height * line.expected.offset_from(line.shape)
        spectrum = shares @ self.spectra - back @ self.curves[DERIVATIVES]
        spreads[DERIVATIVES] = height * SHAPE_LEEWAY
        covariance = self._covariance(spreads, noise)[DERIVATIVES]
        offset = (back + covariance @ (self._weighted @ spectrum) / noise) / height
        line.shape = line.shape.moved_by(np.clip(offset, -SHAPE_LEEWAY, SHAPE_LEEWAY))
        line.shape_error = np.sqrt(np.abs(covariance.diagonal()))

    def _curves_of_neighbours(
        self, neighbours: Sequence[LineModel], shirley: bool
    ) -> tuple[Floats, Floats]:
        """Return those that are large enough here to matter, and their spreads."""
        if not neighbours:
            return np.zeros((0, len(self.x))), np.zeros(0)
        curves = np.concatenate(
            [curves_of(one.shape, one.variants, self.x, shirley).whole for one in neighbours]
        )
        # A weak neighbour that was free to take any size could stand in for part of the line.
        spreads = np.concatenate(
            [np.minimum(one.spreads_with_error(), one.height) for one in neighbours]
        )
        matters = spreads**2 * (curves**2 @ self.weights) > NEGLIGIBLE**2
        return curves[matters], spreads[matters]

    def _use(self, curves: Floats) -> None:
        self.curves = curves
        self._weighted = curves * self.weights
        self._products = self._weighted @ curves.T

    def _covariance(self, spreads: Floats, noise: float) -> Floats:
        """Return that of the sizes, once a spectrum is known."""
        scales = spreads * spreads[:, None]
        precision = scales * self._products / noise
        precision.flat[:: len(spreads) + 1] += 1
        return scales * np.linalg.inv(precision)


def learn(lines: Sequence[LineModel], parts: Parts, shirley: bool) -> None:
    """Fit each line's spreads and shape in turn, a few times over."""
    for _ in range(ROUNDS if lines else 0):
        for surroundings in surroundings_of(lines, parts, shirley):
            for _ in range(SPREAD_ROUNDS):
                surroundings.learn_spreads()
            surroundings.learn_shape()
        _pool_tails(lines)


def _pool_tails(lines: Sequence[LineModel]) -> None:
    """Expect the tails of the strong lines in the weak ones too, which cannot show their own."""
    errors = np.array([line.shape_error[TAILS] / line.height for line in lines])
    weights = 1 / (errors**2 + MISMATCH**2)
    usual = np.average([line.shape.lorentzian for line in lines], weights=weights)
    for line in lines:
        line.expected = line.expected._replace(lorentzian=usual)


def surroundings_of(
    lines: Sequence[LineModel], parts: Parts, shirley: bool
) -> Iterator[Surroundings]:
    """Yield those of each line, with its neighbours as they are by then."""
    starts, stops = np.reshape([line.span(NEIGHBOUR_REACH) for line in lines], (-1, 2)).T
    for line in lines:
        low, high = line.span(REACH)
        near = [lines[index] for index in np.flatnonzero((starts < high) & (low < stops)).tolist()]
        yield Surroundings(line, [one for one in near if one is not line], parts, shirley)


def _mismatch(line: LineModel, x: Floats) -> Floats:
    """Return a variance for each channel that adds up to MISMATCH over a line's width.

    Without it, a very precise spectrum would bend the background to mend the line's shape.
    """
    envelope = 1 / (1 + ((x - line.shape.position) / line.shape.fwhm) ** 2)
    return (MISMATCH * line.height * envelope) ** 2 * line.shape.fwhm


def _smooth_level(mean: Floats, fwhm: float) -> Floats:
    """Return a level above zero that does not follow the noise, which would bias the sizes."""
    box = np.ones(min(len(mean), 1 + 2 * round(fwhm / 2)))
    level = np.convolve(np.abs(mean), box, "same") / np.convolve(np.ones(len(mean)), box, "same")
    return level + 0.1 * level.mean()
