"""What a scenario's interventions did, against the same scenario without them."""

from dataclasses import replace

import numpy as np

from epidash.aliases import Floats, Json, Progress, no_progress
from epidash.models.crowds import dynamics
from epidash.models.inputs import Scenario
from epidash.models.outputs import Run
from epidash.studies import simulation
from epidash.studies.incidence import new_cases

_CROWD_MOMENTS = 30  # each needs an eigenvalue of its own


def effects(scenario: Scenario, progress: Progress = no_progress) -> Json:
    scenario = replace(scenario, times=None)
    run, cases = _run_and_cases(scenario, lambda done: progress(0.3 * done))
    bare, bare_cases = run, cases
    if scenario.interventions:
        bare, bare_cases = _run_and_cases(
            replace(scenario, interventions=()), lambda done: progress(0.3 + 0.3 * done)
        )
    times, reproduction = effective_reproduction(run, lambda done: progress(0.6 + 0.4 * done))
    return {
        "with": {**run.summary, "cases": cases, "t": run.t, "I": run.series["I"]},
        "without": {**bare.summary, "cases": bare_cases, "t": bare.t, "I": bare.series["I"]},
        "reproduction": {"t": times, "values": reproduction},
        "rebound": _rebound(run),
    }


def _run_and_cases(scenario: Scenario, progress: Progress) -> tuple[Run, float]:
    solution = simulation.solve(scenario, progress)
    run = simulation.measure(scenario, solution)
    return run, float(run.series["I"][0] + new_cases(scenario, solution, np.unique(run.t[[0, -1]])).sum())


def _rebound(run: Run) -> Json | None:
    """The highest I after a lifting that found it falling, if it rises again."""
    infectious = run.series["I"]
    for end in sorted(each.end for each in run.scenario.interventions if each.end and each.end < run.t[-1]):
        lifted = max(1, int(run.t.searchsorted(end - 1e-9)))
        lifted -= lifted > 1 and run.scenario.model.horizon.whole  # that day already has the new rate
        after = infectious[lifted:]
        rising = after > np.minimum.accumulate(after) * 1.01
        if infectious[lifted] < infectious[lifted - 1] and rising.any():
            top = lifted + int(np.where(rising, after, 0).argmax())
            return {
                "time": float(run.t[top]),
                "value": float(infectious[top]),
                "still_rising": top == len(run.t) - 1,
            }
    return None


def effective_reproduction(run: Run, progress: Progress = no_progress) -> tuple[Floats, Floats]:
    """Times and values. At an edge the value jumps between two neighbouring times."""
    scenario, model = run.scenario, run.scenario.model
    times, values = [], []
    base = run.t
    if run.crowd:
        base = run.crowd.times[:: len(run.crowd.times) // _CROWD_MOMENTS + 1]
        crowd, sums = run.crowd.crowd, dynamics.pair_sums(run.crowd.crowd, scenario.params["L0"])
    for start, end, factors in scenario.stretches():
        last = end if end == scenario.t_end else np.nextafter(end, 0)
        t = np.unique([start, *base[(base > start) & (base < end)], last])
        times.append(t)
        if run.crowd:
            found = []
            for moment in t:
                beta = crowd.beta * factors.get("beta", 1.0) * np.abs(1 - run.crowd.at(moment).sum(axis=0))
                found.append(
                    dynamics.spectral_radius(
                        replace(crowd, beta=beta, gamma=crowd.gamma * factors.get("gamma", 1.0)), sums
                    )
                )
                progress(moment / scenario.t_end)
            values.append(np.array(found))
        else:
            states = {name: np.interp(t, run.t, series) for name, series in run.series.items()}
            values.append(
                model.reproduction(replace(scenario, params=model.rates(scenario.params, factors)), states)
            )
    return np.concatenate(times), np.concatenate(values)
