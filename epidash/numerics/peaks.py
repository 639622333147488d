"""Peaks of a sequence, by topographic prominence."""

import numpy as np

from epidash.aliases import Array, Floats
from epidash.numerics.jit import kernel


@kernel
def prominent_peaks(values: Floats, prominence: float) -> Array:
    """Indices of the maxima from which `values` falls by `prominence` on both sides before it
    climbs higher. Of equal neighbours the first counts."""
    found = np.empty(len(values) // 2 + 1, np.int64)
    count, top, climbing = 0, 0, False
    bottom = np.inf
    for index in range(len(values)):
        value = values[index]
        if climbing:
            if value > values[top]:
                top = index
            elif values[top] - value >= prominence:
                found[count] = top
                count += 1
                climbing, bottom = False, value
        elif value < bottom:
            bottom = value
        elif value - bottom >= prominence:
            climbing, top = True, index
    return found[:count]
