"""A run as callers receive it."""

from dataclasses import dataclass

from epidash.aliases import Floats, Json
from epidash.models.inputs import Scenario
from epidash.models.outputs import Run
from epidash.scenario.document import to_document


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `epidash.simulate`. Its contents are the caller's own to change."""

    scenario: Json
    t: Floats
    series: dict[str, Floats]
    summary: Json
    individuals: dict[str, Floats] | None = None

    def to_dict(self) -> Json:
        """Plain lists and numbers, ready for strict JSON."""
        document = {
            "scenario": _copy(self.scenario),
            "t": self.t.tolist(),
            "series": {name: values.tolist() for name, values in self.series.items()},
            "summary": _copy(self.summary),
        }
        if self.individuals is not None:
            document["individuals"] = {name: values.tolist() for name, values in self.individuals.items()}
        return document


def _copy(document: Json) -> Json:
    return {
        key: _copy(value) if isinstance(value, dict) else list(value) if isinstance(value, list) else value
        for key, value in document.items()
    }


def result_of(run: Run, scenario: Scenario) -> Result:
    individuals = None
    if run.crowd:
        columns = (run.crowd.crowd.x, run.crowd.crowd.y, *run.crowd.final)
        names = ("x", "y", "P_S", "P_I", "P_R")
        individuals = {name: column.copy() for name, column in zip(names, columns, strict=True)}
    series = {name: values.copy() for name, values in run.series.items()}
    return Result(to_document(scenario), run.t.copy(), series, _copy(dict(run.summary)), individuals)
