"""The published method `bgd`."""
