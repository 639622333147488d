"""Words for users: marking them for the message catalogue, and translating them."""

import gettext
from contextvars import ContextVar

_ENGLISH = gettext.NullTranslations()
catalogue: ContextVar[gettext.NullTranslations] = ContextVar("catalogue", default=_ENGLISH)


def mark(message: str) -> str:
    """Declare a message that `tr` translates later, when it is shown."""
    return message


def tr(message: str, /, **values: object) -> str:
    """The message in the current language, with its {fields} filled in."""
    text = catalogue.get().gettext(message) if message else message
    return text.format(**values) if values else text


def number(value: float, digits: int = 6) -> str:
    """A number as people write it: 1e-6, 0.25, 12000."""
    text = f"{value:.{digits}g}"
    if "e" in text and 1 <= abs(value) < 1e7:
        return f"{float(text):.0f}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
