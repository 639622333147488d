"""What the ODE methods share: their contract with the driver, and error control.

A method is a kernel `advance(address, constants, relative, tolerance, span, y, t, h, ends,
coefficients, count)`. It moves `y` in place from t towards `span`, appends one polynomial a step
to `ends` and `coefficients`, and returns `(status, t, h, count, evaluations)`.
"""

import math

from epidash.numerics.jit import kernel

FINISHED, BUFFER_FULL, SWITCH_METHOD, STALLED = range(4)


@kernel
def error_scale(relative: bool, size: float) -> float:
    """The size of error that a tolerance of 1 allows.

    An absolute error in a logarithm is a relative one in its quantity. The allowance grows a
    little with the logarithm, to stay above its round-off.
    """
    return size + 1e-290 if relative else 1.0 + 1e-3 * size


@kernel
def eighth_root(value: float) -> float:
    return math.sqrt(math.sqrt(math.sqrt(value)))  # faster than a power


@kernel
def step_factor(error: float, order: int) -> float:
    """By how much to change the step after an error estimate (1 is just acceptable)."""
    if not error < 1e30:  # also NaN: a trial step overflowed
        return 0.2
    root = eighth_root(error + 1e-30) if order == 8 else (error + 1e-30) ** (1.0 / order)
    return float(min(6.0, max(0.2, 0.85 / root)))
