"""The noise of a stack: for each filter w, the gain in Var(w·y) = gain · Σ w² mean(y)."""

from .model import Noise, noise_model

__all__ = ["Noise", "noise_model"]
