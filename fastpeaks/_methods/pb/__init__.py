"""The published method `pb`."""
