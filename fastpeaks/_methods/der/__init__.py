"""The published method `der`."""
