"""What a model hands back: its solution, and the parts of its analysis."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from epidash.aliases import Floats
from epidash.models.inputs import Scenario

if TYPE_CHECKING:
    from epidash.models.crowds.history import CrowdHistory


@dataclass(frozen=True)
class Solution:
    sample: Callable[[Floats], dict[str, Floats]]
    drawing_times: Callable[[Floats], Floats]
    # Times and ln I, from first to last, with I monotonic in between.
    outline: tuple[Floats, Floats]
    first_wave_index: int = 0  # where in the outline the search for waves begins
    jumps: tuple[float, ...] = ()  # times that a drawing must have
    evaluations: int = 0
    knots: Floats | None = None  # the solution is smooth between them
    crowd: "CrowdHistory | None" = None


@dataclass(frozen=True, eq=False)
class Run:
    """A solved scenario. It is shared through the cache, so its arrays are read-only."""

    scenario: Scenario
    t: Floats
    series: Mapping[str, Floats]
    summary: Mapping[str, Any]
    peak_logs: Floats  # ln I at each peak
    trough_logs: Floats  # ln I at the lowest point between each peak and the next
    evaluations: int
    crowd: "CrowdHistory | None"

    @property
    def nbytes(self) -> int:
        inputs = [self.scenario.times, self.scenario.history, *(self.scenario.individuals or {}).values()]
        arrays = [self.t, *self.series.values(), *(each for each in inputs if each is not None)]
        small = 4000 + 200 * len(self.scenario.interventions) + 64 * len(self.peak_logs)
        return small + sum(each.nbytes + 128 for each in arrays) + (self.crowd.nbytes if self.crowd else 0)

    def growth_rate(self, at_end: bool) -> float | None:
        """The slope of ln I over the first or last hundredth of the run."""
        t, infectious = self.t, self.series["I"]
        if len(t) < 2:
            return None
        reach = (t[-1] - t[0]) / 100
        first = min(int(t.searchsorted(t[-1] - reach)), len(t) - 2) if at_end else 0
        last = len(t) - 1 if at_end else max(int(t.searchsorted(t[0] + reach)), 1)
        if min(infectious[first], infectious[last]) < 1e-300:
            return None
        return (math.log(infectious[last]) - math.log(infectious[first])) / float(t[last] - t[first])


@dataclass(frozen=True)
class Equilibrium:
    label: str
    state: Mapping[str, float]
    eigenvalues: Sequence[complex]
    # How many of the eigenvalues are zero because the point lies on a line of equilibria.
    neutral: int = 0

    def across(self) -> list[complex]:
        """The eigenvalues, less the zeros that lead along the line."""
        return sorted(map(complex, self.eigenvalues), key=abs)[self.neutral :]

    def leading(self) -> complex:
        return max(self.across(), key=lambda root: root.real, default=complex(-math.inf))


@dataclass(frozen=True)
class Estimate:
    label: str
    formula: str
    predicted: float | None
    measured: float | None
