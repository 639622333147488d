"""What the browser can ask for. An edit is `[action, name, value]`; views add their own actions."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from epidash.errors import ScenarioError
from epidash.models import MODELS
from epidash.models.parameters import Choice, check_number, check_option
from epidash.scenario import paths
from epidash.scenario.typed import parse_number
from epidash.text import tr
from epidash.web.page.state import NotReadyError, Page

Action = Callable[[Page, str, Any], None]
_ACTIONS: dict[str, Action] = {}
_TYPED: set[str] = set()


def action(name: str, typed: bool = False) -> Callable[[Action], Action]:
    """A `typed` action belongs to a box: a refused value stays in it, with the reason beside it."""

    def register(function: Action) -> Action:
        _ACTIONS[name] = function
        if typed:
            _TYPED.add(name)
        return function

    return register


def apply(page: Page, edits: list[list[Any]]) -> None:
    for kind, name, value in edits:
        _attempt(page, check_option(kind, "action", list(_ACTIONS)), str(name), value)
    # A value refused earlier may be fine now, as `infected` is once N has been raised.
    for key, value in list(page.rejected.items())[:20]:
        kind, _, name = key.partition(":")
        if key not in page.errors and kind in _TYPED:
            _attempt(page, kind, name, value)


def _attempt(page: Page, kind: str, name: str, value: Any) -> None:
    key = f"{kind}:{name}"
    page.rejected.pop(key, None)
    try:
        _ACTIONS[kind](page, name, value)
    except NotReadyError:
        page.notices.append(tr("Wait for the running job first."))
    except ScenarioError as error:
        if kind in _TYPED:
            elsewhere = error.field.startswith("params.") and error.field != f"params.{name}"
            page.rejected[key] = str(value)[:200]
            page.errors[key] = str(error).removeprefix("params.") if elsewhere else error.message
        else:
            page.notices.append(str(error) if "." in error.field else error.message)


def number_of(value: object, field: str) -> Any:
    return parse_number(value, field) if isinstance(value, str) else value


@action("set", typed=True)
def _set(page: Page, name: str, value: Any) -> None:
    parts = name.split(".")
    if parts[0] == "interventions":
        check_number(int(parts[1]), name, 0, len(page.scenario.interventions) - 1)
        is_text = parts[2] == "parameter" or (parts[2] == "end" and value == "")
        value = value or None if is_text else number_of(value, name)
    elif not isinstance(page.model.by_name.get(name), Choice):
        value = number_of(value, name)
    page.adopt(paths.with_values(page.document(), {name: value}))


@action("r0", typed=True)
def _set_r0(page: Page, name: str, value: Any) -> None:
    """R0 is linear in the transmission rates, so scaling them is exact."""
    wanted, scenario = check_number(number_of(value, "R0"), "R0", 0, 1e6), page.scenario
    if set(page.model.transmission) & page.model.inactive(scenario):
        raise ScenarioError("R0", tr("R₀ follows from other settings here, so it cannot be typed."))
    if not any(scenario.params[each] for each in page.model.transmission):
        scenario = scenario.with_params(
            **{each: page.model.defaults[each] for each in page.model.transmission}
        )
    if not (present := page.run(scenario).summary["R0"]):
        raise ScenarioError(
            "R0", tr("R₀ is zero or infinite whatever the infection rate, so it cannot be typed.")
        )
    rates = {
        each: float(f"{scenario.params[each] * wanted / present:.13g}") for each in page.model.transmission
    }
    page.adopt(paths.with_values(page.document(), rates))


@action("option", typed=True)
def _option(page: Page, name: str, value: Any) -> None:
    page.set_option(name, value)


@action("model")
def _model(page: Page, name: str, value: Any) -> None:
    """Each model keeps its settings while another is shown."""
    chosen, document = check_option(value, "model", list(MODELS)), {"model": value}
    packed = page.pack(page.scenario)
    packed.pop("comparisons", None)
    page.memory["models"] = earlier = {**page.memory.get("models", {}), page.model.id: packed}
    with suppress(ScenarioError):  # its crowd may have expired
        document = page.unpack(earlier.pop(chosen, document))
    view = page.option("view")
    page.open(document | {"comparisons": page.document().get("comparisons")})
    if view in ("analysis", "compare", "data", "interventions"):
        page.set_option("view", view)


@action("reset")
def _reset(page: Page, name: str, value: Any) -> None:
    view = page.option("view")
    page.open(
        {"model": page.model.id, "comparisons": page.document().get("comparisons"), "display": {"view": view}}
    )


@action("cancel")
def _cancel(page: Page, name: str, value: Any) -> None:
    page.memory["cancelled"] = page.memory.get("jobs", [])


@action("resume")
def _resume(page: Page, name: str, value: Any) -> None:
    page.memory.pop("cancelled", None)


@action("notice")
def _notice(page: Page, name: str, value: Any) -> None:
    """Shows the browser's own news, such as a refused upload. With no text it clears the notices."""
    if value:
        page.notices.append(str(value)[:600])
