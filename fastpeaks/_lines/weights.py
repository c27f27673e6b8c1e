"""From the model of a line to the fixed weights that measure it in any spectrum.

Under the model, the best estimate of anything that is linear in the line, such as its area, is a
weighted sum of the channels. So low counts do not bias it, and its noise is known exactly. What the
weights let through of the background and the neighbours is the misfit, which joins the error.
"""

import math
from typing import NamedTuple

import numpy as np

from .._methods.found import FWHM_PER_SIGMA
from .._simd.scratch import Floats
from .model import Surroundings
from .shapes import PEAK, POSITION, VARIANTS, WIDTH

# The weights trade noise against misfit for the mean of so many spectra, if a part has as many.
# For single spectra of few counts they would accept a misfit that every sum of them shows.
AVERAGED = 16
FAINT = 0.25  # the share of the parts in which a line counts as weakest
LOOSE = 0.3  # of a line's height: the spread of its position and width, while those are measured


class LineWeights(NamedTuple):
    """All are for the channels from `start` on, by rising energy."""

    start: int
    area: Floats
    # Moments 0, 1 and 2 of the line under Gaussian windows: (window, moment, channel).
    moments: Floats
    centres: Floats  # of those windows, in channels
    sigma: float  # their width
    usual_variance: float  # of the line's usual shape under such a window, over sigma²
    fwhm_per_sigma: float  # of that shape
    gain: float
    background_misfit: float  # of the area, over Σ area² · y
    shape_misfit: float  # of the area, as a share of it
    misfit: float  # both together, in a usual spectrum
    background: Floats  # all but the line, in the mean spectrum


def weights_of(around: Surroundings, step: Floats, part_size: float) -> LineWeights:
    """Return the weights of a line. `step` is the width of every channel of the axis."""
    line = around.line
    own = slice(len(line.spreads))
    if len(around.spectra) > 1:
        around.add_background(_background_where_faint(around))
    noise = line.excess * max(1.0, part_size / AVERAGED)
    spreads = around.spreads()
    # A variant may be all there is in a few spectra, and yet be all but lost in their part.
    spreads[own][VARIANTS] = np.minimum(part_size * line.spreads[VARIANTS], line.variants[:, 2])
    estimator = around.estimator(spreads, noise)
    true_areas = around.peaks @ step[around.channels]
    area = true_areas @ estimator[own]

    responses = around.curves @ area
    of_shape = np.linalg.norm((responses[own] - true_areas) * line.spreads)
    leaks = (responses * spreads)[own.stop :]
    mean = around.spectra.mean(axis=0)
    level = area**2 @ np.abs(mean)
    unexplained = (line.excess - 1) * line.gain * level / part_size
    of_background = math.sqrt(leaks @ leaks + unexplained)
    usual_area = math.sqrt(np.mean((around.spectra @ area) ** 2) + of_shape**2)

    not_line = _all_but_line(around)
    spreads[[POSITION, WIDTH]] = LOOSE * line.height
    centres, sigma, windows = _moment_windows(around)
    moments = windows - windows @ not_line.T @ around.estimator(spreads, noise)
    usual_variance = _variance_under_window(around, sigma)
    usual_sigma = sigma * math.sqrt(usual_variance / (1 - usual_variance))
    return LineWeights(
        start=around.channels.start,
        area=area,
        moments=moments * (around.weights > 0),
        centres=centres,
        sigma=sigma,
        usual_variance=usual_variance,
        fwhm_per_sigma=line.shape.fwhm / usual_sigma,
        gain=line.gain,
        background_misfit=of_background / level if level else 0.0,
        shape_misfit=of_shape / usual_area if usual_area else 0.0,
        misfit=math.hypot(of_background, of_shape),
        background=estimator @ mean @ not_line,
    )


def _all_but_line(around: Surroundings) -> Floats:
    """Return the curves less what counts as the line: the background, with its steps."""
    curves = around.curves.copy()
    curves[: len(around.peaks)] -= around.peaks
    return curves


def _background_where_faint(around: Surroundings) -> Floats:
    """Return the background of the parts in which the line is weakest.

    There the line's changes of shape are small too, and hide least. Most spectra have much the same
    wiggles, from the analyser or from a substrate, and weights can be made blind to those.
    """
    line = around.line
    spreads = around.spreads()
    heights = around.spectra @ around.estimator(spreads, line.excess)[PEAK]
    faint = np.argsort(heights)[: math.ceil(FAINT * len(heights))]
    spreads[: len(line.spreads)] *= min(1.0, abs(heights[faint].mean()) / line.height)
    spreads[PEAK] = line.spreads[PEAK]
    sizes = around.estimator(spreads, line.excess / len(faint)) @ around.spectra[faint].mean(axis=0)
    return sizes @ _all_but_line(around)


def _moment_windows(around: Surroundings) -> tuple[Floats, float, Floats]:
    """Return the centres and σ of windows along the line's drift, and exp(−z²/2)·zⁿ for each."""
    line = around.line
    sigma = max(1.0, line.shape.fwhm / FWHM_PER_SIGMA)
    below, above = np.rint((np.array(line.span(0)) - line.shape.position) / sigma)
    centres = line.shape.position + sigma * np.arange(below, above + 1)
    z = (around.x - centres[:, None, None]) / sigma
    return centres, sigma, np.exp(-np.minimum(z * z / 2, 50)) * z ** np.arange(3)[:, None]


def _variance_under_window(around: Surroundings, sigma: float) -> float:
    squared = ((around.x - around.line.shape.position) / sigma) ** 2
    seen = around.peaks[PEAK] * np.exp(-squared / 2)
    return min(max(seen @ squared / seen.sum(), 0.01), 0.9)
