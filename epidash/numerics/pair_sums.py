"""Sums of exp(−distance) over all other points, each weighted by a value."""

import math
from typing import Protocol

import numpy as np

from epidash.aliases import Floats
from epidash.numerics.jit import kernel, vector_kernel


class PairSums(Protocol):
    """out[i] = Σ_{j≠i} exp(−|X_i − X_j|)·values[j], for positions in units of the range."""

    exact: bool
    negligible: float  # contributions below this may be left out

    def __call__(self, values: Floats, out: Floats) -> None: ...


class ExactSums:
    """Every pair, from a stored matrix."""

    exact = True
    negligible = 0.0

    def __init__(self, x: Floats, y: Floats) -> None:
        self.matrix = _weights(x, y)

    def __call__(self, values: Floats, out: Floats) -> None:
        _multiply(self.matrix, values, out)


@kernel
def _weights(x: Floats, y: Floats) -> Floats:
    matrix = np.zeros((len(x), len(x)))
    for i in range(len(x)):
        for j in range(i):
            distance = math.sqrt((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2)
            matrix[i, j] = matrix[j, i] = math.exp(-distance)
    return matrix


@vector_kernel
def _multiply(matrix: Floats, values: Floats, out: Floats) -> None:
    """The matrix is symmetric, so half of it is read, which is what the time goes on."""
    for i in range(len(values)):
        total, own = 0.0, values[i]
        for j in range(i):
            total += matrix[i, j] * values[j]
            out[j] += matrix[i, j] * own
        out[i] = total
