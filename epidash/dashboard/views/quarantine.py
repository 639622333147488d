"""Recovering p(t) on the page, and turning it into a what-if."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from epidash.dashboard.page import widgets
from epidash.dashboard.page.actions import Actions
from epidash.dashboard.page.markup import el
from epidash.dashboard.page.state import Page
from epidash.dashboard.views import uploads
from epidash.dashboard.views.base import Panel
from epidash.data.counts import Counts
from epidash.errors import ScenarioError
from epidash.figures import cases
from epidash.figures.chart import Axis
from epidash.figures.style import COLOURS, NEUTRAL, packed
from epidash.models.series import Role
from epidash.studies.backcalc import Recovered, back_calculate, what_if
from epidash.studies.reproduction import rt
from epidash.text import number, tr

ACTIONS = Actions()


def settings(page: Page) -> tuple[int, float, str]:
    return (
        int(page.amount("data_d", 14)),
        page.amount("population", 0),
        page.pick("data_scheme", ["implicit", "explicit"]),
    )


def smoothing(page: Page) -> int:
    return 7 if page.option("smooth") else 1


def _recovered(page: Page, counts: Counts) -> Recovered:
    return back_calculate(counts, *settings(page), smooth=smoothing(page))


@ACTIONS.add("what-if")
def _what_if(page: Page, name: str, value: Any) -> None:
    found = _recovered(page, counts := uploads.counts_of(page))
    last = (
        counts.time_of(page.option("data_until"), "until")
        if page.option("data_until")
        else found["times"][-1]
    )
    document = what_if(found, last, *settings(page))
    page.open(document | {"comparisons": page.document().get("comparisons")})
    message = tr(
        "The run follows the data for {days} days, then goes on with that week's p. Move p, or add an intervention.",
        days=len(document["history"]),
    )
    page.notices.append(message)


def panels(page: Page, counts: Counts) -> Iterator[Panel]:
    yield from _rate_panels(page, counts)
    yield from _reproduction_panels(page, counts)


def serial_interval(page: Page) -> tuple[float, float, int]:
    """Its mean and SD, and the window."""
    infectious = settings(page)[0] - 1  # by default, as in the model of p(t): any of these days is as likely
    return (
        page.amount("serial_mean", max(1.1, (infectious + 1) / 2)),
        page.amount("serial_sd", round(infectious / 12**0.5, 1)),
        int(page.amount("serial_window", 7)),
    )


def _reproduction_panels(page: Page, counts: Counts) -> Iterator[Panel]:
    mean, sd, window = serial_interval(page)
    form = el(
        "div.form",
        widgets.option_box(page, tr("Serial interval, mean days"), "serial_mean", number(mean)),
        widgets.option_box(page, tr("Its standard deviation"), "serial_sd", number(sd)),
        widgets.option_box(page, tr("Window, days"), "serial_window", str(window)),
    )
    title = tr("Reproduction number")
    try:
        found = rt(replace(counts, notes=[]), mean, sd, window=window)
    except ScenarioError as error:
        yield Panel("rt-form", title, 4, body=[form, el("p.problem", error.message)], style="text")
        return
    assumed = (
        []
        if page.option("serial_mean")
        else [tr("The serial interval follows from d until you type the disease's own.")]
    )
    yield Panel(
        "rt-form", title, 4, body=[form, uploads.note_list([*assumed, *found["notes"]])], style="text"
    )
    chart, known = cases.reproduction(counts, found), np.isfinite(found["mean"])
    last = widgets.shown(found["mean"][known][-1] if known.any() else None, 3)
    summary = tr("By the method of Cori et al. (2013). The last known value is {value}.", value=last)
    yield Panel("rt", tr("Cases per case"), 8, chart, summary, body=[widgets.note(summary)], style="short")


def _rate_panels(page: Page, counts: Counts) -> Iterator[Panel]:
    d, population, scheme = settings(page)
    form = [
        uploads.population_box(page),
        widgets.option_box(page, tr("Length of the illness, d"), "data_d", "14"),
        widgets.option_menu(
            tr("Daily step"),
            "data_scheme",
            {"implicit": tr("Implicit, as published"), "explicit": tr("Explicit")},
            scheme,
        ),
        widgets.option_tick(page, tr("Smooth over 7 days"), "smooth"),
    ]
    title = tr("Recover p(t)")
    try:
        found = _recovered(page, counts) if population else None
    except ScenarioError:
        yield Panel("quarantine-form", title, 4, body=[el("div.form", *form)], style="text")
        raise
    if found is None:
        yield Panel(
            "quarantine-form",
            title,
            4,
            body=[el("p", tr("Type the population first.")), el("div.form", *form)],
            style="text",
        )
        return
    t = found["times"]
    until = widgets.option_box(page, tr("Follow the data until"), "data_until", counts.label(t[-1]))
    body = [
        el("div.form", *form, until),
        widgets.row(widgets.button(tr("Make it a what-if"), "what-if", style="primary")),
        uploads.note_list(found["notes"][len(counts.notes) :]),
    ]
    yield Panel("quarantine-form", title, 4, body=body, style="text")
    chart = cases.recovered_rate(counts, t, found["pT"], Axis(tr("New cases a day"), from_zero=True))
    new = np.where(found["has_count"][1:], np.diff(found["totals"]), np.nan)
    chart.line(tr("New cases"), t[1:], new, COLOURS[Role.INFECTIOUS], width=1.6, lower=True)
    if (falls := found["p"] < 0).any():
        chart.points(tr("Correction"), t[falls], found["pT"][falls], NEUTRAL, "x")
    figure, known = chart.figure(), found["p"][np.isfinite(found["p"])]
    # The same curve read as p, on a scale of its own at the right.
    ends = [end / (d - 1) for end in figure["layout"]["yaxis"]["range"]]
    figure["layout"]["yaxis3"] = {
        "title": {"text": tr("p (per day)")},
        "range": ends,
        "overlaying": "y",
        "side": "right",
        "showgrid": False,
        "automargin": True,
        "tickmode": "auto",
    }
    figure["data"].append(
        {
            "name": "p",
            "mode": "lines",
            "x": t.tolist(),
            "y": packed(found["p"]),
            "yaxis": "y3",
            "opacity": 0,
            "showlegend": False,
        }
    )
    last = number(known[-1], 3) if known.size else widgets.DASH
    summary = tr(
        "The last known p is {p} a day. Cases grow while pT is above 1, which is p = {threshold}.",
        p=last,
        threshold=number(1 / (d - 1), 3),
    )
    yield Panel(
        "recovered-rate",
        tr("The infection rate, day by day"),
        8,
        figure,
        summary,
        body=[widgets.note(summary)],
    )
