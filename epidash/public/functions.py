"""Studies as Python functions. Those without a typed signature here get one from their declaration."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from epidash.models.base import Scenario
from epidash.public.result import ChanceResult, Result, own_copy
from epidash.service.core import Service, shared_service
from epidash.studies import analysis, running
from epidash.studies.catalogue import behind
from epidash.studies.chance import USUAL_RUNS
from epidash.studies.chance import chance as chance_study
from epidash.studies.declaring import Door, Study
from epidash.studies.luck.running import Method

__all__ = ["ChanceResult", "Result", "analyse", "chance", "simulate"]


def perform(study: Study[..., Any], given: Mapping[str, Any], service: Service | None = None) -> Any:
    service = service or shared_service()
    return own_copy(service.compute(service.task(study, given)))


def simulate(scenario: Mapping[str, Any]) -> Result:
    """Run a scenario such as `{"model": "sir", "params": {"r": 2.5}}`.

    Raises ScenarioError, a ValueError, that names the field at fault.
    """
    return simulate_with(shared_service(), scenario)


def simulate_with(service: Service, scenario: Mapping[str, Any]) -> Result:
    return Result(**perform(running.simulate, {"scenario": scenario}, service))


def analyse(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """R0, the equilibria with their eigenvalues, and the papers' estimates beside measured values."""
    return dict(perform(analysis.analyse, {"scenario": scenario}))


def chance(
    scenario: Mapping[str, Any],
    runs: int = USUAL_RUNS,
    seed: int = 0,
    population: float | None = None,
    method: Method = "auto",
) -> ChanceResult:
    """Run a scenario many times, in whole people and with chance. A model in shares needs a `population`."""
    given = {"scenario": scenario, "runs": runs, "seed": seed, "population": population, "method": method}
    return ChanceResult(**perform(chance_study, given))


def _function_of(study: Study[..., Any]) -> Callable[..., Any]:
    parameters = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=each.default,
            annotation=Mapping[str, Any] if each.kind is Scenario else each.kind,
        )
        for name, each in study.inputs.items()
    ]
    signature = inspect.Signature(parameters, return_annotation=study.result_type)

    def function(*arguments: Any, **named: Any) -> Any:
        return perform(study, signature.bind(*arguments, **named).arguments)

    function.__name__ = function.__qualname__ = study.name
    function.__doc__, function.__dict__["__signature__"] = study.function.__doc__, signature
    return function


PUBLIC: dict[str, Any] = {each.name: _function_of(each) for each in behind(Door.PYTHON)}
PUBLIC |= {name: globals()[name] for name in __all__}
