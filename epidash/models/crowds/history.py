"""Snapshots of every individual, few enough to keep for a million of them."""

from dataclasses import dataclass

import numpy as np

from epidash.aliases import Array, Floats
from epidash.models.crowds.layouts import Crowd
from epidash.numerics.jit import kernel

_FULL = 65_535  # a probability of 1 in a 16-bit snapshot
_ARRIVAL = 0.1
_MOST_VALUES = 48_000_000


@dataclass(frozen=True)
class CrowdHistory:
    crowd: Crowd
    times: Floats
    frames: tuple[Array, ...]  # each holds a row of P_I and a row of P_R, as parts of _FULL
    final: Floats  # P_S, P_I and P_R at the horizon, in full precision
    r0: float
    exact: bool

    @property
    def nbytes(self) -> int:
        return 3 * self.final.nbytes + sum(frame.nbytes for frame in self.frames)

    def at(self, t: float) -> Floats:
        """P_I and P_R of everyone, interpolated between snapshots."""
        place = float(np.interp(t, self.times, np.arange(len(self.times))))
        before, weight = int(place), place % 1
        values = self.frames[before] * ((1 - weight) / _FULL)
        return np.asarray(values + self.frames[before + 1] * (weight / _FULL) if weight else values)

    def arrival(self) -> Floats:
        """When each person's chance of having been infected passes a tenth. NaN if it never does."""
        level = self.crowd.removed * _FULL + _ARRIVAL * _FULL
        before = self.frames[0].sum(axis=0, dtype=float)
        arrival = np.where(before >= level, 0.0, np.nan)
        for start, end, frame in zip(self.times, self.times[1:], self.frames[1:], strict=False):
            after = frame.sum(axis=0, dtype=float)
            new = np.flatnonzero(np.isnan(arrival) & (after >= level))
            arrival[new] = start + (end - start) * (level[new] - before[new]) / (after[new] - before[new])
            before = after
        return arrival

    def follow(self, person: int) -> dict[str, Floats]:
        """One individual's probabilities at `times`."""
        infected, removed = np.array([frame[:, person] for frame in self.frames], dtype=int).T
        return {"S": (_FULL - infected - removed) / _FULL, "I": infected / _FULL, "R": removed / _FULL}


class Recorder:
    """Keeps every nth snapshot offered, doubling n when full, so frames follow the solver's pace."""

    def __init__(self, people: int) -> None:
        self.times: list[float] = []
        self.frames: list[Array] = []
        self._room = min(200, max(32, _MOST_VALUES // people)) // 2 * 2
        self._offered, self._stride = 0, 1

    def offer(self, t: float, probabilities: Floats, last: bool = False) -> None:
        due = self._offered % self._stride == 0
        self._offered += 1
        if due and len(self.frames) == self._room:
            del self.times[1::2], self.frames[1::2]
            self._stride *= 2
        if due or last:
            frame = np.empty((2, probabilities.shape[1]), np.uint16)
            _round(probabilities, frame)
            self.times.append(t)
            self.frames.append(frame)


@kernel
def _round(probabilities: Floats, frame: Array) -> None:
    """Rounding P_I + P_R rather than P_R keeps their sum within 1."""
    for i in range(frame.shape[1]):
        infected = int(probabilities[1, i] * _FULL + 0.5)
        frame[0, i] = infected
        frame[1, i] = int((probabilities[1, i] + probabilities[2, i]) * _FULL + 0.5) - infected


def before_the_start(crowd: Crowd) -> CrowdHistory:
    """The crowd as it stands at t = 0, to be drawn without solving anything."""
    recorder, state = Recorder(len(crowd.x)), np.array([crowd.susceptible, crowd.infected, crowd.removed])
    recorder.offer(0.0, state)
    return CrowdHistory(crowd, np.zeros(1), tuple(recorder.frames), state, np.nan, True)
