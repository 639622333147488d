"""The actions of the editor. A text with a mistake is kept as a draft, beside the last good scenario."""

from typing import Any, Literal

from typing_extensions import TypedDict

from epidash.content.model_library import library
from epidash.dashboard.page.actions import Actions
from epidash.dashboard.page.opening import open_keeping_pins
from epidash.dashboard.page.protocol import Remembered
from epidash.dashboard.page.restoring import put_aside
from epidash.dashboard.page.state import Page
from epidash.errors import ScenarioError
from epidash.language.mistakes import FIELD, TextError
from epidash.models.parameters import check_option
from epidash.models.typed.model import ID, TypedModel
from epidash.scenario import retyping
from epidash.text import tr

ACTIONS = Actions()
_KEPT_OPTIONS = ("scale", "incidence", "capacity")


class Draft(TypedDict):
    text: str
    message: str
    line: int  # 0 if the mistake has no place
    column: int


REMEMBERED = (Remembered("draft", Draft, lasting=False),)


@ACTIONS.add("define")
def _define(page: Page, name: str, text: str) -> None:
    if page.model.text is None:  # another model was chosen meanwhile
        return
    try:
        if text != page.model.text:
            page.adopt(retyping.retyped(page.scenario, text))
            page.memory.pop("fit", None)  # it was of another model
            page.rejected = {}
        page.memory.pop("draft", None)
    except ScenarioError as error:
        line, column = error.place if isinstance(error, TextError) else (0, 0)
        page.memory["draft"] = Draft(text=text, message=error.message, line=line, column=column)


@ACTIONS.add("library")
def _open_from_the_library(page: Page, name: str, chosen: str) -> None:
    if chosen:
        entry = library()[check_option(chosen, "library", list(library()))]
        open_keeping_pins(page, {"model": ID, FIELD: entry.text})


@ACTIONS.add("edit-equations")
def _edit_equations(page: Page, name: str, value: Any) -> None:
    if (document := retyping.as_typed(page.scenario)) is None:
        raise ScenarioError("model", tr("This model is no set of ordinary differential equations."))
    shown = {name: page.options[name] for name in _KEPT_OPTIONS if name in page.options}
    put_aside(page)
    page.open(document)
    page.options |= shown


def _declare_infected(page: Page, model: TypedModel, names: list[str]) -> None:
    if names and "draft" not in page.memory:
        _define(page, "text", retyping.with_infected(model, names))


@ACTIONS.add("infected")
def _choose_infected(page: Page, name: str, is_infected: str) -> None:
    if isinstance(model := page.model, TypedModel):
        name, chosen = check_option(name, "infected", model.stages), set(model.infected_names)
        own = {each for each in model.generations.places if model.whole_of(each) == name}
        chosen = chosen | own if is_infected else chosen - own
        _declare_infected(page, model, [each for each in model.generations.places if each in chosen])


@ACTIONS.add("settle-infected")
def _settle_the_reading(page: Page, name: str, which: Literal["taken", "other"]) -> None:
    if isinstance(model := page.model, TypedModel):
        infection = model.definition.infection
        _declare_infected(page, model, infection.alternative if which == "other" else infection.infected)


@ACTIONS.add("write-values")
def _write_values(page: Page, name: str, value: Any) -> None:
    if isinstance(page.model, TypedModel) and "draft" not in page.memory:
        _define(page, name, retyping.with_its_values(page.model, page.scenario))
