"""Several rows for one date: summing parts of a whole, and never a total with its parts."""

import re
from dataclasses import dataclass

import numpy as np

from epidash.aliases import Array, Floats
from epidash.data.choices import QuestionError, folded, listed, quoted
from epidash.data.shapes import TOTAL
from epidash.text import tr

_MEASURE = re.compile(
    r"cases|confirmed|deaths|recovered|tests|active|hospital|случа|смерт|выздор|fälle|tote", re.IGNORECASE
)


@dataclass(frozen=True)
class Split:
    """How the rows for one date differ."""

    column: str
    labels: list[str]
    parts: Array  # each row's label
    nested: bool  # the labels occur only under the user's filter, as provinces do under a country
    asked: bool  # the user listed these very labels


def add_up(
    days: Array, values: Floats, split: Split, filters: list[str], notes: list[str]
) -> tuple[Floats, Array]:
    """The sum for each day, and the days that lack a part which is there before and after."""
    count = int(days.max()) + 1
    sums, filled = np.bincount(days, values, count), np.nan_to_num(values)
    question = tr(
        "Each date has several rows, by {column}: {labels}.",
        column=quoted(split.column),
        labels=listed(split.labels),
    )
    if not filters:
        raise QuestionError("where", f"{question} {tr('Which is meant?')}")
    if not split.asked and sum(bool(_MEASURE.search(label)) for label in split.labels) > 1:
        raise QuestionError("where", f"{question} {tr('They count different things. Which is meant?')}")
    if (total := _total(days, filled, split, filters)) is not None:
        warning = tr(
            "{label} looks like a total of the others, so they are not summed. Which is meant?",
            label=quoted(total),
        )
        raise QuestionError("where", f"{question} {warning}")
    notes.append(
        tr(
            "Summed the rows for each date, by {column}: {labels}.",
            column=quoted(split.column),
            labels=listed(split.labels),
        )
    )
    first, last = np.full(len(split.labels), count), np.zeros(len(split.labels), int)
    np.minimum.at(first, split.parts, days)
    np.maximum.at(last, split.parts, days)
    expected = np.cumsum(
        np.bincount(first, minlength=count + 1) - np.bincount(last + 1, minlength=count + 1)
    )[:count]
    present = np.bincount(days, minlength=count)
    if short := int((present < len(split.labels)).sum()):
        notes.append(tr("Dates on which some of those rows are missing: {count}.", count=short))
    return np.asarray(sums, dtype=float), present < expected


def _total(days: Array, values: Floats, split: Split, filters: list[str]) -> str | None:
    for label in split.labels:
        if TOTAL.search(label) or (label and not split.asked and folded(label) in map(folded, filters)):
            return label
    largest = int(np.bincount(split.parts, np.abs(values)).argmax())
    own = np.bincount(days, values * (split.parts == largest))
    others = np.bincount(days, values) - own
    if not (telling := others > 0).any():
        return None
    own, others = own[telling], others[telling]
    equal = np.mean(np.abs(own - others) <= 0.02 * own) >= 0.8 and (len(split.labels) > 2 or not split.asked)
    # A file may hold a total with only some of its parts. Provinces under a country are exempt,
    # since a mainland outweighs its islands without being their total.
    outweighs = np.mean(own >= others) >= 0.95 and not (split.nested or split.asked)
    return split.labels[largest] if equal or outweighs else None
