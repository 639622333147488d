"""What a user can decide about a file. An empty choice means "work it out, or ask"."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from epidash.errors import ScenarioError
from epidash.text import mark, tr

KINDS = {"cumulative": mark("Cumulative cases"), "new": mark("New cases"), "active": mark("Active cases")}
DATE_ORDERS = {
    "day-first": mark("Day first"),
    "month-first": mark("Month first"),
    "year-first": mark("Year first"),
}
DECIMAL_MARKS = {"point": mark("Point: 1,234.5"), "comma": mark("Comma: 1.234,5")}


@dataclass(frozen=True)
class Choices:
    column: str = ""
    where: dict[str, list[str]] = field(default_factory=dict)
    kind: str = ""
    time: str = ""
    dates: str = ""
    decimal: str = ""
    encoding: str = ""
    sheet: str = ""


class QuestionError(ScenarioError):
    """The file can be read in more than one way. `field` names the choice that settles it."""


def quoted(text: str) -> str:
    return "“" + (text if len(text) <= 60 else text[:57] + "…") + "”"


def listed(names: Iterable[str], most: int = 12) -> str:
    texts = [quoted(name) for name, _ in zip(names, range(most + 1), strict=False)]
    return ", ".join(texts[:most]) + ", …" * (len(texts) > most)


def folded(text: str) -> str:
    """For comparing names: case, spacing and the spelling of accents do not count."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", text).casefold())


def find_name(wanted: str, names: Sequence[str], choice: str) -> int:
    """The place of the one name that matches exactly, or failing that loosely."""
    loose = folded(wanted)
    for same in (wanted.strip().__eq__, lambda name: folded(name) == loose):
        if len(places := [place for place, name in enumerate(names) if same(name)]) == 1:
            return places[0]
    raise QuestionError(
        choice,
        tr("The file has no {wanted}. It has {names}.", wanted=quoted(wanted), names=listed(names, 30)),
    )
