"""The noise of a stack: for each filter w, the gain in Var(w·y) = gain · Σ w² mean(y).

The measurement (docs/noise.md) goes through these files in turn:

    sample   a fixed choice of spectra
    bands    variance over mean, by frequency band and short window
    quiet    each band's mean over the windows that hold no signal
    fit      the gain and the `correlation` of channels that explain those means
    quantum  the step between values, which is the exact gain of true counts

`measure` runs those steps, and `model` turns the outcome into gains, warnings and a record.
`by_spectrum` comes before all that, where the spectra of a stack do not have one gain.
"""

from .model import Noise, given_noise, is_auto, measured_noise
from .sample import NoiseSample, draw_sample

__all__ = ["Noise", "NoiseSample", "draw_sample", "given_noise", "is_auto", "measured_noise"]
