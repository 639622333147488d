"""Thresholds, equilibria and the papers' estimates for one run."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from typing_extensions import TypedDict

from epidash.aliases import Floats
from epidash.models.base import Model, Run, Scenario
from epidash.models.outputs import Equilibrium
from epidash.scenario.display import display_notes
from epidash.studies.declaring import ALONE, Work, study
from epidash.text import mark, number, tr

_ZERO = 1e-11  # a real part this small beside the largest eigenvalue is round-off


Side = Literal["above", "marginal", "below", "unknown"]
Stability = Literal["stable", "marginal", "unstable"]


class Threshold(TypedDict):
    """`factor` is what transmission must be multiplied by to make R0 exactly 1."""

    side: Side
    factor: float | None
    verdict: str


class JudgedEquilibrium(TypedDict):
    label: str
    state: dict[str, float]
    eigenvalues: list[list[float]]
    stable: bool
    stability: Stability
    verdict: str


class CheckedEstimate(TypedDict):
    label: str
    formula: str
    predicted: float | None
    measured: float | None


class Analysis(TypedDict):
    R0: float | None
    R0_formula: str
    infected: list[str]
    threshold: Threshold
    equilibria: list[JudgedEquilibrium]
    estimates: dict[str, CheckedEstimate]
    notes: list[str]


@study(seconds=None)
def analyse(scenario: Scenario, work: Work = ALONE) -> Analysis:
    """Thresholds, equilibria and estimates."""
    run = work.run(scenario if scenario.times is None else replace(scenario, times=None))
    model, notes = scenario.model, display_notes(scenario)
    if run.scenario.interventions:
        notes.append(tr("Equilibria and estimates ignore the interventions; measured values include them."))
    notes += map(str, (*model.remarks(scenario), *model.derivation(scenario)))
    equilibria = [_describe(each, model) for each in model.equilibria(run)]
    if not equilibria:
        notes.append(tr(model.why_no_equilibria))
    estimates: dict[str, CheckedEstimate] = {
        name: {
            "label": tr(each.label),
            "formula": each.formula,
            "predicted": _finite(each.predicted),
            "measured": _finite(each.measured),
        }
        for name, each in model.estimates(run).items()
    }
    return {
        "R0": run.summary["R0"],
        "R0_formula": model.r0_formula,
        "infected": list(model.infected_names),
        "threshold": _threshold(run.r0),
        "equilibria": equilibria,
        "estimates": estimates,
        "notes": notes,
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _threshold(r0: float) -> Threshold:
    side: Side
    if math.isnan(r0):
        side, verdict = "unknown", tr("This model does not give its R₀.")
    elif math.isinf(r0):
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
    return {"side": side, "factor": _finite(1 / r0) if 0 < r0 < math.inf else None, "verdict": verdict}


def _describe(equilibrium: Equilibrium, model: Model) -> JudgedEquilibrium:
    roots = sorted(
        (complex(root) for root in equilibrium.eigenvalues), key=lambda root: (-root.real, -root.imag)
    )
    stability, verdict = _classify(equilibrium, model)
    return {
        "label": equilibrium.title,
        "state": {name: float(value) for name, value in equilibrium.state.items()},
        "eigenvalues": [[root.real + 0.0, root.imag + 0.0] for root in roots],
        "stable": stability == "stable",
        "stability": stability,
        "verdict": verdict,
    }


def _period(root: complex) -> str:
    return number(2 * math.pi / abs(root.imag), 4)


def _classify(equilibrium: Equilibrium, model: Model) -> tuple[Stability, str]:
    leading = equilibrium.leading()
    noise = _ZERO * min(1.0, max(map(abs, equilibrium.across()), default=0.0)) + 1e-15
    is_free = bool(model.infected_names) and not any(map(equilibrium.state.get, model.infected_names))
    if leading.real > noise:
        doubling = number(math.log(2) / leading.real, 3)
        if is_free:
            return "unstable", tr(
                "Unstable: an outbreak grows, with a doubling time of {time}.", time=doubling
            )
        if leading.imag:
            message = mark("Unstable: growing waves of period {period}, with a doubling time of {time}.")
            return "unstable", tr(message, period=_period(leading), time=doubling)
        return "unstable", tr("Unstable: a disturbance grows, with a doubling time of {time}.", time=doubling)
    if leading.real >= -noise:
        if leading.imag:
            message = mark(
                "Marginal: small waves of period {period} neither grow nor fade, so the linear analysis cannot decide."
            )
            return "marginal", tr(message, period=_period(leading))
        return "marginal", tr("Marginal: an eigenvalue is zero, so the linear analysis cannot decide.")
    if equilibrium.neutral:
        return "marginal", tr(
            "Marginal: one of a line of equilibria. An outbreak here dies out, but at a slightly different level."
        )
    # Waves that outlast their own period are seen, even beside a slower drift.
    waves = [
        root for root in equilibrium.across() if abs(root.imag) > -2 * math.pi * root.real and not is_free
    ]
    leading = leading if leading.imag else max(waves, key=lambda root: root.real, default=leading)
    halving = number(math.log(2) / -leading.real, 3)
    if leading.imag:
        message = mark("Stable: damped waves of period {period}, with a half-life of {time}.")
        return "stable", tr(message, period=_period(leading), time=halving)
    if is_free and not model.not_susceptible(equilibrium.state):
        return "stable", tr("Stable: the infection dies out, with a half-life of {time}.", time=halving)
    return "stable", tr("Stable: it settles without waves, with a half-life of {time}.", time=halving)


def bifurcation(run: Run) -> tuple[Floats, Floats]:
    """The long-run outcome against R0, as transmission is scaled. NaN where it is not known."""
    scenario, r0 = run.scenario, run.r0
    if not 1e-12 <= r0 < math.inf:
        return np.empty(0), np.empty(0)
    reach = max(3.0, 1.3 * r0)
    levels = np.unique([*np.linspace(0, 1, 6), *(1 + (reach - 1) * np.linspace(0, 1, 40) ** 2.5), r0])
    outcomes = [scenario.model.long_run(scenario, level / r0) for level in levels.tolist()]
    return levels, np.array(outcomes, dtype=float)
