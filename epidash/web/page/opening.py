"""Opening a link or a saved file."""

from typing import Any

from epidash.errors import ScenarioError
from epidash.scenario.links import from_link, to_link
from epidash.web.page.actions import action
from epidash.web.page.options import OPTIONS
from epidash.web.page.state import Page

_LINKED = [name for name, option in OPTIONS.items() if option.linked]


@action("link")
def _open_link(page: Page, name: str, value: Any) -> None:
    try:
        page.open(from_link(str(value), _LINKED))
    except ScenarioError as error:
        page.memory["unreadable"] = str(error)


def link_of(page: Page) -> str:
    return to_link(page.shared())
