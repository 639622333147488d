"""Fewer points for the same picture (Douglas and Peucker, 1973)."""

import numpy as np

from epidash.aliases import Array, Floats
from epidash.numerics.jit import kernel
from epidash.numerics.peaks import prominent_peaks

_LONGEST_STRETCH = 1 / 30  # of the x axis, so that hovering always finds a point


@kernel
def thin(x: Floats, y: Floats, tolerance: float, budget: int) -> Array:
    """Indices of the points to draw. Coordinates are in units of their axis's length.

    The tolerance doubles until the budget is met, but peaks and troughs always stay.
    """
    count = len(x)
    keep = np.zeros(count, np.bool_)
    keep[0] = keep[-1] = True
    keep[np.argmax(y)] = keep[np.argmin(y)] = True
    keep[prominent_peaks(y, 1e-7)] = True
    keep[prominent_peaks(-y, 1e-7)] = True
    fixed = np.flatnonzero(keep)
    for _ in range(12):
        keep[:] = False
        keep[fixed] = True
        kept, first, last = len(fixed), 0, 1
        while first < count - 1:
            while not keep[last]:
                last += 1
            dx, dy = x[last] - x[first], y[last] - y[first]
            length = dx * dx + dy * dy + 1e-300
            worst, farthest = 0.0, (first + last) // 2
            for i in range(first + 1, last):
                px, py = x[i] - x[first], y[i] - y[first]
                along = min(1.0, max(0.0, (px * dx + py * dy) / length))
                distance = (px - along * dx) ** 2 + (py - along * dy) ** 2
                if distance > worst:
                    worst, farthest = distance, i
            bent = worst > tolerance * tolerance
            if last - first > 1 and (bent or abs(dx) > _LONGEST_STRETCH):
                last = farthest if bent else (first + last) // 2
                keep[last] = True
                kept += 1
            else:
                first, last = last, last + 1
        if kept <= budget:
            break
        tolerance *= 2
    return np.flatnonzero(keep)
