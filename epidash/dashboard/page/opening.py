"""Opening a link, a model, a preset, a lesson's step or a saved file; and the link to what is open."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from epidash.aliases import Json
from epidash.content.lessons import Lesson, lessons
from epidash.content.model_library import starter
from epidash.content.presets import Preset, presets
from epidash.dashboard.page.actions import Actions
from epidash.dashboard.page.protocol import Remembered, State
from epidash.dashboard.page.restoring import bring_back, earlier_page, put_aside
from epidash.dashboard.page.state import Page
from epidash.errors import ScenarioError
from epidash.models.catalogue import MODEL_IDS
from epidash.models.parameters import check_number, check_option
from epidash.models.typed import model as typed
from epidash.scenario.links import from_link, link_fields, to_link
from epidash.scenario.typed import parse_number

ACTIONS = Actions()
REMEMBERED = (Remembered("preset", str, lasting=False), Remembered("before_lesson", State, lasting=False))
_KEPT_BY_RESET = ("view", "sliders", "axes", "incidence", "capacity", "curves")


def all_lessons(page: Page) -> tuple[dict[str, Lesson], list[str]]:
    return lessons(page.service)


def step_document(page: Page, name: object, step: object) -> Json:
    known = all_lessons(page)[0]
    lesson = known[check_option(name, "lesson", list(known))]
    place = int(check_number(parse_number(str(step), "step"), "step", 1, len(lesson.steps), whole=True))
    document = lesson.steps[place - 1].scenario
    return document | {"display": {**document.get("display", {}), "lesson": lesson.id, "step": str(place)}}


def preset_named(name: object) -> Preset:
    return presets()[check_option(name, "preset", list(presets()))]


@ACTIONS.add("link")
def _open_link(page: Page, name: str, link: str) -> None:
    """A preset or a lesson supplies the scenario, unless the link spells out its own."""
    try:
        fields, base = link_fields(link), None
        if "preset" in fields:
            base = preset_named(fields["preset"]).scenario
        elif "lesson" in fields:
            base = step_document(page, fields["lesson"], fields.get("step", "1"))
        unwritten = _fresh(typed.ID) if fields.get("model") == typed.ID else None
        page.open(from_link(link, unwritten if "model" in fields else base))
        if base and "preset" in fields and base["model"] == page.model.id:
            page.memory["preset"] = fields["preset"]
    except ScenarioError as error:
        page.memory["unreadable"] = str(error)


@ACTIONS.add("revisit")
def _revisit(page: Page, link: str, state: Any) -> None:
    """Back or Forward. The entry's link stands in for a state that can no longer be used."""
    try:
        bring_back(page, state)
    except ScenarioError:
        _open_link(page, "", link)


@ACTIONS.add("reload")
def _reload(page: Page, link: str, state: Any) -> None:
    """A new page takes over all that the old one had, its upload included."""
    try:
        earlier = earlier_page(page, state)
    except ScenarioError:
        _open_link(page, "", link)
    else:
        page.scenario, page.options, page.memory = earlier.scenario, earlier.options, earlier.memory


def open_keeping_pins(page: Page, document: Json) -> None:
    page.open({"comparisons": page.document().get("comparisons")} | document)


def _fresh(model: str, text: str | None = None) -> Json:
    return {"model": model, "definition": text or starter().text} if model == typed.ID else {"model": model}


@ACTIONS.add("model")
def switch_model(page: Page, name: str, value: Any) -> None:
    chosen = check_option(value, "model", MODEL_IDS)
    document = _fresh(chosen)
    put_aside(page)
    with suppress(ScenarioError):  # its crowd may have expired
        document = page.unpack(page.memory["models"].pop(chosen, document))
    view = page.option("view")
    open_keeping_pins(page, document)
    if view in ("analysis", "compare", "data", "interventions"):
        page.set_option("view", view)


@ACTIONS.add("reset")
def _reset(page: Page, name: str, value: Any) -> None:
    """To the start of what is open: a lesson's step, a figure, or else the model."""
    if lesson := page.option("lesson"):
        _open_step(page, lesson, page.option("step", "1"))
        return
    shown = {name: page.options[name] for name in _KEPT_BY_RESET if name in page.options}
    draft = {"draft": page.memory["draft"]} if "draft" in page.memory else {}
    if preset := page.memory.get("preset"):
        _open_preset(page, preset, "")
    else:
        open_keeping_pins(page, _fresh(page.model.id, page.model.text))
    page.options |= shown
    page.memory |= draft


@ACTIONS.add("preset")
def _open_preset(page: Page, name: str, value: Any) -> None:
    open_keeping_pins(page, preset_named(name).scenario)
    page.memory["preset"] = name


@ACTIONS.add("step")
def _open_step(page: Page, name: str, step: Any) -> None:
    before = page.memory.get("before_lesson") if page.option("lesson") else _own_work(page)
    open_keeping_pins(page, step_document(page, name, step))
    if before:
        page.memory["before_lesson"] = before


def _own_work(page: Page) -> Json:
    memory = {name: value for name, value in page.memory.items() if name not in ("models", "before_lesson")}
    scenario = page.pack(replace(page.scenario, comparisons=()))
    return {"scenario": scenario, "options": dict(page.options), "rejected": {}, "memory": memory}


@ACTIONS.add("close-guide")
def _close_guide(page: Page, name: str, value: Any) -> None:
    """A lesson gives back what was open before it. A figure leaves its scenario to go on with."""
    before, pins = page.memory.pop("before_lesson", None), page.scenario.comparisons
    try:
        page.memory.pop("preset", None)
        if before:
            bring_back(page, before)
            page.scenario = replace(page.scenario, comparisons=pins)
    finally:  # the lesson closes even if the crowd before it has expired
        for option in ("lesson", "step", "guess"):
            page.options.pop(option, None)


def link_of(page: Page) -> str:
    """A preset or a step that is untouched has its short link."""
    if preset := page.memory.get("preset"):
        short, base, extra = f"?preset={preset}", preset_named(preset).scenario, {"preset": preset}
    elif page.option("lesson"):
        lesson, step = page.option("lesson"), page.option("step", "1")
        short, base, extra = f"?lesson={lesson}&step={step}", step_document(page, lesson, step), {}
    else:
        return to_link(page.shared())
    shared, original = page.shared(), page.service.validate(base)
    added = {
        name: text for name, text in (shared.display or {}).items() if name in ("lang", "embed", "present")
    }
    display = {name: text for name, text in (shared.display or {}).items() if name not in added}
    if display == (original.display or {}) and to_link(replace(shared, display=None)) == to_link(
        replace(original, display=None)
    ):
        return short + "".join(f"&{name}={text}" for name, text in added.items())
    return to_link(shared, **extra)
