"""Moments, polynomials, and the sums between boxes on the fixed lists of neighbours.

Each kernel takes every `parts`th box, starting from `part`, so that threads can share the work.
"""

import numpy as np

from epidash.aliases import Array, Floats
from epidash.numerics.jit import vector_kernel
from epidash.numerics.multipole.boxes import Boxes
from epidash.numerics.multipole.tables import ORDER, SIZE, TOP_REACH, TOP_SIDE, Tables

_LANES = 32  # sources are padded to a multiple of this, so that the inner loop is all vectors
_single = np.float32


@vector_kernel
def find_moments(
    x: Array, y: Array, weights: Floats, centre_x: float, centre_y: float, level: int, out: Floats
) -> None:
    """out[ORDER·a + b] = Σ weight·u^a·v^b, with u and v running from −1 to 1 across the box."""
    scale = 2.0 * 2**level / TOP_SIDE
    for a in range(ORDER):
        m0 = m1 = m2 = m3 = m4 = m5 = m6 = m7 = 0.0
        for i in range(len(x)):
            u, v = (x[i] - centre_x) * scale, (y[i] - centre_y) * scale
            square = u * u
            w = (
                weights[i]
                * (u if a & 1 else 1.0)
                * (square if a & 2 else 1.0)
                * (square * square if a & 4 else 1.0)
            )
            v2 = v * v
            wv2, wv4 = w * v2, w * v2 * v2
            m0, m1, m2, m3 = m0 + w, m1 + w * v, m2 + wv2, m3 + wv2 * v
            m4, m5, m6, m7 = m4 + wv4, m5 + wv4 * v, m6 + wv4 * v2, m7 + wv4 * v2 * v
        row = ORDER * a
        out[row], out[row + 1], out[row + 2], out[row + 3] = m0, m1, m2, m3
        out[row + 4], out[row + 5], out[row + 6], out[row + 7] = m4, m5, m6, m7


@vector_kernel
def add_polynomial(
    x: Array, y: Array, polynomial: Floats, centre_x: float, centre_y: float, level: int, sums: Floats
) -> None:
    scale = 2.0 * 2**level / TOP_SIDE
    for i in range(len(x)):
        u, v, total = (x[i] - centre_x) * scale, (y[i] - centre_y) * scale, 0.0
        for a in range(ORDER):
            row = 0.0
            for b in range(ORDER):
                row = row * v + polynomial[SIZE - 1 - ORDER * a - b]
            total = total * u + row
        sums[i] += total


@vector_kernel
def translate(factors: Floats, first: int, last: int, moments: Floats, slot: int, polynomial: Floats) -> None:
    """Whole arrays and indices are passed, since threads would fight over a view's reference count."""
    row = np.uint64(slot)
    for k in range(np.uint64(first), np.uint64(last)):
        strength = 0.0
        for j in range(SIZE):
            strength += factors[k, 1, j] * moments[row, j]
        for j in range(SIZE):
            polynomial[j] += strength * factors[k, 0, j]


@vector_kernel
def gather(boxes: Boxes, weights: Floats, moments: Floats, masses: Floats, part: int, parts: int) -> None:
    """Every kept moment; and ln of each top-level box's mass, with and without its largest weight."""
    spans, slots, x, y, centres = boxes.spans, boxes.slots, boxes.x, boxes.y, boxes.centres
    for box in range(part, len(spans), parts):
        first, last = spans[box, 0], spans[box, 1]
        if slots[box] >= 0:
            find_moments(
                x[first:last],
                y[first:last],
                weights[first:last],
                centres[box, 0],
                centres[box, 1],
                spans[box, 2],
                moments[slots[box]],
            )
        if box < len(masses):
            rest, largest = 0.0, 0.0
            for i in range(first, last):
                size = abs(weights[i])
                rest, largest = rest + min(size, largest), max(size, largest)
            masses[box, 0], masses[box, 1] = np.log(rest + largest), np.log(rest)


@vector_kernel
def _sum_around(x: float, y: float, sources: Array, count: int) -> float:
    """Σ weight·exp(−r) in single precision for r up to 12, as a polynomial to the 16th power."""
    total = _single(0.0)
    for j in range(count):
        dx, dy = sources[0, j] - x, sources[1, j] - y
        s = _single(0.36) - np.sqrt(dx * dx + dy * dy) * _single(1 / 16)
        e = _single(1 / 120) + s * _single(1 / 720)
        e = _single(1 / 6) + s * (_single(1 / 24) + s * e)
        e = _single(1.0) + s * (_single(1.0) + s * (_single(0.5) + s * e))
        e = e * e
        e = e * e
        e = e * e
        total += sources[2, j] * (e * e)
    return float(total * np.exp(-0.36 * 16))


@vector_kernel
def add_neighbours(
    boxes: Boxes, tables: Tables, weights: Floats, moments: Floats, sums: Floats, part: int, parts: int
) -> None:
    spans, slots, x, y, centres, places = (
        boxes.spans,
        boxes.slots,
        boxes.x,
        boxes.y,
        boxes.centres,
        boxes.places,
    )
    direct, direct_starts, by_moments, moment_starts = (
        boxes.direct,
        boxes.direct_starts,
        boxes.by_moments,
        boxes.moment_starts,
    )
    ranges, factors = tables.ranges, tables.factors
    polynomial, sources = np.empty(SIZE), np.empty((3, 1024), np.float32)
    for box in range(part, len(spans), parts):
        first, last, level, top = spans[box, 0], spans[box, 1], spans[box, 2], spans[box, 3]
        if moment_starts[box + 1] > moment_starts[box]:
            polynomial[:] = 0.0
            for entry in range(moment_starts[box], moment_starts[box + 1]):
                source, i, j = (
                    by_moments[entry, 0],
                    TOP_REACH + by_moments[entry, 1],
                    TOP_REACH + by_moments[entry, 2],
                )
                translate(
                    factors,
                    ranges[level, i, j, 0],
                    ranges[level, i, j, 1],
                    moments,
                    slots[source],
                    polynomial,
                )
                if source == box:  # only in the smallest boxes, where a point's own term is 1
                    sums[first:last] -= weights[first:last]
            add_polynomial(
                x[first:last],
                y[first:last],
                polynomial,
                centres[box, 0],
                centres[box, 1],
                level,
                sums[first:last],
            )

        count, largest = 0, 0.0
        for entry in range(direct_starts[box], direct_starts[box + 1]):
            source = direct[entry, 0]
            count += spans[source, 1] - spans[source, 0]
            for k in range(np.uint64(spans[source, 0]), np.uint64(spans[source, 1])):
                largest = max(largest, abs(weights[k]))
        if largest < 1e-300:
            continue
        if count + _LANES > sources.shape[1]:
            sources = np.empty((3, 2 * (count + _LANES)), np.float32)
        filled, own, inverse = 0, -1, 1.0 / largest
        for entry in range(direct_starts[box], direct_starts[box + 1]):
            source = direct[entry, 0]
            shift_x = _single((places[spans[source, 3], 0] - places[top, 0]) * TOP_SIDE)
            shift_y = _single((places[spans[source, 3], 1] - places[top, 1]) * TOP_SIDE)
            own = filled if source == box else own
            start, size = np.uint64(spans[source, 0]), spans[source, 1] - spans[source, 0]
            for k in range(np.uint64(size)):
                at, share = np.uint64(filled) + k, weights[start + k] * inverse
                sources[0, at], sources[1, at] = x[start + k] + shift_x, y[start + k] + shift_y
                sources[2, at] = share if abs(share) > 1e-30 else 0.0
            filled += size
        padded = -(-count // _LANES) * _LANES
        sources[:, count:padded] = 0.0
        for i in range(first, last):
            itself = own + i - first if own >= 0 else padded  # nobody infects themselves
            kept, sources[2, itself] = sources[2, itself], 0.0
            sums[i] += largest * _sum_around(x[i], y[i], sources, padded)
            sources[2, itself] = kept


@vector_kernel
def unsort(sums: Floats, order: Array, out: Floats) -> None:
    for i in range(len(order)):
        total = 0.0
        for part in range(len(sums)):
            total += sums[part, i]
        out[order[i]] = total
