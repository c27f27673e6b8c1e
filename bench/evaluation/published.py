"""Figures from the papers of Furukawa et al., to set beside ours."""

import numpy as np

# "Performance analysis of algorithms to detect peaks in XPS spectra" (2008), Table 1.
COUNTS_2008 = {"der": (36, 23, 20), "pb": (34, 23, 19), "bgd": (33, 22, 19)}
VISUAL_2008 = ("22 to 35", "17 to 26", "11 to 21")

# "Evaluation of Three Peak Detection Algorithms for XPS Spectra" (2016), Table 4: the peaks that
# `bgd` found in the nine spectra, by points and k, at its minimum area of "2 count·eV".
BGD_GRID = {"points": (21, 31, 41), "k": (5, 6)}
BGD_COUNTS = np.array(
    [
        [34, 31, 26, 22, 19, 14, 17, 15, 12],
        [31, 28, 25, 22, 16, 14, 17, 13, 8],
        [33, 34, 29, 24, 21, 13, 19, 12, 13],
        [33, 31, 25, 24, 19, 14, 18, 13, 9],
        [36, 31, 28, 21, 20, 16, 16, 13, 12],
        [32, 27, 25, 22, 18, 14, 16, 13, 9],
    ]
)
BGD_SUMS = np.array([777, 766, 770, 785, 752, 757])  # of the totals, from its Table 3
