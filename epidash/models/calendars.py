"""A model's time as dates."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import cast

import numpy as np

from epidash.models.parameters import DAYS
from epidash.text import mark

DAYS_IN = {
    DAYS: 1.0,
    mark("weeks"): 7.0,
    mark("months"): 365.25 / 12,
    mark("years"): 365.25,
    mark("hours"): 1 / 24,
    mark("minutes"): 1 / 1440,
    mark("seconds"): 1 / 86_400,
}


@dataclass(frozen=True)
class Calendar:
    zero: date  # the day of t = 0
    unit_days: float = 1.0

    @classmethod
    def of(cls, zero: date, time_unit: str) -> "Calendar":
        """A unit of no known length, as the infectious period is, counts as a day."""
        return cls(zero, DAYS_IN.get(time_unit, 1.0))

    def holds(self, t: float) -> bool:
        return t * self.unit_days < (date.max - self.zero).days

    def days_to(self, times: Iterable[float]) -> list[int]:
        return cast(
            list[int], np.floor(np.fromiter(times, float) * self.unit_days + 1e-9).astype(int).tolist()
        )

    def dates_at(self, times: Iterable[float]) -> list[str]:
        days = np.array(self.days_to(times), int)
        return cast(list[str], (np.datetime64(self.zero) + days).astype(str).tolist())

    def time_of(self, day: date) -> float:
        return (day - self.zero).days / self.unit_days
