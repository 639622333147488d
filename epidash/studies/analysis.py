"""Thresholds, equilibria and the papers' estimates for one run."""

import math

import numpy as np

from epidash.aliases import Floats, Json
from epidash.models.outputs import Equilibrium, Run
from epidash.text import mark, number, tr

_ZERO = 1e-11  # a real part this small beside the largest eigenvalue is round-off


def analyse(run: Run) -> Json:
    model, r0 = run.scenario.model, run.summary["R0"]
    notes = []
    if run.scenario.interventions:
        notes.append(tr("Equilibria and estimates ignore the interventions; measured values include them."))
    equilibria = [_describe(each) for each in model.equilibria(run)]
    if not equilibria:
        notes.append(tr("This crowd is too large to list its eigenvalues."))
    estimates = {
        name: {
            "label": tr(each.label),
            "formula": each.formula,
            "predicted": _finite(each.predicted),
            "measured": _finite(each.measured),
        }
        for name, each in model.estimates(run).items()
    }
    return {
        "R0": r0,
        "R0_formula": model.r0_formula,
        "threshold": _threshold(r0),
        "equilibria": equilibria,
        "estimates": estimates,
        "notes": notes,
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _threshold(r0: float | None) -> Json:
    """`factor` is what transmission must be multiplied by to make R0 exactly 1."""
    if r0 is None:
        side, verdict = (
            "above",
            tr("R₀ is infinite, because some of the infected never stop being infectious."),
        )
    elif abs(r0 - 1) < 1e-12:
        side, verdict = (
            "marginal",
            tr("Exactly at the threshold: a marginal case, with no exponential growth or decay."),
        )
    elif r0 > 1:
        cut = number(100 * (1 - 1 / r0), 3)
        side, verdict = (
            "above",
            tr("Above the threshold. Cutting transmission by {cut}% would reach it.", cut=cut),
        )
    elif r0 > 1e-300:
        times = number(1 / r0, 4)
        side, verdict = (
            "below",
            tr("Below the threshold. Transmission would have to be {times} times higher.", times=times),
        )
    else:
        side, verdict = "below", tr("Below the threshold: there is no transmission.")
    return {"side": side, "factor": _finite(1 / r0) if r0 else None, "verdict": verdict}


def _describe(equilibrium: Equilibrium) -> Json:
    roots = sorted(
        (complex(root) for root in equilibrium.eigenvalues), key=lambda root: (-root.real, -root.imag)
    )
    stability, verdict = _classify(equilibrium)
    return {
        "label": tr(equilibrium.label),
        "state": {name: float(value) for name, value in equilibrium.state.items()},
        "eigenvalues": [[root.real + 0.0, root.imag + 0.0] for root in roots],
        "stable": stability == "stable",
        "stability": stability,
        "verdict": verdict,
    }


def _classify(equilibrium: Equilibrium) -> tuple[str, str]:
    leading = equilibrium.leading()
    noise = _ZERO * min(1.0, max(map(abs, equilibrium.across()), default=0.0)) + 1e-15
    if leading.real > noise:
        doubling = number(math.log(2) / leading.real, 3)
        return "unstable", tr("Unstable: an outbreak grows, with a doubling time of {time}.", time=doubling)
    if leading.real >= -noise:
        return "marginal", tr("Marginal: an eigenvalue is zero, so the linear analysis cannot decide.")
    if equilibrium.neutral:
        return "marginal", tr(
            "Marginal: one of a line of equilibria. An outbreak here dies out, but at a slightly different level."
        )
    halving = number(math.log(2) / -leading.real, 3)
    if leading.imag:
        message = mark("Stable: damped waves of period {period}, with a half-life of {time}.")
        return "stable", tr(message, period=number(2 * math.pi / abs(leading.imag), 4), time=halving)
    if equilibrium.state["I"] == 0 and equilibrium.state["S"] == 1:
        return "stable", tr("Stable: the infection dies out, with a half-life of {time}.", time=halving)
    return "stable", tr("Stable: it settles without waves, with a half-life of {time}.", time=halving)


def bifurcation(run: Run) -> tuple[Floats, Floats]:
    """The long-run outcome against R0, as transmission is scaled. NaN where it is not known."""
    scenario, r0 = run.scenario, run.summary["R0"]
    if not r0 or r0 < 1e-12:
        return np.empty(0), np.empty(0)
    reach = max(3.0, 1.3 * r0)
    levels = np.unique([*np.linspace(0, 1, 6), *(1 + (reach - 1) * np.linspace(0, 1, 40) ** 2.5), r0])
    outcomes = [scenario.model.long_run(scenario, level / r0) for level in levels.tolist()]
    return levels, np.array(outcomes, dtype=float)
