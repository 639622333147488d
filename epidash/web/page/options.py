"""How a scenario is shown. Every option is text, and the empty text means its default.

Linked options travel in links and saved files, so their names and values are a stored format.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from epidash.aliases import Json
from epidash.errors import refuse
from epidash.models.parameters import check_number, check_option
from epidash.scenario.typed import parse_number, write_number
from epidash.scenario.validation import check_keys, check_text
from epidash.text import LANGUAGES, tr

Check = Callable[[str, str], str]


@dataclass(frozen=True)
class Option:
    check: Check
    linked: bool = True
    lasting: bool = False  # survives a change of model or preset


def _one_of(*values: str) -> Check:
    return lambda text, field: check_option(text, field, list(values))


def _number(low: float, high: float, whole: bool = False) -> Check:
    return lambda text, field: write_number(check_number(parse_number(text, field), field, low, high, whole))


def _names(text: str, field: str) -> str:
    """The view that reads it checks that it names something in the scenario."""
    if not re.fullmatch(r"[\w.,-]+", text, re.ASCII):
        raise refuse(field, text, tr("a name"))
    return text


def _people(text: str, field: str) -> str:
    people = [_number(0, 1e7, whole=True)(part, field) for part in re.split(r"[\s,;]+", text.strip(" ,;"))]
    if len(people) > MOST_FOLLOWED:
        raise refuse(field, text, tr("at most {most} people", most=MOST_FOLLOWED))
    return ",".join(dict.fromkeys(people))


def _any_text(text: str, field: str) -> str:
    return text


MOST_FOLLOWED = 6
_FLAG, _NAME, _AMOUNT = Option(_one_of("1")), Option(_names), Option(_number(0, 1e12))
_PRIVATE_NAME, _PRIVATE_TEXT = Option(_names, linked=False), Option(_any_text, linked=False, lasting=True)

OPTIONS: dict[str, Option] = {
    "view": _NAME,
    "lang": Option(_one_of(*LANGUAGES), lasting=True),
    "embed": Option(_one_of("1"), lasting=True),
    "present": Option(_one_of("1"), lasting=True),
    "sliders": _NAME,
    "lesson": _NAME,
    "step": Option(_number(1, 1000, whole=True)),
    "scale": Option(_one_of("linear", "log")),
    "depth": _FLAG,
    "population": Option(_number(1, 1e12), lasting=True),
    "phase_x": _NAME,
    "phase_y": _NAME,
    "colour": _NAME,
    "moment": _AMOUNT,
    "follow": Option(_people),
    "mixed": _FLAG,
    "runs": Option(_number(10, 10_000, whole=True)),
    "chart": _NAME,
    "series": _NAME,
    "band": _NAME,
    "band_low": _AMOUNT,
    "band_high": _AMOUNT,
    "measure": _NAME,
    "cells": Option(_number(2, 10_000, whole=True)),
    **{f"sweep_{axis}": _NAME for axis in "xy"},
    **{f"{axis}_{end}": _AMOUNT for axis in "xy" for end in ("low", "high")},
    **{f"{axis}_scale": Option(_one_of("linear", "log")) for axis in "xy"},
    "theme": Option(_one_of("light", "dark"), linked=False, lasting=True),
    "decimal_comma": Option(_one_of("1"), linked=False, lasting=True),
    "dialog": _PRIVATE_NAME,
    "tool": _PRIVATE_NAME,
    "guess": _PRIVATE_NAME,
    "free": _PRIVATE_NAME,
    "own_beta": Option(_number(0, 100), linked=False),
    "own_gamma": Option(_number(0, 100), linked=False),
    "cluster": Option(_number(1, 10_000, whole=True), linked=False),
    "smooth": Option(_one_of("1"), linked=False, lasting=True),
    "data_d": Option(_number(2, 365, whole=True), linked=False, lasting=True),
    **{f"data_{name}": _PRIVATE_TEXT for name in ("use", "scheme", "from", "to", "until")},
}


def checked(name: str, text: object) -> str:
    text = check_text(text, name, 200).strip()
    return OPTIONS[check_option(name, "option", list(OPTIONS))].check(text, name) if text else ""


LINKED = [name for name, option in OPTIONS.items() if option.linked]


def display_options(document: Json) -> dict[str, str]:
    """The options in a valid scenario's `display`."""
    display = document.get("display") or {}
    check_keys(display, LINKED, "display.")
    return {name: checked(name, text) for name, text in display.items() if text}
