"""What follows from a model's series alone: their names by role, and their totals."""

from collections.abc import Mapping
from functools import cached_property, reduce
from operator import add
from typing import TypeVar

from epidash.aliases import Floats
from epidash.models.parameters import SHARE
from epidash.models.series import Role, Series
from epidash.text import mark

_Amount = TypeVar("_Amount", float, Floats)


class Compartments:
    series: tuple[Series, ...]

    @property
    def unit(self) -> str:
        return self.series[0].unit

    @property
    def in_shares(self) -> bool:
        return self.unit == SHARE

    @property
    def phase_axes(self) -> tuple[str, str]:
        across = [*self.names(Role.RECOVERED), *self.names(Role.SUSCEPTIBLE), self.series[-1].name][0]
        return self.whole_of(across), f"lg_{self.main_curve}"

    @cached_property
    def series_by_name(self) -> dict[str, Series]:
        return {each.name: each for each in self.series}

    @cached_property
    def stages(self) -> list[str]:
        """The compartments, with totals in place of their groups."""
        return list(dict.fromkeys(each.whole or each.name for each in self.series if not each.is_derived))

    @property
    def main_curve(self) -> str:
        """The first of the infectious, or its total if it has groups."""
        return self.whole_of(self.infectious_names[0])

    def whole_of(self, name: str) -> str:
        return self.series_by_name[name].whole or name

    @cached_property
    def _names(self) -> dict[Role, list[str]]:
        main = [each for each in self.series if not (each.secondary or each.is_derived)]
        return {role: [each.name for each in main if each.role is role] for role in Role}

    def names(self, role: Role) -> list[str]:
        return self._names[role]

    @property
    def infectious_names(self) -> list[str]:
        """Peaks are those of their sum. A model with none has those of its first series."""
        return self.names(Role.INFECTIOUS) or [self.series[0].name]

    @property
    def infected_names(self) -> list[str]:
        return [
            each.name
            for each in self.series
            if each.role in (Role.LATENT, Role.INFECTIOUS) and not each.is_derived
        ]

    @property
    def peak_label(self) -> str:
        return mark("infectious")

    @property
    def peak_includes_the_latent(self) -> bool:
        return False

    def total(self, role: Role, series: Mapping[str, _Amount]) -> _Amount | None:
        names = self.names(role)
        return reduce(add, (series[name] for name in names)) if names else None

    def infectious(self, series: Mapping[str, _Amount]) -> _Amount:
        return reduce(add, (series[name] for name in self.infectious_names))

    def not_susceptible(self, series: Mapping[str, _Amount]) -> _Amount | None:
        """Defined only for shares, where the whole is known."""
        susceptible = self.total(Role.SUSCEPTIBLE, series)
        return 1 - susceptible if self.in_shares and susceptible is not None else None
