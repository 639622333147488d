"""Reading odin's continuous-time models without arrays, as WODIN's courses have them."""

import math

from epidash.language import syntax
from epidash.language.exchange import arithmetic
from epidash.language.exchange.drafts import Draft, Namer, given_twice, refusal, too_deep, unsupported
from epidash.language.exchange.r_syntax import Call, Line, lines_of
from epidash.language.graph import number_of
from epidash.language.syntax import Assignment, Equation, Expression, Slider
from epidash.text import mark, tr

_CONSTANTS = {
    "t": arithmetic.TIME,
    "time": arithmetic.TIME,
    "pi": arithmetic.PI,
    "TRUE": arithmetic.ONE,
    "FALSE": arithmetic.ZERO,
}
_INPUTS = ("user", "parameter")
_HARMLESS = ("integer", "type", "constant", "differentiate")  # of an input
_ARRAYS = mark("An array ({word})")
_KNOWN = {
    "update": mark("A model in discrete time ({word})"),
    "~": mark("A comparison with data ({word})"),
    **dict.fromkeys(("[", "dim", "sum", "length", ":"), _ARRAYS),
}
_MOST_PLOTTED = 12
_DEEPEST = 200
_Key = tuple[str, str]  # deriv, initial, output or "", and a name


def _refused(found: Call) -> Exception:
    return unsupported(
        found.line, tr(_KNOWN.get(found.head, "{word}"), word=found.head + "()" * found.head[0].isalpha())
    )


def _key(statement: Call) -> _Key:
    if statement.kind != "call" or statement.head not in ("<-", "="):
        raise (
            _refused(statement)
            if statement.kind == "call"
            else refusal(statement.line, tr("An assignment is expected here."))
        )
    left = statement.arguments[0]
    if left.kind == "name":
        return "", left.head
    if left.kind != "call" or left.head not in ("deriv", "initial", "output", "config") or not left.arguments:
        raise _refused(left)
    inner, *others = left.arguments
    if others:
        raise _refused((others[0].arguments or others)[0])
    if inner.kind != "name" or (left.head == "config" and inner.head != "base"):
        raise _refused(inner)
    return left.head, inner.head


class _Model:
    def __init__(self, lines: list[Line]) -> None:
        self.lines, self.given = lines, dict[_Key, Call]()
        for statement in (each.statement for each in lines if each.statement):
            if (first := self.given.setdefault(key := _key(statement), statement)) is not statement:
                raise given_twice(statement.line, key[1], first.line)
        self.draft = Draft(Namer(name for word, name in self.given if word != "config"))
        self.names, self.outputs = self.draft.namer.own, list[str]()
        self.known = {name for word, name in self.given if word in ("", "deriv", "output")}

    def _terms(self, found: Call, signs: tuple[str, str]) -> list[tuple[str, Call]]:
        """Of a long sum or product, without going as deep as it is long."""
        terms = []
        while found.kind == "call" and found.head in signs and len(found.arguments) == 2:
            terms.append((found.head, found.arguments[1]))
            found = found.arguments[0]
        return [(signs[0], found), *reversed(terms)]

    def value(self, found: Call, depth: int = 0) -> Expression:
        if depth > _DEEPEST:
            raise too_deep(found.line, _DEEPEST)
        if found.kind == "number":
            if not math.isfinite(size := float(found.head.removesuffix("L"))):
                raise refusal(found.line, tr("Numbers run from 1e-300 to 1e300."))
            return arithmetic.number(size)
        if found.kind != "call":
            if found.kind == "name" and found.head in self.known:
                return arithmetic.name(self.names[found.head])
            if found.head not in _CONSTANTS:
                raise refusal(found.line, tr("{name} is not defined.", name=found.head[:60]))
            return _CONSTANTS[found.head]
        if len(terms := self._terms(found, ("+", "-"))) > 1:
            return arithmetic.add(
                *(
                    (arithmetic.minus if sign == "-" else arithmetic.add)(self.value(each, depth + 1))
                    for sign, each in terms
                )
            )
        if len(terms := self._terms(found, ("*", "/"))) > 1:
            factors = ((sign, self.value(each, depth + 1)) for sign, each in terms)
            return arithmetic.times(
                *(arithmetic.call(syntax.OVER, each) if sign == "/" else each for sign, each in factors)
            )
        if found.head in _KNOWN:
            raise _refused(found)
        return self._applied(found, depth)

    def _applied(self, found: Call, depth: int) -> Expression:
        def parts() -> list[Expression]:
            return [self.value(each, depth + 1) for each in found.arguments]

        match found.head, len(found.arguments):
            case (("(" | "+"), 1):
                return parts()[0]
            case "-", 1:
                return arithmetic.minus(*parts())
            case "!", 1:
                return arithmetic.call("not", *parts())
            case (("^" | "**"), 2):
                return arithmetic.power(*parts())
            case (("&&" | "&" | "||" | "|") as sign, 2):
                return arithmetic.joined("and" if "&" in sign else "or", *parts())
            case "%%", 2:
                return arithmetic.call("mod", *parts())
            case "%/%", 2:
                return arithmetic.call("floor", arithmetic.over(*parts()))
            case (("if" | "ifelse"), 3):
                return arithmetic.choice(*parts())
            case "if", 2:
                raise refusal(found.line, tr("This if has no else."))
            case (("min" | "max") as word, count) if count > 1:
                return arithmetic.call(word, *parts())
            case "log", 1:
                return arithmetic.call("ln", *parts())
            case "log", 2:
                return arithmetic.over(*(arithmetic.call("ln", each) for each in parts()))
            case "round", 1:
                return arithmetic.rounded(*parts())
            case "round", 2:
                x, digits = parts()
                scale = arithmetic.power(arithmetic.number(10), digits)
                return arithmetic.over(arithmetic.rounded(arithmetic.times(x, scale)), scale)
            case "delay", (2 | 3):
                x, lag, *before = parts()
                earlier = self.draft.earlier(x, lag)
                return (
                    arithmetic.choice(arithmetic.call("<=", arithmetic.TIME, lag), before[0], earlier)
                    if before
                    else earlier
                )
            case sign, 2 if sign in syntax.COMPARISONS:
                return arithmetic.call(sign, *parts())
            case word, 1 if word in arithmetic.FUNCTIONS:
                return arithmetic.FUNCTIONS[word](*parts())
        raise _refused(found)

    def _input(self, name: str, found: Call) -> Assignment:
        given = {}
        for place, each in enumerate(found.arguments):
            is_named = each.kind == "call" and each.head == "="
            word, value = (
                (each.arguments[0].head, each.arguments[1])
                if is_named
                else ("default" if place == 0 else "", each)
            )
            if word not in ("default", "min", "max", *_HARMLESS):
                raise unsupported(each.line, f"{found.head}({word or '…, …'})")
            if word not in _HARMLESS and "Inf" not in (value.head, *(part.head for part in value.arguments)):
                given[word] = self.draft.shallow(self.value(value))
        if "default" not in given or not all(each.is_a_number for each in given.values()):
            raise refusal(
                found.line,
                tr("{name} needs a number for its default, as in {word}(0.5).", name=name, word=found.head),
            )
        low, high = (number_of(given[word]) if word in given else math.nan for word in ("min", "max"))
        return Assignment(name, given["default"], slider=Slider(low, high, False) if low < high else None)

    def _output(self, word: str, right: Call, label: str) -> None:
        name, source = self.names[word], self.given.get(("", word))
        is_itself = right.kind == "name" and right.head in ("TRUE", word)
        if is_itself and not (source or ("deriv", word) in self.given):
            raise refusal(right.line, tr("{name} is not defined.", name=word))
        value = self.draft.shallow(self.value(right))
        is_an_input = source and (
            source.arguments[1].head in _INPUTS or self.value(source.arguments[1]).is_a_number
        )
        if not is_itself or is_an_input:
            value = arithmetic.name(name) if is_itself else value
            name = (
                self.draft.namer.fresh(f"{name}_output") if source or ("deriv", word) in self.given else name
            )
            self.draft.add(Assignment(name, value), label)
        self.outputs += [] if value.is_a_number and not is_itself else [name]

    def _write(self, statement: Call, label: str) -> None:
        (word, own), right = _key(statement), statement.arguments[1]
        if word == "config":
            return
        name, partner = self.names[own], {"deriv": "initial", "initial": "deriv"}.get(word)
        if partner and (partner, own) not in self.given:
            raise refusal(
                statement.line, tr("{one} has no {other}.", one=f"{word}({own})", other=f"{partner}({own})")
            )
        if word == "output":
            self._output(own, right, label)
        elif not word and right.kind == "call" and right.head in _INPUTS:
            self.draft.add(self._input(name, right), label)
        else:
            value = self.draft.shallow(self.value(right))
            self.draft.add(
                Equation(name, value) if word == "deriv" else Assignment(name, value, word == "initial"),
                label,
            )

    def text(self) -> str:
        for line in self.lines:
            if line.statement:
                self._write(line.statement, line.comment)
            else:
                self.draft.comment(line.comment)
        variables = [self.names[name] for word, name in self.given if word == "deriv"]
        self.draft.comment()
        self.draft.heading("output", names=self.outputs)
        self.draft.heading(
            "plot", names=dict.fromkeys([*variables, *self.outputs][-_MOST_PLOTTED:] if self.outputs else ())
        )
        return self.draft.finished()


def from_odin(text: str) -> str:
    return _Model(lines_of(text)).text()
