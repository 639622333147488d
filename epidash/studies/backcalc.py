"""The daily infection rate p(l), recovered by solving the daily model's step for p."""

from dataclasses import replace

import numpy as np

from epidash.aliases import Floats, Json
from epidash.data.counts import Counts
from epidash.data.series import when
from epidash.errors import ScenarioError, refuse
from epidash.models import delay_daily
from epidash.models.parameters import check_number
from epidash.text import number, tr

_ROUND_OFF = 1e-9  # of the total: a smaller difference has lost half its digits
_MOST_DAYS = 100_000
_RECENT_DAYS = 7


def daily_totals(counts: Counts, notes: list[str]) -> tuple[Floats, Floats]:
    """Every day from the first known count to the last, with its cumulative cases."""
    if counts.kind == "active":
        raise ScenarioError(
            "kind", tr("p(t) needs cumulative or new cases. Active cases do not say how many were infected.")
        )
    known = np.flatnonzero(np.isfinite(counts.values))
    if len(known) < 2:
        raise ScenarioError("file", tr("At least two counts are needed."))
    t, values = (
        each[known[0] : known[-1] + 1] for each in (counts.t * (7 if counts.in_weeks else 1), counts.values)
    )
    if (t % 1).any() or t[-1] - t[0] > _MOST_DAYS:
        raise ScenarioError("time", tr("p(t) needs whole days, at most {most} of them.", most=_MOST_DAYS))
    present = np.isfinite(values)
    values = np.interp(t, t[present], values[present])
    days = np.arange(t[0], t[-1] + 1)
    if missing := len(days) - int(present.sum()):
        notes.append(
            tr(
                "The data is not daily. Days filled in by linear interpolation: {count}. There p is an average, not a measurement.",
                count=missing,
            )
        )
    if counts.in_weeks:
        notes.append(tr("The file counts weeks; t here counts days."))
    return days, np.interp(days, t, np.cumsum(values) if counts.kind == "new" else values)


def _smoothed(totals: Floats, window: int) -> Floats:
    """New cases averaged over a centred window, which is cut short at the ends."""
    index = np.arange(1, len(totals))
    first, last = np.maximum(index - window // 2, 1), np.minimum(index + (window - 1) // 2, len(totals) - 1)
    return np.concatenate(
        [totals[:1], totals[0] + np.cumsum((totals[last] - totals[first - 1]) / (last - first + 1))]
    )


def back_calculate(
    counts: Counts, d: float, population: float, scheme: str = "implicit", smooth: float = 1
) -> Json:
    declared = delay_daily.MODEL.by_name
    length, people = int(declared["d"].check(d, "d")), float(declared["N"].check(population, "population"))
    lag = int(declared["scheme"].check(scheme, "scheme") == "explicit")
    window, notes = int(check_number(smooth, "smooth", 0, 365, whole=True)), list(counts.notes)
    days, reported = daily_totals(counts, notes)
    if reported.max() > people:
        raise refuse(
            "population",
            population,
            tr("at least the {cases} cases in the file", cases=number(reported.max(), 12)),
        )
    totals = _smoothed(reported, window) if window > 1 else reported
    if window > 1:
        notes.append(tr("New cases are averaged over {days} days.", days=window))
    infectious = totals.copy()
    infectious[length:] -= totals[1 : max(1, len(totals) - length + 1)]
    acting = slice(1 - lag, len(totals) - lag)
    new, noise, left = np.diff(totals), _ROUND_OFF * np.abs(totals[1:]), 1 - totals[acting] / people
    defined = (
        (infectious[acting] > noise)
        & (left > _ROUND_OFF)
        & ((np.abs(new) > noise) | ((new == 0) & (infectious[acting] > 1e3 * noise)))
    )
    p = np.full(len(days), np.nan)
    np.divide(new, infectious[acting] * left, out=p[1:], where=defined)
    if (falls := days[1:][np.diff(reported) < 0]).size:
        notes.append(
            tr(
                "Downward corrections, which make p negative unless smoothed: {count} ({when}).",
                count=len(falls),
                when=when(replace(counts, t=days), falls),
            )
        )
    if unknown := int((~defined).sum()):
        notes.append(
            tr(
                "Days on which p is undefined, as nobody was infectious or the change is lost in round-off: {count}.",
                count=unknown,
            )
        )
    if totals[0] > 10:
        notes.append(
            tr(
                "The first day's cases count as fresh, so p is too low for the first {days} days if some were older.",
                days=length,
            )
        )
    return {
        "t": days.astype(int),
        "dates": counts.dates_at(days),
        "p": p,
        "pT": p * (length - 1),
        "totals": reported,
        "notes": notes,
    }


def what_if(found: Json, last_day: float, d: int, population: float, scheme: str) -> Json:
    """A scenario that follows the data to `last_day`, and goes on with its recent p."""
    followed = found["t"] <= last_day
    recent = found["p"][followed][-_RECENT_DAYS:]
    if not (usable := recent[recent >= 0]).size:
        raise ScenarioError(
            "until", tr("p is not known in the week up to that day. Choose a day with cases.")
        )
    params = {"p": float(f"{usable.mean():.3g}"), "d": d, "N": population, "scheme": scheme}
    horizon = max(len(followed), int(followed.sum()) + 120)
    return {
        "model": delay_daily.MODEL.id,
        "params": params,
        "t_end": horizon,
        "history": found["totals"][followed],
    }
