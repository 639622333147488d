"""The Data tab: load a file, check what was understood, then recover p(t) or fit."""

from collections.abc import Iterator, Mapping

import numpy as np

from epidash.aliases import Json
from epidash.content import examples
from epidash.data.choices import DATE_ORDERS, DECIMAL_MARKS, KINDS
from epidash.data.counts import Counts
from epidash.data.decoding import CODE_PAGES
from epidash.figures.chart import Axis, Chart
from epidash.figures.style import COMPARTMENTS
from epidash.text import mark, number, tr
from epidash.web.page import widgets
from epidash.web.page.markup import Child, Node, el
from epidash.web.page.state import Page
from epidash.web.views import fitting, quarantine, uploads
from epidash.web.views.base import Panel, View, scale_tools

_ACCEPTED = ".csv,.tsv,.txt,.xlsx"
_MOST_FILTERS = 6


def _welcome(page: Page) -> Panel:
    limit = tr(
        "CSV, TSV or XLSX, up to {most} MB. Only you can see what you load.",
        most=page.service.settings.max_upload_mb,
    )
    body = [
        el(
            "p",
            tr(
                "Load daily or weekly case counts. Then measure what a quarantine did, or fit the model to them."
            ),
        ),
        widgets.row(
            widgets.file_button(tr("Choose a file"), "data", _ACCEPTED, "primary"),
            widgets.button(tr("Try the boarding-school example"), "example"),
        ),
        widgets.note(limit),
        el(
            "div.paste",
            el("textarea", rows=7, aria_label=tr("Or paste a table"), placeholder=tr("Or paste a table")),
            widgets.local_button(tr("Read the pasted table"), "paste"),
        ),
    ]
    return Panel("data-welcome", tr("Your own data"), 12, body=body, style="text")


def _choices(page: Page, found: Json) -> list[Child]:
    chosen, asked = page.memory["data"]["choices"], found.get("problem", {}).get("field")

    def menu(label: str, name: str, options: Mapping[str, str], understood: str = "") -> Node:
        blank = (
            {}
            if understood and not chosen.get(name)
            else {"": tr("Choose…") if name == asked else tr("Automatic")}
        )
        return widgets.field(
            label,
            widgets.menu(
                label,
                "reading",
                name,
                blank | dict(options),
                chosen.get(name) or understood,
                aria_invalid=name == asked and "true",
            ),
        )

    def itself(names: list[str]) -> dict[str, str]:
        return {name: name for name in names}

    def worded(options: dict[str, str]) -> dict[str, str]:
        return {name: tr(label) for name, label in options.items()}

    main: list[Child] = (
        [menu(tr("Sheet"), "sheet", itself(found["sheets"]), found.get("sheet", ""))]
        if len(found.get("sheets", ())) > 1
        else []
    )
    if found.get("columns"):
        main.append(menu(tr("Counts"), "column", itself(found["columns"]), found.get("column", "")))
    where, filters = chosen.get("where", {}), found.get("filters", {})
    pressing = [name for name in filters if name in where or name in found.get("splitting", ())]
    rare = {
        "time": menu(tr("Time"), "time", itself(found.get("names", [])), found.get("time", "")),
        "dates": menu(tr("Dates"), "dates", worded(DATE_ORDERS)),
        "decimal": menu(tr("Decimal mark"), "decimal", worded(DECIMAL_MARKS)),
        "encoding": menu(tr("Encoding"), "encoding", itself(["utf-8", "utf-16", *CODE_PAGES])),
    }
    for name in list(dict.fromkeys([*pressing, *filters]))[:_MOST_FILTERS]:
        options = {"": tr("Any")} | {f"={label}": label or tr("(blank)") for label in filters[name]}
        main.append(
            widgets.field(
                name,
                widgets.menu(name, "where", name, options, "=" + where[name][0] if name in where else ""),
            )
        )
    main += [
        menu(tr("They are"), "kind", worded(KINDS), found.get("counts", {}).get("kind", "")),
        rare.pop(asked, None),
    ]
    return [
        el("div.form", *main),
        el("details", el("summary", tr("More about the file")), el("div.form", *rare.values()), key="file"),
    ]


def _preview(page: Page, found: Json) -> Iterator[Panel]:
    problem = el("p.problem", found["problem"]["message"], role="alert") if "problem" in found else None
    yield Panel(
        "data-reading",
        tr("What was understood"),
        5,
        body=[problem, *_choices(page, found), uploads.note_list(found["notes"])],
        style="text",
    )
    if problem:
        if top := found.get("top"):
            yield Panel(
                "data-top", tr("The top of the file"), 7, body=[widgets.table(top[0], top[1:])], style="text"
            )
        return
    counts = Counts(**found["counts"])
    axis = uploads.date_axis(counts, counts.t)
    chart = Chart(axis, Axis(tr("People"), page.scale.log, from_zero=True))
    chart.add(
        {
            "name": tr(KINDS[counts.kind]),
            "mode": "lines+markers" if len(counts.t) < 400 else "lines",
            "line": {"color": COMPARTMENTS["I"], "width": 1.6},
            "marker": {"size": 5},
        },
        counts.t,
        counts.values,
        thinned=len(counts.t) > 5000,
    )
    summary = tr(
        "{count} points from {first} to {last}. The highest is {most}.",
        count=len(counts.t),
        first=counts.label(counts.t[0]),
        last=counts.label(counts.t[-1]),
        most=number(np.nanmax(counts.values), 12),
    )
    yield Panel("data", tr("The series"), 7, chart, summary, [scale_tools(page)], [widgets.note(summary)])


def _build(page: Page) -> Iterator[Panel]:
    if not (data := page.memory.get("data")):
        yield _welcome(page)
        return
    uses = {"read": tr("Check"), "quarantine": tr("Recover p(t)"), "fit": tr("Fit the model")}
    use, name = (
        page.pick("data_use", uses),
        tr(examples.SCHOOL_CREDIT) if data.get("example") else data["name"] or tr("Pasted table"),
    )
    strip = [
        widgets.segments(tr("Step"), "data_use", uses, use),
        el("span.note.wide", name),
        widgets.button(tr("Other data"), "clear-data", style="quiet"),
    ]
    yield Panel("data-steps", "", 12, body=strip, style="strip")
    found = uploads.reading(page)
    if use == "read" or "problem" in found:
        yield from _preview(page, found)
    else:
        yield from (fitting if use == "fit" else quarantine).panels(page, Counts(**found["counts"]))


VIEW = View("data", mark("Data"), _build)
