"""The page's case data: the upload, the choices about it, and what was read."""

from typing import Any

import numpy as np

from epidash.aliases import Floats, Json
from epidash.content import examples
from epidash.data.choices import Choices
from epidash.data.counts import Counts
from epidash.errors import ScenarioError
from epidash.figures.chart import Axis
from epidash.models.parameters import check_option
from epidash.service.tasks import Task
from epidash.text import tr
from epidash.web.page import widgets
from epidash.web.page.actions import action
from epidash.web.page.markup import Node, el
from epidash.web.page.state import Page

_BYTES_A_SECOND = 3e6


@action("data")
def _use_upload(page: Page, name: str, filename: Any) -> None:
    size = len(page.service.kept(name)["file"])
    _clear(page, "", "")
    page.memory["data"] = {"upload": name, "size": size, "name": str(filename)[:80], "choices": {"where": {}}}


@action("clear-data")
def _clear(page: Page, name: str, value: Any) -> None:
    if page.memory.get("data", {}).get("example"):
        page.set_option("population", "")
    for key in ("data", "fit"):
        page.memory.pop(key, None)
    for option in ("use", "from", "to", "until"):
        page.options.pop(f"data_{option}", None)


@action("example")
def _use_example(page: Page, name: str, value: Any) -> None:
    _clear(page, "", "")
    display = {"view": "data", "population": str(examples.SCHOOL_POPULATION)}
    page.open(
        examples.SCHOOL_SCENARIO | {"display": display, "comparisons": page.document().get("comparisons")}
    )
    _use_upload(
        page,
        page.service.keep({"file": np.frombuffer(examples.SCHOOL_CSV.encode(), np.uint8)}, page.watcher),
        "",
    )
    page.memory["data"]["example"] = True
    page.set_option("data_use", "fit")


@action("reading")
def _choose(page: Page, name: str, value: Any) -> None:
    choices = page.memory["data"]["choices"]
    if name == "sheet":
        choices.clear()
    choices[check_option(name, "choice", [each for each in vars(Choices()) if each != "where"])] = str(value)
    page.memory.pop("fit", None)


@action("where")
def _filter(page: Page, column: str, value: Any) -> None:
    """The value is "" for any row, or "=" and the label, which may itself be empty."""
    where = page.memory["data"]["choices"].setdefault("where", {})
    where.pop(column, None)
    if value:
        where[column] = [value[1:]]
    page.memory.pop("fit", None)


def reading(page: Page) -> Json:
    data = page.memory["data"]
    page.service.kept(data["upload"])  # renews it
    arguments = {"upload": data["upload"], "choices": data["choices"]}
    found: Json = page.result(
        Task("read", page.service.validate({"model": "sir"}), arguments, data["size"] / _BYTES_A_SECOND)
    )
    return found


def counts_of(page: Page) -> Counts:
    if "problem" in (found := reading(page)):
        raise ScenarioError(**found["problem"])
    return Counts(**found["counts"])


def population_box(page: Page) -> Node:
    return widgets.option_box(page, tr("Population"), "population", placeholder=tr("needed"))


def date_axis(counts: Counts, t: Floats, origin: float = 0.0) -> Axis:
    """A time axis that is labelled with the file's own dates."""
    if counts.first_day is None:
        return Axis(tr("Time"))
    ticks = np.unique(np.linspace(t[0], t[-1], 6).round())[:-1] if len(t) > 1 else t
    return Axis(tr("Date"), ticks={"tickvals": ticks.tolist(), "ticktext": counts.dates_at(ticks + origin)})


def note_list(notes: list[str]) -> Node | None:
    return el("ul.notes", *(el("li", text) for text in dict.fromkeys(notes))) if notes else None
