"""The ODE driver: restarts at each edge, and switches between the explicit and stiff methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidash.aliases import Array, Floats
from epidash.numerics import dop853, radau
from epidash.numerics.curve import TERMS, Curve, SolverLimitError
from epidash.numerics.jit import Derivative, evaluate, kernel
from epidash.numerics.stepping import BUFFER_FULL, FINISHED, STALLED

TOLERANCE = 3e-9
_MOST_COEFFICIENTS = 16_000_000  # 128 MB
_HEAD_START = 1e-11


@dataclass(frozen=True)
class System:
    """An autonomous system whose variables are logarithms, or plain where `relative` is true.

    `fed` lists logarithms whose quantity can be zero (or nearly) while something flows into it.
    Their slope is then infinite, so each restart gives them what flows in within 1e-11 time
    units, in the order listed.
    """

    derivative: Derivative
    relative: Array
    fed: Array

    @classmethod
    def of(cls, derivative: Derivative, kinds: Sequence[str], fed: Sequence[int] = ()) -> "System":
        """`kinds` has "log" or "plain" for each variable."""
        relative = np.array([kind == "plain" for kind in kinds])
        return cls(derivative, relative, np.array(fed, dtype=np.int64))


def solve(
    system: System,
    initial: Floats,
    stretches: Sequence[tuple[float, Floats]],
    most_steps: int,
    tolerance: float = TOLERANCE,
) -> Curve:
    """Integrate from t = 0 through each `(end, constants)` in turn."""
    address, y = system.derivative.address, initial.copy()
    most_steps = min(most_steps, _MOST_COEFFICIENTS // (TERMS * len(y)))
    room = min(4096, most_steps + 1)  # unused pages cost nothing, and growing copies them all
    knots, coefficients = np.empty(room + 1), np.empty((room, TERMS, len(y)))
    # A piece of no width holds the initial state exactly.
    knots[:2], coefficients[0], coefficients[0, 0] = 0.0, 0.0, y
    count, evaluations, start = 1, 0, 0.0
    for end, constants in stretches:
        # Time restarts from 0, so that very short steps after an edge keep their precision.
        t, first, stiff, status = 0.0, count, False, BUFFER_FULL
        h = _restart(address, constants, system.relative, system.fed, y)
        while status != FINISHED:
            status, t, h, count, used = (radau if stiff else dop853).advance(
                address, constants, system.relative, tolerance, end - start,
                y, t, h, knots[1:], coefficients, count,
            )  # fmt: skip
            evaluations += used
            if status == STALLED:
                raise SolverLimitError(count, start + t)
            if status == BUFFER_FULL:
                if count > most_steps:
                    raise SolverLimitError(count, start + t)
                more = min(count, most_steps + 1 - count)
                knots = np.concatenate([knots, np.empty(more)])
                coefficients = np.concatenate([coefficients, np.empty_like(coefficients[:more])])
            elif status != FINISHED:
                stiff = not stiff
        if start:
            knots[first + 1 : count] += start
        knots[count] = start = end
    return Curve(knots[: count + 1], coefficients[:count], evaluations=evaluations)


@kernel
def _restart(address: int, constants: Floats, relative: Array, fed: Array, y: Floats) -> float:
    """Give the fed variables their head start, and propose a first step."""
    slopes = np.empty((1, len(y)))
    for i in fed:
        evaluate(address, y, constants, slopes, 0)
        if slopes[0, i] * _HEAD_START <= 1.0:
            continue
        # Search for the level at which the slope is 1 / _HEAD_START: down in doubling strides,
        # then by halving them.
        level, stride, widening = 0.0, 32.0, True
        while stride > 0.01:
            y[i] = level - stride
            evaluate(address, y, constants, slopes, 0)
            if slopes[0, i] * _HEAD_START <= 1.0:
                level = y[i]
            else:
                widening = False
            stride *= 2.0 if widening else 0.5
        y[i] = level
    evaluate(address, y, constants, slopes, 0)
    fastest = 1.0
    for i in range(len(y)):
        if not relative[i]:
            fastest = max(fastest, abs(slopes[0, i]))
    return 0.1 / fastest
