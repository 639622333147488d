"""Fewer points for the same picture (Douglas and Peucker, 1973)."""

import numpy as np

from epidash.aliases import Array, Floats
from epidash.numerics.jit import kernel
from epidash.numerics.peaks import prominent_peaks

_LONGEST_STRETCH = 1 / 30  # of the x axis, so that hovering always finds a point


@kernel
def _thin(x: Floats, y: Floats, tolerance: float, budget: int) -> Array:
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
            inverse = 1.0 / (dx * dx + dy * dy + 1e-300)
            worst, farthest = 0.0, (first + last) // 2
            for i in range(first + 1, last):
                px, py = x[i] - x[first], y[i] - y[first]
                along = min(1.0, max(0.0, (px * dx + py * dy) * inverse))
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


@kernel
def widen(values: Floats, low: float, high: float, floor: float) -> tuple[float, float]:
    """The range that also holds the values above `floor`. Gaps are passed over."""
    for value in values:
        if value > floor:
            low, high = min(low, value), max(high, value)
    return low, high


@kernel
def thinned_line(
    x: Floats, y: Floats, width: float, height: float, tolerance: float, budget: int
) -> tuple[Floats, Floats]:
    """The points to draw on axes of the given lengths. A line with gaps is left whole."""
    if np.isnan(x).any() or np.isnan(y).any():
        return x, y
    kept = _thin(x / width, y / height, tolerance, budget)
    return x[kept], y[kept]


@kernel
def evenly_along(x: Floats, y: Floats, shares: Floats) -> Array:
    """The segments at these shares of a path's length, counting only where x and y are above 0."""
    lengths = np.zeros(len(x))
    for i in range(1, len(x)):
        visible = min(x[i], x[i - 1], y[i], y[i - 1]) > 0
        lengths[i] = lengths[i - 1] + visible * np.sqrt((x[i] - x[i - 1]) ** 2 + (y[i] - y[i - 1]) ** 2)
    wanted = shares[: len(shares) * (lengths[-1] > 0.01)] * lengths[-1]
    return np.asarray(np.searchsorted(lengths, wanted) - 1)
