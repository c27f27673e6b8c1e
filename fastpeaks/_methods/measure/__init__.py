"""Position, height, background and width of each peak, whichever method found it."""
