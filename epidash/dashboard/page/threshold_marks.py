"""Marks on the sliders, where one alone would reach the threshold."""

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from epidash.aliases import Json
from epidash.dashboard.page.markup import Node, el
from epidash.dashboard.page.state import Page
from epidash.models.base import Run
from epidash.numerics import budget
from epidash.scenario import paths
from epidash.studies.critical_values import CriticalValues, Lever, critical_values, lever_of, movable
from epidash.studies.threshold import Standing, differ
from epidash.text import number, tr

_SECONDS = 0.03  # they only decorate, so the page does not wait for them


def _share_of_the_track(value: float, attributes: Json) -> float:
    if scale := attributes.get("data_log"):
        low, _, steps_a_decade, _ = map(float, scale.split())
        value = steps_a_decade * math.log10(value / low)
    return float((value - attributes["min"]) / (attributes["max"] - attributes["min"]))


class Marks:
    def __init__(self, page: Page, run: Run | None, names: Iterable[str]) -> None:
        """A lesson's task may be to find the threshold, so a lesson has none."""
        self._found = CriticalValues({}, {})
        self._has_two_kinds = bool(run and differ(run.r_start, run.r0))
        self._is_dragging = page.dragging  # the browser then keeps the marks that it has
        if run is None or page.option("lesson") or page.dragging:
            return
        params, wanted = page.scenario.params, set(names)
        levers = {
            paths.path_of(each.name): lever_of(each, params[each.name], is_on_its_slider=True)
            for each in movable(page.scenario)
        }
        for twin in page.model.twins:
            levers[twin.number.name] = Lever(
                twin.value(params), twin.number.slider, partial(twin.setting, params)
            )
        with suppress(budget.TurnsOutLongError), budget.allowing(_SECONDS):
            self._found = critical_values(
                run, {name: each for name, each in levers.items() if name in wanted}
            )
        if not Standing(run).is_r0_a_threshold:
            self._found.r0.clear()

    def on(self, name: str, attributes: Json) -> Node | None:
        """`attributes` are the slider's."""
        if self._is_dragging:
            return el("div.marks", data_keep=True, key="marks")
        at_the_start, of_r0 = self._found.r_start.get(name), self._found.r0.get(name)
        marks = []
        if of_r0 is not None:
            style = "span.mark.hollow" if self._has_two_kinds else "span.mark"
            marks.append((style, of_r0, tr("R₀ is 1 at {value}", value=number(of_r0, 4))))
        if at_the_start is not None and (self._has_two_kinds or of_r0 is None):
            words = tr("R at the start is 1 at {value}", value=number(at_the_start, 4))
            marks.append(("span.mark", at_the_start, words))
        nodes = [
            el(
                style,
                role="img",
                aria_label=words,
                title=words,
                data_threshold=value,
                style=f"--at: {_share_of_the_track(value, attributes):.4f}",
            )
            for style, value, words in marks
        ]
        return el("div.marks", *nodes, key="marks") if nodes else None

    def legend(self) -> Node | None:
        if self._is_dragging:
            return el("p.note.marks-legend", data_keep=True, key="marks-legend")
        kinds = [("span.mark", tr("The threshold"))] if self._found.r0 or self._found.r_start else []
        if self._has_two_kinds:
            kinds = [("span.mark", tr("R at the start is 1"))] if self._found.r_start else []
            kinds += [("span.mark.hollow", tr("R₀ is 1"))] if self._found.r0 else []
        entries = [el("span", el(style, aria_hidden="true"), words) for style, words in kinds]
        return el("p.note.marks-legend", *entries, key="marks-legend") if entries else None
