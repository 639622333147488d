"""SBML's events as ours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from epidash.language.exchange import arithmetic
from epidash.language.exchange.arithmetic import TIME, ZERO
from epidash.language.exchange.drafts import Draft, unsupported
from epidash.language.exchange.mathml import MathReader
from epidash.language.graph import number_of
from epidash.language.syntax import Event, Expression
from epidash.text import tr

_TURNED = {"<": ">", "<=": ">=", "==": "=="}
Constant = Callable[[Expression], float | None]  # its value, if nothing can change it
Setting = Callable[[Any], tuple[Expression, Expression]]  # what an eventAssignment sets, and to what


@dataclass
class _Reading:
    test: Expression
    fires_at_the_start: bool  # if its test is true then
    reads_early: bool  # its values are those from before every event of its moment
    changes: dict[Expression, Expression]
    label: str


def _moment(test: Expression, constant: Constant) -> tuple[str, Expression, float] | None:
    """If the test is that a fixed time has come: its sign, and that time."""
    if test.kind in _TURNED and test.parts[1] == TIME:
        test = arithmetic.call(_TURNED[test.kind], *reversed(test.parts))
    if (
        test.kind in _TURNED.values()
        and test.parts[0] == TIME
        and (value := constant(test.parts[1])) is not None
    ):
        return test.kind, test.parts[1], value
    return None


def _read(event: Any, reader: MathReader, constant: Constant, setting: Setting) -> _Reading:
    label, trigger = event.getName() or event.getId(), event.getTrigger()
    test = reader.read(trigger) if trigger is not None and trigger.isSetMath() else ZERO
    changes = dict(setting(each) for each in event.getListOfEventAssignments() if each.isSetMath())
    reads_early = event.getUseValuesFromTriggerTime() and any(
        constant(each) is None for each in changes.values()
    )
    delay = reader.read(event.getDelay()) if event.isSetDelay() and event.getDelay().isSetMath() else ZERO
    if constant(delay) != 0:
        moment = _moment(test, constant)
        if not moment or moment[2] <= 0 or constant(delay) is None or reads_early or moment[0] == "==":
            raise unsupported(event.getLine(), tr("The delay of the event {name}", name=label))
        test = arithmetic.call(moment[0], TIME, arithmetic.add(moment[1], delay))
    return _Reading(test, trigger is not None and not trigger.getInitialValue(), reads_early, changes, label)


def _priority(event: Any, reader: MathReader) -> float:
    if not (event.isSetPriority() and event.getPriority().isSetMath()):
        return 0.0
    if not (found := reader.read(event.getPriority())).is_a_number:
        raise unsupported(
            event.getLine(),
            tr("The priority of the event {name}, which is no plain number,", name=event.getId()),
        )
    return number_of(found)


def _merged(readings: list[_Reading]) -> list[_Reading]:
    """Ours fire one after another. So one that must not see what another of its moment did is joined to it."""
    found: list[_Reading] = []
    for each in readings:
        twins = (
            other
            for other in found
            if (other.test, other.fires_at_the_start) == (each.test, each.fires_at_the_start)
        )
        if each.reads_early and (twin := next(twins, None)):
            twin.changes |= each.changes
            twin.label = f"{twin.label}, {each.label}"
        else:
            found.append(each)
    return found


def write_events(
    events: list[Any], draft: Draft, reader: MathReader, constant: Constant, setting: Setting
) -> None:
    ordered = sorted(events, key=lambda each: -_priority(each, reader))
    readings = _merged([_read(each, reader, constant, setting) for each in ordered])
    moments = [_moment(each.test, constant) for each in readings]
    # A `when` fires before an `at` of the same moment, whatever their order.
    keeps_order = any(each.isSetPriority() for each in events) and not all(
        each and each[0] != ">" for each in moments
    )
    for each, moment in zip(readings, moments, strict=True):
        changes = tuple(each.changes.items())
        is_ahead = moment and (moment[2] > 0 or (moment[2] == 0 and moment[0] == ">"))
        if not changes:
            draft.comment(tr("The event {name} sets nothing.", name=each.label))
        elif (
            moment
            and moment[0] != ">"
            and (is_ahead or (moment[2] == 0 and each.fires_at_the_start))
            and not (keeps_order and is_ahead)
        ):
            draft.add(Event("at", (moment[1],), changes), each.label)
        else:
            if each.fires_at_the_start and not is_ahead:
                guarded = tuple(
                    (name, arithmetic.call("if", each.test, value, name)) for name, value in changes
                )
                draft.add(Event("at", (ZERO,), guarded), each.label)
            test = arithmetic.call(">=", TIME, moment[1]) if moment and moment[0] == "==" else each.test
            draft.add(Event("when", (test,), changes), each.label)
