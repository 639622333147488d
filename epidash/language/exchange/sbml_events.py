"""SBML's events as ours."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from epidash.language import syntax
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
    repeats: tuple[Expression, Expression, Expression | None] | None = None  # as the terms of `every`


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


def _repeating(reading: _Reading, counters: set[str]) -> _Reading:
    """Our export writes `every` as a test of t against first + turns*period, with turns counted up."""
    due, *ends = reading.test.parts if reading.test.kind == "and" else [reading.test]
    for counter in (each for each in reading.changes if each.name in counters):
        if due.kind != ">=" or due.parts[0] != TIME or len(ends) > 1:
            continue
        *first, steps = due.parts[1].parts if due.parts[1].kind == syntax.SUM else [due.parts[1]]
        factors = steps.parts if steps.kind == syntax.PRODUCT else (steps,)
        if factors[0] == counter and reading.changes[counter] == arithmetic.add(counter, arithmetic.ONE):
            last = ends[0].parts[-1] if ends else None
            changes = {name: value for name, value in reading.changes.items() if name != counter}
            terms = arithmetic.times(*factors[1:]), arithmetic.add(*first), last
            return replace(reading, changes=changes, repeats=terms)
    return reading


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
    events: list[Any],
    draft: Draft,
    reader: MathReader,
    constant: Constant,
    setting: Setting,
    counters: set[str],
) -> set[str]:
    """`counters` are the parameters that may count an event's turns. It returns those that are now not needed."""
    ordered = sorted(events, key=lambda each: -_priority(each, reader))
    readings = _merged([_read(each, reader, constant, setting) for each in ordered])
    counted = {name.name for each in readings for name in each.changes} & counters
    readings = [_repeating(each, counters) for each in readings]
    moments = [_moment(each.test, constant) for each in readings]
    # A `when` fires before an `at` of the same moment, whatever their order.
    # Our own exports have their events in that order already.
    is_ordered = any(each.repeats for each in readings) or all(each and each[0] != ">" for each in moments)
    keeps_order = any(each.isSetPriority() for each in events) and not is_ordered
    for each, moment in zip(readings, moments, strict=True):
        changes = tuple(each.changes.items())
        is_ahead = moment and (moment[2] > 0 or (moment[2] == 0 and moment[0] == ">"))
        if not changes:
            draft.comment(tr("The event {name} sets nothing.", name=each.label))
        elif each.repeats:
            draft.add(Event("every", each.repeats, changes), each.label)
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
    return counted - {name.name for each in readings for name in each.changes}
