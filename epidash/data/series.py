"""From dated values to a series: its kind, its gaps and its corrections."""

import re
from dataclasses import replace

import numpy as np

from epidash.aliases import Array, Floats
from epidash.data.choices import KINDS, folded
from epidash.data.counts import Counts
from epidash.data.shapes import Shape
from epidash.text import mark, tr

_KIND_WORDS = {
    "new": r"new|daily|nuov|neu|nouv|nuev|täglich|taeglich|inciden|задень|засутки|нов",
    "active": r"activ|aktiv|attual|totalepositivi|current|inbed|preval|актив",
    "cumulative": r"total|cum|kum|sum|gesamt|всего|итого|накопл",
}
_MOST_GAPS = 200_000


def finish_series(
    times: Floats, values: Floats, partial: Array, name: str, kind: str, shape: Shape, notes: list[str]
) -> Counts:
    kind = kind or _kind(name, values, notes)
    if kind == "cumulative":  # a total that lacks one of its parts is unknown, not smaller
        values = np.where(partial, np.nan, values)
    t, values = _on_a_grid(times - times[0] * shape.dated, values, notes)
    counts = Counts(t, values, kind, int(times[0]) if shape.dated else None, shape.in_weeks)
    known = np.flatnonzero(np.isfinite(values))
    drops = known[1:][np.diff(values[known]) < 0] if kind == "cumulative" else known[values[known] < 0]
    remarks = (
        (mark("Gaps, kept as gaps: {count} ({when})."), np.flatnonzero(np.isnan(values))),
        (mark("Negative corrections, kept: {count} ({when})."), drops),
    )
    notes += [
        tr(message, count=len(places), when=when(counts, t[places]))
        for message, places in remarks
        if len(places)
    ]
    return replace(counts, notes=notes)


def when(counts: Counts, t: Floats) -> str:
    return ", ".join(map(counts.label, t[:5].tolist())) + ", …" * (len(t) > 5)


def _kind(name: str, values: Floats, notes: list[str]) -> str:
    steps = np.diff(values[np.isfinite(values)])
    rises = steps[steps > 0].sum() >= -12 * steps[steps < 0].sum()
    named = next((kind for kind, words in _KIND_WORDS.items() if re.search(words, folded(name))), None)
    if named and (rises or named != "cumulative"):
        kind, message = named, mark("Taken as {kind}, from the column's name.")
    elif rises:
        kind, message = (
            "cumulative",
            mark("Taken as {kind}, because the counts hardly ever fall. Set the kind if that is wrong."),
        )
    else:
        kind, message = (
            "new",
            mark("Taken as {kind}, because the counts rise and fall. Set the kind if they are active cases."),
        )
    notes.append(tr(message, kind=tr(KINDS[kind]).lower()))
    return kind


def _on_a_grid(t: Floats, values: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """Missing dates become gaps, if the others are evenly spaced."""
    if len(t) < 3:
        return t, values
    step = np.diff(t).min()
    places = (t - t[0]) / step
    if places[-1] > len(t) + _MOST_GAPS or np.abs(places - places.round()).max() > 1e-6:
        notes.append(tr("The times are unevenly spaced, and are kept as they are."))
        return t, values
    grid, filled = t[0] + step * np.arange(round(places[-1]) + 1), np.full(round(places[-1]) + 1, np.nan)
    grid[places.round().astype(int)], filled[places.round().astype(int)] = t, values
    return grid, filled
