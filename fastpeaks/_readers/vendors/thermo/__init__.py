"""Thermo Avantage: one data space a file, as a binary .vgd or as its text dump, .avg."""
