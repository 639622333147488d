"""Finding out that work is long, when no forecast could tell.

Solvers count their operations in nominal seconds, so the outcome does not depend on the machine's load.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class TurnsOutLongError(Exception):
    """The work has outrun what was allowed for it here. As a job it would go on."""


@dataclass
class _Budget:
    left: float


_budget: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def allowing(seconds: float = math.inf) -> Iterator[None]:
    token = _budget.set(_Budget(seconds))
    try:
        yield
    finally:
        _budget.reset(token)


def spend(seconds: float) -> None:
    if budget := _budget.get():
        budget.left -= seconds
        if budget.left < 0:
            raise TurnsOutLongError


def left() -> float:
    return budget.left if (budget := _budget.get()) else math.inf
