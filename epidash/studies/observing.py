"""Holding a model against case counts: what was observed, and what the model expects there."""

import math
from dataclasses import dataclass, replace

import numpy as np

from epidash.aliases import Floats
from epidash.data.counts import Counts
from epidash.data.series import when
from epidash.errors import ScenarioError
from epidash.models.inputs import Scenario
from epidash.studies import simulation
from epidash.studies.incidence import new_cases
from epidash.text import tr


@dataclass(frozen=True)
class Observations:
    """Active cases at `t`, or new cases from `since` to `t`, on the model's clock."""

    t: Floats
    values: Floats
    since: Floats | None
    origin: float  # the file's time at the model's t = 0
    notes: list[str]

    def horizon(self) -> int:
        return max(1, math.ceil(self.t[-1]))

    def expected(self, scenario: Scenario) -> Floats:
        """As shares."""
        solution = simulation.solve(replace(scenario, t_end=self.horizon()))
        if self.since is None:
            return solution.sample(self.t)["I"]
        cuts = np.union1d(self.since, self.t)
        return new_cases(scenario, solution, cuts)[cuts.searchsorted(self.t) - 1]


def observe(counts: Counts, scenario: Scenario) -> Observations:
    """Cumulative counts go in through their increments, whose errors are independent."""
    first, t, values, notes = scenario.model.first_time, counts.t, counts.values, []
    if scenario.history is not None and counts.first_day is not None:
        origin = -first  # a history starts on the file's first date
    elif counts.first_day is None and first <= t[0] <= max(first, t[-1] - t[0]):
        origin = 0.0  # the file's own clock
    else:
        origin = t[0] - first
        notes.append(tr("The model starts on {start}.", start=counts.label(t[0])))
    if counts.in_weeks:
        notes.append(tr("The file counts weeks, so times and rates are in weeks."))
    if scenario.model.horizon.whole and ((t - origin) % 1).any():
        raise ScenarioError("time", tr("The day-by-day model needs whole days."))
    since = None
    if counts.kind == "cumulative":
        t, values = t[np.isfinite(values)], values[np.isfinite(values)]
        since, t, values = t[:-1], t[1:], np.diff(values)
    elif counts.kind == "new" and len(t) > 1:
        since = np.append(2 * t[0] - t[1], t[:-1])
    usable = np.isfinite(values)
    if since is not None and len(since) and since[0] - origin < first:
        usable[0] = False
        notes.append(tr("The first count covers time before the model starts, and is left out."))
    if (negative := usable & (values < 0)).any():
        notes.append(
            tr(
                "Negative corrections are left out of the fit: {count} ({when}).",
                count=int(negative.sum()),
                when=when(counts, t[negative]),
            )
        )
    if not (usable := usable & ~negative).any():
        raise ScenarioError("file", tr("At least two counts are needed."))
    scenario.model.horizon.check(max(1, math.ceil(t[-1] - origin)), "time")
    return Observations(
        t[usable] - origin,
        values[usable],
        None if since is None else since[usable] - origin,
        float(origin),
        notes,
    )
