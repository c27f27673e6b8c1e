"""The noise of a stack: for each filter w, the gain in Var(w·y) = gain · Σ w² mean(y)."""

from .model import Noise, given_noise, is_auto, measured_noise
from .sample import Sample, draw_sample

__all__ = ["Noise", "Sample", "draw_sample", "given_noise", "is_auto", "measured_noise"]
