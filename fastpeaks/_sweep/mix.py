"""Test spectra by the papers' recipe."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import FastpeaksError


def mix(
    spectra: ArrayLike,
    weights: ArrayLike,
    *,
    scale: float = 1.0,
    seed: int | np.random.Generator | None = None,
) -> NDArray[np.float64]:
    """The weighted sum y of measured spectra, as if counted for `scale` of the time.

    spectra: rows of Poisson counts on one energy axis, with one of `weights` for each.
    scale: R, above 0 and at most 1. The result is R y + sqrt(R (1 - R) y) z, with z standard
        normal: the noise that scaling takes away is added back (2016, appendix B).
    seed: for z.
    """
    try:
        rows = np.atleast_2d(np.asarray(spectra, float))
        shares = np.asarray(weights, float).ravel()
    except (TypeError, ValueError):
        raise FastpeaksError("cannot mix these; give numbers, in spectra of one length") from None
    if rows.ndim != 2 or len(rows) != len(shares):
        raise FastpeaksError(
            f"there are {len(shares)} weights for spectra of shape {rows.shape}; "
            "give one row a spectrum and one weight a row"
        )
    if not (np.isfinite(shares) & (shares >= 0)).all():
        raise FastpeaksError("a weight is negative or not finite; give weights of 0 or more")
    if not isinstance(scale, Real) or not 0 < float(scale) <= 1:
        raise FastpeaksError(f"the scale is {scale!r}; give a number above 0 and at most 1")
    y = shares @ rows
    missing_noise = np.sqrt(scale * (1 - scale) * np.maximum(y, 0))
    return scale * y + missing_noise * np.random.default_rng(seed).standard_normal(len(y))
