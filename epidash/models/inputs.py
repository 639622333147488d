"""A scenario that has passed validation, as the models receive it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from epidash.aliases import Floats

if TYPE_CHECKING:
    from epidash.models.base import Model

Params = Mapping[str, Any]
Factors = Mapping[str, float]
Shares = Mapping[str, Floats]


@dataclass(frozen=True)
class Limits:
    people: int = 1_000_000
    samples: int = 200_000
    steps: int = 200_000


@dataclass(frozen=True)
class Intervention:
    start: float
    end: float | None
    factor: float
    parameter: str | None  # None: every transmission rate of a model that has several


@dataclass(frozen=True, eq=False)
class Scenario:
    model: "Model"
    params: Params
    t_end: float
    times: Floats | None = None
    interventions: tuple[Intervention, ...] = ()
    individuals: Mapping[str, Floats] | None = None
    history: Floats | None = None
    # Carried for the page; they do not change the run.
    comparisons: tuple[tuple[str, "Scenario"], ...] = ()
    display: Mapping[str, Any] | None = None
    limits: Limits = Limits()

    def with_params(self, **changes: Any) -> "Scenario":
        """A variation for internal use. It is not validated again."""
        return replace(self, params={**self.params, **changes})

    def factors_at(self, t: float) -> dict[str, float]:
        """What multiplies each parameter at time t."""
        factors: dict[str, float] = {}
        for each in self.interventions:
            if each.start <= t and (each.end is None or t < each.end):
                for name in (each.parameter,) if each.parameter else self.model.transmission:
                    factors[name] = factors.get(name, 1.0) * each.factor
        return factors

    def edges(self) -> list[float]:
        """Every time at which the factors can change, 0 included."""
        ends = (each.end for each in self.interventions if each.end is not None)
        return sorted({0.0, *(each.start for each in self.interventions), *ends})

    def stretches(self) -> Iterator[tuple[float, float, dict[str, float]]]:
        """`(start, end, factors)` for each span of constant rates up to the horizon."""
        starts = [edge for edge in self.edges() if edge < self.t_end]
        for start, end in zip(starts, [*starts[1:], self.t_end], strict=True):
            yield start, end, self.factors_at(start)
