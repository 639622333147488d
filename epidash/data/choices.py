"""What a user can decide about a file. An empty choice means "work it out, or ask"."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, NamedTuple

from epidash.errors import Fault, ScenarioError, refuse
from epidash.models.parameters import check_option
from epidash.text import mark, tr

KINDS = {"cumulative": mark("Cumulative cases"), "new": mark("New cases"), "active": mark("Active cases")}
OPTIONS = {
    "kind": KINDS,
    "gaps": {
        "missing": mark("Not known"),
        "zero": mark("No cases"),
        "accumulated": mark("Held in the next count"),
    },
    "rows": {"cases": mark("Each row is one case"), "counts": mark("Rows hold counts")},
    "bins": {"day": mark("By day"), "week": mark("By week")},
    "combine": {"sum": mark("Add them up"), "first": mark("Keep the first"), "last": mark("Keep the last")},
    "dates": {
        "day-first": mark("Day first"),
        "month-first": mark("Month first"),
        "year-first": mark("Year first"),
    },
    "weeks": {
        "iso": mark("ISO weeks, from Monday"),
        "mmwr": mark("Epidemiological (MMWR) weeks, from Sunday"),
        "january": mark("Weeks counted from 1 January"),
    },
    "unit": {
        "day": mark("Days"),
        "week": mark("Weeks"),
        "fortnight": mark("Fortnights"),
        "month": mark("Months"),
        "year": mark("Years"),
    },
    "marks": {"start": mark("The start of its period"), "end": mark("The end of its period")},
    "decimal": {"point": mark("Point: 1,234.5"), "comma": mark("Comma: 1.234,5")},
}
AS_WRITTEN = "as-written"  # an answer for `year`: the file's own years are calendar years
ROW_ORDER = "row-order"  # an answer for `time`: each row is one step after the one above
MOST_ANSWERS = 4000
_MOST_NAMED = 30
_ANSWERS_SHOWN = 3


class Answer(NamedTuple):
    choice: str
    value: str
    column: str = ""  # the one that a `where` answer filters

    @property
    def label(self) -> str:
        if self.choice in OPTIONS:
            return tr(OPTIONS[self.choice][self.value])
        if (self.choice, self.value) == ("year", AS_WRITTEN):
            return tr("The years are right as written")
        if (self.choice, self.value) == ("time", ROW_ORDER):
            return tr("The order of the rows")
        return self.value or tr("(blank)")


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
    member: str = ""
    gaps: str = ""
    rows: str = ""
    bins: str = ""
    combine: str = ""
    weeks: str = ""
    unit: str = ""
    marks: str = ""
    year: str = ""
    imported: str = ""

    def check(self) -> None:
        for name, allowed in OPTIONS.items():
            if chosen := getattr(self, name):
                check_option(chosen, name, list(allowed))
        if self.year not in ("", AS_WRITTEN) and not re.fullmatch(r"[12][0-9]{3}", self.year):
            raise refuse("year", self.year, tr("a year such as {year}", year=2020))

    def answered(self, answer: Answer) -> "Choices":
        """An answer replaces the earlier one to the same question."""
        if answer.choice != "where":
            change: dict[str, Any] = {answer.choice: answer.value}
            return replace(self, **change)
        others = {name: texts for name, texts in self.where.items() if folded(name) != folded(answer.column)}
        return replace(self, where=others | {answer.column: [answer.value]})


class Problem(Fault, total=False):
    """A question has the other keys too."""

    brief: str
    answers: list[list[str]]


class QuestionError(ScenarioError):
    """The file can be read in more than one way. Each of `answers` settles this question."""

    def __init__(self, field: str, message: str, answers: Sequence[Answer], brief: str = "") -> None:
        super().__init__(field, message)
        self.answers = list(answers)
        self.brief = brief or message  # for the page, which lists the answers itself

    def to_dict(self) -> Problem:
        offered = (
            self.answers[: MOST_ANSWERS - 1] + self.answers[MOST_ANSWERS - 1 :][-1:]
        )  # the last may be "add them up"
        return {
            "field": self.field,
            "message": self.message,
            "brief": self.brief,
            "answers": list(map(list, offered)),
        }


def answers(choice: str, values: Iterable[str], column: str = "") -> list[Answer]:
    return [Answer(choice, value, column) for value in values]


def ask(choice: str, message: str, values: Iterable[str], column: str = "", brief: str = "") -> ScenarioError:
    """A question, or a plain refusal if there is no answer that would help."""
    offered = answers(choice, values, column)
    return QuestionError(choice, message, offered, brief) if offered else ScenarioError(choice, message)


def quoted(text: str) -> str:
    return "“" + (text if len(text) <= 60 else text[:57] + "…") + "”"


def some(texts: Sequence[object], most: int) -> str:
    return ", ".join(map(str, texts[:most])) + (", …" if len(texts) > most else "")


def listed(names: Iterable[str], most: int = 12) -> str:
    return some([quoted(name) for name, _ in zip(names, range(most + 1), strict=False)], most)


def folded(text: str) -> str:
    """For comparing names: case, spacing and the spelling of accents do not count."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", text).casefold())


def place_of(wanted: str, names: Sequence[str]) -> int | None:
    """The place of the one name that matches exactly, or failing that loosely."""
    loose = folded(wanted)
    for same in (wanted.__eq__, wanted.strip().__eq__, lambda name: folded(name) == loose):
        if len(places := [place for place, name in enumerate(names) if same(name)]) == 1:
            return places[0]
    return None


def not_found(
    wanted: str, names: Sequence[str], choice: str, offered: Sequence[str], column: str = ""
) -> ScenarioError:
    """Asks for one of the `offered` names instead, the nearest first."""
    nearest = get_close_matches(wanted[:100], [name for name in offered[:MOST_ANSWERS] if len(name) < 100])
    shown = dict.fromkeys([*nearest, *names] if len(names) > _MOST_NAMED else names)
    message = tr(
        "The file has no {wanted}. It has {names}.", wanted=quoted(wanted), names=listed(shown, _MOST_NAMED)
    )
    brief = f"{tr('The file has no {wanted}.', wanted=quoted(wanted))} {tr('Which is meant?')}"
    return ask(choice, message, dict.fromkeys([*nearest, *offered]), column, brief)


def find_name(wanted: str, names: Sequence[str], choice: str, column: str = "") -> int:
    if (place := place_of(wanted, names)) is None:
        raise not_found(wanted, names, choice, names, column)
    return place


def advice(question: QuestionError, choices: Choices, spelt: Callable[[Answer], str], where: str) -> str:
    """The question, and a few answers of each sort, spelt so that they can be pasted."""
    sorts: dict[str, list[str]] = {}
    for answer in question.answers:
        sorts.setdefault(answer.choice, []).append(spelt(answer))
    words = f"{question.message} Answer with " + " or ".join(
        own for each in sorts.values() for own in each[:_ANSWERS_SHOWN]
    )
    if any(len(each) > _ANSWERS_SHOWN for each in sorts.values()):
        words += " or the like"
    if any(
        folded(answer.column) in map(folded, choices.where) for answer in question.answers if answer.column
    ):
        words += f", in place of your other {where} for that column"
    return words + "."


def _cell_text(value: object, name: str) -> str:
    if isinstance(value, Mapping | list | tuple | set) or value is None:
        raise refuse(name, value, tr("a text or a number"))
    return str(value)


def choices_of(given: Mapping[str, object]) -> Choices:
    """From a program's keywords. Each value of `where` is one label, or a list of them."""
    for name in given.keys() - vars(Choices()).keys():
        raise refuse(str(name)[:60], name, tr("one of {options}", options=", ".join(vars(Choices()))))
    if not isinstance(where := given.get("where", {}), Mapping):
        raise refuse("where", where, tr("an object of names and values"))
    kept = {
        str(column): [
            _cell_text(each, "where")
            for each in (value if isinstance(value, list | tuple | set) and value else [value])
        ]
        for column, value in where.items()
    }
    return Choices(
        where=kept, **{name: _cell_text(value, name) for name, value in given.items() if name != "where"}
    )
