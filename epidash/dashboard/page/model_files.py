"""Opening a saved scenario, or a model's file. SBML is read in a job."""

from contextlib import suppress
from typing import Any

from typing_extensions import TypedDict

from epidash.aliases import Json
from epidash.dashboard.page.actions import Actions
from epidash.dashboard.page.opening import open_keeping_pins
from epidash.dashboard.page.protocol import Remembered
from epidash.dashboard.page.restoring import put_aside
from epidash.dashboard.page.state import TOO_LONG, NotReadyError, Page
from epidash.errors import ScenarioError
from epidash.numerics.budget import TurnsOutLongError
from epidash.service.tasks import task_of
from epidash.studies import model_files
from epidash.studies.inputs import FileText
from epidash.text import number, tr

ACTIONS = Actions()
_SHORTER = (10, 100, 10_000)  # times


class _Opening(TypedDict):
    upload: str
    name: str


REMEMBERED = (Remembered("opening", _Opening, lasting=False),)


def _refuse(page: Page, name: str, reason: object) -> None:
    page.notices.append(tr("{file} cannot be opened. {reason}", file=name, reason=reason))


@ACTIONS.add("scenario-file")
def _open_file(page: Page, upload: str, filename: Any) -> None:
    page.options.pop("dialog", None)
    name = str(filename)[:80]
    try:
        if model_files.is_json(data := page.upload(upload)):
            page.open(model_files.saved_scenario(data))
        else:
            page.memory["opening"] = _Opening(upload=upload, name=name)
    except ScenarioError as error:
        _refuse(page, name, error)


def _open_model(page: Page, document: Json) -> None:
    """Such a file has no horizon, and the model may not last to our usual one."""
    usual = page.service.validate(document).t_end
    put_aside(page)
    try:
        open_keeping_pins(page, document)
    except ScenarioError as error:
        for t_end in (usual / each for each in _SHORTER):
            with suppress(ScenarioError):
                open_keeping_pins(page, document | {"t_end": t_end})
                page.notices.append(
                    tr("The horizon is cut to {t}. {reason}", t=number(t_end), reason=error.message)
                )
                return
        raise


def take_the_model(page: Page) -> None:
    """Once it has been read."""
    if not (opening := page.memory.get("opening")):
        return
    try:
        text = FileText(model_files.text_of(page.upload(opening["upload"])))
        _open_model(page, page.result(task_of(model_files.load, text)))
    except NotReadyError:
        if not page.cancelled:
            return
        page.cancelled = False
    except (ScenarioError, TurnsOutLongError) as error:
        _refuse(page, opening["name"], error.message if isinstance(error, ScenarioError) else tr(TOO_LONG))
    page.memory.pop("opening", None)
