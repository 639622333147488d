"""The implicit Radau IIA method with five stages (order 9), for stiff stretches.

Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8.
"""

import numpy as np
from numpy.polynomial import Legendre

from epidash.aliases import Array, Floats
from epidash.numerics.curve import TERMS
from epidash.numerics.jit import evaluate, kernel
from epidash.numerics.stepping import (
    BUFFER_FULL,
    FINISHED,
    STALLED,
    SWITCH_METHOD,
    error_scale,
    step_factor,
)

_STAGES = 5
_NODES = (np.sort((Legendre.basis(_STAGES) - Legendre.basis(_STAGES - 1)).roots().real) + 1) / 2
_POWERS = np.arange(1, _STAGES + 1)
# From the stages' increments to the coefficients of θ, θ², … and to the slopes at the nodes.
_TO_POWERS = np.linalg.inv(_NODES[:, None] ** _POWERS)
_TO_SLOPES = (_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ _TO_POWERS


def _modes() -> tuple[Array, Array, Array]:
    """Diagonalise the Newton system. The real mode is first; one of each complex pair follows."""
    shifts, vectors = np.linalg.eig(_TO_SLOPES)
    kept = np.argsort(shifts.imag)[_STAGES // 2 :]
    pair_weight = np.where(shifts[kept].imag > 0, 2.0, 1.0)
    into, back = np.linalg.inv(vectors)[kept], vectors[:, kept] * pair_weight
    return shifts[kept], np.ascontiguousarray(into), np.ascontiguousarray(back)


_SHIFTS, _INTO_MODES, _FROM_MODES = _modes()
_MODES = len(_SHIFTS)


@kernel
def _factorise(matrices: Array, pivots: Array, mode: int) -> None:
    """LU in place, with the diagonal stored inverted. LAPACK's call costs more at this size."""
    n = matrices.shape[1]
    for k in range(n):
        best, largest = k, -1.0
        for i in range(k, n):
            size = abs(matrices[mode, i, k].real) + abs(matrices[mode, i, k].imag)
            if size > largest:
                best, largest = i, size
        pivots[mode, k] = best
        for j in range(n):
            matrices[mode, k, j], matrices[mode, best, j] = matrices[mode, best, j], matrices[mode, k, j]
        pivot = matrices[mode, k, k]
        matrices[mode, k, k] = pivot.conjugate() * (1.0 / (pivot.real**2 + pivot.imag**2))
        for i in range(k + 1, n):
            matrices[mode, i, k] *= matrices[mode, k, k]
            for j in range(k + 1, n):
                matrices[mode, i, j] -= matrices[mode, i, k] * matrices[mode, k, j]


@kernel
def _substitute(matrices: Array, pivots: Array, mode: int, vector: Array) -> None:
    n = len(vector)
    for k in range(n):
        vector[k], vector[pivots[mode, k]] = vector[pivots[mode, k]], vector[k]
    for i in range(n):
        for j in range(i):
            vector[i] -= matrices[mode, i, j] * vector[j]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            vector[i] -= matrices[mode, i, j] * vector[j]
        vector[i] *= matrices[mode, i, i]


@kernel
def _differentiate(
    address: int, constants: Floats, relative: Array, y: Floats, slopes: Floats, jacobian: Floats
) -> None:
    """Forward differences. The slope at y is left in the last row of `slopes`."""
    evaluate(address, y, constants, slopes, _STAGES)
    for j in range(len(y)):
        kept = y[j]
        nudge = 1e-7 * (abs(kept) + 1e-3 if relative[j] else error_scale(False, abs(kept)))
        y[j] = kept + nudge
        evaluate(address, y, constants, slopes, 0)
        y[j] = kept
        for i in range(len(y)):
            jacobian[i, j] = (slopes[0, i] - slopes[_STAGES, i]) / nudge


@kernel
def advance(
    address: int,
    constants: Floats,
    relative: Array,
    tolerance: float,
    span: float,
    y: Floats,
    t: float,
    h: float,
    ends: Floats,
    coefficients: Floats,
    count: int,
) -> tuple[int, float, float, int, int]:
    n = len(y)
    slopes, jacobian, trial = np.empty((_STAGES + 1, n)), np.empty((n, n)), np.empty(n)
    increments, residuals, scales = np.empty((_STAGES, n)), np.empty((_STAGES, n)), np.empty(n)
    matrices, pivots = np.empty((_MODES, n, n), np.complex128), np.empty((_MODES, n), np.int64)
    vector = np.empty(n, np.complex128)
    evaluations, mild_steps, moved, previous_h = 0, 0, True, 0.0
    while t < span:
        if count == len(ends):
            return BUFFER_FULL, t, h, count, evaluations
        if mild_steps >= 4:
            return SWITCH_METHOD, t, h, count, evaluations
        final = t + 1.01 * h >= span
        if final:
            h = span - t
        if t + h == t:
            return STALLED, t, h, count, evaluations
        if moved:
            _differentiate(address, constants, relative, y, slopes, jacobian)
            evaluations += n + 1

        # Each variable is measured in its own scale, or pivoting would swamp the small ones.
        for i in range(n):
            scales[i] = error_scale(relative[i], abs(y[i]) + abs(h * slopes[_STAGES, i]) * relative[i])
        for mode in range(_MODES):
            for i in range(n):
                for j in range(n):
                    idle = relative[i] and y[i] == 0.0 and slopes[_STAGES, i] == 0.0
                    matrices[mode, i, j] = 0.0 if idle else -h * jacobian[i, j] * scales[j] / scales[i]
                matrices[mode, i, i] += _SHIFTS[mode]
            _factorise(matrices, pivots, mode)
        for stage in range(_STAGES):  # the first guess continues the last polynomial
            for i in range(n):
                guess = 0.0
                if previous_h > 0.0:
                    theta, power_of_theta = 1.0 + _NODES[stage] * h / previous_h, 1.0
                    for power in range(1, _STAGES + 1):
                        power_of_theta *= theta
                        guess += coefficients[count - 1, power, i] * (power_of_theta - 1.0)
                increments[stage, i] = guess

        converged, last_change = False, np.inf
        for _ in range(10):
            for stage in range(_STAGES):
                for i in range(n):
                    trial[i] = y[i] + increments[stage, i]
                evaluate(address, trial, constants, slopes, stage)
                for i in range(n):
                    residual = h * slopes[stage, i]
                    for j in range(_STAGES):
                        residual -= _TO_SLOPES[stage, j] * increments[j, i]
                    residuals[stage, i] = residual / scales[i]
            evaluations += _STAGES
            change = 0.0
            for mode in range(_MODES):
                for i in range(n):
                    vector[i] = 0.0
                    for stage in range(_STAGES):
                        vector[i] += _INTO_MODES[mode, stage] * residuals[stage, i]
                _substitute(matrices, pivots, mode, vector)
                for i in range(n):
                    change += abs(vector[i].real) + abs(vector[i].imag)
                    for stage in range(_STAGES):
                        increments[stage, i] += (_FROM_MODES[stage, mode] * vector[i]).real * scales[i]
            rate = change / last_change if last_change < np.inf else 0.5
            converged = change < tolerance or change * rate < (1.0 - rate) * tolerance  # what is left
            if converged or not change < last_change:
                break
            last_change = change

        error = np.nan
        if converged:  # the polynomial's defect at its start, damped in the stiff directions
            for i in range(n):
                defect = h * slopes[_STAGES, i]
                for stage in range(_STAGES):
                    defect -= _TO_POWERS[0, stage] * increments[stage, i]
                vector[i] = defect / scales[i]
            _substitute(matrices, pivots, 0, vector)
            error = 0.0
            for i in range(n):
                error += abs(vector[i].real) / (30.0 * tolerance)  # it overstates an order-9 error
        moved = error <= 1.0
        if moved:
            fastest = 0.0
            for i in range(n):
                for power in range(1, TERMS):
                    total = 0.0
                    for stage in range(_STAGES if power <= _STAGES else 0):
                        total += _TO_POWERS[power - 1, stage] * increments[stage, i]
                    coefficients[count, power, i] = total
                coefficients[count, 0, i] = y[i]
                y[i] += increments[_STAGES - 1, i]
                fastest = max(fastest, abs(jacobian[i, i]))
            t = span if final else t + h
            ends[count] = t
            count += 1
            previous_h = h
            mild_steps = mild_steps + 1 if h * fastest < 2.0 else 0
        h *= min(3.0, step_factor(error, _STAGES + 1)) if converged else 0.5
    return FINISHED, t, h, count, evaluations
