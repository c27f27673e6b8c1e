"""The step of which all values are multiples, if there is one near the gain."""

import numpy as np

from .bands import Floats

VALUES = 3000
SLACK = 0.02  # of a step, for values that were rounded to single precision or to text


def find_quantum(rows: Floats, gain: float) -> float | None:
    """A quantum far below the gain is only the precision of the file, and is not sought."""
    counted = rows[np.abs(rows) > 0]
    values = np.sort(np.append(counted[:: 1 + counted.size // VALUES], 0.0))
    values = values[np.append(True, values[1:] > values[:-1])]
    # The lower half lies closest together and is rounded least.
    values = values[: max(50, len(values) // 2)]
    gaps = np.diff(values)
    gaps = gaps[gaps > SLACK * gain]
    if not gaps.size or gaps.min() > 20 * gain:
        return None
    smallest = gaps.min()
    for parts in range(1, int(4 * smallest / gain) + 1):
        # Rounding would add up over a long gap, so short ones give the step.
        short = gaps[gaps < 10 * smallest]
        step = short.sum() / np.rint(short * (parts / smallest)).sum()
        multiples = np.rint(values / step)
        if np.abs(values / step - multiples).max() < SLACK:
            return float(np.abs(values).max() / np.abs(multiples).max())
    return None
