"""The reproduction number over time, from case counts (Cori, Ferguson, Fraser and Cauchemez 2013)."""

import math
from typing import Annotated

import numpy as np
from scipy.special import gammainc, gammaincinv
from typing_extensions import TypedDict

from epidash.aliases import Floats
from epidash.data import serial_intervals
from epidash.data.counts import Counts
from epidash.errors import ScenarioError
from epidash.models.parameters import check_number
from epidash.studies.daily import Daily, daily_totals, file_times
from epidash.studies.declaring import ALONE, Work, study
from epidash.studies.inputs import About
from epidash.studies.shapes import Numbers, NumbersWithGaps
from epidash.text import mark, number, tr

_PRIOR_SHAPE, _PRIOR_SCALE = 1.0, 5.0
_FEWEST_CASES = 12  # in a window, for a coefficient of variation under 0.3
_SLACK = 0.01  # in the sum of a serial interval


class Rt(TypedDict):
    """A window's value stands on its last day."""

    t: Numbers
    dates: list[str] | None
    mean: NumbersWithGaps
    low: NumbersWithGaps
    high: NumbersWithGaps
    notes: list[str]


def discretised(mean: float, sd: float, days: int) -> Floats:
    """One day plus a gamma-distributed time, shared between the two nearest days.

    That is the second difference of the integral of its distribution function.
    """
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    x = np.maximum(np.arange(-2.0, days), 0)
    integral = x * gammainc(shape, x / scale) - (mean - 1) * gammainc(shape + 1, x / scale)
    return np.asarray(np.maximum(np.diff(integral, 2), 0))


def _weights(given: list[float] | None, mean: float | None, sd: float | None) -> Floats:
    if (given is None) == (mean is None and sd is None) or (mean is None) != (sd is None):
        raise ScenarioError(
            "serial_interval",
            tr("Give the serial interval either as a table, or by both its mean and its SD."),
        )
    if given is None:
        mean, sd = check_number(mean, "serial_mean", 1.01, 100), check_number(sd, "serial_sd", 0.01, 100)
        return discretised(mean, sd, math.ceil(mean + 40 * sd))
    if min(given) < 0 or given[0] or abs(sum(given) - 1) > _SLACK:
        message = tr(
            "The serial interval's probabilities must be 0 on day 0, never negative, and add up to 1. They add up to {total}.",
            total=number(sum(given), 4),
        )
        raise ScenarioError("serial_interval", message)
    return np.array(given)


_TABLE = About(
    "a table of day and p",
    "FILE",
    most=serial_intervals.LONGEST + 1,
    reader=serial_intervals.read_serial_interval,
)


@study(seconds=None)
def rt(
    data: Counts,
    serial_mean: Annotated[float | None, About("the serial interval's mean in days", "M")] = None,
    serial_sd: Annotated[float | None, About("its standard deviation", "S")] = None,
    serial_interval: Annotated[list[float] | None, _TABLE] = None,
    window: Annotated[int, About("days over which R is taken as constant", "DAYS")] = 7,
    work: Work = ALONE,
) -> Rt:
    """Estimate the reproduction number over time from case counts."""
    weights, notes = _weights(serial_interval, serial_mean, serial_sd), list(data.notes)
    daily = daily_totals(data, notes, "R")
    if len(daily.days) <= check_number(window, "window", 1, 365, whole=True):
        message = tr(
            "{count} days are too few for a window of {window}, which starts on the second.",
            count=len(daily.days),
            window=window,
        )
        raise ScenarioError("window", message)
    has_count, new = np.isnan(daily.unreported), _new_cases(daily, data.kind, notes)
    pressure = np.convolve(new, weights[: len(new)])[: len(new)]
    cases, exposure = (np.convolve(each * has_count, np.ones(window))[: len(new)] for each in (new, pressure))
    place, times = np.arange(len(new)), file_times(data, daily.days)
    is_due = (place >= window) & (place + 1 > np.arange(len(weights)) @ weights) & has_count
    is_known = is_due & (cases >= 0) & (exposure > 1e-9)
    shape, scale = (
        np.where(is_known, _PRIOR_SHAPE + cases, np.nan),
        1 / (1 / _PRIOR_SCALE + np.maximum(exposure, 0)),
    )
    remarks = (
        (
            mark(
                "Days with no R, as nobody was infectious or corrections outweigh the cases: {count} ({when})."
            ),
            is_due & ~is_known,
        ),
        (
            mark("Days on which R rests on very few cases, and so partly on the prior: {count} ({when})."),
            is_known & ((cases < _FEWEST_CASES) | (exposure < 1)),
        ),
        (mark("Negative corrections, which lower R in their windows: {count} ({when})."), new < 0),
    )
    notes += [
        tr(text, count=int(days.sum()), when=data.when(times[days])) for text, days in remarks if days.any()
    ]
    if new[0] >= _FEWEST_CASES:
        notes.append(
            tr(
                "The file starts amid the outbreak, so R is too high at first: the cases that caused these are not in it."
            )
        )
    low, high = (gammaincinv(shape, level) * scale for level in (0.025, 0.975))
    return {
        "t": daily.days.astype(int),
        "dates": data.dates_at(daily.days),
        "mean": shape * scale,
        "low": low,
        "high": high,
        "notes": notes,
    }


def _new_cases(daily: Daily, kind: str, notes: list[str]) -> Floats:
    new = np.diff(daily.totals, prepend=0) + np.nan_to_num(daily.unreported)
    if kind == "cumulative" and new[0] > _FEWEST_CASES + 2 * (usual := max(0.0, new[1:4].mean())):
        notes.append(
            tr("The first total holds earlier days too. That day is taken to be like the next ones.")
        )
        new[0] = usual
    return np.asarray(new)
