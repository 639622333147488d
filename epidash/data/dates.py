"""Dates in cells. Whether 01/02 is January or February is settled for a whole column."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import cache, lru_cache

import numpy as np
from babel.dates import get_day_names, get_month_names

from epidash.aliases import Floats
from epidash.data.choices import QuestionError, quoted
from epidash.text import tr

_LOCALES = ("en", "en_GB", "ru", "de", "fr", "it", "es", "pt", "nl")
_CLOCK = re.compile(r"[t, ]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$")
_WEEK = re.compile(r"(\d{4})[-_ ]?k?w(\d\d?)(?:-(\d))?", re.ASCII)
_MONTH = re.compile(r"(\d{4})-(\d\d)", re.ASCII)
_NUMERIC = re.compile(r"x?(\d{1,4})([-/._]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "г", "года", "er"}
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
EXCEL_EPOCH = date(1899, 12, 30).toordinal()
EXCEL_SERIALS = (20_000, 80_000)  # 1954 to 2119


@cache
def _names() -> tuple[dict[str, int], set[str]]:
    months, weekdays = {}, set(_FILLERS)
    for locale in reversed(_LOCALES):
        for width in ("wide", "abbreviated"):
            weekdays.update(name.lower().rstrip(".") for name in get_day_names(width, locale=locale).values())
            for context in ("format", "stand-alone"):
                for month, name in get_month_names(width, context, locale).items():
                    months[name.lower().rstrip(".")] = month
                    if locale in ("ru", "de"):  # their spreadsheets cut names to three letters
                        months[name.lower()[:3]] = month
    return months, weekdays


def _day(year: str, month: str | int, day: str | int) -> int | None:
    with suppress(ValueError, OverflowError):
        if len(year) in (2, 4):
            return date(
                int(year) + (len(year) == 2) * (2000 if int(year) < 69 else 1900), int(month), int(day)
            ).toordinal()
    return None


@lru_cache(maxsize=8192)
def readings(text: str) -> dict[str, int]:
    """The day that the text means under each order. The key "" means under any."""
    if not 6 <= len(text) <= 60:
        return {}
    text = _CLOCK.sub("", unicodedata.normalize("NFKC", text).lower())
    found: dict[str, int | None] = {}
    if match := _NUMERIC.fullmatch(text):
        parts = match[1], match[3], match[4]
        found = {name: _day(*(parts[place] for place in places)) for name, places in _ORDERS.items()}
        if len(parts[0]) == 4:
            found = {"": found["year-first"]}
        elif match[2] != "-" or len(parts[2]) == 4:  # only 20-03-01 might start with its year
            found["rare"] = found.pop("year-first")
    elif match := _WEEK.fullmatch(text):
        with suppress(ValueError):
            found = {"": date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 1)).toordinal()}
    elif match := _MONTH.fullmatch(text):
        found = {"month": _day(match[1], match[2], 1)}
    else:
        found = {"": _with_month_name(text)}
    return {order: day for order, day in found.items() if day}


def _with_month_name(text: str) -> int | None:
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    if not (words and 1 <= len(numbers) <= 2):
        return None
    months, others = _names()
    named = [months[word] for word in words if word in months]
    if not named or any(word not in months and word not in others for word in words):
        return None
    if len(numbers) == 1:
        return _day(numbers[0], named[-1], 1) if len(numbers[0]) == 4 else None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _day(year, named[-1], day)


def parse_dates(texts: list[str], chosen: str, notes: list[str]) -> Floats:
    """Ordinal days, NaN where a text is no date."""
    options = [readings(text) for text in texts]
    if any("month" in each for each in options):
        if unclear := [
            text for text, each in zip(texts, options, strict=True) if _MONTH.fullmatch(text) and not each
        ]:
            # Past 12 they can only be weeks.
            notes.append(tr("Dates such as {text} are read as ISO weeks.", text=quoted(unclear[0])))
            options = [readings(text.replace("-", "-W")) if _MONTH.fullmatch(text) else {} for text in texts]
        else:
            notes.append(
                tr(
                    "Dates such as {text} are read as months.",
                    text=quoted(next(text for text in texts if _MONTH.fullmatch(text))),
                )
            )
            options = [{"": each["month"]} if "month" in each else each for each in options]
    order = chosen or _order(texts, options, notes)
    fallback = "rare" if order == "year-first" else ""
    return np.array(
        [each.get("") or each.get(order) or each.get(fallback) or math.nan for each in options], dtype=float
    )


def _order(texts: list[str], options: list[dict[str, int]], notes: list[str]) -> str:
    open_cells = [(text, each) for text, each in zip(texts, options, strict=True) if each and "" not in each]
    fits = {order: sum(order in each for _, each in open_cells) for order in _ORDERS}
    best = [order for order, count in fits.items() if count == max(fits.values())]
    differing = [(text, each) for text, each in open_cells if len({each.get(order) for order in best}) > 1]
    if not differing:
        return best[0]
    text, each = differing[0]
    if "." in text and "day-first" in best:  # nobody writes the month first with dots
        notes.append(tr("Dates such as {text} are read with the day first.", text=quoted(text)))
        return "day-first"
    days = " / ".join(date.fromordinal(each[order]).isoformat() for order in best if order in each)
    raise QuestionError(
        "dates",
        tr(
            "The date {text} is ambiguous ({days}). Does the day or the month come first?",
            text=quoted(text),
            days=days,
        ),
    )


def numbers_as_dates(values: Floats, notes: list[str]) -> Floats | None:
    """Ordinal days, if the numbers are Excel's dates or written as 20200401."""
    known = values[np.isfinite(values)]
    if known.size and EXCEL_SERIALS[0] <= known.min() and known.max() <= EXCEL_SERIALS[1]:
        notes.append(tr("The times are read as Excel's date numbers."))
        return np.floor(values) + EXCEL_EPOCH
    if known.size and known.min() > 1e7 and known.max() < 3e7:
        digits = [f"{value:.0f}" for value in values.tolist()]
        return np.array([_day(each[:4], each[4:6], each[6:]) or math.nan for each in digits], dtype=float)
    return None
