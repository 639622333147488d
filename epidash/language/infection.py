"""Who is infected, and which flows are new infections. The flows decide, and never the names."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from epidash.aliases import Floats
from epidash.language import syntax
from epidash.language.mistakes import TextError, suggestion
from epidash.language.resolving import Resolved, Transfer
from epidash.numerics.machine.instructions import Op
from epidash.numerics.machine.program import ONE
from epidash.text import tr

Edges = Mapping[str, Iterable[str]]
_RISING = (Op.NEG, Op.SQRT, Op.ABS, Op.TANH, Op.SIN, Op.EXPM1, Op.LN, Op.LOG10, Op.POW)


class Makeup(NamedTuple):
    """Of a rate, as sets of compartments in bits."""

    carriers: int = 0  # it grows with them from nothing
    meeting: int = 0  # carriers that are multiplied by another
    crowding: int = 0  # they are taken from a fixed total, as in 1 − I


@dataclass(frozen=True)
class Infection:
    infected: list[str]
    is_declared: bool
    flows: list[int]  # the places of those that are new infections
    susceptible: list[str]
    infectious: list[str]  # they drive new infections, or shed something that does


def reachable(starts: Iterable[str], edges: Edges) -> set[str]:
    found = set(starts)
    waiting = list(found)
    while waiting:
        fresh = set(edges.get(waiting.pop(), ())) - found
        found |= fresh
        waiting += fresh
    return found


def makeups(resolved: Resolved, rates: list[int]) -> dict[int, Makeup]:
    graph, nothing = resolved.graph, Makeup()
    found = {each.node: Makeup(1 << index) for index, each in enumerate(resolved.compartments.values())}
    for node in graph.below(rates, lambda node: graph.moves[node]):
        op, *operands = graph.nodes[node]
        if op is Op.INPUT or not graph.moves[node]:
            found.setdefault(node, nothing)
            continue
        a, b, c = (found[each] for each in operands)
        if op is Op.SELECT:
            a = c
        both = Makeup(a.carriers | b.carriers, a.meeting | b.meeting, a.crowding | b.crowding)
        if op in (Op.MUL, Op.MIN) and a.carriers and b.carriers:
            found[node] = both._replace(meeting=both.carriers)
        elif op in (Op.MUL, Op.MIN, Op.ADD, Op.MAX, Op.SELECT):
            found[node] = both
        elif op is Op.SUB and operands[0] == ONE and graph.nodes[operands[1]][0] is Op.POW:  # 1 − (1 − p)^I
            base, exponent = (found[each] for each in graph.nodes[operands[1]][1:3])
            found[node] = Makeup(base.crowding | exponent.carriers)
        elif op is Op.SUB:
            found[node] = a if a.carriers else a._replace(crowding=a.crowding | b.carriers)
        else:
            found[node] = a if op is Op.DIV or op in _RISING else nothing
    return found


def named(names: list[str], bits: int) -> set[str]:
    found = set()
    while bits:
        found.add(names[(lowest := bits & -bits).bit_length() - 1])
        bits ^= lowest
    return found


class _Network:
    def __init__(self, resolved: Resolved, flows: list[Transfer], values: Floats) -> None:
        self.flows, self.names = flows, list(resolved.compartments)
        self.starts = {name: float(values[each.start]) for name, each in resolved.compartments.items()}
        known = makeups(resolved, [each.rate for each in flows])
        self.makeups = [known[each.rate] for each in flows]

    def named(self, bits: int) -> set[str]:
        return named(self.names, bits)

    def ordered(self, names: Iterable[str]) -> list[str]:
        return list(filter(set(names).__contains__, self.names))

    def _contacts(self) -> dict[int, tuple[str | None, set[str]]]:
        """The flows that take a meeting: for each, who is caught and by whom."""
        found: dict[int, tuple[str | None, set[str]]] = {}
        for place, (flow, makeup) in enumerate(zip(self.flows, self.makeups, strict=True)):
            if flow.drained and flow.filled:
                caught, carriers = max(flow.drained, key=self.starts.__getitem__), self.named(makeup.carriers)
                if drivers := (self.named(makeup.meeting) if caught in carriers else carriers) - {caught}:
                    found[place] = caught, drivers
        return found

    def _without_the_susceptible(self) -> dict[int, tuple[str | None, set[str]]]:
        """As in dI/dt = βI(1 − I) − γI. With no recovery that is only logistic growth."""
        recovering = {
            name
            for flow, makeup in zip(self.flows, self.makeups, strict=True)
            for name in flow.drained
            if self.named(makeup.carriers) == {name} and not makeup.meeting
        }
        return {
            place: (None, self.named(makeup.carriers))
            for place, (flow, makeup) in enumerate(zip(self.flows, self.makeups, strict=True))
            if not flow.drained
            and makeup.carriers
            and recovering & self.named(makeup.crowding) & set(flow.filled)
        }

    def inferred(self) -> set[str]:
        return self._on_a_cycle(self._contacts()) or self._on_a_cycle(self._without_the_susceptible())

    def _on_a_cycle(self, contacts: dict[int, tuple[str | None, set[str]]]) -> set[str]:
        """Those on the way from being caught to catching others."""
        moves, edges = self.moves(contacts), defaultdict[str, set[str]](set)
        caught = {name for name, _ in contacts.values() if name}
        cases = {name for place in contacts for name in self.flows[place].filled}
        born = {name for flow in self.flows if not flow.drained for name in flow.filled}
        present = ({name for name, start in self.starts.items() if start > 0} | born) - cases
        healthy = reachable(present, {name: targets - cases for name, targets in moves.items()}) & caught
        for place, flow in enumerate(self.flows):
            causes = (
                contacts[place][1]
                if place in contacts
                else set(flow.drained) or self.named(self.makeups[place].carriers)
            )
            if flow.drained or not causes & healthy:  # or else it is births
                for cause in causes - healthy:
                    edges[cause] |= set(flow.filled) - healthy
        index = {name: place for place, name in enumerate(self.names)}
        pairs = np.array(
            [(index[cause], index[each]) for cause in edges for each in edges[cause]], int
        ).reshape(-1, 2)
        matrix = csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(index),) * 2)
        loop = dict(
            zip(self.names, connected_components(matrix, connection="strong")[1].tolist(), strict=True)
        )
        live = {
            loop[name]
            for place, (_, drivers) in contacts.items()
            for name in set(self.flows[place].filled) - healthy
            if any(loop[driver] == loop[name] for driver in drivers)
        }
        infected = {name for name in self.names if loop[name] in live}
        # One who is caught and then recovers without infecting anyone was infected too, unlike one who only isolates.
        onward = {
            name
            for place, (_, drivers) in contacts.items()
            for name in set(self.flows[place].filled) - caught
            if drivers & infected and moves.get(name) and not moves[name] & healthy
        }
        return infected | onward

    def moves(self, but: Iterable[int] = ()) -> dict[str, set[str]]:
        found, left_out = defaultdict[str, set[str]](set), set(but)
        for place, flow in enumerate(self.flows):
            for name in flow.drained if place not in left_out else ():
                found[name] |= set(flow.filled)
        return dict(found)

    def new_infections(self, infected: set[str]) -> list[int]:
        into = [place for place, flow in enumerate(self.flows) if infected.intersection(flow.filled)]
        if proper := [place for place in into if set(self.flows[place].drained) - infected]:
            return proper
        return [
            place
            for place in into
            if not self.flows[place].drained
            and self.named((makeup := self.makeups[place]).carriers) & infected
            and (makeup.crowding or self.named(makeup.meeting) - infected)
        ]

    def infectious(self, infected: set[str], infections: list[int]) -> set[str]:
        drivers = {
            name for place in infections for name in self.named(self.makeups[place].carriers)
        } & infected
        shedding = (
            place
            for place, flow in enumerate(self.flows)
            if not flow.drained and drivers.intersection(flow.filled)
        )
        return drivers | (
            {name for place in shedding for name in self.named(self.makeups[place].carriers)} & infected
        )


def _declared(resolved: Resolved) -> set[str] | None:
    if not (heading := resolved.headings.get("infected")):
        return None
    for term in heading.terms:
        if term.kind != syntax.NAME or term.name not in resolved.compartments:
            message = tr("List compartments here, with commas between them.")
            raise TextError(term.place, f"{message} {suggestion(term.name, resolved.compartments)}".strip())
    return {term.name for term in heading.terms}


def infection_of(resolved: Resolved, flows: list[Transfer], values: Floats) -> Infection:
    network, declared = _Network(resolved, flows, values), _declared(resolved)
    infected = declared or network.inferred()
    infections = network.new_infections(infected)
    return Infection(
        infected=network.ordered(infected),
        is_declared=declared is not None,
        flows=infections,
        susceptible=network.ordered(
            {name for place in infections for name in flows[place].drained} - infected
        ),
        infectious=network.ordered(network.infectious(infected, infections)),
    )
