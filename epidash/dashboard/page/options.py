"""All of a page's options: those that a scenario can hold, and those that stay with the page."""

from epidash.models.parameters import check_option
from epidash.scenario.display import DISPLAY, Option, a_name, a_number, one_of

_NAME, _TEXT = Option(a_name), Option(lambda text, field: text, lasting=True)

OPTIONS: dict[str, Option] = {
    **DISPLAY,
    "theme": Option(one_of("light", "dark"), lasting=True),
    "decimal_comma": Option(one_of("1"), lasting=True),
    "dialog": _NAME,
    "find": Option(lambda text, field: text),
    "tool": _NAME,
    "tie": Option(one_of("1")),
    "guess": _NAME,
    "free": _NAME,
    "own_beta": Option(a_number(0, 100)),
    "own_gamma": Option(a_number(0, 100)),
    "cluster": Option(a_number(1, 10_000, whole=True)),
    "smooth": Option(one_of("1"), lasting=True),
    "data_d": Option(a_number(2, 365, whole=True), lasting=True),
    **{f"data_{name}": _TEXT for name in ("use", "scheme", "from", "to", "until", "changes")},
    "data_reporting": Option(a_number(1e-9, 1), lasting=True),
    "serial_mean": Option(a_number(1.01, 100), lasting=True),
    "serial_sd": Option(a_number(0.01, 100), lasting=True),
    "serial_window": Option(a_number(1, 365, whole=True), lasting=True),
}


def checked(name: str, text: object) -> str:
    return OPTIONS[check_option(name, "option", list(OPTIONS))].checked(text, name)
