"""Asking for a fit, and taking its result into the scenario."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, NotRequired

import numpy as np
from pydantic import Field
from typing_extensions import TypedDict

from epidash.aliases import Json
from epidash.content import diseases
from epidash.dashboard.page import widgets
from epidash.dashboard.page.actions import Actions, item_at, number_of
from epidash.dashboard.page.markup import Child, el, spoken
from epidash.dashboard.page.opening import switch_model
from epidash.dashboard.page.protocol import Packed, Remembered
from epidash.dashboard.page.state import NotReadyError, Page
from epidash.dashboard.views import uploads
from epidash.data.counts import Counts
from epidash.errors import ScenarioError
from epidash.models.base import Scenario
from epidash.models.parameters import DAYS, check_number, check_option
from epidash.scenario import paths
from epidash.scenario.document import to_document
from epidash.scenario.typed import split_names, write_number
from epidash.service.tasks import Task, task_of
from epidash.studies.fits.planning import fittable
from epidash.studies.fits.search import MOST_CHANGES
from epidash.studies.fitting import Fit, fit
from epidash.text import number, tr

ACTIONS = Actions()
_SET_BY_A_FIT, _IMMUNE = ("interventions", "start_date"), "immune"
_LEAST_DAYS_AHEAD = 30


class _Request(TypedDict):
    scenario: Packed
    free: list[str]
    settings: Json
    applied: NotRequired[bool]


def _was_done_on_this_data(then: Json, now: Json) -> bool:
    """One that was still running would move the sliders again, and undo the Undo."""
    return bool(then["fit"].get("applied")) and then.get("data") == now.get("data")


REMEMBERED = (
    Remembered("fit", _Request, lasting=False, returns=_was_done_on_this_data),
    # By name, what the scenario had before a fit and what the fit made of it.
    Remembered("unfitted", dict[str, Annotated[list[Any], Field(min_length=2, max_length=2)]], lasting=False),
)


def ends(page: Page) -> tuple[str, str]:
    return page.option("data_from"), page.option("data_to")


def _settings(page: Page) -> Json:
    first, last = ends(page)
    changes, reporting = page.option("data_changes") or None, page.amount("data_reporting", 0) or None
    return {
        "population": page.population,
        "changes": changes,
        "reporting": reporting,
        "first": first,
        "last": last,
    }


def _free(page: Page) -> list[str]:
    return [
        name
        for name in fittable(page.service.validate(without_the_last_fit(page)))
        if name in split_names(page.option("free"))
    ]


def _parts(document: Json) -> Json:
    return {name: document.get(name) for name in _SET_BY_A_FIT} | {_IMMUNE: document["params"].get(_IMMUNE)}


def without_the_last_fit(page: Page) -> Json:
    """Another fit finds the changes, the start and the immune anew, unless the user has edited them."""
    document = page.document()
    now, unfitted = _parts(document), page.memory.get("unfitted", {})
    untouched = {name: before for name, (before, after) in unfitted.items() if now.get(name, before) == after}
    if "interventions" in unfitted and "interventions" not in untouched:
        untouched.pop("start_date", None)  # their times rest on it
    for name, before in untouched.items():
        (document["params"] if name == _IMMUNE else document)[name] = before
    return document


@ACTIONS.add("free")
def _choose_free(page: Page, name: str, value: Any) -> None:
    others = [each for each in _free(page) if each != name]
    page.set_option("free", ",".join([*others, name] if value else others))


def _has_both_periods(page: Page) -> bool:
    return page.model is diseases.MODEL or (page.model.text is not None and len(page.model.periods) == 2)


@ACTIONS.add("disease")
def _choose_disease(page: Page, name: str, value: str) -> None:
    if value:
        days = diseases.DISEASES[check_option(value, "disease", list(diseases.DISEASES))].periods
        if not _has_both_periods(page):
            switch_model(page, "", diseases.MODEL.id)
        values = {
            paths.path_of(each.parameter): each.value(own)
            for each, own in zip(page.model.periods, days, strict=True)
        }
        page.adopt(paths.with_values(page.document(), values))


@ACTIONS.add("period", typed=True)
def _set_period(page: Page, index: int, value: Any) -> None:
    period, days = (
        item_at(page.model.periods, index),
        check_number(number_of(value, "days"), "days", 0.01, 1000),
    )
    page.adopt(paths.with_values(page.document(), {paths.path_of(period.parameter): period.value(days)}))


@ACTIONS.add("fit")
def _start(page: Page, name: str, value: Any) -> None:
    """The request is noted as it stands, so that moving a slider does not start the job anew."""
    document = page.pack(page.service.validate(without_the_last_fit(page)))
    document.pop("comparisons", None)
    page.memory["fit"] = {"scenario": document, "free": _free(page), "settings": _settings(page)}
    page.memory.pop("cancelled", None)


def task(page: Page) -> Task[Fit]:
    if not (request := page.memory.get("fit")) or request["settings"] != _settings(page):
        raise ScenarioError("fit", tr("Fit the model first."))
    scenario, counts = page.service.validate(page.unpack(request["scenario"])), uploads.counts_of(page)
    return task_of(fit, scenario, replace(counts, notes=[]), free=request["free"] or None, **_settings(page))


def _tidied(value: Any, before: Any) -> Any:
    """Fitted numbers to five digits, which a box can show."""
    if isinstance(value, dict):
        return {
            key: _tidied(item, before.get(key) if isinstance(before, dict) else None)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [item if item in (before or ()) else _tidied(item, None) for item in value]
    return float(f"{value:.5g}") if isinstance(value, float) and value != before else value


def adopt_when_finished(page: Page) -> None:
    """The first time that a fit is seen, the sliders move to it. One for other settings is forgotten."""
    if not (request := page.memory.get("fit")):
        return
    if request["settings"] != _settings(page):
        del page.memory["fit"]
        if request["settings"].get("first") != ends(page)[0]:  # the fit's own start would hide earlier counts
            with suppress(ScenarioError):
                page.adopt(without_the_last_fit(page))
        return
    try:
        found = page.result_or_none(asked := task(page))
        if found and not request.get("applied") and not page.dragging:
            before = to_document(asked.inputs["scenario"])
            page.adopt(
                _tidied(found["scenario"], before) | {"comparisons": page.document().get("comparisons")}
            )
            old, new = _parts(before), _parts(page.document())
            page.memory["unfitted"] = {name: [old[name], new[name]] for name in old if old[name] != new[name]}
            request["applied"] = True
    except NotReadyError:  # the file is being read again
        pass
    except ScenarioError as error:
        del page.memory["fit"]
        page.notices.append(error.message)


@ACTIONS.add("go-on")
def _go_on_past_the_data(page: Page, name: str, value: Any) -> None:
    end = float(page.result(task(page))["curve"]["t"][-1])
    page.adopt(page.document() | {"t_end": math.ceil(end + max(_LEAST_DAYS_AHEAD, end / 2))})
    page.set_option("what_if", write_number(end))
    page.set_option("view", "")


def labels(scenario: Scenario) -> dict[str, str]:
    """In words, and no two alike."""
    found = {}
    for name, each in fittable(scenario).items():
        place = name.split(".")[1:2] * paths.is_of_an_intervention(name)
        detail = f" {int(place[0]) + 1}" if place else f", {spoken(each.symbol)}" if each.symbol else ""
        found[name] = tr(each.meaning) + detail if paths.is_labelled(each) else spoken(each.symbol)
    return found


def _periods(page: Page) -> list[Child]:
    days = page.model.stage_days(page.scenario.params)
    known = {
        name: each
        for name, each in diseases.DISEASES.items()
        if _has_both_periods(page) and np.allclose(days, each.periods)
    }
    choices = {"": tr("Another")} | {name: tr(each.name) for name, each in diseases.DISEASES.items()}
    fields: list[Child] = [
        widgets.field(
            tr("Disease"), widgets.menu(tr("Disease"), "disease", "", choices, next(iter(known), ""))
        )
    ]
    if page.model.text is not None and not _has_both_periods(page):
        fields.clear()  # a disease would replace the user's own model
    is_unset = page.model.time_unit(page.scenario.params) != DAYS
    for index, (period, own) in enumerate(zip(page.model.periods, days, strict=True)):
        label, text = tr("{period}, days", period=tr(period.label)), "" if is_unset else number(own, 4)
        fields.append(
            widgets.field(
                label, *widgets.box(page, label, "period", str(index), text, placeholder=tr("needed"))
            )
        )
    return [*fields, *(widgets.note(tr("As in {source}.", source=each.source)) for each in known.values())]


def form(page: Page, counts: Counts) -> list[Child]:
    free, named = _free(page), labels(page.service.validate(without_the_last_fit(page)))
    changes = {"": tr("None") if free else tr("Automatic")} | (
        {"auto": tr("Automatic")} if free else {"0": tr("None")}
    )
    changes |= {str(count): str(count) for count in range(1, MOST_CHANGES + 1)}
    advanced = el(
        "div.form",
        widgets.option_menu(
            tr("Changes in transmission"), "data_changes", changes, page.option("data_changes")
        ),
        widgets.option_box(page, tr("Share of cases reported"), "data_reporting", placeholder=tr("unknown")),
        widgets.note(tr("Tick what to fit, or leave that to Epidash.")),
        *(widgets.tick(label, "free", name, name in free) for name, label in named.items()),
    )
    return [
        el(
            "div.form",
            *_periods(page),
            uploads.population_box(page),
            widgets.option_box(page, tr("from"), "data_from", counts.label(counts.t[0])),
            widgets.option_box(page, tr("to"), "data_to", counts.label(counts.t[-1])),
        ),
        widgets.row(
            widgets.button(
                tr("Fit the model"), "fit", style="primary", disabled=not page.population, key="fit"
            ),
            None if page.population else widgets.note(tr("Type the population first.")),
        ),
        el(
            "details",
            el("summary", tr("Advanced: {count} ticked", count=len(free)) if free else tr("Advanced")),
            advanced,
            key="advanced",
        ),
    ]
