"""The summary of a scenario over a grid of values."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidash.aliases import Json, Progress, no_progress
from epidash.errors import ScenarioError, refuse
from epidash.models.inputs import Scenario
from epidash.models.parameters import check_number
from epidash.numerics import threads
from epidash.scenario import paths
from epidash.scenario.document import to_document
from epidash.scenario.typed import parse_number
from epidash.scenario.validation import check_list, check_text, validate
from epidash.studies import simulation
from epidash.text import tr


@dataclass(frozen=True)
class Axis:
    name: str
    values: list[float]
    log: bool


def parse_axes(scenario: Scenario, specs: object, most_cells: int) -> list[Axis]:
    """Read `name=low:high:count[:log]` for each axis, refusing too large a grid at once."""
    axes = [
        _axis(scenario, check_text(spec, "vary", 200), most_cells) for spec in check_list(specs, "vary", 6, 1)
    ]
    if len({axis.name for axis in axes}) < len(axes):
        raise refuse("vary", [axis.name for axis in axes], tr("a different parameter on each axis"))
    if (cells := math.prod(len(axis.values) for axis in axes)) > most_cells:
        raise ScenarioError(
            "vary", tr("This sweep has {cells} cells; the limit is {most}.", cells=cells, most=most_cells)
        )
    return axes


def _axis(scenario: Scenario, spec: str, most_cells: int) -> Axis:
    name, _, numbers = spec.partition("=")
    parts = numbers.split(":")
    log = parts[3:] == ["log"]
    if len(parts) != 3 + log:
        raise refuse("vary", spec, tr("NAME=LOW:HIGH:COUNT, with :log after it for a log scale"))
    parameter = paths.declaration(scenario, name.strip(), "vary")
    low, high = (check_number(parse_number(part, "vary"), "vary", 0, 1e12) for part in parts[:2])
    count = int(check_number(parse_number(parts[2], "vary"), "vary", 1, most_cells, whole=True))
    if log and min(low, high) < 1e-300:
        raise refuse("vary", spec, tr("ends above 0 on a log scale"))
    values = (np.geomspace if log else np.linspace)(low, high, count).tolist()
    # Twelve digits give 1.3 rather than 1.3000000000000003. Whole numbers are each taken once.
    tidy = [round(value) if parameter.whole else float(f"{value:.12g}") for value in values]
    return Axis(parameter.name, list(dict.fromkeys(tidy)), log)


def sweep(scenario: Scenario, axes: Sequence[Axis], progress: Progress = no_progress) -> list[Json]:
    """A row for each cell, the last axis changing fastest."""
    grid = itertools.product(*(axis.values for axis in axes))
    return summaries(
        scenario, [dict(zip((axis.name for axis in axes), cell, strict=True)) for cell in grid], progress
    )


def summaries(scenario: Scenario, cells: Sequence[Json], progress: Progress = no_progress) -> list[Json]:
    """`{params, summary}` for each set of values. A failed one has `error` and a null summary."""
    rows: list[Json] = []
    document = to_document(scenario, lists=False)
    document = {
        key: value for key, value in document.items() if key not in ("times", "comparisons", "display")
    }

    def row(values: Json) -> Json:
        try:
            varied = validate(paths.with_values(document, values), scenario.limits)
            # A slow cell reports too, so that cancelling need not wait for it.
            summary = simulation.summarise(varied, lambda _: progress(len(rows) / len(cells)))
        except ScenarioError as error:
            return {"params": values, "summary": None, "error": error.to_dict()}
        return {"params": values, "summary": summary}

    size = 1 if scenario.model.seconds(scenario) > 0.002 else 25
    batches = [cells[start : start + size] for start in range(0, len(cells), size)]
    for batch in threads.each(lambda batch: [row(values) for values in batch], batches):
        rows.extend(batch)
        progress(len(rows) / len(cells))
    return rows
