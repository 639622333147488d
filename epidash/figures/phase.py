"""The phase portrait: any series against any other, with the direction of time."""

from functools import cache

import numpy as np

from epidash.aliases import Floats
from epidash.figures.chart import Axis, Chart
from epidash.figures.style import COMPARTMENTS, NEUTRAL, short_name
from epidash.figures.time_series import Scale
from epidash.models.base import Model
from epidash.models.outputs import Equilibrium, Run
from epidash.numerics.thinning import evenly_along
from epidash.text import tr

_ARROWS = np.array([0.06, 0.17, 0.33, 0.5, 0.7, 0.9])


@cache
def axis_choices(model: Model) -> dict[str, str]:
    """A series' name, or `lg_` and its name, with a short label."""
    plain = {each.name: short_name(each.name) for each in model.series}
    return plain | {f"lg_{name}": f"lg {label}" for name, label in plain.items()}


def phase_portrait(
    run: Run, x_choice: str, y_choice: str, scale: Scale, equilibria: list[Equilibrium]
) -> Chart:
    model = run.scenario.model
    labels, short = {each.name: tr(each.label) for each in model.series}, axis_choices(model)
    x_name, y_name = x_choice.removeprefix("lg_"), y_choice.removeprefix("lg_")
    axes = [
        Axis(
            tr("{symbol}  ({name}, share)", symbol=short[choice], name=labels[name].lower()),
            exponents=choice != name,
            decades=scale.decades,
        )
        for choice, name in ((x_choice, x_name), (y_choice, y_name))
    ]
    chart, x, y = Chart(*axes), run.series[x_name], run.series[y_name]
    colour = COMPARTMENTS[next(each.compartment for each in model.series if each.name == y_name)]
    path = chart.line(tr("Path"), x, y, colour, width=2, showlegend=False)
    first = 0
    if min(x[0], y[0]) <= 0:  # a logarithm has no place for zero
        first = int(np.argmax(((x > 0) | (not chart.x.exponents)) & ((y > 0) | (not chart.y.exponents))))
    chart.points(tr("Start"), [x[first]], [y[first]], colour, "circle-open")
    for equilibrium in equilibria:
        if equilibrium.state["I"] > 0 or not (chart.x.exponents or chart.y.exponents):
            chart.x.place([equilibrium.state[x_name]])
            chart.y.place([equilibrium.state[y_name]])
    _add_equilibria(chart, equilibria, x_name, y_name)
    _add_arrows(chart, x, y, path, colour)
    if model.herd_threshold and (r0 := run.summary["R0"]) and r0 > 1:
        levels = {"S": 1 / r0, "R": 1 - 1 / r0, "x": 1 - 1 / r0}
        meaning = tr("Herd immunity") if "R" in labels else tr("Threshold")
        for name, upright in ((x_name, True), (y_name, False)):
            if name in levels:
                chart.rule(meaning, levels[name], upright)
    return chart


def _add_equilibria(chart: Chart, equilibria: list[Equilibrium], x_name: str, y_name: str) -> None:
    """One with no infection lies infinitely far down a log axis, so it is shown at that edge."""
    if not equilibria:
        return
    coordinates = []
    for axis, name in ((chart.x, x_name), (chart.y, y_name)):
        low, high = axis.ends()
        edge = 10 ** max(low + 0.015 * (high - low), -320) if axis.exponents else 0.0
        coordinates.append([each.state[name] or edge for each in equilibria])
    at_edge = chart.x.exponents or chart.y.exponents
    shapes = ["triangle-down" if at_edge and each.state["I"] == 0 else "diamond" for each in equilibria]
    trace = {
        "name": tr("Equilibrium"),
        "mode": "markers",
        "marker": {"color": NEUTRAL, "size": 11, "symbol": shapes},
        "text": [tr(each.label) for each in equilibria],
        "cliponaxis": False,
        "hovertemplate": "%{text}<extra></extra>",
    }
    chart.add(trace, coordinates[0], coordinates[1], fit=False)


def _add_arrows(chart: Chart, x: Floats, y: Floats, path: tuple[Floats, Floats], colour: str) -> None:
    """Spaced along the visible path. Each turns to follow the hidden point before it."""
    left, right, bottom, top = map(float, (*chart.x.ends(), *chart.y.ends()))
    pairs = evenly_along(*path, (left, right, bottom, top), _ARROWS)
    marker = {
        "symbol": "arrow",
        "angleref": "previous",
        "size": [0, 12] * (len(pairs) // 2),
        "color": colour,
        "opacity": 1,
        "line": {"width": 0},
    }
    trace = {
        "name": tr("Direction of time"),
        "mode": "markers",
        "marker": marker,
        "hoverinfo": "skip",
        "showlegend": False,
        "meta": "guide",
    }
    chart.add(trace, x[pairs], y[pairs], fit=False)
