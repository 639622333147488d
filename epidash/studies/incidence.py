"""New cases: the flow into I over each reporting interval."""

import numpy as np

from epidash.aliases import Floats
from epidash.models.inputs import Scenario
from epidash.models.outputs import Solution

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def new_cases(scenario: Scenario, solution: Solution, times: Floats) -> Floats:
    """As shares, between each of the ascending times and the next.

    The flow is integrated, not differenced, so that it keeps its precision in the tail.
    """
    if solution.knots is None:
        series = solution.sample(times)
        return np.diff(series["x"]) if "x" in series else -np.diff(series["S"])
    cuts = np.union1d(times, solution.knots[(solution.knots > times[0]) & (solution.knots < times[-1])])
    middles, halves = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts) / 2
    amounts = np.zeros(len(middles))
    for start, end, factors in scenario.stretches():
        inside = slice(*cuts[:-1].searchsorted([start, end]))
        series = solution.sample((middles[inside, None] + halves[inside, None] * _NODES).ravel())
        flow = scenario.model.infections(series, scenario.model.rates(scenario.params, factors))
        amounts[inside] = np.reshape(np.asarray(flow), (-1, len(_NODES))) @ _WEIGHTS * halves[inside]
    return np.add.reduceat(amounts, cuts.searchsorted(times[:-1])) if len(times) > 1 else amounts
