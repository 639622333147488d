"""One series of case counts."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from epidash.aliases import Floats, Json
from epidash.errors import ScenarioError, refuse
from epidash.scenario.typed import parse_number
from epidash.text import tr


@dataclass(frozen=True)
class Counts:
    t: Floats
    values: Floats  # NaN is a gap
    kind: str
    first_day: int | None = None  # the ordinal of the date at t = 0
    in_weeks: bool = False  # the file's own time column counts weeks
    notes: list[str] = field(default_factory=list)

    def dates_at(self, t: Floats) -> list[str] | None:
        if self.first_day is None:
            return None
        return [date.fromordinal(self.first_day + int(day)).isoformat() for day in t]

    def label(self, t: float) -> str:
        return (self.dates_at(np.array([t])) or [f"{t:g}"])[0]

    def time_of(self, text: str, field: str) -> float:
        if self.first_day is None:
            return parse_number(text, field)
        try:
            return date.fromisoformat(text.strip()).toordinal() - self.first_day
        except ValueError:
            raise refuse(field, text, tr("a date such as {date}", date=self.label(self.t[0]))) from None

    def between(self, first: str, last: str) -> "Counts":
        """The part from one date (or time) to another. An empty text leaves that end alone."""
        low, high = (
            self.time_of(first, "from") if first else -np.inf,
            self.time_of(last, "to") if last else np.inf,
        )
        if not (kept := (self.t >= low) & (self.t <= high)).any():
            raise ScenarioError(
                "from",
                tr(
                    "No data lies in that range. The file runs from {first} to {last}.",
                    first=self.label(self.t[0]),
                    last=self.label(self.t[-1]),
                ),
            )
        return replace(self, t=self.t[kept], values=self.values[kept])

    def to_dict(self) -> Json:
        def plain(values: Floats) -> list[float | None]:
            return [
                None if value != value else int(value) if value.is_integer() and abs(value) < 2**53 else value
                for value in values.tolist()
            ]

        return {
            "t": plain(self.t),
            "dates": self.dates_at(self.t),
            "values": plain(self.values),
            "kind": self.kind,
            "notes": self.notes,
        }

    def to_plain(self) -> Json:
        return {**vars(self), "t": self.t.tolist(), "values": self.values.tolist()}

    def as_arrays(self) -> "Counts":
        return replace(self, t=np.array(self.t, dtype=float), values=np.array(self.values, dtype=float))
