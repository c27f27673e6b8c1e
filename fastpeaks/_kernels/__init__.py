"""Numba code: arrays in, arrays out. Nothing here imports from the rest of the package."""
