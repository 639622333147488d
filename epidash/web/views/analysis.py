"""Why the picture looks as it does: threshold, equilibria, estimates and bifurcation."""

from collections.abc import Iterator

from epidash.aliases import Json
from epidash.figures import phase, stability
from epidash.studies import analysis
from epidash.text import mark, tr
from epidash.web.page import widgets
from epidash.web.page.markup import Node, el, formula
from epidash.web.page.state import Page
from epidash.web.page.widgets import shown
from epidash.web.views.base import Panel, View


def _equilibria(page: Page, found: Json) -> list[Node]:
    symbols = phase.axis_choices(page.model)
    rows = []
    for each in found["equilibria"]:
        state = ", ".join(
            f"{symbols[name]} {shown(value)}"
            for name, value in each["state"].items()
            if name in ("S", "E", "I")
        )
        rows.append([el("div", each["label"], widgets.note(state)), each["verdict"]])
    r0 = el(
        "p",
        formula(f"R_0 = {found['R0_formula']} = "),
        el("strong", "∞" if found["R0"] is None else shown(found["R0"], 6)),
    )
    table = [widgets.table([tr("Equilibrium"), tr("Verdict")], rows)] if rows else []
    return [r0, el("p", found["threshold"]["verdict"]), *table, *map(widgets.note, found["notes"])]


def _estimates(found: Json) -> Node:
    rows = (
        [
            el("div", each["label"], widgets.note(formula(each["formula"]))),
            shown(each["predicted"]),
            shown(each["measured"]),
        ]
        for each in found["estimates"].values()
    )
    return widgets.table([tr("Quantity"), tr("Predicted"), tr("Measured")], rows)


def _build(page: Page) -> Iterator[Panel]:
    run = page.run()
    found = analysis.analyse(run)
    yield Panel("equilibria", tr("Threshold and equilibria"), body=_equilibria(page, found), style="text")
    if found["equilibria"]:
        title = tr("Characteristic roots") if page.model.id.startswith("delay") else tr("Eigenvalues")
        summary = " ".join(f"{each['label']}. {each['verdict']}" for each in found["equilibria"])
        yield Panel("eigenvalues", title, 6, stability.eigenvalues(found["equilibria"]), summary)
    yield Panel("estimates", tr("Estimates beside the run"), body=[_estimates(found)], style="text")
    levels, outcomes = analysis.bifurcation(run)
    if len(levels):
        figure = stability.bifurcation(run, levels, outcomes).figure()
        yield Panel("bifurcation", tr("Bifurcation diagram"), 6, figure, found["threshold"]["verdict"])


VIEW = View("analysis", mark("Analysis"), _build)
