"""Words for users: marking them for the message catalogue, and translating them."""

import gettext
import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from io import BytesIO
from pathlib import Path

LANGUAGES = {"en": "English", "ru": "Русский"}
CATALOGUES = Path(__file__).parent / "content" / "locales"
_language: ContextVar[str] = ContextVar("language", default="en")


def language() -> str:
    return _language.get()


@contextmanager
def speaking(code: str) -> Iterator[None]:
    token = _language.set(code)
    try:
        yield
    finally:
        _language.reset(token)


@cache
def _catalogue(code: str) -> gettext.NullTranslations:
    """Compiled from the .po file in memory, so that no built file can fall out of date."""
    from babel.messages import mofile, pofile

    compiled = BytesIO()
    with (CATALOGUES / f"{code}.po").open("rb") as source:
        mofile.write_mo(compiled, pofile.read_po(source))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)


def mark(message: str) -> str:
    """Declare a message that `tr` translates later, when it is shown."""
    return message


def tr(message: str, /, **values: object) -> str:
    """The message in the current language, with its {fields} filled in."""
    text = message if (code := _language.get()) == "en" or not message else _catalogue(code).gettext(message)
    return text.format(**values) if values else text


def number(value: float, digits: int = 6) -> str:
    """A number as people write it: 1e-6, 0.25, 12000."""
    text = f"{value:.{digits}g}"
    if "e" in text and 1 <= abs(value) < 1e7:
        return f"{float(text):.0f}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def interval_texts(value: float | None, low: float | None, high: float | None) -> list[str]:
    """An estimate and its ends, to three digits or as many more as tell them apart."""
    numbers = (value, low, high)
    for digits in range(3, 8):
        texts = ["–" if each is None else number(each, digits) for each in numbers]
        if len(set(texts)) == len(set(numbers)):
            return texts
    return ["–" if each is None else number(each, 3) for each in numbers]


def brief_list(items: Iterable[str], most: int = 12, characters: float = math.inf) -> str:
    listed = list(items)
    most = max(1, sum(length <= characters for length in itertools.accumulate(map(len, listed[:most]))))
    return ", ".join(listed[:most]) + "…" * (len(listed) > most)
