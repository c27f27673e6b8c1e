"""Position, height, background and width of each peak, whichever method found it.

Peaks wait in a queue (`queue.py`), and are measured a group at a time (`rule.py`) through Gaussian
windows (`windows.py`, `fast.py`). These are the parameters; lengths are in channels, s is the width
of a window, and σ that of a peak (docs/methods.md, Measurement).
"""

BEST_WINDOW = 1.3  # s / σ
WIDEST = 1024.0  # s
END_CLEARANCE = 2.5  # between a window's centre and an end of the data, in units of s
NEIGHBOUR_CLEARANCE = 5.5  # in units of s; a neighbour may be 1,000 times as strong
OWN_SIDE = 0.5 - 2.0**-7  # of the way to a neighbour; its multiples are exact in single precision
# A window may grow to GROWTH times its guess, or to FREE_GROWTH if that is more.
# Beyond that, it would measure the background. Near a neighbour, it may only grow to its guess.
GROWTH = 2.0
FREE_GROWTH = 24.0

ROUNDS = 6
# The window's share of the variance, s² / τ². Errors are near their least for s / σ of 1 to 2.
TOO_NARROW = 0.5
TOO_WIDE = 0.8
LEAST_SHARE = 0.25  # no peak is believed to be much wider than its window
SHARE_NOISE = 0.6  # standard deviation of the share, times the curvature's signal to noise
CENTRED = 0.3  # offset / τ

# A weak peak may be ripple on a broad one, which shows as a clearer signal at twice the width.
WEAK = 6.0  # signal to noise
CLEARER = 1.25  # gain in signal to noise
WEAK_ROUNDS = 2  # in which that is tried
STILL_CLEAR = 0.5  # of its signal to noise, a peak keeps in any better window; a flat top does not

# A window has strayed to a neighbour if it moves by more than these two, added in quadrature.
STRAY_CHANNELS = 1.0
STRAY_ERRORS = 4.0
