"""Keeping a web worker on one core.

Its threads hand Python's lock to each other dozens of times a request. Across cores that costs a
fifth of the worker's time.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from epidash.numerics.threads import ALLOWED_CORES


def confine(cores: list[int]) -> None:
    """This thread, and the threads and processes that it starts."""
    with suppress(OSError):  # a sandbox may forbid it, which costs only speed
        os.sched_setaffinity(0, cores)


@contextmanager
def on_every_core() -> Iterator[None]:
    """For starting a job's process."""
    if not ALLOWED_CORES:
        yield
        return
    before = list(os.sched_getaffinity(0))
    confine(ALLOWED_CORES)
    try:
        yield
    finally:
        confine(before)
