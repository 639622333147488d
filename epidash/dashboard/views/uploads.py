"""The page's case data: the upload, the choices about it, and what was read."""

from contextlib import suppress
from dataclasses import fields
from typing import Annotated, Any, Literal, NotRequired, cast

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from epidash.aliases import Json
from epidash.content import examples
from epidash.dashboard.page import widgets
from epidash.dashboard.page.actions import Actions
from epidash.dashboard.page.markup import Node, el
from epidash.dashboard.page.protocol import Remembered, shaped
from epidash.dashboard.page.state import NotReadyError, Page
from epidash.data import line_lists
from epidash.data.choices import Choices
from epidash.data.counts import Counts
from epidash.data.files.opening import is_packed
from epidash.data.previews import Preview, empty_preview
from epidash.errors import BusyError, ScenarioError
from epidash.models.parameters import check_option
from epidash.service.core import ON_THE_SPOT_SECONDS
from epidash.service.tasks import task_of
from epidash.service.uploads import upload_is_gone
from epidash.studies.reading import preview
from epidash.text import tr

_BYTES_A_SECOND = 3e6
_PACKED_SECONDS = 1.0  # a small archive may hold a large table, so it is always a job

ACTIONS = Actions()

_FILTERS = dict[str, Annotated[list[str], Field(min_length=1)]]
_CHOICES: Any = Literal[tuple(each.name for each in fields(Choices))]


def _checked(choices: Json) -> Json:
    for name, value in choices.items():
        shaped(name, _CHOICES)
        shaped(value, _FILTERS if name == "where" else str)
    return choices


class _Data(TypedDict):
    upload: str
    seconds: float
    name: str
    choices: Annotated[Json, AfterValidator(_checked)]
    example: NotRequired[bool]
    is_reduced: NotRequired[bool]


REMEMBERED = Remembered("data", _Data)


def _data(page: Page) -> Json:
    if "data" not in page.memory:
        raise upload_is_gone()
    return cast(Json, page.memory["data"])


@ACTIONS.add("data")
def _use_upload(page: Page, name: str, filename: Any) -> None:
    data = page.upload(name)
    seconds = len(data) / _BYTES_A_SECOND + (_PACKED_SECONDS if is_packed(data) else 0)
    if page.memory.get("data", {}).get("upload") != name:
        _clear(page, "", "")
    page.memory["data"] = {
        "upload": name,
        "seconds": seconds,
        "name": str(filename)[:80],
        "choices": {"where": {}},
    }


@ACTIONS.add("dropped-data")
def _use_dropped(page: Page, name: str, filename: Any) -> None:
    _use_upload(page, name, filename)
    page.set_option("view", "data")


@ACTIONS.add("clear-data")
def _clear(page: Page, name: str, value: Any) -> None:
    if data := page.memory.get("data"):
        if data.get("example"):
            page.set_option("population", "")
        with suppress(BusyError):  # it expires by itself
            page.service.uploads.erase(data["upload"])
    for key in ("data", "fit"):
        page.memory.pop(key, None)
    for option in ("use", "from", "to", "until", "changes", "reporting"):
        page.options.pop(f"data_{option}", None)


@ACTIONS.add("example")
def _use_example(page: Page, name: str, value: Any) -> None:
    _clear(page, "", "")
    display = {"view": "data", "population": str(examples.SCHOOL_POPULATION)}
    page.open(
        examples.SCHOOL_SCENARIO | {"display": display, "comparisons": page.document().get("comparisons")}
    )
    _use_upload(page, page.service.uploads.add(examples.SCHOOL_CSV.encode()), "")
    page.memory["data"]["example"] = True
    page.set_option("data_use", "fit")
    page.set_option("free", examples.SCHOOL_FREE)


@ACTIONS.add("reading")
def _choose(page: Page, name: str, value: Any) -> None:
    choices = _data(page)["choices"]
    check_option(name, "choice", [each for each in vars(Choices()) if each != "where"])
    if name in ("sheet", "member"):  # the other choices were about another table
        member = choices.get("member", "")
        choices.clear()
        choices["member"] = member
    elif (name, value) == ("rows", "cases"):
        for stale in ("column", "kind", "gaps"):
            choices.pop(stale, None)
    choices[name] = str(value).strip() if name == "year" else str(value)
    page.memory.pop("fit", None)


@ACTIONS.add("where")
def _filter(page: Page, column: str, value: str) -> None:
    """The value is "" for any row, or "=" and the label, which may itself be empty."""
    where = _data(page)["choices"].setdefault("where", {})
    where.pop(column, None)
    if value:
        where[column] = [value[1:]]
    page.memory.pop("fit", None)


@ACTIONS.add("keep-counts")
def _keep_only_counts(page: Page, name: str, value: Any) -> None:
    """The page may send this twice, so it has to work after the file is gone."""
    data, uploads = _data(page), page.service.uploads
    if uploads.counts(data["upload"]) is None:
        if "problem" in (found := _preview(page)):
            raise ScenarioError(found["problem"]["field"], found["problem"]["message"])
        uploads.reduce(data["upload"], found["counts"])
    data.update(is_reduced=True, choices={"bins": data["choices"].get("bins", "")})


def drop_line_list_once_used(page: Page) -> None:
    """Going on to another step ends the choosing."""
    data = page.memory.get("data")
    if (
        data
        and not data.get("is_reduced")
        and page.option("data_use", "read") != "read"
        and not page.dragging
    ):
        with suppress(NotReadyError, ScenarioError):  # the view says why
            if page.service.uploads.counts(data["upload"]) or _preview(page)["is_line_list"]:
                _keep_only_counts(page, "", "")


def _preview(page: Page) -> Preview:
    """Line lists are read by day. Their bins are made afterwards, so that they need no file."""
    data, uploads = page.memory["data"], page.service.uploads
    uploads.renew(data["upload"])
    task = task_of(
        preview, {"name": data["upload"], "seconds": data["seconds"]}, data["choices"] | {"bins": ""}
    )
    if task.seconds > ON_THE_SPOT_SECONDS:
        uploads.note_result(data["upload"], task.key)
    return page.result(task)


def reading(page: Page) -> tuple[Preview, Counts | None]:
    """There are counts unless the preview has a problem."""
    data = _data(page)
    if not data.get("is_reduced"):
        found = _preview(page)
    elif kept := page.service.uploads.counts(data["upload"]):
        found = empty_preview()
        found["counts"], found["is_line_list"] = kept, True
    else:
        raise upload_is_gone()
    if "counts" not in found:
        return found, None
    counts = Counts(**found["counts"])
    is_binned = found["is_line_list"] and data["choices"].get("bins") == "week"
    return found, line_lists.by_week(counts) if is_binned else counts


def counts_of(page: Page) -> Counts:
    found, counts = reading(page)
    if counts is None:
        raise ScenarioError(found["problem"]["field"], found["problem"]["message"])
    return counts


def population_box(page: Page) -> Node:
    return widgets.option_box(page, tr("Population"), "population", placeholder=tr("needed"))


def note_list(notes: list[str]) -> Node | None:
    return el("ul.notes", *(el("li", text) for text in dict.fromkeys(notes))) if notes else None
