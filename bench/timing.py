"""Timing on a noisy machine."""

import time

import numpy as np


def best_seconds(works, rounds=5, clock=time.perf_counter):
    """The least time of each work. They take turns, so that all meet the same load."""
    times = np.empty((rounds, len(works)))
    for row in times:
        for column, work in enumerate(works):
            start = clock()
            work()
            row[column] = clock() - start
    return times.min(axis=0)
