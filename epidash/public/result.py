"""A run as callers receive it."""

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import orjson

from epidash.aliases import Floats, Json


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `epidash.simulate`. Its contents are the caller's own to change."""

    scenario: Json
    t: Floats
    series: dict[str, Floats]
    summary: Json
    individuals: dict[str, Floats] | None = None
    notes: list[str] = field(default_factory=list)
    dates: list[str] | None = None
    new_infections: Floats | None = None

    def to_dict(self) -> Json:
        """Plain lists and numbers, ready for strict JSON."""
        document = {
            "scenario": own_copy(self.scenario),
            "t": self.t.tolist(),
            "series": {name: values.tolist() for name, values in self.series.items()},
            "new_infections": None if self.new_infections is None else self.new_infections.tolist(),
            "summary": own_copy(self.summary),
            "notes": list(self.notes),
        }
        if self.dates is not None:
            document["dates"] = list(self.dates)
        if self.individuals is not None:
            document["individuals"] = {name: values.tolist() for name, values in self.individuals.items()}
        return document


@dataclass(frozen=True, eq=False)
class ChanceResult:
    """The outcome of `epidash.chance`. Each of `series` has a row for each run, and a column for each of `t`."""

    scenario: Json
    t: Floats
    series: dict[str, Floats]
    equations: dict[str, Floats]
    infections: Floats | None
    extinct_at: Floats | None
    summary: Json | None
    method: str
    events: float
    notes: list[str]
    dates: list[str] | None = None

    def to_dict(self) -> Json:
        """Plain lists and numbers, ready for strict JSON."""
        document = {name: value for name, value in vars(self).items() if name != "dates" or value is not None}
        return cast(Json, orjson.loads(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)))


def own_copy(value: Any) -> Any:
    """Results share their parts with the cache. `copy.deepcopy` would take longer than a run."""
    if isinstance(value, dict):
        return {key: own_copy(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(value) if value and isinstance(value[0], float) else list(map(own_copy, value))
    return value.copy() if isinstance(value, np.ndarray) else value
