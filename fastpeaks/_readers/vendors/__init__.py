"""Readers of the formats that instruments and their software write."""
