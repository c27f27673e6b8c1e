"""The compiled part of a sweep, which all methods share (docs/sweeps.md)."""
