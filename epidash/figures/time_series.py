"""The compartments against time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from epidash.aliases import Json
from epidash.figures.chart import DECADES, Axis, Chart
from epidash.figures.style import COMPARTMENTS, NEUTRAL, short_name, translucent
from epidash.models.base import Series
from epidash.models.inputs import Scenario
from epidash.models.outputs import Run
from epidash.text import number, tr


@dataclass(frozen=True)
class Scale:
    """How amounts are shown."""

    log: bool = False
    full_depth: bool = False
    population: float | None = None

    @property
    def factor(self) -> float:
        return self.population or 1.0

    @property
    def decades(self) -> float:
        return math.inf if self.full_depth else DECADES

    def axis(self, symbol: str = "") -> Axis:
        """With a symbol, the short title of one of two stacked panels."""
        if symbol:
            title = f"{symbol} ({tr('people') if self.population else tr('share')})"
        else:
            title = tr("People") if self.population else tr("Share of people")
        return Axis(title, self.log, from_zero=True, decades=self.decades)

    def chart(self, scenario: Scenario) -> Chart:
        """In linear view I has a panel of its own, where it is readable however small."""
        if self.log:
            return Chart(time_axis(scenario), self.axis())
        others = dict.fromkeys(each.compartment for each in scenario.model.series if each.compartment != "I")
        return Chart(time_axis(scenario), self.axis(", ".join(others)), self.axis("I"))


def time_axis(scenario: Scenario) -> Axis:
    title = tr("Time ({unit})", unit=tr(scenario.model.time_unit(scenario.params)))
    return Axis(title, span=(0, scenario.t_end * 1.001))


def time_series(run: Run, scale: Scale) -> Chart:
    add_series(chart := scale.chart(run.scenario), run, scale, run.scenario.model.series)
    return chart


def add_series(chart: Chart, run: Run, scale: Scale, chosen: Sequence[Series]) -> None:
    scenario = run.scenario
    for series in chosen:
        values = run.series[series.name]
        if scale.population:
            values = values * (scale.population * scenario.model.population_of(series.name, scenario.params))
        dash, width = ("dash", 1.6) if series.secondary else ("solid", 2.2)
        colour, lower = COMPARTMENTS[series.compartment], series.compartment == "I"
        letter = short_name(series.name)
        chart.line(
            tr(series.label), run.t, values, colour, dash, width, lower, letter=letter, meta=series.name
        )
    add_interventions(chart, scenario)


def add_interventions(chart: Chart, scenario: Scenario, draggable: bool = False) -> None:
    shapes: list[Json] = []
    for index, each in enumerate(scenario.interventions):
        if each.start < scenario.t_end:
            end = min(each.end or math.inf, scenario.t_end)
            label = f"{each.parameter or 'β'} × {number(each.factor, 3)}" * (
                end - each.start > scenario.t_end / 15
            )
            shapes.append({
                "type": "rect", "name": str(index), "x0": each.start, "x1": end, "y0": 0, "y1": 1, "yref": "paper",
                "fillcolor": translucent(NEUTRAL, 0.16), "line": {"width": 1 * draggable, "color": NEUTRAL},
                "layer": "above" if draggable else "between",
                "label": {"text": label, "textposition": "top center"},
            })  # fmt: skip
    chart.layout["shapes"] = shapes
