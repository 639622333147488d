"""What every model declares and computes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epidash.aliases import Floats, Json, Progress
from epidash.models.inputs import Factors, Params, Scenario, Shares
from epidash.models.outputs import Equilibrium, Estimate, Run, Solution
from epidash.models.papers import Paper
from epidash.models.parameters import DAYS, Number, Parameter
from epidash.numerics import ode
from epidash.text import mark, tr


@dataclass(frozen=True)
class Series:
    name: str
    label: str
    compartment: str  # decides the colour: S, E, I, R or x
    secondary: bool = False  # drawn dashed


SUSCEPTIBLE = Series("S", mark("Susceptible"), "S")
LATENT = Series("E", mark("Latent"), "E")
INFECTIOUS = Series("I", mark("Infectious"), "I")
RECOVERED = Series("R", mark("Recovered"), "R")
EVER_INFECTED = Series("x", mark("Ever infected"), "x")


class Model(ABC):
    id: str
    position: int  # in the picker
    title: str
    question: str
    equations: tuple[str, ...]
    paper: Paper
    parameters: tuple[Parameter, ...]
    horizon: Number
    series: tuple[Series, ...] = (SUSCEPTIBLE, INFECTIOUS, RECOVERED)
    transmission: tuple[str, ...]  # what an intervention scales by default; R0 is linear in them
    r0_formula: str
    phase_axis = "R"
    herd_threshold = True  # whether cases fall once S is below 1/R0
    first_time = 0.0
    extra_keys: tuple[str, ...] = ()  # "individuals" or "history"
    endemic = False  # whether `long_run` is a lasting level of I rather than a final size

    @cached_property
    def by_name(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    @cached_property
    def defaults(self) -> Params:
        return {each.name: each.check(each.default, each.name) for each in self.parameters}

    @cached_property
    def rate_names(self) -> list[str]:
        return [each.name for each in self.parameters if isinstance(each, Number) and each.rate]

    def time_unit(self, params: Params) -> str:
        return DAYS

    def check(self, scenario: Scenario) -> None:  # noqa: B027
        """Raise ScenarioError if values that are valid alone do not go together."""

    def inactive(self, scenario: Scenario) -> set[str]:
        """The parameters that something else in the scenario overrides."""
        return set()

    def rates(self, params: Params, factors: Factors) -> Params:
        """The parameters in force under the given interventions."""
        return {**params, **{name: params[name] * factor for name, factor in factors.items()}}

    def check_rates(self, scenario: Scenario, factors: Factors) -> None:
        """Raise ScenarioError if interventions take a rate out of its range."""
        rates = self.rates(scenario.params, factors)
        for name in factors:
            self.by_name[name].check(rates[name], name)

    def seconds(self, scenario: Scenario) -> float:
        """A rough forecast of the solving time, which decides whether the run is a job."""
        return 0.0

    @abstractmethod
    def solve(self, scenario: Scenario, progress: Progress) -> Solution: ...

    @abstractmethod
    def r0(self, scenario: Scenario) -> float:
        """The basic reproduction number before interventions. It may be infinite."""

    def equilibria(self, run: Run) -> list[Equilibrium]:
        return []

    def estimates(self, run: Run) -> dict[str, Estimate]:
        return {}

    def infections(self, series: Shares, rates: Params) -> Floats | None:
        """The flow into I, where it is not simply the fall in S."""
        return None

    def reproduction(self, scenario: Scenario, series: Shares) -> Floats:
        """The effective reproduction number in the given states, at the scenario's rates."""
        return np.where(series["S"] > 0, self.r0(scenario), 0.0) * series["S"]

    def early_growth(self, run: Run) -> float | None:
        """The exponential rate of a small outbreak, before interventions. Negative if it fades."""
        found = self.equilibria(run)
        return found[0].leading().real if found else None

    def population_of(self, series: str, params: Params) -> float:
        """The population that a series is a share of, in units of the main one."""
        return 1.0

    def long_run(self, scenario: Scenario, factor: float) -> float | None:
        """Where the run ends up if transmission is multiplied by `factor`, when that is known."""
        return None

    def describe(self) -> Json:
        return {
            "id": self.id,
            "title": tr(self.title),
            "question": tr(self.question),
            "equations": list(self.equations),
            "paper": {"citation": tr(self.paper.citation), "url": self.paper.url},
            "parameters": [parameter.describe() for parameter in self.parameters],
            "t_end": self.horizon.describe(),
            "series": [{"name": each.name, "label": tr(each.label)} for each in self.series],
            "transmission": list(self.transmission),
        }


class OdeModel(Model):
    """A model of ordinary differential equations, with ln I as its first variable."""

    @abstractmethod
    def start(self, params: Params) -> tuple[ode.System, Floats]:
        """The system and its initial state."""

    @abstractmethod
    def constants(self, rates: Params) -> Floats:
        """What the compiled derivative reads."""

    @abstractmethod
    def shares(self, states: Floats, params: Params) -> dict[str, Floats]:
        """The series, from the solver's variables (one a row)."""

    def solve(self, scenario: Scenario, progress: Progress) -> Solution:
        params = scenario.params
        stretches = [
            (end, self.constants(self.rates(params, factors))) for _, end, factors in scenario.stretches()
        ]
        curve = ode.solve(*self.start(params), stretches, scenario.limits.steps)
        return Solution(
            lambda times: self.shares(curve.at(times), params),
            curve.drawing_times,
            curve.outline(0),
            evaluations=curve.evaluations,
            knots=curve.knots,
        )


def whole_population(**parts: Floats) -> dict[str, Floats]:
    """The parts divided by their sum, which the solver holds at 1 only to its tolerance."""
    first, *others = parts.values()
    total = sum(others, first)
    return {name: part / total for name, part in parts.items()}
