"""A text, read and compiled."""

from dataclasses import dataclass

from epidash.aliases import Floats
from epidash.language import syntax, traits
from epidash.language.compiling import Compiled, compile_flows
from epidash.language.graph import BY_TIME, number_of
from epidash.language.infection import Infection, infection_of
from epidash.language.linearising import usual_values
from epidash.language.mistakes import DELAY_IN_A_RATE, DelayError, TextError, suggestion
from epidash.language.parsing import Parsed, parse
from epidash.language.resolving import Resolved, Transfer, resolve
from epidash.language.splitting import Splitter
from epidash.text import number, tr


@dataclass(frozen=True)
class Definition:
    text: str
    resolved: Resolved
    products: dict[str, list[str]]  # the words that were read as products
    flows: list[Transfer]
    infection: Infection
    populations: list[list[str]]
    hosts: list[str]
    ill: list[str]  # entering one of these makes a case
    values: Floats  # of the fixed nodes, with the text's own numbers
    compiled: Compiled

    @property
    def series(self) -> list[str]:
        return [*self.resolved.compartments, *self.resolved.outputs]

    @property
    def delayed(self) -> list[str]:
        """The series that use an earlier value."""
        return [name for name, node in self.resolved.outputs.items() if node in self.resolved.looking_back]

    @property
    def is_forced(self) -> bool:
        """Whether events or the time change its rates."""
        return bool(self.resolved.events) or self.reads_the_time

    @property
    def reads_the_time(self) -> bool:
        return any(self.resolved.graph.reads[each.rate] & BY_TIME for each in self.flows)

    def chosen_word(self, heading: str, words: list[str]) -> str | None:
        if not (found := self.resolved.headings.get(heading)):
            return None
        for word in words:
            if found.text.lower() in (word, word.removesuffix("s"), word + "s"):
                return word
        raise TextError(
            found.place, tr("After {word}: goes one of {known}.", word=heading, known=", ".join(words))
        )

    def horizon(self, least: float, most: float) -> float | None:
        if not (found := self.resolved.headings.get("until")):
            return None
        if not (found.terms[0].is_a_number and least <= (value := number_of(found.terms[0])) <= most):
            message = tr(
                "The horizon is a number from {low} to {high}.", low=number(least), high=number(most)
            )
            raise TextError(found.terms[0].place, message)
        return value

    def plotted(self) -> list[str] | None:
        if not (found := self.resolved.headings.get("plot")):
            return None
        series = self.series
        for term in found.terms:
            if term.kind != syntax.NAME or term.name not in series:
                message = tr("List compartments, or formulas that vary, with commas between them.")
                raise TextError(term.place, f"{message} {suggestion(term.name, series)}".strip())
        return [term.name for term in found.terms]


def _check_totals(resolved: Resolved, parsed: Parsed) -> None:
    """A text may spell out a compartment's total, but not give its name another meaning."""
    for each in parsed.statements:
        if isinstance(each, syntax.Assignment) and (name := each.name) in resolved.grouping.totals:
            parts = traits.summands(resolved, name) if name in resolved.formulas else None
            if sorted(parts or ()) != sorted(resolved.grouping.elements(name)):
                message = tr("{name} stands for the sum of its groups. Give this another name.", name=name)
                raise TextError(each.place, message)


def _check_outputs(resolved: Resolved) -> None:
    for term in resolved.headings["output"].terms if "output" in resolved.headings else ():
        if term.kind != syntax.NAME or not (
            term.name in resolved.formulas or term.name in resolved.compartments
        ):
            raise TextError(term.place, tr("List formulas here, with commas between them."))
    if not resolved.lookbacks:
        return
    acting = [
        *(each.rate for each in resolved.flows),
        *resolved.equations.values(),
        *(node for each in resolved.events for node in (*each.terms, *each.changes.values()) if node),
        *(each.source for each in resolved.lookbacks),
        *filter(None, [resolved.cases]),
    ]
    read = set(resolved.graph.below(acting))
    if culprit := next((each for each in resolved.lookbacks if each.node in read), None):
        raise DelayError(culprit.written.place, tr(DELAY_IN_A_RATE))


def define(text: str) -> Definition:
    parsed = parse(text)
    resolved = resolve(parsed)
    _check_totals(resolved, parsed)
    _check_outputs(resolved)
    flows = list(resolved.flows)
    if resolved.equations:
        flows += Splitter(resolved, usual_values(resolved)).flows()
    values = resolved.graph.evaluated({})
    infection, populations = infection_of(resolved, flows, values), traits.populations(resolved, flows)
    hosts = traits.hosts(resolved, infection, populations)
    ill, onsets = traits.onsets(resolved, flows, infection, hosts)
    compiled = compile_flows(resolved, flows, infection, onsets)
    return Definition(
        text, resolved, parsed.names.products, flows, infection, populations, hosts, ill, values, compiled
    )
