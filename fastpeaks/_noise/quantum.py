"""The step by which all values differ, if there is one near the gain."""

import numpy as np

from .bands import Floats

VALUES = 3000
SLACK = 0.02  # of a step, for values that were rounded to single precision or to text


def find_quantum(rows: Floats, gain: float) -> float | None:
    """Return the step of which all differences between values are multiples, or None.

    A step far below this rough gain is only the precision of the file, and is not sought.
    """
    counted = rows[np.abs(rows) > 0]
    values = np.sort(counted[:: 1 + counted.size // VALUES])
    if counted.size < rows.size and values[0] < 20 * gain:  # sparse counts may all be single
        values = np.sort(np.append(values, 0.0))
    values = values[np.append(True, values[1:] > values[:-1])]
    # The lower half lies closest together and is rounded least.
    values = values[: max(50, len(values) // 2)] - values[0]
    gaps = np.diff(values)
    gaps = gaps[gaps > SLACK * gain]
    if not gaps.size or gaps.min() > 20 * gain:
        return None
    smallest = gaps.min()
    for parts in range(1, int(4 * smallest / gain) + 1):
        # Rounding would add up over a long gap, so short ones give the step.
        short = gaps[gaps < 10 * smallest]
        multiples = np.rint(values * (np.rint(short * (parts / smallest)).sum() / short.sum()))
        step = values[-1] / multiples[-1]
        if np.abs(values / step - multiples).max() < SLACK:
            return float(step)
    return None
