"""What a column measures, by its name and its rows' labels, and warnings where that is not a count."""

import numpy as np

from epidash.aliases import Array
from epidash.data import words
from epidash.data.choices import quoted
from epidash.data.columns import Column
from epidash.data.counts import Counts
from epidash.data.tables import Table
from epidash.text import tr


def shared_labels(table: Table, rows: Array, columns: list[Column]) -> dict[Column, str]:
    """The labels that all the chosen rows have in common."""
    labels = {each: table.distinct(table.cells(rows, each.place))[0] for each in columns if each.is_label}
    return {column: texts[0] for column, texts in labels.items() if len(texts) == 1}


def name_of_counts(own: str, labels: dict[Column, str]) -> str:
    """Where a column is just "value", a label of its rows may say what it counts."""
    if words.names_an_outcome(own):
        return own
    telling = [
        text
        for column, text in labels.items()
        if words.names_only_a_count(text)
        or (words.VARIETIES.occur_in(column.meaning) and words.names_an_outcome(text))
    ]
    return " ".join(dict.fromkeys(filter(None, [own, *telling])))


def _describes_the_measure(column: Column, text: str) -> bool:
    """Unlike the age group "5-14" and the state "MA"."""
    spelt_out = [word for word in words.words_of(text) if word == "%" or (word.isalpha() and len(word) > 2)]
    is_telling = any(word in words.RATES for word in spelt_out) or words.names_an_outcome(text)
    return not column.is_numeric and (is_telling or words.VARIETIES.occur_in(column.meaning))


def warnings(own: str, labels: dict[Column, str], counts: Counts) -> list[str]:
    """They hold whatever the kind, and whoever chose it."""
    names = [own, *(text for column, text in labels.items() if _describes_the_measure(column, text))]
    known = np.isfinite(counts.values)
    waits = np.diff(counts.t[known]) * (counts.unit_days or np.nan)
    is_fractional = 2 * np.count_nonzero(counts.values[known] % 1) > np.count_nonzero(counts.values[known])
    rates = [name for name in names if words.RATES.occur_in(name) and not words.AGE.occur_in(name)]
    found = []
    if rates:
        found.append(
            tr(
                "{name} sounds like a rate or an average over days. Fits need counts of people.",
                name=quoted(rates[0]),
            )
        )
    elif is_fractional:
        found.append(
            tr("Most counts are not whole, so they may be rates or averages. Fits need counts of people.")
        )
    if counts.kind == "new" and waits.size and not is_fractional:
        longer = [name for name in names if words.days_spanned(name) > 1.5 * np.median(waits)]
        if longer:
            found.append(
                tr(
                    "{name} sounds like a sum over more days than lie between the rows. Such rolling sums overlap, and count each case several times. Fits need each case counted once.",
                    name=quoted(longer[0]),
                )
            )
    return found
